"""Past forecasts of health, against the health that later readings showed. It needs no end of life."""

from math import log
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, func, select
from sqlalchemy.dialects.postgresql import distinct_on

from app.api.learning.schemas import HealthRecord, HorizonScore
from app.prognostics.outlook.curves import Curve
from app.prognostics.outlook.health import Outlook, health_interval
from app.prognostics.outlook.record import HORIZONS, REPLAY_GROWTH, later_points
from app.prognostics.records import Floats
from app.storage.schema import forecasts

# Forecasts are kept at even steps of log age, so without this the first days of a long life would outweigh the rest.
EARLIEST_SHARE_OF_AGE = 0.05


def health_record(connection: Connection, past: Table, curves: dict[int, Curve], level: float) -> HealthRecord:
    """`past` holds forecasts, of which those for the cells with `curves` are scored."""
    keys, outlook = _past_forecasts(connection, past, list(curves))
    spans, truths = np.zeros((2, len(keys), len(HORIZONS)))
    for key in np.unique(keys):
        spans[keys == key], truths[keys == key] = later_points(curves[key], outlook.age[keys == key])
    misses = health_interval(outlook, spans, level) - truths
    checked = ~np.isnan(truths)
    return HealthRecord(
        **_score(misses[:, checked]),
        cells=len(np.unique(keys[checked.any(axis=1)])),
        by_horizon=[
            HorizonScore(**_score(misses[:, checked[:, index], index]), ahead_from=nearest, ahead_to=furthest)
            for index, (nearest, furthest) in enumerate(HORIZONS)
            if checked[:, index].any()
        ],
    )


def _past_forecasts(connection: Connection, past: Table, cell_keys: list[int]) -> tuple[Floats, Outlook]:
    """Each cell's first forecast in each step of age. Those of 1.0.0 have no fade rate, and are left out."""
    step = func.floor(func.ln(past.c.age) / log(REPLAY_GROWTH))
    threshold = past.c.eol_capacity_ah / forecasts.c.rated_capacity_ah
    query = (
        select(*past.c["cell_key", "age", "soh", "health_sd", "fade_rate"], threshold, past.c.quantiles)
        .join_from(past, forecasts, past.c.cell_key == forecasts.c.cell_key)
        .where(past.c.cell_key.in_(cell_keys), past.c.eol_capacity_ah == forecasts.c.eol_capacity_ah)
        .where(past.c.age > EARLIEST_SHARE_OF_AGE * forecasts.c.age, past.c.age > 0, past.c.fade_rate.is_not(None))
    )
    stepped = query.add_columns(step.label("step")).subquery()
    firsts = select(stepped).ext(distinct_on(stepped.c.cell_key, stepped.c.step))
    rows = connection.execute(firsts.order_by(stepped.c.cell_key, stepped.c.step, stepped.c.age)).all()
    return np.array([row[0] for row in rows], int), Outlook.of([row[1:-1] for row in rows])


def _score(misses: Floats) -> dict[str, Any]:
    """From the lower bound, median and upper bound (3, forecasts), less the truth."""
    lower, median, upper = misses
    each = {"coverage": (lower <= 0) & (upper >= 0), "error": np.abs(median), "bias": median, "width": upper - lower}
    return {"count": len(median)} | {name: mean_of(values) for name, values in each.items()}


def mean_of(values: Any) -> float | None:
    return round(float(np.mean(values)), 5) if len(values) else None
