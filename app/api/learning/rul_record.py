"""Past forecasts of RUL, against the ends of life that followed."""

from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    Integer,
    Table,
    cast,
    func,
    literal,
    select,
    true,
)

from app.api.forecasts.views import BOUND_NAMES
from app.api.learning.health_record import mean_of
from app.api.learning.schemas import LevelCoverage, LogScore, RulRecord, StageScore
from app.prognostics.metrics import log_scores, scoring_ages
from app.storage.forecasts import rul_at
from app.storage.schema import forecasts

STAGES = 5
LEVELS = (0.5, 0.8, 0.9, 0.95)
MOST_CELLS = 1_000
# A bound beyond the horizon, or later than this many true lives, counts as this many.
LONGEST_LIVES = 3


def rul_record(connection: Connection, past: Table, cohort_id: str, level: float) -> RulRecord:
    """`past` holds the forecasts."""
    finished = (
        select(forecasts.c.cell_key, forecasts.c.eol_capacity_ah, forecasts.c.end_of_life_age.label("life"))
        .where(forecasts.c.cohort_id == cohort_id, forecasts.c.end_of_life_age > 0, ~forecasts.c.doubtful)
        .order_by(forecasts.c.cell_key.desc())
        .limit(MOST_CELLS)
        .subquery()
    )
    issued, life = past.c, finished.c.life
    comparable = (issued.cell_key == finished.c.cell_key) & (issued.eol_capacity_ah == finished.c.eol_capacity_ah)
    judged = past.join(finished, comparable & (issued.age < life))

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

    return RulRecord(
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
        log=_log_score(connection, past, connection.execute(select(finished)).all(), level),
    )


def _log_score(connection: Connection, past: Table, finished: Sequence[Any], level: float) -> LogScore:
    """Scores the forecast that stood at each of a cell's scoring ages, for as long as it lived."""
    typical = median([life for *_, life in finished] or [0])
    moments = [(*cell, age) for cell in finished for age in scoring_ages(typical, cell[0]).tolist() if age < cell.life]
    rows: Sequence[Any] = []
    if moments:
        keys, *numbers = map(list, zip(*moments, strict=True))
        arrays = literal(keys, ARRAY(BigInteger)), *(literal(each, ARRAY(Double)) for each in numbers)
        asked = func.unnest(*arrays).table_valued("cell_key", "threshold", "life", "age").render_derived("asked")
        bounds = (past.c.age + rul_at(past.c.quantiles, p) for p in ((1 - level) / 2, 0.5, (1 + level) / 2))
        standing = (
            select(past.c.age, *(bound.label(name) for name, bound in zip(BOUND_NAMES, bounds, strict=True)))
            .where(past.c.cell_key == asked.c.cell_key, past.c.eol_capacity_ah == asked.c.threshold)
            .where(past.c.age <= asked.c.age)
            .order_by(*(key.desc() for key in past.primary_key))
            .limit(1)
            .lateral()
        )
        query = select(asked.c.cell_key, asked.c.life, standing).select_from(asked.join(standing, true())).distinct()
        rows = connection.execute(query).all()
    _, life, _, lower, middle, upper = np.array(rows, float).reshape(-1, 6).T
    scores = log_scores(life, lower, middle, upper, level)._asdict()
    means = {name: mean_of(each) for name, each in scores.items()}
    return LogScore(count=len(rows), coverage=means.pop("covered"), **means)
