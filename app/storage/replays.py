"""Which cells need their history replayed, and the forecasts that come of it."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Text, cast, delete, func, select

from app.prognostics.timeline import Reading
from app.storage import cells as cell_store
from app.storage.bulk import array_literal, insert_rows, upsert_rows
from app.storage.cells import Cell
from app.storage.curves import sample_keys
from app.storage.schema import cells, checkpoints, forecast_history, forecasts, measurements
from app.storage.schema.track_record import replayed_forecasts, replays

# A track record is kept for this many of a cohort's cells.
RECORDED_CELLS = 200
FEWEST_CHECKPOINTS = 6
# A cell that is still being posted in bulk is replayed again each time that its log grows by this share.
REPLAY_AGAIN_AT = 0.2

ReplayedForecast = tuple[Any, ...]  # a row of `replayed_forecasts`


class Due(NamedTuple):
    cell_key: int
    readings: int
    settings: str
    method: str
    changed_ago: timedelta


def due(connection: Connection, cohort_id: str) -> list[Due]:
    """Cells whose readings came in bulk, so that they had a forecast at under half of the ages they passed."""
    current, issued = forecasts.c, forecast_history.c
    settings = func.concat_ws(
        " ", current.method, current.rated_capacity_ah, current.eol_capacity_ah, cast(cells.c.commissioned_at, Text)
    )
    lived = checkpoints.c.age <= func.coalesce(current.end_of_life_age, current.age)
    passed = select(func.count(func.floor(checkpoints.c.age).distinct()))
    ages_passed = passed.where(checkpoints.c.cell_key == current.cell_key, lived).scalar_subquery()
    comparable = issued.cell_key == current.cell_key, issued.eol_capacity_ah == current.eol_capacity_ah
    ages_forecast = select(func.count(issued.age_bucket.distinct())).where(*comparable).scalar_subquery()
    last_readings = func.coalesce(replays.c.readings, 0)
    has_grown = current.readings > (1 + REPLAY_AGAIN_AT) * last_readings
    came_in_bulk = ages_passed >= func.greatest(2 * ages_forecast + 1, FEWEST_CHECKPOINTS)
    outdated = (replays.c.settings != settings) | (current.readings < last_readings)
    query = (
        select(current.cell_key, current.readings, settings, current.method, func.now() - current.issued_at)
        .select_from(forecasts.join(cells).outerjoin(replays, replays.c.cell_key == current.cell_key))
        .where(current.cell_key.in_(sample_keys(connection, cohort_id, RECORDED_CELLS)))
        .where(outdated | (has_grown & came_in_bulk))
        .order_by(current.cell_key)
    )
    return [Due._make(row) for row in connection.execute(query)]


def cells_of(connection: Connection, chosen: Sequence[Due]) -> list[Cell]:
    query = cell_store.SELECT.where(cells.c.key.in_([each.cell_key for each in chosen]))
    return cell_store.from_rows(connection, connection.execute(query))


def first_readings(connection: Connection, cell_key: int, most: int) -> list[Reading]:
    query = select(*measurements.c[Reading._fields]).where(measurements.c.cell_key == cell_key)
    return [Reading(*row) for row in connection.execute(query.order_by(measurements.c.age).limit(most))]


def save(connection: Connection, chosen: Sequence[Due], made: Sequence[ReplayedForecast]) -> None:
    """A cell that has been deleted, or is being written to, is passed over. The latter is still due."""
    free = select(cells.c.key).where(cells.c.key.in_([each.cell_key for each in chosen]))
    keys = set(connection.scalars(free.with_for_update(key_share=True, skip_locked=True)))
    upsert_rows(connection, replays, tuple(replays.c.keys()), [each[:3] for each in chosen if each.cell_key in keys])
    connection.execute(delete(replayed_forecasts).where(replayed_forecasts.c.cell_key.in_(keys)))
    rows = [(*row[:-1], array_literal(row[-1])) for row in made if row[0] in keys]
    insert_rows(connection, replayed_forecasts, tuple(replayed_forecasts.c.keys()), rows, "ON CONFLICT DO NOTHING")
