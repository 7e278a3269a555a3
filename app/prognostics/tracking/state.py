"""A cell's state as one record of plain numbers: its particles, and the members of `Cell`."""

from array import array
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from app.prognostics.records import Records
from app.prognostics.tracking import particles
from app.prognostics.tracking.cell import RECENT, Cell


def _numbers(kind: Any) -> np.dtype:
    plain = (float, int, bool, complex)
    return np.dtype([(member.name, member.type) for member in fields(kind) if member.type in plain])


_PARTS: dict[str, Any] = {part.name: part.type for part in fields(Cell) if is_dataclass(part.type)}
_KINDS = list(_PARTS.values())
_SERIES = np.dtype((np.void, 8 * RECENT))
_CELL = np.dtype(
    [
        ("own", _numbers(Cell)),
        *((name, _numbers(kind)) for name, kind in _PARTS.items()),
        ("kept", int),
        ("ages", _SERIES),
        ("capacities", _SERIES),
    ]
)
_GETTERS = [
    attrgetter(*_CELL["own"].names or ()),
    *(attrgetter(*(f"{part}.{name}" for name in _CELL[part].names or ())) for part in _PARTS),
]

STATE = np.dtype([("cloud", "f4", (particles.ROWS, particles.PARTICLES)), ("cell", _CELL)])


def cells_of(states: Records) -> list[Cell]:
    cells = []
    for own, *parts, kept, ages, capacities in states["cell"].tolist():
        members = [kind(*part) for kind, part in zip(_KINDS, parts, strict=True)]
        members += array("d", ages[: 8 * kept]), array("d", capacities[: 8 * kept])
        cells.append(Cell(*own, *members))
    return cells


def store(cells: Sequence[Cell], states: Records) -> None:
    states["cell"] = [
        (*[get(cell) for get in _GETTERS], len(cell.ages), cell.ages.tobytes(), cell.capacities.tobytes())
        for cell in cells
    ]
