"""Finds the cells of posted samples, and refuses the samples that a cell cannot take."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from app.errors import Problem, unknown_cell, unknown_cohort
from app.fields import EPOCH
from app.pipeline.checks import check_cohort
from app.pipeline.receipts import Receipt
from app.pipeline.samples.posted import Arrivals, remark
from app.prognostics.records import Records
from app.prognostics.samples.records import BLANK_REAL, BLANK_WHOLE, SAMPLE
from app.storage import cells, cohorts
from app.storage.cells import Cell
from app.storage.cohorts import Reach, check_reach
from app.storage.samples import Head

# As a multiple of the 1C current. Cells built for power reach about half of it.
HIGHEST_C_RATE = 100
# A battery is seldom this long within one percent of empty.
FRACTION_SAMPLES = 100


@dataclass
class Delivery:
    """A cell's samples, and where each stood in its batch or file."""

    cell_id: str
    samples: Records
    places: list[tuple[int, int | None]]

    @classmethod
    def of(cls, arrivals: Arrivals) -> "Delivery":
        return cls(arrivals.cell_id, np.array(arrivals.values, SAMPLE), arrivals.places)

    def screen_times(self, cell: Cell, head: Head, retention_ms: int, receipt: Receipt) -> None:
        if cell.installed_at:
            detail = f"This sample is from before the cell was swapped, at {cell.installed_at.isoformat()}."
            is_earlier = self.samples["time_ms"] < cell.installed_at.timestamp() * 1000
            self._refuse(is_earlier, receipt, "before_swap", f"{detail} Post it to the retired cell.")
        oldest_ms = max(head.newest_ms - retention_ms, head.expired_ms + 1)
        if (is_late := self.samples["time_ms"] < oldest_ms).any():
            oldest = (EPOCH + timedelta(milliseconds=oldest_ms)).isoformat(timespec="seconds")
            detail = f"'{cell.id}' keeps no samples from before {oldest}, so this one cannot be counted with them."
            cure = "Send history oldest first, or raise CELLSPAN_SAMPLE_RETENTION_DAYS before you send it."
            self._refuse(is_late, receipt, "sample_too_late", f"{detail} {cure}")

    def screen_values(self, rated_capacity_ah: float, receipt: Receipt) -> None:
        current_a = np.abs(self.samples["current_a"])
        if current_a.max(initial=0) > HIGHEST_C_RATE * rated_capacity_ah:
            is_high = (current_a > HIGHEST_C_RATE * rated_capacity_ah) & np.isfinite(current_a)
            detail = f"current_a is over {HIGHEST_C_RATE} times the rated {rated_capacity_ah:g} Ah an hour."
            cure = "The unit must be A, not mA; or correct rated_capacity_ah."
            self._refuse(is_high, receipt, "current_out_of_range", f"{detail} {cure}")
        self._warn_of_values(receipt)

    def _refuse(self, refused: NDArray[np.bool_], receipt: Receipt, code: str, detail: str) -> None:
        for row in np.flatnonzero(refused).tolist():
            receipt.reject(remark(self.places[row], code, detail))
        self.samples, self.places = self.samples[~refused], [self.places[row] for row in np.flatnonzero(~refused)]

    def _warn_of_values(self, receipt: Receipt) -> None:
        soc = self.samples["soc"]
        if (is_blank := (soc == BLANK_WHOLE) | (self.samples["current_a"] == BLANK_REAL)).any():
            detail = f"Stored, but not counted: {is_blank.sum()} of '{self.cell_id}' with no current or no SOC."
            receipt.warn(remark(self.places[is_blank.argmax()], "blank_value", detail))
        if len(soc) >= FRACTION_SAMPLES and 0 < soc.max() <= 100:
            detail = f"Stored, but no soc_percent of '{self.cell_id}' is over 1. It must be a percentage: 81, not 0.81."
            receipt.warn(remark(self.places[0], "soc_looks_like_fraction", detail))


def create_cells(connection: Connection, parsed: Sequence[Arrivals], reach: Reach) -> set[str]:
    """Create the unknown cells that name a cohort within reach. Returns their ids."""
    named = {arrivals.cell_id for arrivals in parsed if arrivals.cohort_id}
    unknown = named - cells.known_ids(connection, named) if named else named
    wanted = [(a.cell_id, a.cohort_id, a.pack_id) for a in parsed if a.cohort_id and a.cell_id in unknown]
    cohort_by_id = cohorts.find_many(connection, {cohort_id for _, cohort_id, _ in wanted}) if wanted else {}
    new: dict[str, tuple[str, str, str | None]] = {}
    for cell_id, cohort_id, pack_id in wanted:
        if cohort_id in cohort_by_id and (reach is None or cohort_id in reach):
            new.setdefault(cell_id, (cell_id, cohort_id, pack_id))
    cells.create_if_new(connection, list(new.values()))
    return set(new)


def deliver(
    connection: Connection, parsed: Sequence[Arrivals], reach: Reach, receipt: Receipt
) -> list[tuple[Cell, Delivery]]:
    """Lock the cells, and join the samples of each."""
    cell_by_id = cells.lock_many(connection, {arrivals.cell_id for arrivals in parsed})
    by_cell: dict[str, Arrivals] = {}
    for arrivals in parsed:
        try:
            _check_cell(cell_by_id.get(arrivals.cell_id), arrivals, reach)
        except Problem as problem:
            for place in arrivals.places:
                receipt.reject(remark(place, problem.code, problem.detail))
        else:
            joined = by_cell.setdefault(arrivals.cell_id, Arrivals(arrivals.cell_id, None))
            joined.values += arrivals.values
            joined.places += arrivals.places
    return [(cell_by_id[cell_id], Delivery.of(joined)) for cell_id, joined in by_cell.items()]


def _check_cell(cell: Cell | None, arrivals: Arrivals, reach: Reach) -> None:
    if cell is None:
        if arrivals.cohort_id is None:
            raise unknown_cell(arrivals.cell_id)
        check_reach(reach, arrivals.cohort_id)
        raise unknown_cohort(arrivals.cohort_id)
    check_reach(reach, cell.cohort.id)
    check_cohort(cell, arrivals.cohort_id)
