"""Which of a cohort's `conditions` go with a shorter life."""

from sqlalchemy import Connection

from app.api.planning.schemas import ConditionEffect, ConditionEffects
from app.prognostics.outlook.conditions import FEWEST_CELLS, Effect, comparable_lives, effects
from app.storage import cohorts
from app.storage.curves import read_curves, sample
from app.storage.schema import cells, forecasts

MOST_CELLS = 1_000
FEWEST_POINTS = 3

_ASSOCIATION = (
    "These are associations, not causes. Each condition is taken alone, "
    "so conditions that go together show each other's effect."
)


def condition_effects(connection: Connection, cohort_id: str, level: float) -> ConditionEffects:
    cohorts.get(connection, cohort_id)
    threshold = forecasts.c.eol_capacity_ah / forecasts.c.rated_capacity_ah
    described = sample(cohort_id, MOST_CELLS).add_columns(cells.c.conditions, threshold).where(cells.c.conditions != {})
    rows = connection.execute(described).all()
    curves = read_curves(connection, [key for key, *_ in rows])
    rows = [row for row in rows if row[0] in curves and len(curves[row[0]].ages) >= FEWEST_POINTS]

    found: list[Effect] = []
    if len(rows) < FEWEST_CELLS:
        note = f"This needs at least {FEWEST_CELLS} cells with readings and conditions."
    elif (lives := comparable_lives([curves[row[0]] for row in rows], [row[2] for row in rows])) is None:
        note = "The cells have not yet faded enough to be compared."
    else:
        found, note = effects(lives, [row[1] for row in rows], level), _ASSOCIATION
    return ConditionEffects(
        cohort_id=cohort_id, level=level, cells=len(rows), note=note, effects=list(map(_shown, found))
    )


def _shown(effect: Effect) -> ConditionEffect:
    ratios = {name: float(f"{getattr(effect, name):.3g}") for name in ("life_ratio", "lower", "upper")}
    return ConditionEffect(**vars(effect) | ratios, clear=ratios["upper"] < 1 or ratios["lower"] > 1)
