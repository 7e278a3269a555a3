"""Counts of cells, for one cohort and across cohorts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, func, select

from app.api.fleet import attention
from app.api.fleet.queries import silent_for
from app.api.fleet.schemas import CohortOverview, HealthBin, Summary
from app.api.forecasts import views
from app.api.paging import Page
from app.api.warranty.terms import has_warranty
from app.prognostics.flags import Flag
from app.storage import cohorts
from app.storage.cohorts import Cohort, Reach
from app.storage.curves import SENSOR_FAULT
from app.storage.forecasts import Status, rul_at
from app.storage.paging import Paging
from app.storage.schema import forecasts

# In ten-thousandths of rated capacity.
HEALTH_BIN = 200

_OK = forecasts.c.status == Status.OK
_HAS_HEALTH = attention.IN_SERVICE & forecasts.c.soh.is_not(None) & ~attention.has_flag(Flag.ECHOES_SETTING)
_SOUND_HEALTH = _HAS_HEALTH & ~SENSOR_FAULT
_COUNTED = {
    "cells": forecasts.c.cell_key.is_not(None),
    **{status.value: forecasts.c.status == status for status in Status},
    "replace_soon": forecasts.c.replace_soon,
    "flagged": attention.FLAGGED,
    "attention": attention.ENDED | forecasts.c.replace_soon | attention.FLAGGED,
    "healthy": _OK & ~forecasts.c.replace_soon & ~attention.FLAGGED,
    "to_replace": attention.TO_REPLACE,
    "to_check": attention.TO_CHECK,
    "without_pace": _OK & forecasts.c.hours_per_age.is_(None),
    **{f"flag_{flag}": attention.has_flag(flag) for flag in Flag},
}


def summary(connection: Connection, cohort_id: str, silent_for_hours: float) -> Summary:
    cohort = cohorts.get(connection, cohort_id)
    (counts,) = _count(connection, [cohort], func.count().filter(silent_for(silent_for_hours)).label("silent"))
    # If every sensor is at fault, estimates stand in: clients count on a range wherever a cell has a health.
    counted = _health_counts(connection, cohort_id, _SOUND_HEALTH) or _health_counts(connection, cohort_id, _HAS_HEALTH)
    bins: Counter[int] = Counter()
    for health, cells in counted:
        bins[health // HEALTH_BIN * HEALTH_BIN] += cells
    spread = [None] * 3
    if counted:
        healths, weights = np.array(counted).T
        spread = np.quantile(healths / 10_000, (0.05, 0.5, 0.95), weights=weights, method="inverted_cdf").tolist()
    return Summary(
        **{"silent": 0} | counts,
        soh_p05=spread[0],
        soh_median=spread[1],
        soh_p95=spread[2],
        soh_histogram=[
            HealthBin(soh_from=start / 10_000, soh_to=(start + HEALTH_BIN) / 10_000, cells=cells)
            for start, cells in bins.items()
        ],
    )


def overview(connection: Connection, reach: Reach, paging: Paging) -> Page[CohortOverview]:
    listed, cursor = cohorts.page(connection, reach, paging)
    counted = _count(
        connection,
        listed,
        func.percentile_disc(0.5).within_group(forecasts.c.soh).filter(_SOUND_HEALTH).label("soh_median"),
        func.min(forecasts.c.soh).filter(_SOUND_HEALTH).label("soh_lowest"),
        func.min(rul_at(forecasts.c.quantiles, 0.5)).filter(_OK).label("next_rul"),
        func.max(forecasts.c.last_seen_at).label("last_seen_at"),
    )
    return Page[CohortOverview](data=list(map(_overview_row, listed, counted)), next_cursor=cursor)


def _overview_row(cohort: Cohort, counts: dict[str, Any]) -> CohortOverview:
    health = {name: counts.get(name) and round(counts[name], 4) for name in ("soh_median", "soh_lowest")}
    return CohortOverview(
        **{"last_seen_at": None} | counts | health,
        description=cohort.description,
        age_unit=cohort.age_unit,
        has_lead_time=bool(cohort.lead_time_cycles or cohort.lead_time_days),
        has_warranty=has_warranty(cohort),
        next_rul_median=counts.get("next_rul") and views.shown(counts["next_rul"]),
    )


def _count(connection: Connection, listed: Sequence[Cohort], *more: Any) -> list[dict[str, Any]]:
    """For each cohort, the members of `Counts`; and those of `more`, if it has a cell."""
    counts = (func.count().filter(condition).label(name) for name, condition in _COUNTED.items())
    query = select(forecasts.c.cohort_id, *counts, *more).group_by(forecasts.c.cohort_id)
    rows = connection.execute(query.where(forecasts.c.cohort_id.in_([cohort.id for cohort in listed])))
    found = {row.cohort_id: row._asdict() for row in rows}
    return [_members(cohort, found.get(cohort.id) or dict.fromkeys(_COUNTED, 0)) for cohort in listed]


def _members(cohort: Cohort, row: dict[str, Any]) -> dict[str, Any]:
    return row | {
        "cohort_id": cohort.id,
        "flag_counts": {flag.value: count for flag in Flag if (count := row[f"flag_{flag}"])},
        "lead_time_not_applied": row["without_pace"] if cohort.lead_time_days else 0,
    }


def _health_counts(connection: Connection, cohort_id: str, chosen: ColumnElement[bool]) -> list[tuple[int, int]]:
    """How many of the chosen cells have each health, in ten-thousandths of rated, lowest first."""
    health = func.round(forecasts.c.soh * 10_000).label("health")
    query = select(health, func.count()).where(forecasts.c.cohort_id == cohort_id, chosen)
    return [(int(value), count) for value, count in connection.execute(query.group_by(health).order_by(health))]
