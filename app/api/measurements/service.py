from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection, Row

from app.api.measurements.schemas import LogRow, ReadingStatus
from app.api.paging import Page
from app.errors import Conflict, Invalid, NotFound, describe
from app.pipeline.checks import impossible_time_note
from app.pipeline.ingest import Entry, Ingestion
from app.pipeline.isolating import store_apart
from app.pipeline.posted import CellMeasurement, Measurement, OnConflict
from app.pipeline.receipts import Receipt, Remark
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.timeline import Cause
from app.storage import cells, forecasts, measurements
from app.storage.cells import Latest
from app.storage.forecasts import StoredForecast
from app.storage.keys import Grant, Scope
from app.storage.paging import Paging

# A row's index, its line in a file, and its values as they came.
Unchecked = tuple[int, int | None, object]


class Answer(NamedTuple):
    forecast: StoredForecast
    warnings: list[Remark]


def post_one(
    connection: Connection, cell_id: str, posted: Measurement, on_conflict: OnConflict, grant: Grant
) -> tuple[StoredForecast, Receipt]:
    ingestion = Ingestion(connection, [Entry(cell_id, posted)], on_conflict, grant)
    if ingestion.first_problem:
        raise ingestion.first_problem
    forecast = ingestion.forecasts.get(ingestion.cells[cell_id].key) or forecasts.get(connection, cell_id)
    return forecast, ingestion.receipt


def post_together(connection: Connection, entries: Sequence[Entry]) -> tuple[dict[int, Answer], Receipt]:
    """Store those single posts that hold up no other, one a cell. The rest are untouched, and have no answer by row."""
    free = cells.lock_free(connection, {entry.cell_id for entry in entries})
    by_key: dict[int, Entry] = {}
    for entry in entries:
        # A batch names an unknown field only once, but each post must hear of it.
        if (latest := free.get(entry.cell_id)) and _follows(entry.posted, latest) and not entry.posted.model_extra:
            by_key.setdefault(latest.cell_key, entry)
    if not by_key:
        return {}, Receipt()
    ingestion = Ingestion(connection, list(by_key.values()), OnConflict.REJECT, Grant([Scope.INGEST]))
    receipt = ingestion.receipt
    rejected = {remark.index for remark in receipt.rejected}
    answers = {
        entry.row: Answer(
            ingestion.forecasts.get(key) or forecasts.get(connection, entry.cell_id),
            [remark.model_copy(update={"index": 0}) for remark in receipt.warnings if remark.index == entry.row],
        )
        for key, entry in by_key.items()
        if entry.row not in rejected
    }
    return answers, Receipt(accepted=receipt.accepted, duplicates=receipt.duplicates)


def _follows(posted: Measurement, latest: Latest) -> bool:
    """A guess that the reading will need no replay. A wrong guess costs only time."""
    if posted.cycle is not None and latest.cycle is not None and posted.cycle != latest.cycle:
        return posted.cycle > latest.cycle
    return bool(posted.measured_at and latest.measured_at and posted.measured_at > latest.measured_at)


def post_many(connection: Connection, rows: Iterable[Unchecked], on_conflict: OnConflict, grant: Grant) -> Receipt:
    """The good rows are stored, whatever the others hold."""
    receipt = Receipt()
    entries = parse_rows(rows, receipt)
    receipt.add(store_apart(connection, entries, lambda some: Ingestion(connection, some, on_conflict, grant).receipt))
    return receipt


def parse_rows(rows: Iterable[Unchecked], receipt: Receipt) -> list[Entry]:
    entries = []
    for index, line, values in rows:
        try:
            posted = CellMeasurement.model_validate(values)
            entries.append(Entry(posted.cell_id, posted, index, line))
        except ValidationError as error:
            receipt.reject(Remark(index=index, line=line, code="invalid_value", detail=describe(error.errors())))
    return entries


def raise_if_rejected(receipt: Receipt) -> None:
    """So that a gateway which checks only the status still notices."""
    if receipt.rejected:
        counts = f"{receipt.rejected_count} rejected, {receipt.accepted} stored, {receipt.duplicates} already stored"
        detail = f"Readings: {counts}. The first rejected: {receipt.rejected[0].detail}"
        raise Invalid("readings_rejected", detail, **receipt.model_dump(mode="json"))


def withdraw(
    connection: Connection, cell_id: str, cycle: float | None, measured_at: datetime | None, bms_number: int | None
) -> None:
    if cycle is None and measured_at is None:
        raise Invalid("invalid_value", "Name the reading to withdraw by its cycle, its measured_at, or both.")
    cell = cells.get(connection, cell_id, lock=True)
    bms_number = bms_number and min(bms_number, len(cell.bms_swaps) + 1)  # any higher matches none, but may overflow
    matches = measurements.matching(connection, cell.key, cycle=cycle, measured_at=measured_at, bms_number=bms_number)
    if not matches:
        raise NotFound("unknown_reading", "No such reading is stored. GET /v1/cells/{id}/measurements lists them.")
    if sum(cause != Cause.RESENT for cause in matches.values()) > 1:  # resent copies go with their original
        detail = f"{len(matches)} readings match. Give the cycle, measured_at and bms_number that the log shows."
        raise Conflict("ambiguous_reading", detail)
    update_cells(connection, [Change(cell, removed=list(matches))])


def read_log(connection: Connection, cell_id: str, paging: Paging) -> Page[LogRow]:
    rows, cursor = measurements.page(connection, cells.get(connection, cell_id).key, paging)
    return Page[LogRow](data=[_log_row(row) for row in rows], next_cursor=cursor)


def _log_row(row: Row[*tuple[Any, ...]]) -> LogRow:
    status, notes = ReadingStatus.OUTLIER if row.is_outlier else ReadingStatus.USED, []
    if row.set_aside:
        status, notes = ReadingStatus.SET_ASIDE, [Cause(row.set_aside).explanation]
    if row.impossible_time:
        notes.append(impossible_time_note(row.impossible_time))
    return LogRow.model_validate({**row._asdict(), "status": status, "note": " ".join(notes) or None})
