"""`auto` as it would be had it never seen a fleet. Training writes these models beside the one that ships."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from app.prognostics.engine import Setup
from app.prognostics.life.model import Model
from app.prognostics.life.network import Network
from app.prognostics.method import Params
from app.prognostics.methods.auto import SHIPPED, Auto
from benchmarks.accuracy.fleets import CLEAN
from benchmarks.accuracy.logs import ratings
from benchmarks.accuracy.regimes import REGIMES
from benchmarks.accuracy.scores import Answers, Told, answer
from benchmarks.accuracy.tracks import tracked

LEFT_OUT = Path(__file__).with_name("left_out.npz")


def laboratory(fleet: str) -> str:
    """Fleets whose names begin alike, such as kit_cycled and kit_calendar, are left out together."""
    return fleet.split("_")[0]


def auto_without(fleet: str) -> Auto:
    """The shipped model itself, for a fleet that training never saw."""
    return Auto(_models().get(laboratory(fleet), SHIPPED))


def left_out_answers(
    folder: Path,
    regime: str,
    view: str = CLEAN,
    told: Iterable[str] = (),
    only: Sequence[str] = (),
    shipped: bool = False,
) -> Iterator[tuple[str, list[Answers]]]:
    """Each fleet that the regime can score, with its forecasts and the truth, one `Answers` a trial."""
    for name in only or ratings(folder):
        tracks, setup = tracked(folder, name, view), Setup(Auto() if shipped else auto_without(name), Params())
        known = Told.of(folder, tracks, set(told))
        if answers := [
            answer(setup, tracks, trial, known) for trial in REGIMES[regime](tracks.fleet) if trial.questions
        ]:
            yield name, answers


def save(models: Mapping[tuple[str, ...], Model]) -> None:
    """`models` by the laboratories that each left out."""
    arrays = {}
    for laboratories, model in models.items():
        parts = [model.widening, *(layer.astype(np.float16) for layer in model.network.layers)]
        arrays |= {f"{' '.join(laboratories)}:{index}": part for index, part in enumerate(parts)}
    np.savez_compressed(LEFT_OUT, **arrays)


@cache
def _models() -> dict[str, Model]:
    folds: dict[str, list] = {}
    with np.load(LEFT_OUT) as arrays:
        for name, part in arrays.items():
            folds.setdefault(name.split(":")[0], []).append(part)
    return {
        name: Model(SHIPPED.textbook, Network([layer.astype(np.float32) for layer in layers]), widening)
        for laboratories, (widening, *layers) in folds.items()
        for name in laboratories.split()
    }
