from collections import Counter
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from app.api.fleet import queries
from app.api.fleet.schemas import ExportedRow, FleetQuery, FleetRow, HealthBin, Summary
from app.api.forecasts import views
from app.api.paging import Page
from app.errors import Invalid
from app.storage import cohorts
from app.storage.forecasts import from_row
from app.storage.paging import Paging

# In ten-thousandths of rated capacity.
HEALTH_BIN = 200


def fleet_page(connection: Connection, query: FleetQuery, paging: Paging) -> Page[FleetRow]:
    rows, cursor = _read_page(connection, query, paging)
    return Page[FleetRow](data=[_fleet_row(row, query) for row in rows], next_cursor=cursor)


def export_page(connection: Connection, query: FleetQuery, paging: Paging) -> Page[ExportedRow]:
    rows, cursor = _read_page(connection, query, paging)
    exported = [
        ExportedRow(
            **vars(_fleet_row(row, query)) | {"cycle": row.posted_cycle},
            bms_number=row.bms_number,
            depth_of_discharge=row.depth_of_discharge,
        )
        for row in rows
    ]
    return Page[ExportedRow](data=exported, next_cursor=cursor)


def _read_page(
    connection: Connection, query: FleetQuery, paging: Paging
) -> tuple[list[Row[*tuple[Any, ...]]], str | None]:
    views.check_one_deadline(query.within, query.by)
    if query.min_probability is not None and query.within is None and query.by is None:
        raise Invalid("invalid_value", "min_probability needs within (a span of age) or by (a date).")
    if query.cohort_id:
        cohorts.get(connection, query.cohort_id)
    return queries.page(connection, query, paging)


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


def summary(connection: Connection, cohort_id: str, silent_for_hours: float) -> Summary:
    cohorts.get(connection, cohort_id)
    counted = queries.health_counts(connection, cohort_id)
    bins: Counter[int] = Counter()
    for health, cells in counted:
        bins[health // HEALTH_BIN * HEALTH_BIN] += cells
    spread = [None] * 3
    if counted:
        healths, weights = np.array(counted).T
        spread = np.quantile(healths / 10_000, (0.05, 0.5, 0.95), weights=weights, method="inverted_cdf").tolist()
    return Summary(
        cohort_id=cohort_id,
        **queries.counts(connection, cohort_id, silent_for_hours)._asdict(),
        soh_p05=spread[0],
        soh_median=spread[1],
        soh_p95=spread[2],
        soh_histogram=[
            HealthBin(soh_from=start / 10_000, soh_to=(start + HEALTH_BIN) / 10_000, cells=cells)
            for start, cells in bins.items()
        ],
    )
