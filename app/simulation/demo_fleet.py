"""The demo's cells and their calendar. All of it follows from the day that each cohort was created."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import takewhile
from statistics import fmean

from app.simulation.cells import REST_HOURS, Design, Shape, SimulatedCell, SimulatedReading, timestamp

CELLS_PER_COHORT = 24
# The first and last cells were installed this many typical lives ago, so about a third have finished.
OLDEST, NEWEST = 1.55, 0.15
REPLACED_AFTER = timedelta(days=45)  # from its end of life
SILENT_FOR = timedelta(days=16)


@dataclass(frozen=True)
class DemoCohort:
    id: str
    description: str
    cell_prefix: str
    design: Design
    lead_time_days: float
    pack_size: int | None = None
    silent_cell: int | None = None


COHORTS = (
    DemoCohort(
        "simulated-e-bikes",
        "Simulated data: e-bike cells that fade fast at first, and regain capacity when parked.",
        "sim-bike",
        Design(Shape.SLOWING, 3.5, life_cycles=420, rest_chance=0.03, hours_per_cycle=22),
        lead_time_days=30,
        silent_cell=17,
    ),
    DemoCohort(
        "simulated-buses",
        "Simulated data: bus cells in packs of four, with a knee late in life.",
        "sim-bus",
        Design(
            Shape.KNEE, 100, life_cycles=1000, noise=0.0015, rest_chance=0.004, cycles_per_reading=4, hours_per_cycle=12
        ),
        lead_time_days=60,
        pack_size=4,
    ),
    DemoCohort(
        "simulated-grid-storage",
        "Simulated data: storage cells that fade steadily, checked every 12 cycles.",
        "sim-grid",
        Design(Shape.LINEAR, 280, life_cycles=1800, noise=0.003, rest_chance=0.002, cycles_per_reading=12),
        lead_time_days=45,
        silent_cell=20,
    ),
)


@dataclass(frozen=True)
class DemoCell:
    id: str
    cohort_id: str
    pack_id: str | None
    readings: list[SimulatedReading]  # all that it will ever send, those still to come included
    retired_at: str | None


def cells_of(cohort: DemoCohort, created_at: datetime) -> Iterator[DemoCell]:
    design, group = cohort.design, cohort.pack_size or 1
    typical_life = timedelta(
        hours=design.life_cycles * (design.hours_per_cycle + design.rest_chance * fmean(REST_HOURS))
    )
    for index in range(CELLS_PER_COHORT):
        cell = SimulatedCell.draw(f"{cohort.cell_prefix}-{index + 1:02}", design)
        place = (index // group) / (CELLS_PER_COHORT // group - 1)  # a pack's cells are installed together
        readings = list(cell.readings(created_at - typical_life * (OLDEST + (NEWEST - OLDEST) * place)))
        ended = next(reading for reading in readings if reading["cycle"] > cell.life_cycles)
        silent = index == cohort.silent_cell
        last = created_at - SILENT_FOR if silent else datetime.fromisoformat(ended["measured_at"]) + REPLACED_AFTER
        pack_id = f"{cohort.cell_prefix}-pack-{index // group + 1}" if cohort.pack_size else None
        yield DemoCell(cell.id, cohort.id, pack_id, _until(readings, last), None if silent else timestamp(last))


def _until(readings: list[SimulatedReading], time: datetime) -> list[SimulatedReading]:
    last = timestamp(time)
    return list(takewhile(lambda reading: reading["measured_at"] <= last, readings))
