"""How often `fast_fade` finds a cell that fades 2.5 times as fast, and how often it ever flags a like cell."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile
from pathlib import Path

import numpy as np

from app.prognostics import timeline
from app.prognostics.outlook.curves import Curve
from app.prognostics.outlook.fast_fade import FEWEST_SIBLINGS, evidence
from app.prognostics.records import Floats, Records
from app.simulation.cells import END_OF_LIFE_HEALTH, IN_SERVICE, Shape, SimulatedCell
from benchmarks.accuracy.fleets import CLEAN, read_view
from benchmarks.accuracy.logs import ratings, read_conditions
from benchmarks.planning.curves import tracked_curves, until

FASTER = 2.5
COHORTS, LIKE_CELLS = 8, 16
LOOKS = 40  # in the life of a cohort's longest-lived cell


@dataclass(frozen=True)
class Group:
    """Like cells, and one more that fades fast."""

    like: list[Curve]
    odd: Curve
    threshold: float


def report(folder: Path) -> None:
    print("| Cells | Like cells | Ever flagged | Odd cells | Found while alive | At this share of its life |")
    print("|---|---|---|---|---|---|")
    for name, groups in scenarios(folder):
        found_at = [_first_flags(group) for group in groups]
        like, odd = np.concatenate([each[:-1] for each in found_at]), np.array([each[-1] for each in found_at])
        rates = f"{len(like)} | {np.isfinite(like).mean():.1%} | {len(odd)} | {np.isfinite(odd).mean():.0%}"
        print(f"| {name} | {rates} | {np.median(odd[np.isfinite(odd)]):.2f} |", flush=True)


def scenarios(folder: Path) -> Iterator[tuple[str, list[Group]]]:
    for noise, thermometer in ((0.01, True), (0.02, True), (0.01, False)):
        name = f"Simulated, seasons, {noise:.0%} noise{'' if thermometer else ', no temperatures'}"
        yield name, [group for shape in Shape for group in _simulated(shape, noise, thermometer)]
    for view, name in ((CLEAN, "Real"), ("seasons", "Real, with seasons and 1% noise added")):
        yield name, [group for fleet in ratings(folder) for group in _real(folder, fleet, view)]


def _simulated(shape: Shape, noise: float, thermometer: bool) -> Iterator[Group]:
    design = replace(IN_SERVICE, shape=shape, noise=noise, life_spread=0.12, cycles_per_reading=10)
    fast = replace(design, life_cycles=design.life_cycles / FASTER, life_spread=0)
    designs = [*[design] * LIKE_CELLS, fast] * COHORTS
    cells = [SimulatedCell.draw(f"{shape} {noise} {thermometer} {n}", each) for n, each in enumerate(designs)]
    curves = tracked_curves([_history(cell, thermometer) for cell in cells], END_OF_LIFE_HEALTH)
    for start in range(0, len(curves), LIKE_CELLS + 1):
        yield Group(curves[start : start + LIKE_CELLS], curves[start + LIKE_CELLS], END_OF_LIFE_HEALTH)


def _history(cell: SimulatedCell, thermometer: bool) -> Records:
    readings = (
        timeline.Reading(
            reading["cycle"],
            reading["capacity_ah"],
            datetime.fromisoformat(reading["measured_at"]),
            temperature_c=reading["temperature_c"] if thermometer else None,
        )
        for reading in takewhile(lambda reading: reading["cycle"] < 1.1 * cell.life_cycles, cell.readings())
    )
    return timeline.place(readings).observations(cell.design.rated_capacity_ah)


def _real(folder: Path, name: str, view: str) -> Iterator[Group]:
    """Cells of one fleet that share all their conditions. The odd one is the median cell with its ages divided."""
    fleet, conditions, alike = read_view(folder, name, view), read_conditions(folder, name), defaultdict(list)
    for cell in fleet.cells:
        alike[str(conditions.get(cell.name))].append(cell.observations)
    for histories in alike.values():
        if len(histories) >= FEWEST_SIBLINGS:
            fast = sorted(histories, key=lambda history: history["age"][-1])[len(histories) // 2].copy()
            fast["age"] /= FASTER
            *like, odd = tracked_curves([*histories, fast], fleet.threshold)
            yield Group(like, odd, fleet.threshold)


def _first_flags(group: Group) -> Floats:
    """The share of its life at which each cell is first flagged, as all age in step. Infinite if it never is."""
    curves = [*group.like, group.odd]
    ends = np.array([_end(curve, group.threshold) for curve in curves])
    first = np.full(len(curves), np.inf)
    for age in np.linspace(max(curve.ages[0] for curve in curves), ends.max(), LOOKS)[1:]:
        known: Sequence[Curve] = [until(curve, age) for curve in curves]
        first = np.where((evidence(known, known) >= 1) & (age <= ends), np.minimum(first, age / ends), first)
    return first


def _end(curve: Curve, threshold: float) -> float:
    above = np.flatnonzero(curve.health > threshold)
    return float(curve.ages[min(above[-1] + 1, len(curve.ages) - 1)]) if above.size else float(curve.ages[0])
