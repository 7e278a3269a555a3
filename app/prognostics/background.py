"""What is known of a cell beside its readings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan


@dataclass(frozen=True, slots=True)
class Background:
    """Numbers are NaN where unknown. A forecast may use them, but no state depends on them."""

    ages_in_days: bool = False
    rated_cycle_life: float = nan  # from the datasheet
    rated_calendar_life_days: float = nan
    hours_per_age: float = nan  # the pace of use, from the readings' times
    days_in_service: float = nan  # from commissioning to the latest reading
    conditions: Mapping[str, float | str] = field(default_factory=dict)


NO_BACKGROUND = Background()
