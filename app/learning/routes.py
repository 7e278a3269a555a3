from app.db.engine import read
from app.errors import Conflict
from app.keys.auth import ADMIN, READ
from app.learning import accuracy, service
from app.learning.schemas import Accuracy, Learning, ModelInfo
from app.web.dependencies import CohortId, Database, Level, router
from app.web.paging import Page, PagingQuery
from app.web.problems import documented
from app.web.threads import taking_turns

routes = router("Learning")


@routes.post(
    "/cohorts/{cohort_id}/learn",
    dependencies=[ADMIN, taking_turns("requests to learn", at_once=1, wait_seconds=300)],
    responses=documented(Conflict),
)
def learn(engine: Database, cohort_id: CohortId) -> Learning:
    """Learn from the cohort's cells now, finished or not. Answers once its forecasts are refreshed."""
    return service.learn_now(engine, cohort_id)


@routes.get("/cohorts/{cohort_id}/models", dependencies=[READ])
def list_models(engine: Database, cohort_id: CohortId, paging: PagingQuery) -> Page[ModelInfo]:
    """What the cohort's last 20 model versions learned from, newest first."""
    return read(engine, service.list_models, cohort_id, paging)


@routes.get("/cohorts/{cohort_id}/accuracy", dependencies=[READ])
def get_accuracy(engine: Database, cohort_id: CohortId, level: Level = 0.9) -> Accuracy:
    """The forecasts that were issued, against the ends of life that followed."""
    return read(engine, accuracy.track_record, cohort_id, level)
