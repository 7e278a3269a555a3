"""A cell's state as one record of plain numbers: its particles, and the members of `Cell`.

The layout is read off the dataclasses, so a new member needs no code here. As `dataclasses` does for `__init__`, the
two functions that convert a record are written out from the members' names. Loops over the names took twice as
long, a third of the cost of a batch with one reading a cell.
"""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from struct import Struct
from typing import Any

import numpy as np

from app.prognostics.records import Records
from app.prognostics.tracking import particles
from app.prognostics.tracking.cell import RECENT, Cell

_CODES: dict[Any, str] = {float: "d", int: "q", bool: "?", complex: "dd"}
_PARTS: dict[str, Any] = {part.name: part.type for part in fields(Cell) if is_dataclass(part.type)}
_GROUPS: dict[str, list[tuple[str, Any]]] = {
    group: [(member.name, member.type) for member in fields(kind) if member.type in _CODES]
    for group, kind in ({"own": Cell} | _PARTS).items()
}
_CELL = np.dtype([*_GROUPS.items(), ("kept", int), ("ages", float, RECENT), ("capacities", float, RECENT)])
STATE = np.dtype([("cloud", "f4", (particles.ROWS, particles.PARTICLES)), ("cell", _CELL)])

_MEMBERS = [(f"{group}.{name}", kind) for group, members in _GROUPS.items() for name, kind in members]
_RECORD = Struct(f"={''.join(_CODES[kind] for _, kind in _MEMBERS)}q{8 * RECENT}s{8 * RECENT}s")
_BYTES = np.dtype({"names": ["cell"], "formats": [f"V{_CELL.itemsize}"], "offsets": [STATE["cloud"].itemsize]})


def _converters() -> tuple[Callable[[tuple[Any, ...]], Cell], Callable[[Cell], bytes]]:
    """From an unpacked record to a cell, and from a cell to a packed record."""
    pairs = {path: path.replace(".", "_") for path, kind in _MEMBERS if kind is complex}
    targets = ", ".join(f"{pairs[path]}_x, {pairs[path]}_y" if path in pairs else path for path, _ in _MEMBERS)
    values = ", ".join(f"{path}.real, {path}.imag" if path in pairs else path for path, _ in _MEMBERS)
    source = f"""
def load(record):
    own = new(Cell)
    {"; ".join(f"{part} = own.{part} = new(kinds[{part!r}])" for part in _PARTS)}
    {targets}, kept, ages, capacities = record
    {"; ".join(f"{path} = complex({name}_x, {name}_y)" for path, name in pairs.items())}
    own.ages, own.capacities = array("d", ages[: 8 * kept]), array("d", capacities[: 8 * kept])
    return own

def dump(own):
    {"; ".join(f"{part} = own.{part}" for part in _PARTS)}
    return pack({values}, len(own.ages), own.ages.tobytes(), own.capacities.tobytes())
"""
    names: dict[str, Any] = {"new": object.__new__, "Cell": Cell, "kinds": _PARTS, "array": array, "pack": _RECORD.pack}
    exec(source, names)
    return names["load"], names["dump"]


_load, _dump = _converters()


def cells_of(states: Records) -> list[Cell]:
    return list(map(_load, _RECORD.iter_unpack(states.view(_BYTES)["cell"].tobytes())))


def store(cells: Sequence[Cell], states: Records) -> None:
    states.view(_BYTES)["cell"] = np.frombuffer(b"".join(map(_dump, cells)), _BYTES["cell"])
