"""Judges a file's rows by the service's own rules, without a service."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice

from pydantic import ValidationError

from app.errors import Problem, describe
from app.files.records import BadRow, Row
from app.limits import LISTED_ROWS
from app.pipeline.checks import check_values, is_possible_time
from app.pipeline.posted import CellMeasurement
from app.pipeline.samples import check_samples
from app.prognostics.timeline import AgeUnit


def checked(
    rows: Iterable[Row | BadRow], cell_id: str, rated_ah: float, unit: AgeUnit, rated_energy_wh: float | None = None
) -> Iterator[Row | BadRow]:
    """Each row as it would be stored, capacity included, or why it would not be."""
    now = datetime.now(UTC)
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        try:
            posted = CellMeasurement.model_validate({"cell_id": cell_id} | row.values)
            capacity_ah = check_values(posted, rated_ah, unit, now, rated_energy_wh)
        except ValidationError as error:
            yield BadRow(row.index, row.line, "invalid_value", describe(error.errors()))
        except Problem as problem:
            yield BadRow(row.index, row.line, problem.code, problem.detail)
        else:
            posted.capacity_ah = capacity_ah
            if posted.measured_at and not is_possible_time(posted.measured_at, now):
                posted.measured_at = None
            yield row._replace(values={name: value for name, value in vars(posted).items() if value is not None})


def checked_samples(rows: Iterable[Row | BadRow], cell_id: str, rated_ah: float) -> Iterator[Row | BadRow]:
    rows = iter(rows)
    while some := list(islice(rows, LISTED_ROWS)):
        readable = [(row.index, row.line, {"cell_id": cell_id} | row.values) for row in some if isinstance(row, Row)]
        rejected = {remark.index: remark for remark in check_samples(readable, rated_ah).rejected}
        for row in some:
            remark = rejected.get(row.index)
            yield BadRow(row.index, row.line, remark.code, remark.detail) if remark else row
