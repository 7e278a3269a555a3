"""A cell's state as stored: a checksum, a stamp, a count of readings, the timeline's cursor, the engine's arrays.

The stamp covers the layout's version and every setting that the state depends on. A blob that is damaged, or
whose stamp differs, is simply not read, and the cell is rebuilt from its log.
"""

import struct
import zlib
from functools import lru_cache
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from app.prognostics.engine import Setup
from app.prognostics.life import summary
from app.prognostics.timeline import Cursor
from app.prognostics.tracking import tracker
from app.storage.cells import Cell

# Raise it when the timeline, or the engine around the methods, changes what a stored state means.
FORMAT_VERSION = 2
_CHECKSUM = struct.Struct("<I")
_HEAD = struct.Struct(f"<8sq{len(Cursor._fields)}d")


class Saved(NamedTuple):
    readings: int  # those that have an age
    cursor: Cursor
    state: bytes | memoryview


def stamp_of(cell: Cell, setup: Setup, model_id: str | None) -> bytes:
    method = setup.method
    learned_start = model_id if method.learning_changes_state else None
    settings = (method.name, method.state_version, setup.params, learned_start, cell.rated_capacity_ah, cell.threshold)
    commissioned = cell.commissioned_at and cell.commissioned_at.timestamp()
    return _stamp(setup.blank.dtype, (*settings, cell.rated_energy_wh, commissioned))


@lru_cache(1024)
def _stamp(layout: np.dtype, settings: tuple[object, ...]) -> bytes:
    versions = FORMAT_VERSION, tracker.STATE_VERSION, summary.STATE_VERSION
    return blake2b(repr((versions, Cursor._fields, layout.descr, settings)).encode(), digest_size=8).digest()


def encode(stamp: bytes, saved: Saved) -> bytes:
    head = _HEAD.pack(stamp, saved.readings, *saved.cursor)
    return b"".join((_CHECKSUM.pack(zlib.crc32(saved.state, zlib.crc32(head))), head, saved.state))


def decode(blob: bytes, stamp: bytes) -> Saved | None:
    body = memoryview(blob)[_CHECKSUM.size :]
    if body[: len(stamp)] != stamp or _CHECKSUM.unpack_from(blob)[0] != zlib.crc32(body):
        return None
    _, readings, *cursor = _HEAD.unpack_from(body)
    return Saved(readings, Cursor._make(cursor), body[_HEAD.size :])
