"""Judges a file's rows by the service's own rules, without a service."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from pydantic import ValidationError

from app.errors import Problem, describe
from app.files.records import BadRow, Row
from app.pipeline.checks import check_values, is_possible_time
from app.pipeline.posted import CellMeasurement
from app.prognostics.timeline import AgeUnit


def checked(rows: Iterable[Row | BadRow], cell_id: str, rated_ah: float, unit: AgeUnit) -> Iterator[Row | BadRow]:
    """Each row as it would be stored, or why it would not be. `cell_id` is for a file without cell ids."""
    now = datetime.now(UTC)
    for row in rows:
        if isinstance(row, BadRow):
            yield row
            continue
        try:
            posted = CellMeasurement.model_validate({"cell_id": cell_id} | row.values)
            check_values(posted, rated_ah, unit, now)
        except ValidationError as error:
            yield BadRow(row.index, row.line, "invalid_value", describe(error.errors()))
        except Problem as problem:
            yield BadRow(row.index, row.line, problem.code, problem.detail)
        else:
            if posted.measured_at and not is_possible_time(posted.measured_at, now):
                posted.measured_at = None
            yield row._replace(values={name: value for name, value in vars(posted).items() if value is not None})
