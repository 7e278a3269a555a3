"""Stores posted readings: finds their cells, sorts new from repeated, and hands the changes to the pipeline."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection

from app.cells import store as cells
from app.cells.store import Cell
from app.cohorts import store as cohorts
from app.errors import Problem, unknown_cell, unknown_cohort
from app.fields import EPOCH
from app.forecasts.store import StoredForecast
from app.measurements import checks, repeats, store
from app.measurements.schemas import Measurement, OnConflict, Receipt, Remark
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.timeline import Cause, Reading


class Entry(NamedTuple):
    """A posted reading, and where it stood in its batch or file."""

    cell_id: str
    posted: Measurement
    row: int = 0
    line: int | None = None

    def remark(self, code: str, detail: str) -> Remark:
        return Remark(index=self.row, line=self.line, code=code, detail=detail)


class Ingestion:
    """One transaction's readings, and what came of them."""

    def __init__(self, connection: Connection, entries: Sequence[Entry], on_conflict: OnConflict) -> None:
        self.receipt = Receipt()
        self.first_problem: Problem | None = None
        self._connection, self._on_conflict, self._now = connection, on_conflict, datetime.now(UTC)
        self._changes: dict[int, Change] = {}
        self._logs: dict[int, list[Reading]] = {}
        self._accepted: list[tuple[Entry, Change, Reading]] = []

        self._sort_out(self._check(self._create_cells(entries)))
        changes = [change for change in self._changes.values() if change.added]
        self.forecasts: dict[int, StoredForecast] = update_cells(connection, changes)
        self._warn()

    def _reject(self, entry: Entry, problem: Problem) -> None:
        self.first_problem = self.first_problem or problem
        self.receipt.reject(entry.remark(problem.code, problem.detail))

    def _create_cells(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        """Create the cells that a good reading names a cohort for. Returns the entries not rejected on the way."""
        named = {entry.cell_id for entry in entries if entry.posted.cohort_id}
        unknown = named - cells.known_ids(self._connection, named) if named else named
        if not unknown:
            return entries
        cohort_by_id = cohorts.find_many(self._connection, {e.posted.cohort_id for e in entries if e.posted.cohort_id})
        new: dict[str, tuple[str, str, str | None]] = {}
        kept = []
        for entry in entries:
            try:
                if (cohort_id := entry.posted.cohort_id) and entry.cell_id in unknown and entry.cell_id not in new:
                    if (cohort := cohort_by_id.get(cohort_id)) is None:
                        raise unknown_cohort(cohort_id)
                    checks.check_values(entry.posted, cohort.rated_capacity_ah, cohort.age_unit, self._now)
                    new[entry.cell_id] = entry.cell_id, cohort_id, entry.posted.pack_id
                kept.append(entry)
            except Problem as problem:
                self._reject(entry, problem)
        cells.create_if_new(self._connection, list(new.values()))
        return kept

    def _check(self, entries: Sequence[Entry]) -> list[tuple[Entry, Cell, Reading]]:
        cell_by_id = cells.lock_many(self._connection, {entry.cell_id for entry in entries})
        checked = []
        for entry in entries:
            try:
                if (cell := cell_by_id.get(entry.cell_id)) is None:
                    raise unknown_cell(entry.cell_id)
                reading = checks.to_reading(entry.posted, cell, self._now)
            except Problem as problem:
                self._reject(entry, problem)
                continue
            if reading.counter > len(cell.bms_swaps):
                # An export names its counters. Later readings must follow on from the last of them.
                swapped_at = reading.measured_at or max(cell.bms_swaps, default=EPOCH)
                cell.bms_swaps += [swapped_at] * (reading.counter - len(cell.bms_swaps))
                cells.change(self._connection, cell.id, bms_swaps=cell.bms_swaps)
            checked.append((entry, cell, reading))
        return checked

    def _sort_out(self, checked: list[tuple[Entry, Cell, Reading]]) -> None:
        places = [(cell.key, store.position(reading, cell.cohort.age_unit)) for _, cell, reading in checked]
        stored = store.read_at(self._connection, set(places))
        for (entry, cell, reading), place in zip(checked, places, strict=True):
            if cell.key not in self._changes:
                self._changes[cell.key] = Change(cell)
            self._take(entry, self._changes[cell.key], reading, stored[place])

    def _take(self, entry: Entry, change: Change, reading: Reading, neighbours: list[Reading]) -> None:
        """`neighbours` are the readings at the same position, stored or earlier in this batch."""
        unit = change.cell.cohort.age_unit
        old = repeats.find_same(reading, neighbours, unit) if neighbours else None
        if old is None:
            if neighbours and self._is_retry_across_swap(entry, change, reading, neighbours):
                self.receipt.duplicates += 1
                return
            self._accepted.append((entry, change, reading))
        elif self._on_conflict is OnConflict.REPLACE and repeats.corrected(old, reading) != old:
            reading = repeats.corrected(old, reading)
            self._accepted.append((entry, change, reading))
        elif repeats.agree(old, reading):
            reading = repeats.merged(old, reading)
            self.receipt.duplicates += 1
            if reading == old:
                return
        else:
            self._reject(entry, repeats.conflict(old, unit))
            return
        if old is not None:
            neighbours.remove(old)
            change.remove(old)
        neighbours.append(reading)
        change.added.append(reading)
        if entry.posted.measured_at and not reading.measured_at:
            change.impossible_times[reading] = entry.posted.measured_at.isoformat()

    def _is_retry_across_swap(self, entry: Entry, change: Change, reading: Reading, neighbours: list[Reading]) -> bool:
        if reading.measured_at or entry.posted.counter is not None:
            return False
        if not any(repeats.agree(old, reading) for old in neighbours):
            return False
        key = change.cell.key
        if key not in self._logs:
            self._logs[key] = list(store.read_logs(self._connection, [key])[key])
        return not repeats.suits_new_counter(reading, self._logs[key] + change.added)

    def _warn(self) -> None:
        ignored_fields: set[str] = set()
        for entry, change, reading in self._accepted:
            cause = change.set_aside.get(reading)
            if cause is Cause.RESENT:
                self.receipt.duplicates += 1
                continue
            self.receipt.accepted += 1
            if cause:
                self.receipt.warn(entry.remark(cause, f"Stored, but set aside. {cause.explanation}"))
            if time := change.impossible_times.get(reading):
                self.receipt.warn(
                    entry.remark("impossible_time", f"Stored without its time. {checks.impossible_time_note(time)}")
                )
            if entry.posted.model_extra and (names := entry.posted.model_extra.keys() - ignored_fields):
                ignored_fields |= names
                listed = ", ".join(name[:60] for name in sorted(names)[:10])
                self.receipt.warn(entry.remark("unknown_field", f"Ignored: {listed}. /docs lists a reading's fields."))
