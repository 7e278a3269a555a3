"""The demo's fleet in service: young, long-lived, noisy and seasonal, with one bad module and one bad sensor."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from app.simulation.cells import IN_SERVICE, Shape, SimulatedCell, SimulatedReading, timestamp
from app.simulation.demo_fleet import DemoCell, until

BUSES, MODULES_PER_BUS = 8, 3
NOMINAL_VOLTS = 51.2
OLDEST, DELIVERED_EVERY = timedelta(days=1150), timedelta(days=50)
REPORTS_FOR = timedelta(days=365)  # after the demo's first day
# The route shortens life and the charger does not, so the cohort has one association to find and one to leave.
LIFE_BY_ROUTE = {"flat": 1.15, "hilly": 0.75}
CHARGERS_KW = (50, 100, 150)
# A poor replacement, fitted later than the rest of its bus.
FAST_FADING, FAST_LIFE_CYCLES, FAST_AGE = "bus-3-b", 950, timedelta(days=680)
STUCK_SENSOR, STUCK_FOR = "bus-5-a", timedelta(days=200)


class BusDepot:
    id = "simulated-bus-depot"
    settings: Mapping[str, object] = {
        "description": "Simulated data: a young bus fleet, whose noisy readings rise and fall with the seasons.",
        "rated_capacity_ah": IN_SERVICE.rated_capacity_ah,
        "rated_energy_wh": IN_SERVICE.rated_capacity_ah * NOMINAL_VOLTS,
        "rated_cycle_life": 4000,
        "rated_calendar_life_years": 15,
        "warranty_soh": 0.8,
        "warranty_years": 8,
        "warranty_cycles": 3000,
        "lead_time_days": 90,
    }

    def cells(self, created_at: datetime) -> Iterator[DemoCell]:
        for index in range(BUSES):
            bus, route = f"bus-{index + 1}", "flat" if index % 2 else "hilly"
            conditions = {"route": route, "charger_kw": CHARGERS_KW[index % len(CHARGERS_KW)]}
            for letter in "abcdefgh"[:MODULES_PER_BUS]:
                cell = _module(f"{bus}-{letter}", route)
                commissioned_at = created_at - (
                    FAST_AGE if cell.id == FAST_FADING else OLDEST - index * DELIVERED_EVERY
                )
                settings = {"pack_id": bus, "commissioned_at": timestamp(commissioned_at), "conditions": conditions}
                readings = until(cell.readings(commissioned_at), created_at + REPORTS_FOR)
                if cell.id == STUCK_SENSOR:
                    _freeze(readings, created_at - STUCK_FOR)
                yield DemoCell(cell.id, readings, settings=settings)


def _module(cell_id: str, route: str) -> SimulatedCell:
    if cell_id == FAST_FADING:
        design = replace(IN_SERVICE, shape=Shape.LINEAR, life_cycles=FAST_LIFE_CYCLES, life_spread=0)
    else:
        design = replace(IN_SERVICE, life_cycles=IN_SERVICE.life_cycles * LIFE_BY_ROUTE[route])
    return SimulatedCell.draw(cell_id, design)


def _freeze(readings: list[SimulatedReading], since: datetime) -> None:
    """From then on, the gateway repeats the last capacity that it got."""
    working = until(readings, since)
    for reading in readings[len(working) :]:
        reading["capacity_ah"] = working[-1]["capacity_ah"]
