"""Where each cell of a cohort stands with its warranty. Cells are read a share at a time, so memory stays bounded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Row, select

from app.api.fleet import attention
from app.api.forecasts import views
from app.api.forecasts.health import outlook_of
from app.api.warranty.schemas import Cover
from app.api.warranty.terms import Terms
from app.prognostics.outlook.health import health_interval, probability_below
from app.storage.curves import read_curves
from app.storage.forecasts import COLUMNS, StoredForecast, from_row
from app.storage.schema import cells, forecasts

CELLS_AT_ONCE = 2_000


@dataclass(slots=True)
class Assessment:
    """The members of a `WarrantyRow`, in a tenth of the memory."""

    cell_id: str
    pack_id: str | None
    soh: float | None
    age: float | None
    ends_at_age: float | None
    ends_on: date | None
    note: str | None
    standing: Cover = Cover.UNKNOWN
    probability: float | None = None
    soh_at_end_lower: float | None = None
    soh_at_end_median: float | None = None
    soh_at_end_upper: float | None = None


Pending = list[tuple[Assessment, StoredForecast, float]]  # with the age at which the warranty ends


def assess(connection: Connection, chosen: ColumnElement[bool], terms: Terms, level: float) -> Iterator[Assessment]:
    """Every chosen cell in service. `connection` must be in a transaction."""
    query = select(*COLUMNS, *cells.c["id", "pack_id", "commissioned_at"], attention.TO_CHECK.label("to_check"))
    query = query.join_from(forecasts, cells).where(chosen, attention.IN_SERVICE)
    for rows in connection.execute(query.execution_options(yield_per=CELLS_AT_ONCE)).partitions():
        yield from _assess_some(connection, rows, terms, level)


def _assess_some(
    connection: Connection, rows: Sequence[Row[*tuple[Any, ...]]], terms: Terms, level: float
) -> list[Assessment]:
    assessed = []
    covered: Pending = []
    fallen_since: Pending = []
    for row in rows:
        forecast = from_row(row)
        end, note = terms.end(forecast, row.commissioned_at)
        age, soh = forecast.age, forecast.soh
        ends_on = None if end is None or age is None else views.date_at(forecast, end - age)
        cell = Assessment(
            row.id, row.pack_id, soh and round(soh, 4), age and round(age, 6), end and round(end, 2), ends_on, note
        )
        assessed.append(cell)
        if forecast.quantiles is None or age is None or soh is None:
            cell.note = "It has no forecast yet."
        elif row.to_check:
            cell.note = "Its readings are in doubt. Check the sensor first."
        elif end is None:
            continue
        elif age > end and soh <= terms.soh:
            fallen_since.append((cell, forecast, end))
        elif age > end or soh <= terms.soh:
            _settle(cell, breached=age <= end)
        else:
            covered.append((cell, forecast, end))
    _look_back(connection, fallen_since, terms)
    _look_ahead(covered, terms, level)
    return assessed


def _settle(cell: Assessment, *, breached: bool) -> None:
    cell.standing, cell.probability = (Cover.BREACHED, 1.0) if breached else (Cover.EXPIRED, 0.0)


def _look_back(connection: Connection, pending: Pending, terms: Terms) -> None:
    """These are below the warranted health and past the warranty's end. Which came first?"""
    curves = read_curves(connection, [forecast.cell_key for _, forecast, _ in pending]) if pending else {}
    for cell, forecast, end in pending:
        curve = curves.get(forecast.cell_key)
        if curve and (curve.ages[0] <= end or curve.health[0] > terms.soh):
            _settle(cell, breached=bool(curve.at(end) <= terms.soh))
        else:
            cell.note = "Its readings begin after the warranty ended."


def _look_ahead(pending: Pending, terms: Terms, level: float) -> None:
    outlook = outlook_of([forecast for _, forecast, _ in pending])
    spans = (np.array([end for *_, end in pending]) - outlook.age)[:, None]
    chances = probability_below(outlook, spans, terms.soh)[:, 0].round(4).tolist()
    bounds = health_interval(outlook, spans, level)[:, :, 0].T.round(4).tolist()
    for (cell, *_), chance, (lower, median, upper) in zip(pending, chances, bounds, strict=True):
        cell.standing, cell.probability = Cover.COVERED, chance
        cell.soh_at_end_lower, cell.soh_at_end_median, cell.soh_at_end_upper = lower, median, upper
