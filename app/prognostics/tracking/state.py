"""A cell's state as one record of plain numbers: its particles, and the members of `Cell`.

The layout is read off the dataclasses, so a new member needs no code here. Records are converted with `struct`,
which is several times as fast as NumPy's own conversion.
"""

from array import array
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from itertools import accumulate, pairwise
from operator import attrgetter
from struct import Struct
from typing import Any

import numpy as np

from app.prognostics.records import Records
from app.prognostics.tracking import particles
from app.prognostics.tracking.cell import RECENT, Cell

_CODES: dict[Any, str] = {float: "d", int: "q", bool: "?"}
_PARTS: dict[str, Any] = {part.name: part.type for part in fields(Cell) if is_dataclass(part.type)}


def _members(kind: Any, of_types: Any = _CODES) -> list[tuple[str, Any]]:
    return [(member.name, member.type) for member in fields(kind) if member.type in of_types]


# A record holds the cell's own numbers, each part's, the pairs of the last part, and then the recent readings.
_GROUPS = {"own": _members(Cell)} | {name: _members(kind) for name, kind in _PARTS.items()}
_PAIRS = _members(_PARTS["reversible"], [complex])
_SERIES = [("kept", int), ("ages", float, RECENT), ("capacities", float, RECENT)]
_CELL = np.dtype([*(_GROUPS | {"reversible": _GROUPS["reversible"] + _PAIRS}).items(), *_SERIES])
STATE = np.dtype([("cloud", "f4", (particles.ROWS, particles.PARTICLES)), ("cell", _CELL)])

_NUMBERS = [(f"{group}.{name}".removeprefix("own."), kind) for group in _GROUPS for name, kind in _GROUPS[group]]
_NUMBERS += [(f"reversible.{name}.{half}", float) for name, _ in _PAIRS for half in ("real", "imag")]
_RECORD = Struct(f"={''.join(_CODES[kind] for _, kind in _NUMBERS)}q{8 * RECENT}s{8 * RECENT}s")
_numbers_of = attrgetter(*(name for name, _ in _NUMBERS))
_OWN, *_SPANS, _LAST = (slice(*ends) for ends in pairwise(accumulate(map(len, _GROUPS.values()), initial=0)))
_REALS, _IMAGINARIES = slice(_LAST.stop, -3, 2), slice(_LAST.stop + 1, -3, 2)
_PLAIN_PARTS = list(zip(_PARTS.values(), _SPANS, strict=False))
_BYTES = np.dtype({"names": ["cell"], "formats": [f"V{_CELL.itemsize}"], "offsets": [STATE["cloud"].itemsize]})


def cells_of(states: Records) -> list[Cell]:
    cells = []
    for record in _RECORD.iter_unpack(states.view(_BYTES)["cell"].tobytes()):
        kept, ages, capacities = record[-3:]
        members = [kind(*record[span]) for kind, span in _PLAIN_PARTS]
        members.append(_PARTS["reversible"](*record[_LAST], *map(complex, record[_REALS], record[_IMAGINARIES])))
        members += array("d", ages[: 8 * kept]), array("d", capacities[: 8 * kept])
        cells.append(Cell(*record[_OWN], *members))
    return cells


def store(cells: Sequence[Cell], states: Records) -> None:
    records = [
        _RECORD.pack(*_numbers_of(cell), len(cell.ages), bytes(cell.ages), bytes(cell.capacities)) for cell in cells
    ]
    states.view(_BYTES)["cell"] = np.frombuffer(b"".join(records), _BYTES["cell"])
