"""Which cells need a look, and which need a spare, as conditions on stored forecasts."""

from sqlalchemy import ColumnElement, Integer, case, cast

from app.api.forecasts.silence import SILENT
from app.prognostics.flags import Flag
from app.storage.curves import SENSOR_FAULT
from app.storage.forecasts import Status
from app.storage.schema import forecasts

IN_SERVICE = forecasts.c.status != Status.RETIRED
ENDED = forecasts.c.status == Status.END_OF_LIFE
FLAGGED = IN_SERVICE & ((forecasts.c.flags != []) | SILENT)
# The sensor may be at fault rather than the cell, so nobody should order a spare before looking.
TO_CHECK = IN_SERVICE & (SENSOR_FAULT | (ENDED & forecasts.c.doubtful))
TO_REPLACE = ENDED & ~TO_CHECK
PLANNED = (forecasts.c.status == Status.OK) & ~SENSOR_FAULT

_RANK = case((ENDED, 3), (~IN_SERVICE, 4), (forecasts.c.replace_soon, 0), (FLAGGED, 1), else_=2)
ORDER = cast(_RANK, Integer), forecasts.c.urgency, forecasts.c.cell_key


def has_flag(flag: Flag) -> ColumnElement[bool]:
    return SILENT if flag is Flag.SILENT else IN_SERVICE & forecasts.c.flags.contains([flag.value])
