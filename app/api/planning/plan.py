"""How many of a cohort's cells will reach end of life in each coming period."""

from datetime import UTC, datetime
from math import ceil, floor, log10
from statistics import median

import numpy as np
from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.planning import queries
from app.api.planning.schemas import Period, Plan, PlanQuery
from app.prognostics import quantiles as grid
from app.prognostics.life import fleet
from app.prognostics.records import Floats
from app.storage import cohorts
from app.storage.forecasts import StoredForecast

MOST_CELLS = 2_000
DEFAULT_SPAN = 100.0


def plan(connection: Connection, cohort_id: str, query: PlanQuery) -> Plan:
    cohort = cohorts.get(connection, cohort_id)
    counts = queries.tally(connection, cohort_id)._asdict()
    latest, living = counts.pop("latest"), counts["planned"]
    sample = queries.living_sample(connection, cohort_id, max(1, ceil(living / MOST_CELLS)))
    quantiles = np.array([forecast.quantiles for forecast in sample]).reshape(len(sample), len(grid.PROBABILITIES))

    mostly_dated = 2 * sum(map(views.has_dates, sample)) >= len(sample)
    as_of = None
    if latest and mostly_dated and query.span is None:
        as_of = views.end_of(query.as_of) if query.as_of else latest.astimezone(UTC)
    labels: list[tuple[str | None, float | None]]
    if as_of:
        starts = [_month_start(as_of, ahead) for ahead in range(query.periods + 1)]
        labels = [(f"{start:%Y-%m}", None) for start in starts[:-1]]
        spans = _spans_until(sample, as_of, starts[1:])
    else:
        ends = (query.span or _round_span(quantiles, query.periods)) * np.arange(1, query.periods + 1)
        labels = [(None, end) for end in ends.tolist()]
        spans = np.broadcast_to(ends, (len(sample), query.periods))

    probabilities = fleet.probabilities_within(quantiles, spans)
    return Plan(
        cohort_id=cohort_id,
        as_of=as_of.date() if as_of else None,
        unit=cohort.age_unit,
        level=query.level,
        confidence=query.confidence,
        **counts,
        periods=_periods(labels, probabilities, query, weight=living / len(sample) if sample else 1),
    )


def _periods(
    labels: list[tuple[str | None, float | None]], probabilities: Floats, query: PlanQuery, weight: float
) -> list[Period]:
    tails = (1 - query.level) / 2, (1 + query.level) / 2
    expected = weight * probabilities.sum(axis=0)
    within = fleet.count_quantiles_between(probabilities, tails, weight)
    so_far = fleet.count_quantiles(probabilities, (*tails, query.confidence), weight)
    return [
        Period(
            month=month,
            span_end=span_end,
            expected=round(expected[index] - (expected[index - 1] if index else 0), 2),
            lower=within[index, 0],
            upper=within[index, 1],
            cumulative_expected=round(expected[index], 2),
            cumulative_lower=so_far[index, 0],
            cumulative_upper=so_far[index, 1],
            spares=so_far[index, 2],
        )
        for index, (month, span_end) in enumerate(labels)
    ]


def _month_start(time: datetime, months_ahead: int) -> datetime:
    year, month = divmod(12 * time.year + time.month - 1 + months_ahead, 12)
    return datetime(year, month + 1, 1, tzinfo=UTC)


def _spans_until(sample: list[StoredForecast], as_of: datetime, ends: list[datetime]) -> Floats:
    """How much each cell will have aged by each time. One with no times is given the usual pace."""
    usual_pace = median([forecast.hours_per_age for forecast in sample if forecast.hours_per_age] or [1.0])
    paces = np.array([forecast.hours_per_age or usual_pace for forecast in sample])
    starts = np.array([(forecast.as_of or as_of).timestamp() for forecast in sample])
    spans: Floats = (np.array([end.timestamp() for end in ends]) - starts[:, None]) / 3600 / paces[:, None]
    return spans


def _round_span(quantiles: Floats, periods: int) -> float:
    """A round span with which the periods cover the median life of nine cells in ten."""
    medians = quantiles[:, grid.MEDIAN][np.isfinite(quantiles[:, grid.MEDIAN])]
    if not medians.size:
        return DEFAULT_SPAN
    needed = max(float(np.quantile(medians, 0.9)) / periods, 1)
    power = 10.0 ** floor(log10(needed))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= needed)
