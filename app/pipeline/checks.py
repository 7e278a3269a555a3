"""Decides whether a posted reading can be stored, and as what."""

from datetime import UTC, datetime, timedelta

from app import limits
from app.errors import Conflict, Invalid
from app.pipeline.posted import Measurement
from app.prognostics.timeline import AgeUnit, Reading
from app.storage.cells import Cell

# Clocks that lose power come back in 1970, 1980 or 2000.
EARLIEST_TIME = datetime(2001, 1, 1, tzinfo=UTC)
# Local time read as UTC can be 14 hours ahead.
FURTHEST_AHEAD = timedelta(days=1)
_UNIT_GUESSES = ((1000, "mAh"), (100, "hundredths of an Ah"), (1e6, "µAh"), (3600, "As"), (10, "tenths of an Ah"))


def is_possible_time(time: datetime, now: datetime) -> bool:
    return EARLIEST_TIME <= time <= now + FURTHEST_AHEAD


def impossible_time_note(time: str) -> str:
    return f"measured_at {time} is impossible: before 2001 or in the future. Check the gateway's clock."


def check_values(
    posted: Measurement, rated_capacity_ah: float, unit: AgeUnit, now: datetime, rated_energy_wh: float | None = None
) -> float:
    """Returns the reading's capacity in Ah."""
    capacity_ah = capacity_of(posted, rated_capacity_ah, rated_energy_wh)
    if capacity_ah is None:
        raise Invalid(
            "missing_rated_energy", "energy_wh needs the cohort's rated_energy_wh. Set it with PATCH /v1/cohorts/{id}."
        )
    if capacity_ah > limits.CAPACITY * rated_capacity_ah:
        raise Invalid("capacity_out_of_range", _range_hint(posted, rated_capacity_ah, rated_energy_wh))
    if unit is AgeUnit.CYCLES and posted.cycle is None:
        raise Invalid("missing_cycle", "cycle is required. With only dates, use a cohort whose age_unit is days.")
    if unit is AgeUnit.DAYS:
        if posted.measured_at is None:
            raise Invalid("missing_time", "measured_at is required, because the cohort ages in days.")
        if not is_possible_time(posted.measured_at, now):
            raise Invalid("impossible_time", impossible_time_note(posted.measured_at.isoformat()))
    return capacity_ah


def capacity_of(posted: Measurement | Reading, rated_capacity_ah: float, rated_energy_wh: float | None) -> float | None:
    """In Ah. None for energy without a rated energy."""
    if posted.soh_percent is not None:
        share = posted.soh_percent / 100
    elif posted.energy_wh is None:
        return posted.capacity_ah
    elif rated_energy_wh:
        share = posted.energy_wh / rated_energy_wh
    else:
        return None
    # Rounded, so that 99.2 % of 2 Ah is the same reading as 1.984 Ah.
    return float(f"{share * rated_capacity_ah:.12g}")


def _range_hint(posted: Measurement, rated_capacity_ah: float, rated_energy_wh: float | None) -> str:
    if posted.capacity_ah is not None:
        return _unit_hint(posted.capacity_ah, rated_capacity_ah)
    if posted.soh_percent is not None:
        return f"soh_percent {posted.soh_percent:g} is over 200. It must be a percentage of rated, such as 92."
    cause = f"energy_wh {posted.energy_wh:g} is more than twice the rated {rated_energy_wh:g} Wh."
    return f"{cause} The unit must be Wh, not mWh; or correct rated_energy_wh."


def _unit_hint(capacity: float, rated_ah: float) -> str:
    cause = f"capacity_ah {capacity:g} is more than twice the rated {rated_ah:g} Ah."
    for factor, unit in _UNIT_GUESSES:
        if 0.6 <= capacity / factor / rated_ah <= 1.3:
            return f"{cause} The unit must be Ah: if this is in {unit}, send {capacity / factor:g}."
    return f"{cause} The unit must be Ah, not mAh; or send soh_percent or energy_wh; or correct rated_capacity_ah."


def check_cohort(cell: Cell, cohort_id: str | None) -> None:
    """A row may name its cell's cohort, or none."""
    if cohort_id not in (None, cell.cohort.id):
        cure = "Leave cohort_id out, use another cell id, or move the cell with PUT /v1/cells/{id}."
        raise Conflict("other_cohort", f"'{cell.id}' is in the cohort '{cell.cohort.id}'. {cure}")


def to_reading(posted: Measurement, cell: Cell, now: datetime) -> Reading:
    """The reading to store. An impossible time is left out, since the capacity is still worth having."""
    check_cohort(cell, posted.cohort_id)
    capacity_ah = check_values(posted, cell.rated_capacity_ah, cell.cohort.age_unit, now, cell.rated_energy_wh)
    time = posted.measured_at if posted.measured_at and is_possible_time(posted.measured_at, now) else None
    if time and cell.installed_at and time < cell.installed_at:
        cause = f"This reading is from before the cell was swapped, at {cell.installed_at.isoformat()}."
        raise Conflict("before_swap", f"{cause} Post it to the retired cell, whose id ends in '~' and a number.")
    bms_number = posted.bms_number
    if bms_number is None:
        bms_number = sum(time is None or swapped_at <= time for swapped_at in cell.bms_swaps)
    return Reading(
        posted.cycle,
        capacity_ah,
        time,
        posted.rest_hours,
        posted.temperature_c,
        posted.depth_of_discharge,
        bms_number,
        posted.uncertainty_percent,
        posted.soh_percent,
        posted.energy_wh,
    )
