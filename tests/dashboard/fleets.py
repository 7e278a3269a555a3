"""A small fleet with a cell of every status, and a young one in service."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.simulation.cells import IN_SERVICE, SimulatedCell, timestamp
from app.simulation.demo_fleet import until
from app.storage import cells
from tests.api.calls import fading, make_cohort, ok, post

# As the list shows them: what can still be acted on comes first.
CELLS = ["soon", "middling", "young", "new", "ended", "retired"]


def lately(readings):
    """The same readings six hours apart and ending today, so that their cell is not silent."""
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0)
    last = readings[-1]["cycle"]
    return [row | {"measured_at": timestamp(today - timedelta(hours=6 * (last - row["cycle"])))} for row in readings]


def seed_fleet(api):
    make_cohort(api, lead_time_cycles=10, description="Simulated data: a test fleet.")
    spent = lately(fading(60, fade=0.008))
    for first in range(0, 60, 20):
        post(api, "ended", spent[first : first + 20])
    post(api, "soon", [reading | {"pack_id": "P1"} for reading in lately(spent[:46])])
    post(api, "middling", [reading | {"pack_id": "P1"} for reading in lately(fading(40, fade=0.004))])
    post(api, "young", lately(fading(30, fade=0.001)))
    post(api, "new", lately(fading(1)))
    post(api, "retired", lately(fading(5)))
    ok(api.put("/v1/cells/retired/retirement"))


def seed_depot(api):
    """Three modules that report in percent, two years into a life of ten. The last fell silent a year ago."""
    terms = {"warranty_soh": 0.8, "warranty_years": 8, "rated_cycle_life": 4000}
    make_cohort(api, "depot", rated_capacity_ah=280, **terms)
    now = datetime.now(UTC)
    start, design = now - timedelta(days=730), replace(IN_SERVICE, cycles_per_reading=20)
    for cell_id, last in [("a", now), ("b", now), ("quiet", now - timedelta(days=365))]:
        settings = {"cohort_id": "depot", "pack_id": f"bus-{cell_id}", "commissioned_at": timestamp(start)}
        ok(api.put(f"/v1/cells/{cell_id}", json=settings))
        readings = until(SimulatedCell.draw(cell_id, design).readings(start), last)
        post(
            api,
            cell_id,
            [row | {"capacity_ah": None, "soh_percent": row["capacity_ah"] / 2.8} for row in readings],
            "depot",
        )


def raise_flag(database, cell_id, flag):
    with database.begin() as connection:
        cell = cells.get(connection, cell_id, lock=True)
        cells.set_flag(connection, cell, flag, raised=True)
        update_cells(connection, [Change(cell)])
