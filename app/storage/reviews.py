"""Which cohorts the background loops must look at. One in which nothing changes costs nothing.

A change leaves its cohort owing two reviews. The second sees what was committed just as the first began.
"""

from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import Connection, case, func, select, update

from app.storage.bulk import Statement
from app.storage.schema import cohorts

OWED_AFTER_CHANGE = 2


def ask(statement: Statement, cohort_ids: Collection[str]) -> None:
    """It waits for no lock: whoever holds the cohort's row is asking too, or leaves a review owing."""
    if cohort_ids:
        given = statement.rows(cohorts, ("id",), [(cohort_id,) for cohort_id in cohort_ids])
        free = f"SELECT id FROM cohorts WHERE id IN {given} AND reviews_owed < {OWED_AFTER_CHANGE}"
        statement.add(
            f"UPDATE cohorts SET reviews_owed = {OWED_AFTER_CHANGE} WHERE id IN ({free} FOR NO KEY UPDATE SKIP LOCKED)"
        )


def ask_now(connection: Connection, cohort_id: str) -> None:
    statement = Statement()
    ask(statement, [cohort_id])
    statement.send(connection)


def claim(connection: Connection, wait: timedelta) -> tuple[str, int] | None:
    """The cohort that is longest due, which no replica will then take for this long; and the reviews that it owed.

    It owes one until `finish`, so that a review that crashes is made again.
    """
    is_due = cohorts.c.reviews_owed > 0, cohorts.c.next_review_at <= func.now()
    due = select(cohorts.c.id, cohorts.c.reviews_owed).where(*is_due).order_by(cohorts.c.next_review_at).limit(1)
    chosen = due.with_for_update(key_share=True, skip_locked=True).cte()
    claimed = (
        update(cohorts).where(cohorts.c.id == chosen.c.id).values(next_review_at=func.now() + wait, reviews_owed=1)
    )
    row = connection.execute(claimed.returning(chosen.c.id, chosen.c.reviews_owed)).first()
    return None if row is None else (row[0], row[1])


def finish(connection: Connection, cohort_id: str, still_owed: int, wait: timedelta) -> None:
    """The next review, if any is owed or comes to be, waits this long."""
    owed = case((cohorts.c.reviews_owed == OWED_AFTER_CHANGE, OWED_AFTER_CHANGE), else_=still_owed)
    reviewed = update(cohorts).where(cohorts.c.id == cohort_id)
    connection.execute(reviewed.values(next_review_at=func.now() + wait, reviews_owed=owed))
