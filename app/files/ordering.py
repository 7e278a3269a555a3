"""Puts a long file's rows in each cell's order of age, on disk, so that no share of them arrives late.

A late reading replays its cell. In a file sorted newest first, every share would replay all that came before it.
"""

import heapq
import pickle
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import IO, Any
from zlib import crc32

from app.files.records import Row

# Cells that step as one array. More would gain little, and each would get a forecast for every few readings.
CELLS_TOGETHER = 64
# Cells past this many are grouped by a hash of their id, so that memory stays bounded.
_NUMBERED_CELLS = 100_000
_HASHED_GROUPS = 2**14
_ROWS_PER_BLOCK = 500

# The group of cells, BMS, time and cycle; then the row's own index, line and values.
_Keyed = tuple[int, int, float, float, int, int, dict[str, Any]]


def in_shares(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    """Lists of up to `size` rows, each in the file's order. No cell's rows are older than those in an earlier list."""
    rows = iter(rows)
    first = list(islice(rows, size + 1))
    if len(first) <= size:
        yield from [first] if first else []
        return
    keyed = _keyed(chain(iter(first), rows))
    del first
    with TemporaryFile() as spool:
        runs = []
        while run := sorted(islice(keyed, size)):
            runs.append(_spooled(spool, run))
        merged = heapq.merge(*runs)
        while share := sorted(Row(*each[-3:]) for each in islice(merged, size)):
            yield share


def _keyed(rows: Iterable[Row]) -> Iterator[_Keyed]:
    groups: dict[str, int] = {}
    seconds = 0.0  # a row without a time stays beside the row before it
    for index, line, values in rows:
        cell = values.get("cell_id", "")
        if (group := groups.get(cell)) is None:
            if len(groups) < _NUMBERED_CELLS:
                group = groups[cell] = len(groups) // CELLS_TOGETHER
            else:
                group = _NUMBERED_CELLS + crc32(cell.encode()) % _HASHED_GROUPS
        if time := values.get("measured_at"):
            seconds = time.timestamp()
        yield group, values.get("bms_number", 0), seconds, values.get("cycle", 0), index, line, values


def _spooled(spool: IO[bytes], run: list[_Keyed]) -> Iterator[_Keyed]:
    """Writes the run now, and reads it back a block at a time."""
    offsets = []
    for start in range(0, len(run), _ROWS_PER_BLOCK):
        offsets.append(spool.tell())
        pickle.dump(run[start : start + _ROWS_PER_BLOCK], spool)

    def read_back() -> Iterator[_Keyed]:
        for offset in offsets:
            spool.seek(offset)
            yield from pickle.load(spool)

    return read_back()
