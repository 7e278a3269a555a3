from typing import Any

from sqlalchemy import Connection, Row

from app.api.fleet import queries
from app.api.fleet.schemas import ExportedRow, FleetQuery, FleetRow
from app.api.forecasts import views
from app.api.paging import Page
from app.errors import Invalid
from app.storage import cohorts
from app.storage.cohorts import Reach
from app.storage.forecasts import from_row
from app.storage.paging import Paging


def fleet_page(connection: Connection, reach: Reach, query: FleetQuery, paging: Paging) -> Page[FleetRow]:
    rows, cursor = _read_page(connection, reach, query, paging)
    return Page[FleetRow](data=[_fleet_row(row, query) for row in rows], next_cursor=cursor)


def export_page(connection: Connection, reach: Reach, query: FleetQuery, paging: Paging) -> Page[ExportedRow]:
    rows, cursor = _read_page(connection, reach, query, paging)
    return Page[ExportedRow](data=[_exported_row(row, query) for row in rows], next_cursor=cursor)


def _read_page(
    connection: Connection, reach: Reach, query: FleetQuery, paging: Paging
) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    views.check_one_deadline(query.within, query.by)
    if query.min_probability is not None and query.within is None and query.by is None:
        raise Invalid("invalid_value", "min_probability needs within (a span of age) or by (a date).")
    if query.cohort_id:
        cohorts.get(connection, query.cohort_id)
    return queries.page(connection, reach, query, paging)


def _exported_row(row: Row[*tuple[Any, ...]], query: FleetQuery) -> ExportedRow:
    listed = _fleet_row(row, query)
    as_posted = {"cycle": row.posted_cycle, "bms_number": row.bms_number, "depth_of_discharge": row.depth_of_discharge}
    return ExportedRow(**vars(listed) | as_posted | {"flags": " ".join(listed.flags)})


def _fleet_row(row: Row[*tuple[Any, ...]], query: FleetQuery) -> FleetRow:
    forecast = from_row(row)
    lower, median, upper = views.bounds(forecast.quantiles, query.level)
    return FleetRow(
        **views.standing_fields(row.id, forecast),
        cohort_id=forecast.cohort_id,
        pack_id=row.pack_id,
        rul_unit=forecast.age_unit,
        rul_lower=lower,
        rul_median=median,
        rul_upper=upper,
        eol_date_lower=views.date_after(forecast, lower),
        eol_date_median=views.date_after(forecast, median),
        eol_date_upper=views.date_after(forecast, upper),
        probability=views.probability(forecast, query.within, query.by),
        last_seen_at=forecast.last_seen_at,
    )
