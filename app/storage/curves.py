"""Cells' health curves, from their checkpoints and current forecasts."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, Select, func, select

from app.prognostics.flags import SENSOR_FAULTS, Flag
from app.prognostics.outlook.curves import Curve
from app.storage.driver import fetch
from app.storage.schema import cells, forecasts

# With one of these, the readings say more of the sensor than of the cell.
FAULT_FLAGS = (*SENSOR_FAULTS, Flag.ECHOES_SETTING)
SENSOR_FAULT = forecasts.c.flags.overlap([flag.value for flag in FAULT_FLAGS])
TRUSTED = forecasts.c.soh.is_not(None) & ~forecasts.c.doubtful & ~SENSOR_FAULT

# A summary begins with age and health.
_CURVES = """SELECT cell_key, age, soh, (
        SELECT coalesce(string_agg(substr(summary, 1, 16), '' ORDER BY c.age), '') FROM checkpoints c
        WHERE c.cell_key = f.cell_key AND c.age < f.age
    ) FROM forecasts f WHERE cell_key = ANY($1::bigint[]) AND age IS NOT NULL AND soh IS NOT NULL"""


def sample(cohort_id: str, most: int) -> Select[int]:
    """The keys of cells whose readings can be trusted. A hash of the id favours neither the ended nor the living."""
    query = select(cells.c.key).join_from(cells, forecasts).where(forecasts.c.cohort_id == cohort_id, TRUSTED)
    return query.order_by(func.md5(cells.c.id)).limit(most)


def sample_keys(connection: Connection, cohort_id: str, most: int) -> list[int]:
    return list(connection.scalars(sample(cohort_id, most)))


def read_curves(connection: Connection, cell_keys: Sequence[int]) -> dict[int, Curve]:
    """A cell with no readings has none."""
    curves = {}
    for key, age, soh, packed in fetch(connection, _CURVES, [list(cell_keys)]):
        points = np.vstack([np.frombuffer(packed, "<f8").reshape(-1, 2), (age, soh)])
        curves[key] = Curve(*points[np.isfinite(points[:, 1])].T)
    return curves
