import json
from base64 import urlsafe_b64decode
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from heapq import nsmallest
from math import ceil

import numpy as np
from sqlalchemy import Connection

from app.api.paging import Page
from app.api.warranty.assessment import Assessment, assess
from app.api.warranty.schemas import (
    Assumption,
    Claims,
    Cover,
    Warranty,
    WarrantyPageQuery,
    WarrantyQuery,
    WarrantyRow,
    WarrantySort,
)
from app.api.warranty.terms import Terms, has_warranty
from app.errors import Invalid
from app.prognostics.life.fleet import count_quantiles
from app.storage import cohorts
from app.storage.cohorts import Cohort
from app.storage.paging import encode_cursor
from app.storage.schema import forecasts

# The interval of the count is drawn for this many cells, each standing for those of about its probability.
MOST_CELLS = 2_000

SortKey = tuple[float, str]


def warranty(connection: Connection, cohort_id: str, level: float) -> Warranty:
    terms, chances = Terms.of(cohorts.get(connection, cohort_id)), []
    counts: Counter[str] = Counter()
    notes: Counter[str] = Counter()
    for cell in assess(connection, forecasts.c.cohort_id == cohort_id, terms, level):
        counts[cell.standing] += 1
        if cell.note and cell.standing is not Cover.UNKNOWN:
            notes[cell.note] += 1
        if cell.standing is Cover.COVERED and cell.probability:
            chances.append(cell.probability)
    stride = max(1, ceil(len(chances) / MOST_CELLS))
    sample = np.sort(chances)[stride // 2 :: stride, None]
    tails, weight = ((1 - level) / 2, (1 + level) / 2), len(chances) / max(len(sample), 1)
    lower, upper = counts[Cover.BREACHED] + count_quantiles(sample, tails, weight)[0]
    return Warranty(
        cohort_id=cohort_id,
        warranty_soh=terms.soh,
        warranty_years=terms.years,
        warranty_cycles=terms.cycles,
        level=level,
        cells=counts.total(),
        **{standing.value: counts[standing] for standing in Cover},
        claims=Claims(expected=round(counts[Cover.BREACHED] + sum(chances), 2), lower=lower, upper=upper),
        assumptions=[Assumption(note=note, cells=cells) for note, cells in sorted(notes.items())],
    )


def warranty_page(connection: Connection, cohort_id: str, query: WarrantyPageQuery) -> Page[WarrantyRow]:
    after = _decode(query.cursor) if query.cursor else None
    keyed = (pair for pair in _keyed(connection, cohort_id, query) if after is None or pair[0] > after)
    found = nsmallest(query.limit + 1, keyed, key=lambda pair: pair[0])
    rows = [WarrantyRow.model_validate(cell, from_attributes=True) for _, cell in found[: query.limit]]
    return Page[WarrantyRow](data=rows, next_cursor=encode_cursor(*found[-2][0]) if len(found) > query.limit else None)


def assess_cell(connection: Connection, cohort: Cohort, cell_key: int) -> WarrantyRow | None:
    if not has_warranty(cohort):
        return None
    found = list(assess(connection, forecasts.c.cell_key == cell_key, Terms.of(cohort), WarrantyQuery().level))
    return WarrantyRow.model_validate(found[0], from_attributes=True) if found else None


def whole_list(connection: Connection, cohort_id: str, query: WarrantyQuery) -> list[Assessment]:
    return [cell for _, cell in sorted(_keyed(connection, cohort_id, query), key=lambda pair: pair[0])]


def _keyed(connection: Connection, cohort_id: str, query: WarrantyQuery) -> Iterator[tuple[SortKey, Assessment]]:
    for cell in assess(
        connection, forecasts.c.cohort_id == cohort_id, Terms.of(cohorts.get(connection, cohort_id)), query.level
    ):
        if query.standing in (None, cell.standing):
            yield (_rank(cell, query.sort), cell.cell_id), cell


def _rank(cell: Assessment, sort: WarrantySort) -> float:
    """What is not known goes last."""
    if sort is WarrantySort.PROBABILITY:
        return 1.0 if cell.probability is None else -cell.probability
    return float((cell.ends_on or date.max).toordinal()) if sort is WarrantySort.ENDS_ON else 0.0


def _decode(cursor: str) -> SortKey:
    with suppress(ValueError, RecursionError):
        match json.loads(urlsafe_b64decode(cursor + "==")):
            case [float(rank), str(cell_id)]:
                return rank, cell_id
    raise Invalid("invalid_cursor", "This cursor is not one of this list. Pass next_cursor unchanged.")
