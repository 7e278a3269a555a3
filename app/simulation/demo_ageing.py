"""The demo's older fleets: cells of every age, about a third of which have finished."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean

from app.simulation.cells import REST_HOURS, Design, Shape, SimulatedCell, timestamp
from app.simulation.demo_fleet import DemoCell, until

CELLS_PER_COHORT = 24
OLDEST, NEWEST = 1.55, 0.15  # the first and last cells were installed this many typical lives ago
REPLACED_AFTER = timedelta(days=45)  # from its end of life
SILENT_FOR = timedelta(days=40)


@dataclass(frozen=True)
class AgeingFleet:
    id: str
    description: str
    cell_prefix: str
    design: Design
    lead_time_days: float
    silent_cell: int

    @property
    def settings(self) -> Mapping[str, object]:
        return {
            "rated_capacity_ah": self.design.rated_capacity_ah,
            "description": self.description,
            "lead_time_days": self.lead_time_days,
        }

    def cells(self, created_at: datetime) -> Iterator[DemoCell]:
        hours_per_cycle = self.design.hours_per_cycle + self.design.rest_chance * fmean(REST_HOURS)
        typical_life = timedelta(hours=self.design.life_cycles * hours_per_cycle)
        for index in range(CELLS_PER_COHORT):
            cell = SimulatedCell.draw(f"{self.cell_prefix}-{index + 1:02}", self.design)
            lives_ago = OLDEST + (NEWEST - OLDEST) * index / (CELLS_PER_COHORT - 1)
            readings = list(cell.readings(created_at - typical_life * lives_ago))
            if index == self.silent_cell:
                yield DemoCell(cell.id, until(readings, created_at - SILENT_FOR))
            else:
                ended = next(reading for reading in readings if reading["cycle"] > cell.life_cycles)
                replaced_at = datetime.fromisoformat(ended["measured_at"]) + REPLACED_AFTER
                yield DemoCell(cell.id, until(readings, replaced_at), timestamp(replaced_at))


E_BIKES = AgeingFleet(
    "simulated-e-bikes",
    "Simulated data: e-bike cells that fade fast at first, and regain capacity when parked.",
    "sim-bike",
    Design(Shape.SLOWING, 3.5, life_cycles=420, rest_chance=0.03, hours_per_cycle=22),
    lead_time_days=30,
    silent_cell=17,
)
GRID_STORAGE = AgeingFleet(
    "simulated-grid-storage",
    "Simulated data: storage cells that fade steadily, checked every 12 cycles.",
    "sim-grid",
    Design(Shape.LINEAR, 280, life_cycles=1800, noise=0.003, rest_chance=0.002, cycles_per_reading=12),
    lead_time_days=45,
    silent_cell=20,
)
