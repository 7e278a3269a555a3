from sqlalchemy import Connection, Engine

from app.api.learning.schemas import Learning, ModelInfo
from app.api.paging import Page
from app.pipeline.learning import learn
from app.pipeline.refresh import refresh_cohort
from app.storage import cohorts, models
from app.storage.paging import Paging
from app.storage.transactions import Lock, hold_lock, read


def learn_now(engine: Engine, cohort_id: str) -> Learning:
    refresh_cohort(engine, read(engine, cohorts.get, cohort_id))
    with engine.begin() as connection:
        hold_lock(connection, Lock.LEARNING, cohort_id)
        cohort = learn(connection, cohorts.get(connection, cohort_id))
        listed = list_models(connection, cohort_id, Paging()).data
    refresh_cohort(engine, cohort)
    version = cohort.model_version
    return Learning(model_version=version, models=[model for model in listed if model.model_version == version])


def list_models(connection: Connection, cohort_id: str, paging: Paging) -> Page[ModelInfo]:
    rows, cursor = models.models_page(connection, cohorts.get(connection, cohort_id).id, paging)
    return Page[ModelInfo](data=[ModelInfo.model_validate(row._asdict()) for row in rows], next_cursor=cursor)
