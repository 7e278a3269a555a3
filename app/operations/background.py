"""Learns as evidence accrues, and finishes refreshes that a crash cut short.

Every worker runs this loop. What is due is read from Postgres and claimed there, so nothing is lost with a process.
"""

import logging
from collections.abc import Callable
from datetime import timedelta
from threading import Event

from sqlalchemy import Engine

from app.errors import Problem
from app.pipeline import learning
from app.pipeline.refresh import refresh_cohort
from app.pipeline.review import review_cohort
from app.pipeline.setups import MODEL_FORMAT, is_outdated
from app.storage import cohorts, models, reviews
from app.storage.cohorts import Cohort
from app.storage.models import Evidence
from app.storage.transactions import Lock, is_passing, reading, transact, try_lock

POLL_SECONDS = 1.0
# A review beside a batch slows it. The bound keeps a steady stream of batches from stopping reviews.
MOST_POLLS_PUT_OFF = 15
# A claim lapses after this long, in case its worker died.
CLAIM = timedelta(seconds=30)
# A review counts the cohort's cells, so a large cohort is reviewed less often.
SHORTEST_WAIT_SECONDS = 5.0
CELLS_PER_WAIT_SECOND = 1_000
# Learning again at each such growth keeps the number of versions logarithmic in the evidence.
FINISHED_GROWTH = 0.1
AGE_GROWTH = 0.25
# With no end of life yet, fewer cells than this say too little to move off cold start unasked.
FEWEST_LIVING_CELLS = 10

log = logging.getLogger(__name__)


def run(engine: Engine, stop: Event, is_importing: Callable[[], bool], is_busy: Callable[[], bool]) -> None:
    """It waits for this worker's import, whose next rows would outdate its work, and for a while for its batches."""
    polls_put_off = 0
    while not stop.wait(POLL_SECONDS):
        if is_busy() and polls_put_off < MOST_POLLS_PUT_OFF:
            polls_put_off += 1
            continue
        polls_put_off = 0
        try:
            while not (stop.is_set() or is_importing()) and review_next(engine):
                pass
        except Exception as error:
            if is_passing(error) or isinstance(error, Problem):
                log.warning("background learning will be tried again: %s", getattr(error, "orig", error))
            else:
                log.exception("background learning failed")


def review_next(engine: Engine) -> bool:
    """Look at one cohort that is due. False if none was."""
    claimed = transact(engine, reviews.claim, CLAIM)
    if claimed is None:
        return False
    cohort_id, owed = claimed
    with reading(engine) as connection:
        cohort, evidence = cohorts.get(connection, cohort_id), models.evidence(connection, cohort_id)
    if is_worth_learning(cohort, evidence):
        if not is_outdated(cohort):
            refresh_cohort(engine, cohort)
        with engine.begin() as connection:
            if try_lock(connection, Lock.LEARNING, cohort_id):
                # Another replica may have learned since the first look.
                cohort = cohorts.get(connection, cohort_id)
                if is_worth_learning(cohort, models.evidence(connection, cohort_id)):
                    cohort = learning.learn(connection, cohort)
    refresh_cohort(engine, cohort)
    # An outdated cohort that another worker is learning must wait for it.
    work_is_left = is_outdated(cohort) or review_cohort(engine, cohort)
    wait = timedelta(seconds=max(SHORTEST_WAIT_SECONDS, evidence.cells / CELLS_PER_WAIT_SECOND))
    transact(engine, reviews.finish, cohort_id, max(owed - 1, int(work_is_left)), wait)
    return True


def is_worth_learning(cohort: Cohort, evidence: Evidence) -> bool:
    if is_outdated(cohort):
        return True
    # A later release's models are left to its replicas.
    if not cohort.auto_learn or cohort.model_format > MODEL_FORMAT:
        return False
    if cohort.learned_finished_cells is None or cohort.learned_total_age is None:
        return evidence.cells >= (2 if evidence.finished_cells else FEWEST_LIVING_CELLS)
    newly_finished = evidence.finished_cells - cohort.learned_finished_cells
    return (
        newly_finished < 0  # an end of life that it learned from was overturned or deleted
        or newly_finished > FINISHED_GROWTH * cohort.learned_finished_cells
        or abs(evidence.total_age - cohort.learned_total_age) > AGE_GROWTH * cohort.learned_total_age
    )
