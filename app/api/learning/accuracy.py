"""A cohort's track record: the forecasts that were issued, against the ends of life that followed."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Double, Integer, cast, func, select

from app.api.learning.schemas import Accuracy, LevelCoverage, StageScore
from app.storage import cohorts
from app.storage.forecasts import rul_at
from app.storage.schema import forecast_history, forecasts

STAGES = 5
LEVELS = (0.5, 0.8, 0.9, 0.95)
MOST_CELLS = 1_000
# A bound beyond the horizon, or later than this many true lives, counts as this many.
LONGEST_LIVES = 3


def track_record(connection: Connection, cohort_id: str, level: float) -> Accuracy:
    cohorts.get(connection, cohort_id)
    finished = (
        select(forecasts.c.cell_key, forecasts.c.eol_capacity_ah, forecasts.c.end_of_life_age.label("life"))
        .where(forecasts.c.cohort_id == cohort_id, forecasts.c.end_of_life_age > 0, ~forecasts.c.doubtful)
        .order_by(forecasts.c.cell_key.desc())
        .limit(MOST_CELLS)
        .subquery()
    )
    issued, life = forecast_history.c, finished.c.life
    comparable = (issued.cell_key == finished.c.cell_key) & (issued.eol_capacity_ah == finished.c.eol_capacity_ah)
    judged = forecast_history.join(finished, comparable & (issued.age < life))

    def lives(probability: float) -> ColumnElement[Any]:
        return func.least((issued.age + rul_at(issued.quantiles, probability)) / life, LONGEST_LIVES)

    def coverage(of_level: float) -> ColumnElement[Any]:
        holds = (lives((1 - of_level) / 2) <= 1) & (lives((1 + of_level) / 2) >= 1)
        return cast(func.avg(cast(holds, Integer)), Double)

    stage = func.floor(issued.age / life * STAGES).label("stage")
    query = select(
        stage,
        func.count().label("forecasts"),
        func.count(issued.cell_key.distinct()).label("cells"),
        func.avg(func.abs(lives(0.5) - 1)).label("error"),
        coverage(level).label("coverage"),
        func.avg(lives((1 + level) / 2) - lives((1 - level) / 2)).label("width"),
        *(coverage(each) for each in LEVELS),
    )
    # ROLLUP adds the total, whose stage is NULL and so sorts last.
    *stages, total = connection.execute(query.select_from(judged).group_by(func.rollup(stage)).order_by(stage))

    def score(row: Any) -> dict[str, Any]:
        return {"count": row.forecasts, "error": row.error, "coverage": row.coverage, "width": row.width}

    return Accuracy(
        **score(total),
        level=level,
        cells=total.cells,
        by_stage=[
            StageScore(**score(row), life_from=row.stage / STAGES, life_to=(row.stage + 1) / STAGES) for row in stages
        ],
        by_level=[
            LevelCoverage(level=each, coverage=held)
            for each, held in zip(LEVELS, total[-len(LEVELS) :], strict=True)
            if held is not None
        ],
    )
