"""Tables as Markdown."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"**{title}**", "", *lines])


def spread(by_seed: Sequence[Sequence[float]], digits: int = 1) -> list[str]:
    """For each figure, its median over the seeds, and its range where the seeds differ."""
    texts = []
    for values in np.array(by_seed).T:
        low, median, high = (_number(value, digits) for value in (values.min(), np.median(values), values.max()))
        texts.append(median if low == high else f"{median} ({low} to {high})")
    return texts


def _number(value: float, digits: int) -> str:
    return "∞" if np.isinf(value) else f"{value:,.{digits if value < 100 else 0}f}"


def label(name: str, options: Mapping[str, object]) -> str:
    return f"`{name}`" + "".join(f", `{option}={str(value).lower()}`" for option, value in options.items())


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"
