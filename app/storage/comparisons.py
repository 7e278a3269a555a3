"""How far the comparison of a cohort's cells with their siblings has got."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import BigInteger, Connection, Row, cast, func, literal, select, update
from sqlalchemy.dialects.postgresql import insert

from app.storage.curves import TRUSTED
from app.storage.forecasts import Status
from app.storage.schema import cells, cohorts, forecasts
from app.storage.schema.track_record import comparisons


def fingerprint(connection: Connection, cohort_id: str) -> tuple[int, str]:
    """How many cells have readings to trust, and a text that changes when those readings do."""
    query = select(func.count(), func.sum(forecasts.c.readings), func.sum(cast(forecasts.c.soh * 1e6, BigInteger)))
    sums = connection.execute(query.where(forecasts.c.cohort_id == cohort_id, TRUSTED)).one()
    return sums[0], " ".join(map(str, sums))


def last_pass(connection: Connection, cohort_id: str) -> Row[*tuple[Any, ...]] | None:
    query = select(comparisons, (func.now() - comparisons.c.started_at).label("started_ago"))
    return connection.execute(query.where(comparisons.c.cohort_id == cohort_id)).first()


def start_pass(connection: Connection, cohort_id: str, fingerprint: str, after_key: int | None) -> None:
    """Does nothing if the cohort has been deleted meanwhile."""
    values = {"fingerprint": fingerprint, "started_at": func.now(), "after_key": after_key}
    new = insert(comparisons).from_select(
        ["cohort_id", *values],
        select(cohorts.c.id, literal(fingerprint), func.now(), literal(after_key, BigInteger)).where(
            cohorts.c.id == cohort_id
        ),
    )
    connection.execute(new.on_conflict_do_update(index_elements=["cohort_id"], set_=values))


def continue_pass(connection: Connection, cohort_id: str, after_key: int | None) -> None:
    connection.execute(update(comparisons).where(comparisons.c.cohort_id == cohort_id).values(after_key=after_key))


def next_cells(connection: Connection, cohort_id: str, after_key: int, most: int) -> Sequence[Row[*tuple[Any, ...]]]:
    """The key, id and own flags of the living cells that come next."""
    query = select(*cells.c["key", "id", "flags"]).join_from(cells, forecasts).order_by(cells.c.key).limit(most)
    living = forecasts.c.cohort_id == cohort_id, forecasts.c.status == Status.OK, TRUSTED
    return connection.execute(query.where(*living, cells.c.key > after_key)).all()
