"""A pack lasts as long as its weakest cell."""

import numpy as np
from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.forecasts.schemas import Rul
from app.api.paging import Page
from app.api.planning import queries
from app.api.planning.schemas import Pack, PackRow
from app.errors import Conflict, NotFound
from app.prognostics.life.fleet import weakest
from app.storage import cohorts
from app.storage.forecasts import Status, StoredForecast
from app.storage.paging import Paging


def get_pack(connection: Connection, pack_id: str, level: float) -> Pack:
    members = queries.pack_members(connection, [pack_id])[pack_id]
    if not members:
        raise NotFound(
            "unknown_pack", f"No cell in service is in pack '{pack_id}'. Set pack_id with PUT /v1/cells/{{id}}."
        )
    if _mixes_units(members):
        detail = f"Some cells of '{pack_id}' age in cycles and some in days. Move them to packs of their own."
        raise Conflict("mixed_age_units", detail)
    return _rate(pack_id, members, level)


def list_packs(connection: Connection, cohort_id: str | None, level: float, paging: Paging) -> Page[PackRow]:
    ids, cursor = queries.pack_ids(connection, cohort_id and cohorts.get(connection, cohort_id).id, paging)
    members = queries.pack_members(connection, ids)
    packs = [_rate(pack_id, members[pack_id], level).model_dump() for pack_id in ids if members[pack_id]]
    rows = [PackRow(**pack, **{f"rul_{name}": value for name, value in pack["rul"].items()}) for pack in packs]
    return Page[PackRow](data=rows, next_cursor=cursor)


def _mixes_units(members: dict[str, StoredForecast]) -> bool:
    return len({forecast.age_unit for forecast in members.values()}) > 1


def _rate(pack_id: str, members: dict[str, StoredForecast], level: float) -> Pack:
    known = {cell_id: forecast.quantiles for cell_id, forecast in members.items() if forecast.quantiles}
    ended = any(forecast.status == Status.END_OF_LIFE for forecast in members.values())
    status, quantiles, limiting, probability = Status.WARMING_UP, None, None, None
    if ended or (len(known) == len(members) and not _mixes_units(members)):
        learned = any(forecast.model_version for forecast in members.values())
        pack, chances = weakest(np.array(list(known.values())), learned)
        status, quantiles = Status.END_OF_LIFE if ended else Status.OK, pack.tolist()
        limiting, probability = list(known)[chances.argmax()], round(chances.max(), 4)
    lower, median, upper = views.bounds(quantiles, level)
    unit = next(iter(members.values())).age_unit
    return Pack(
        pack_id=pack_id,
        status=status,
        cells=len(members),
        limiting_cell_id=limiting,
        limiting_probability=probability,
        rul=Rul(unit=unit, level=level, lower=lower, median=median, upper=upper),
    )
