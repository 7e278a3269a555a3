"""Stores posted readings: finds their cells, sorts new from repeated, and hands the changes to the pipeline."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from app.errors import Forbidden, Invalid, Problem, unknown_cell, unknown_cohort
from app.fields import EPOCH
from app.pipeline import checks
from app.pipeline.buffered import find_predecessor
from app.pipeline.posted import Measurement, OnConflict
from app.pipeline.receipts import Receipt, Remark
from app.pipeline.repeats import Repeat, Slot, slot
from app.pipeline.update import update_cells
from app.pipeline.work import Change
from app.prognostics.flags import Flag
from app.prognostics.timeline import Cause, Reading
from app.storage import cells, cohorts, measurements
from app.storage.cells import Cell
from app.storage.cohorts import check_reach
from app.storage.forecasts import StoredForecast
from app.storage.keys import Grant, Scope
from app.storage.measurements import Place


class Entry(NamedTuple):
    """A posted reading, and where it stood in its batch or file."""

    cell_id: str
    posted: Measurement
    row: int = 0
    line: int | None = None

    @property
    def places(self) -> list[tuple[int, int | None]]:
        return [(self.row, self.line)]

    def remark(self, code: str, detail: str) -> Remark:
        return Remark(index=self.row, line=self.line, code=code, detail=detail)


class Ingestion:
    """One transaction's readings, and what came of them."""

    def __init__(self, connection: Connection, entries: Sequence[Entry], on_conflict: OnConflict, grant: Grant) -> None:
        self.receipt = Receipt()
        self.first_problem: Problem | None = None
        self._connection, self._now = connection, datetime.now(UTC)
        self._grant = grant
        self._replacing = on_conflict is OnConflict.REPLACE
        self._changes: dict[int, Change] = {}
        self._logs: dict[int, list[Reading]] = {}
        self._accepted: list[tuple[Entry, Change, Reading]] = []
        self._created: set[str] = set()
        self._highest_positions: dict[int, float] = {}

        entries, self.cells = self._lock_cells(entries)
        self._sort_out(self._check(entries, self.cells))
        changes = [change for change in self._changes.values() if change.added]
        if unused := self._created - {change.cell.id for change in changes}:
            cells.remove_unused(connection, unused)
        self.forecasts: dict[int, StoredForecast] = update_cells(connection, changes)
        self._warn()

    def _reject(self, entry: Entry, problem: Problem) -> None:
        self.first_problem = self.first_problem or problem
        self.receipt.reject(entry.remark(problem.code, problem.detail))

    def _lock_cells(self, entries: Sequence[Entry]) -> tuple[Sequence[Entry], dict[str, Cell]]:
        if len(entries) == 1 and (found := cells.lock_one(self._connection, entries[0].cell_id)):
            cell, before, highest_position = found
            self._highest_positions[cell.key] = highest_position
            self._changes[cell.key] = Change(cell, before=before)
            return entries, {cell.id: cell}
        entries = self._create_cells(entries)
        return entries, cells.lock_many(self._connection, {entry.cell_id for entry in entries})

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
                    check_reach(self._grant.reach, cohort_id)
                    if (cohort := cohort_by_id.get(cohort_id)) is None:
                        raise unknown_cohort(cohort_id)
                    checks.check_values(
                        entry.posted, cohort.rated_capacity_ah, cohort.age_unit, self._now, cohort.rated_energy_wh
                    )
                    new[entry.cell_id] = entry.cell_id, cohort_id, entry.posted.pack_id
                kept.append(entry)
            except Problem as problem:
                self._reject(entry, problem)
        cells.create_if_new(self._connection, list(new.values()))
        self._created = set(new)
        return kept

    def _check(self, entries: Sequence[Entry], cell_by_id: dict[str, Cell]) -> list[tuple[Entry, Cell, Reading]]:
        predecessors = self._predecessors(entries, cell_by_id)
        checked = []
        for entry in entries:
            try:
                if (cell := cell_by_id.get(entry.cell_id)) is None:
                    raise unknown_cell(entry.cell_id)
                check_reach(self._grant.reach, cell.cohort.id)
                cell = predecessors.get((cell.id, entry.posted.measured_at), cell)
                reading = checks.to_reading(entry.posted, cell, self._now)
                if reading.bms_number > len(cell.bms_swaps):
                    self._declare_swaps(entry, cell, reading)
                checked.append((entry, cell, reading))
            except Problem as problem:
                self._reject(entry, problem)
        return checked

    def _predecessors(
        self, entries: Sequence[Entry], cell_by_id: dict[str, Cell]
    ) -> dict[tuple[str, datetime | None], Cell]:
        """The retired cell for each id and time under which one of its buffered readings was posted."""
        posted: dict[str, list[Reading]] = defaultdict(list)
        for entry in entries:
            if (cell := cell_by_id.get(entry.cell_id)) and cell.predecessor_until:
                with suppress(Problem):  # a row that will be rejected must not decide where the rest go
                    posted[cell.id].append(checks.to_reading(entry.posted, cell, self._now))
        predecessors: dict[tuple[str, datetime | None], Cell] = {}
        for cell_id, readings in posted.items():
            cell, reach = cell_by_id[cell_id], self._grant.reach
            if (reach is None or cell.cohort.id in reach) and (
                found := find_predecessor(self._connection, cell, readings)
            ):
                predecessors |= {(cell_id, time): found[0] for time in found[1]}
        return predecessors

    def _declare_swaps(self, entry: Entry, cell: Cell, reading: Reading) -> None:
        """An exported log brings its BMS swaps with it, and later readings must follow on from the last."""
        if entry.line is None:
            detail = f"bms_number is at most {len(cell.bms_swaps)}. Declare a swap with POST /v1/cells/{{id}}/swaps."
            raise Invalid("undeclared_swap", detail)
        if self._grant.reach is not None and not self._grant.allows(Scope.ADMIN):
            raise Forbidden("wrong_scope", "This bms_number declares a swap, which a limited key may do only as admin.")
        swapped_at = reading.measured_at or max(cell.bms_swaps, default=EPOCH)
        cell.bms_swaps += [swapped_at] * (reading.bms_number - len(cell.bms_swaps))
        cells.change(self._connection, cell.id, bms_swaps=cell.bms_swaps)

    def _sort_out(self, checked: list[tuple[Entry, Cell, Reading]]) -> None:
        if self._replacing:
            # A reset must be met before the cycles that it repeats, or they would pass for corrections.
            checked.sort(key=lambda item: item[2].measured_at or self._now)
        places = [(cell.key, measurements.position(reading, cell.cohort.age_unit)) for _, cell, reading in checked]
        if unknown := {key for key, _ in places} - self._highest_positions.keys():
            self._highest_positions |= measurements.highest_positions(self._connection, unknown)
        times: dict[Place, list[datetime | None]] = defaultdict(list)
        for (_, _, reading), place in zip(checked, places, strict=True):
            if place[1] <= self._highest_positions[place[0]]:
                times[place].append(reading.measured_at)
        earliest = {place: None if None in each else min(filter(None, each)) for place, each in times.items()}
        stored: dict[Place, dict[Slot, Reading]] = defaultdict(dict)
        for place, readings in measurements.read_at(self._connection, earliest).items():
            stored[place] = {slot(reading): reading for reading in readings}
        for (entry, cell, reading), place in zip(checked, places, strict=True):
            if cell.key not in self._changes:
                self._changes[cell.key] = Change(cell)
            try:
                self._take(entry, self._changes[cell.key], reading, stored[place])
            except Problem as problem:
                self._reject(entry, problem)

    def _take(self, entry: Entry, change: Change, reading: Reading, neighbours: dict[Slot, Reading]) -> None:
        """`neighbours` are the readings at the same position, stored or earlier in this batch."""
        new, old, is_duplicate = reading, None, False
        if neighbours:
            unit, read_log = change.cell.cohort.age_unit, partial(self._log_so_far, change)
            previous = change.added[-1] if change.added else None
            repeat = Repeat(entry.posted, reading, neighbours, unit, self._replacing, read_log, previous)
            new, old, is_duplicate = repeat.judge()
        if is_duplicate:
            self.receipt.duplicates += 1
        else:
            self._accepted.append((entry, change, new))
        if new == old:
            return
        if old is not None:
            del neighbours[slot(old)]
            change.remove(old)
        neighbours[slot(new)] = new
        change.added.append(new)
        if entry.posted.measured_at and not new.measured_at:
            change.impossible_times[new] = entry.posted.measured_at.isoformat()

    def _log_so_far(self, change: Change) -> list[Reading]:
        key = change.cell.key
        if key not in self._logs:
            self._logs[key] = list(measurements.read_logs(self._connection, [key])[key])
        return self._logs[key] + change.added

    def _warn(self) -> None:
        ignored_fields: set[str] = set()
        for key, entry in {change.cell.key: entry for entry, change, _ in self._accepted}.items():
            flags = self.forecasts[key].flags if key in self.forecasts else ()
            for flag in Flag if flags else ():
                if (
                    flag in flags and flag is not Flag.FAST_FADE
                ):  # that is a fault of the cell, and not of what was sent
                    self.receipt.warn(
                        entry.remark(flag, f"Stored, but '{entry.cell_id}' is flagged. {flag.explanation}")
                    )
        for entry, change, reading in self._accepted:
            cause = change.set_aside.get(reading)
            if cause is Cause.RESENT:
                self.receipt.duplicates += 1
                continue
            self.receipt.accepted += 1
            if cause:
                self.receipt.warn(entry.remark(cause, f"Stored, but set aside. {cause.explanation}"))
            if change.cell.id != entry.cell_id:
                detail = (
                    f"Stored under '{change.cell.id}', since it carries on from that cell and is timed before its swap."
                )
                self.receipt.warn(entry.remark("before_swap", detail))
            if time := change.impossible_times.get(reading):
                self.receipt.warn(
                    entry.remark("impossible_time", f"Stored without its time. {checks.impossible_time_note(time)}")
                )
            if entry.posted.model_extra and (names := entry.posted.model_extra.keys() - ignored_fields):
                ignored_fields |= names
                listed = ", ".join(name[:60] for name in sorted(names)[:10])
                self.receipt.warn(entry.remark("unknown_field", f"Ignored: {listed}. /docs lists a reading's fields."))
