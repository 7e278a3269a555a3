"""A pack lasts as long as its weakest cell."""

from datetime import timedelta
from itertools import accumulate, groupby

import numpy as np
from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.forecasts.schemas import EolDate, Rul
from app.api.paging import Page
from app.api.planning import queries
from app.api.planning.schemas import Pack, PackRow
from app.errors import Conflict, NotFound
from app.prognostics.flags import Flag
from app.prognostics.life.fleet import weakest
from app.storage import cohorts
from app.storage.cohorts import Reach
from app.storage.forecasts import Status, StoredForecast
from app.storage.paging import Paging

CELLS_AT_ONCE = 5_000


def get_pack(connection: Connection, reach: Reach, pack_id: str, level: float) -> Pack:
    members = queries.pack_members(connection, reach, [pack_id])[pack_id]
    if not members:
        raise NotFound(
            "unknown_pack", f"No cell in service is in pack '{pack_id}'. Set pack_id with PUT /v1/cells/{{id}}."
        )
    if _mixes_units(members):
        detail = f"Some cells of '{pack_id}' age in cycles and some in days. Move them to packs of their own."
        raise Conflict("mixed_age_units", detail)
    return _rate(pack_id, members, level)


def list_packs(
    connection: Connection, reach: Reach, cohort_id: str | None, level: float, paging: Paging
) -> Page[PackRow]:
    sizes, cursor = queries.pack_sizes(connection, reach, cohort_id and cohorts.get(connection, cohort_id).id, paging)
    cells_so_far = dict(zip(sizes, accumulate(sizes.values()), strict=True))
    rows = []
    for _, group in groupby(sizes, key=lambda pack_id: cells_so_far[pack_id] // CELLS_AT_ONCE):
        members = queries.pack_members(connection, reach, list(group))
        rows += [_as_row(_rate(pack_id, members[pack_id], level)) for pack_id in sorted(members)]
    return Page[PackRow](data=rows, next_cursor=cursor)


def _as_row(pack: Pack) -> PackRow:
    ruls = {f"rul_{name}": value for name, value in pack.rul}
    dates = {f"eol_date_{name}": getattr(pack.eol_date, name, None) for name in views.BOUND_NAMES}
    return PackRow(**vars(pack) | ruls | dates)


def _mixes_units(members: dict[str, StoredForecast]) -> bool:
    return len({forecast.age_unit for forecast in members.values()}) > 1


def _rate(pack_id: str, members: dict[str, StoredForecast], level: float) -> Pack:
    known = {cell_id: forecast.quantiles for cell_id, forecast in members.items() if forecast.quantiles}
    ended = any(forecast.status == Status.END_OF_LIFE for forecast in members.values())
    status, quantiles, limiting, probability = Status.WARMING_UP, None, None, None
    if ended or (len(known) == len(members) and not _mixes_units(members)):
        pack, chances = weakest(np.array(list(known.values())))
        status, quantiles = Status.END_OF_LIFE if ended else Status.OK, pack.tolist()
        limiting, probability = list(known)[chances.argmax()], round(chances.max(), 4)
    lower, median, upper = views.bounds(quantiles, level)
    unit = next(iter(members.values())).age_unit
    healths = [f.soh for f in members.values() if f.soh is not None and Flag.ECHOES_SETTING not in f.flags]
    return Pack(
        pack_id=pack_id,
        status=status,
        cells=len(members),
        limiting_cell_id=limiting,
        limiting_probability=probability,
        replace_soon=any(forecast.replace_soon for forecast in members.values()),
        flags=sorted({flag for forecast in members.values() for flag in views.flags_of(forecast)}),
        soh=round(min(healths), 4) if healths else None,
        rul=Rul(unit=unit, level=level, lower=lower, median=median, upper=upper),
        eol_date=None if quantiles is None else _dates(list(members.values()), level),
    )


def _dates(members: list[StoredForecast], level: float) -> EolDate | None:
    """Cells may differ in their pace of use and in when they last reported, so they are compared on the calendar."""
    if ended := [forecast for forecast in members if forecast.status == Status.END_OF_LIFE]:
        first = min((day for forecast in ended if (day := views.date_after(forecast, 0))), default=None)
        return EolDate(lower=first, median=first, upper=first) if first else None
    timed = [(f.as_of, f.hours_per_age, f.quantiles) for f in members if f.as_of and f.hours_per_age]
    if len(timed) < len(members):
        return None
    start = min(as_of for as_of, _, _ in timed)
    hours = [(as_of - start) / timedelta(hours=1) + pace * np.array(ruls) for as_of, pace, ruls in timed]
    pack, _ = weakest(np.array(hours))
    lower, median, upper = (views.date_in(start, bound) for bound in views.bounds(pack.tolist(), level))
    return EolDate(lower=lower, median=median, upper=upper)
