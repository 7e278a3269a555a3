"""When a cell's warranty ends."""

from datetime import datetime, timedelta
from typing import NamedTuple

from app.api.forecasts import views
from app.errors import Conflict
from app.prognostics.timeline import AgeUnit
from app.storage.cohorts import Cohort
from app.storage.forecasts import StoredForecast

YEAR = timedelta(days=365.25)


def has_warranty(cohort: Cohort) -> bool:
    return bool(cohort.warranty_years or cohort.warranty_cycles)


class Terms(NamedTuple):
    soh: float
    years: float | None
    cycles: float | None

    @classmethod
    def of(cls, cohort: Cohort) -> "Terms":
        if not has_warranty(cohort):
            cure = "Set warranty_soh, and warranty_years or warranty_cycles, with PATCH /v1/cohorts/{id}."
            raise Conflict("no_warranty", f"The cohort '{cohort.id}' has no warranty. {cure}")
        soh = cohort.warranty_soh or round(cohort.eol_capacity_ah / cohort.rated_capacity_ah, 6)
        return cls(soh, cohort.warranty_years, cohort.warranty_cycles)

    def end(self, forecast: StoredForecast, commissioned_at: datetime | None) -> tuple[float | None, str | None]:
        """The age at which the first limit is met, at the cell's pace of use; and a note on what was missing."""
        ages = [age] if (age := _age_at_cycles(forecast, self.cycles)) else []
        note = None
        if self.cycles and not ages:
            note = "The readings have no cycle count, so the warranty's cycles cannot be applied."
        if self.years:
            if forecast.as_of is None or forecast.hours_per_age is None:
                note = "The readings have no times, so the warranty's years cannot be applied."
            elif commissioned_at is None:
                ages.append(self.years * YEAR / timedelta(hours=1) / forecast.hours_per_age)
                start = "the first reading" if forecast.age_unit == AgeUnit.DAYS else "cycle 0"
                note = note or f"No commissioning date is set, so the warranty's years count from {start}."
            else:
                ages.append(
                    (forecast.age or 0) + (views.span_until(forecast, commissioned_at + self.years * YEAR) or 0)
                )
        return min(ages, default=None), note


def _age_at_cycles(forecast: StoredForecast, cycles: float | None) -> float | None:
    """A cell that ages in days gets there at its mean rate of cycling, if it reports cycles."""
    if cycles is None or forecast.age_unit == AgeUnit.CYCLES:
        return cycles
    return cycles * forecast.age / forecast.cycle if forecast.cycle and forecast.age else None
