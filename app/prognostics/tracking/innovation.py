"""The reading in hand, as the filter and the detectors of events see it."""

from dataclasses import dataclass

from app.prognostics.records import Event, Flags, Floats

Events = list[tuple[int, Event]]  # each with its cell's row in the batch


@dataclass(slots=True)
class Innovation:
    """One reading a cell, set against what the filter expected. Each member is (cells,)."""

    age: Floats
    gap: Floats
    time_scale: Floats  # the age over which the fade rate changes by its own size
    capacity: Floats
    depth_var: Floats  # added to the noise of a partial discharge
    expected: Floats
    expected_fall: Floats  # since the reading before
    miss: Floats
    miss_sd: Floats
    outlier: Flags


def rows_of(flags: Flags) -> list[int]:
    """The few cells that need a closer look. Those are judged one by one, which is plainer than array code."""
    rows: list[int] = flags.nonzero()[0].tolist()
    return rows
