"""A reading as it was posted, and why one may be set aside."""

from datetime import datetime
from enum import StrEnum
from math import nan
from typing import NamedTuple

# A step of the count that is never ruled out by time, since some gateways stamp readings as they send them.
SMALL_GAP = 10


class AgeUnit(StrEnum):
    CYCLES = "cycles"
    DAYS = "days"


class Reading(NamedTuple):
    """A `cycles` cohort always has `cycle`, and a `days` cohort `measured_at`."""

    cycle: float | None
    capacity_ah: float
    measured_at: datetime | None = None
    rest_hours: float | None = None
    temperature_c: float | None = None
    depth_of_discharge: float | None = None
    bms_number: int = 0  # how many BMS swaps were declared before it
    uncertainty_percent: float | None = None  # one standard deviation, in percent of rated capacity
    # As posted, where `capacity_ah` was worked out from one of them and the rating.
    soh_percent: float | None = None
    energy_wh: float | None = None

    @property
    def number(self) -> float:
        """The cycle, or NaN."""
        return nan if self.cycle is None else self.cycle

    @property
    def hours(self) -> float:
        """The time in hours since the epoch, or NaN."""
        return nan if self.measured_at is None else self.measured_at.timestamp() / 3600

    @property
    def days(self) -> float:
        return self.hours / 24

    @property
    def depth(self) -> float:
        """The depth of discharge, which is full unless given."""
        return self.depth_of_discharge or 1.0

    @property
    def full_capacity_ah(self) -> float:
        """What a full discharge would have given."""
        return self.capacity_ah / self.depth


class Cause(StrEnum):
    RESENT = "resent"
    REPEATED_CYCLE = "repeated_cycle"
    BACKWARD_JUMP = "backward_jump"
    IMPOSSIBLE_JUMP = "impossible_jump"
    MISDATED = "misdated"
    OTHER_BATTERY = "other_battery"
    COUNTER_WRAPPED = "counter_wrapped"

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Cause.RESENT: "It repeats a stored reading with a fresh time.",
    Cause.REPEATED_CYCLE: (
        "The count went back to a cycle that is already stored. It counts as a counter reset if the next reading "
        "follows on from it. To correct the stored reading, send its measured_at with on_conflict=replace."
    ),
    Cause.BACKWARD_JUMP: (
        "The cycle count fell while time went on. It counts as a counter reset if the next reading follows on from it."
    ),
    Cause.IMPOSSIBLE_JUMP: (
        "The cycle count jumped further than the cell can have cycled. Withdraw the reading if it is a glitch, "
        "or declare a BMS swap if the counter changed."
    ),
    Cause.MISDATED: (
        "It is dated years before readings of about the same capacity, as by a clock that was reset. "
        "Withdraw it, and send it again with its true time."
    ),
    Cause.OTHER_BATTERY: (
        "Its cycle count belongs to a second counter that reports under this id. Give each battery an id of its own. "
        "If this counter is now the right one, declare a swap."
    ),
    Cause.COUNTER_WRAPPED: (
        "Its count is low but its capacity follows on from the highest count, so the counter seems to have wrapped. "
        "Withdraw it, declare a BMS swap, and send it again; or send measured_at with every reading."
    ),
}
