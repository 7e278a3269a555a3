"""What is worked out across a cohort, in the background, after its cells have changed."""

from sqlalchemy import Engine

from app.pipeline.review.fast_fade import compare_when_due
from app.pipeline.review.replays import replay_some
from app.storage.cohorts import Cohort


def review_cohort(engine: Engine, cohort: Cohort) -> bool:
    """Do a bounded share of the work. True if some is left over, so that the cohort must be reviewed again soon."""
    return any([compare_when_due(engine, cohort.id), replay_some(engine, cohort.id)])
