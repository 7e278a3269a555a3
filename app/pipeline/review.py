"""What is worked out across a cohort, in the background, after its cells have changed."""

from sqlalchemy import Engine

from app.storage.cohorts import Cohort


def review_cohort(engine: Engine, cohort: Cohort) -> bool:
    """True if work is left over, so that the cohort must be reviewed again soon."""
    return False
