"""The units that a reading's value comes in, and how large a sound cell is in each."""

from collections.abc import Iterable
from typing import NamedTuple

from app.files.options import CapacityUnit, Unit

# The field that a unit is handed on as, and how many of the unit make one of the field's own.
UNITS: dict[Unit, tuple[str, float]] = {
    "Ah": ("capacity_ah", 1),
    "mAh": ("capacity_ah", 1e3),
    "uAh": ("capacity_ah", 1e6),
    "percent": ("soh_percent", 1),
    "share": ("soh_percent", 0.01),
    "kWh": ("energy_wh", 1e-3),
    "Wh": ("energy_wh", 1),
    "mWh": ("energy_wh", 1e3),
    "uWh": ("energy_wh", 1e6),
}
CAPACITY_UNITS: tuple[CapacityUnit, ...] = ("Ah", "mAh", "uAh")
VALUE_FIELDS = ("capacity_ah", "soh_percent", "energy_wh")
# Shares of its rating that a worn or an underrated cell may have.
PLAUSIBLE_SHARES = (0.3, 2.0)


def units_of(field: str) -> list[Unit]:
    """From the largest to the smallest."""
    return sorted((unit for unit in UNITS if UNITS[unit][0] == field), key=lambda unit: UNITS[unit][1])


def typical(values: Iterable[float]) -> float | None:
    """The upper quartile, since failed and partial cycles lie below the truth."""
    sizes = sorted(abs(value) for value in values if value)
    return sizes[len(sizes) * 3 // 4] if sizes else None


class Rating(NamedTuple):
    capacity_ah: float
    energy_wh: float | None = None

    def share(self, value: float, unit: Unit) -> float:
        """The value as a share of the rating. NaN for energy, if none is rated."""
        field, per_unit = UNITS[unit]
        rated = 100 if field == "soh_percent" else self.capacity_ah if field == "capacity_ah" else self.energy_wh
        return value / per_unit / (rated or float("nan"))

    def fits(self, value: float, unit: Unit) -> bool:
        return PLAUSIBLE_SHARES[0] <= self.share(value, unit) <= PLAUSIBLE_SHARES[1]
