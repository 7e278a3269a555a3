"""Tables as Markdown."""

from collections.abc import Iterable, Sequence

import numpy as np


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([f"**{title}**", "", *lines])


def spread(by_seed: Sequence[Sequence[float]], digits: int = 1) -> list[str]:
    """For each figure, its median over the seeds, and its range where the seeds differ."""
    texts = []
    for values in np.array(by_seed).T:
        low, median, high = (f"{value:.{digits}f}" for value in (values.min(), np.median(values), values.max()))
        texts.append(median if low == high else f"{median} ({low} to {high})")
    return texts


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"
