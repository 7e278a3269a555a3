from app.api.auth import ADMIN, READ
from app.api.dependencies import CohortId, Database, Level, router
from app.api.learning import accuracy, service
from app.api.learning.schemas import Accuracy, Learning, ModelInfo
from app.api.paging import Page, PagingQuery
from app.api.problems import documented
from app.api.threads import taking_turns
from app.errors import Conflict
from app.pipeline.review import fast_fade
from app.storage.transactions import read

routes = router("Learning")


@routes.post(
    "/cohorts/{cohort_id}/learn",
    dependencies=[ADMIN, taking_turns("requests to learn", at_once=1, wait_seconds=300)],
    responses=documented(Conflict),
)
def learn(engine: Database, cohort_id: CohortId) -> Learning:
    """Learn from the cohort's cells now, finished or not. Answers once its forecasts are refreshed."""
    learned = service.learn_now(engine, cohort_id)
    fast_fade.compare(engine, cohort_id)
    return learned


@routes.get("/cohorts/{cohort_id}/models", dependencies=[READ])
def list_models(engine: Database, cohort_id: CohortId, paging: PagingQuery) -> Page[ModelInfo]:
    """What the cohort's last 20 model versions learned from, newest first."""
    return read(engine, service.list_models, cohort_id, paging)


@routes.get("/cohorts/{cohort_id}/accuracy", dependencies=[READ])
def get_accuracy(engine: Database, cohort_id: CohortId, level: Level = 0.9) -> Accuracy:
    """The forecasts that were issued, against the ends of life and the readings that followed."""
    return read(engine, accuracy.track_record, cohort_id, level)
