"""What a person should know about a cell beside its status, and what to check."""

from enum import StrEnum


class Flag(StrEnum):
    FROZEN = "frozen"
    READS_ZERO = "reads_zero"
    IMPLAUSIBLE = "implausible"
    TWO_LEVELS = "two_levels"
    TWO_BATTERIES = "two_batteries"
    COUNTER_TOO_HIGH = "counter_too_high"
    ECHOES_SETTING = "echoes_setting"
    CURRENT_REVERSED = "current_reversed"
    FAST_FADE = "fast_fade"
    SILENT = "silent"

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Flag.FROZEN: (
        "The value has stood still for longer than the cell's fade allows. Check that the BMS still updates it, "
        "and that the gateway is not repeating an old value."
    ),
    Flag.READS_ZERO: (
        "The latest readings are zero or nearly so, and are not used. Check the sensor and its link to the gateway."
    ),
    Flag.IMPLAUSIBLE: (
        "The readings do not fit a cell of this rating, and are not used. "
        "Check their unit (Ah, percent or Wh) and the rated capacity."
    ),
    Flag.TWO_LEVELS: (
        "The value flips between two levels. Check whether two sensors report under this id, "
        "or whether the BMS falls back to a default."
    ),
    Flag.TWO_BATTERIES: (
        "Two cycle counters report under this id by turns, and only one is used. "
        "Check that the gateway gives each battery the same id after a restart."
    ),
    Flag.COUNTER_TOO_HIGH: (
        "The cycle counter starts far higher than a cell of this health can have counted. Check the BMS's counter."
    ),
    Flag.ECHOES_SETTING: (
        "The samples only give back one fixed capacity, so no fade can be seen. Either the battery is still as new, or "
        "its BMS counts against a setting. Charge to full, and on some days let it rest for a few hours after a deep "
        "discharge; or post a measured capacity."
    ),
    Flag.CURRENT_REVERSED: (
        "The state of charge rises while the current is negative, so the current's sign is read the other way round. "
        "Send charging current as positive."
    ),
    Flag.FAST_FADE: "It fades much faster than the rest of its cohort. Check its cooling, its duty and the cell.",
    Flag.SILENT: "It has stopped reporting, so its forecast is out of date. Check the gateway.",
}

# Those that the tracker finds. Each is a bit of an estimate's `faults`, in this order.
SENSOR_FAULTS = (Flag.FROZEN, Flag.READS_ZERO, Flag.IMPLAUSIBLE, Flag.TWO_LEVELS)


def fault_bit(flag: Flag) -> int:
    return 1 << SENSOR_FAULTS.index(flag)


def faults_in(bits: int) -> list[Flag]:
    return [flag for flag in SENSOR_FAULTS if bits & fault_bit(flag)] if bits else []
