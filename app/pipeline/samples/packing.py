"""Samples as compact bytes."""

import zlib

import numpy as np

from app.prognostics.records import Records
from app.prognostics.samples.records import SAMPLE


def pack(samples: Records) -> bytes:
    """Times become intervals, and the same byte of every sample is put side by side, which leaves long runs."""
    stepped = bytearray(samples.tobytes())
    np.frombuffer(stepped, SAMPLE)["time_ms"][1:] -= samples["time_ms"][:-1]
    return zlib.compress(np.frombuffer(stepped, np.uint8).reshape(-1, SAMPLE.itemsize).T.tobytes(), level=1)


def unpack(packed: bytes) -> Records:
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(SAMPLE.itemsize, -1)
    samples: Records = planes.T.flatten().view(SAMPLE)
    samples["time_ms"] = samples["time_ms"].cumsum()
    return samples
