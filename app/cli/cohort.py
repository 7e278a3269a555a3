"""The cohort that `cellspan import` creates or completes."""

from dataclasses import dataclass, field
from math import isclose, isfinite
from typing import Any
from urllib.parse import quote

import httpx
import typer

from app.cli import client, reading
from app.prognostics.timeline import AgeUnit

# By the API's names, with only what was given.
Settings = dict[str, Any]
NO_SUCH_COHORT = "There is no such cohort. Check --cohort, or create it: --rated-ah, or --rated-kwh --nominal-voltage."


def settings_from_flags(
    *,
    rated_ah: float | None,
    rated_kwh: float | None,
    nominal_voltage: float | None,
    eol_ah: float | None,
    eol_percent: float | None,
    age_unit: AgeUnit | None,
    rated_cycle_life: float | None,
    rated_calendar_life_years: float | None,
) -> Settings:
    for name, value in dict(locals()).items():
        if isinstance(value, float) and not (isfinite(value) and value > 0):
            raise typer.BadParameter("It must be a number above 0.", param_hint="--" + name.replace("_", "-"))
    rated_wh = rated_kwh and _rounded(1000 * rated_kwh)
    if nominal_voltage:
        if bool(rated_ah) == bool(rated_wh):
            raise typer.BadParameter("Give it with one of --rated-kwh and --rated-ah.", param_hint="--nominal-voltage")
        rated_ah = rated_ah or _rounded((rated_wh or 0) / nominal_voltage)
        rated_wh = rated_wh or _rounded(rated_ah * nominal_voltage)
    for flag, given in (("--age-unit", age_unit), ("--eol-percent", eol_percent)):
        if given and not rated_ah:
            detail = "It describes a new cohort, so it needs --rated-ah, or --rated-kwh and --nominal-voltage."
            raise typer.BadParameter(detail, param_hint=flag)
    if rated_ah and eol_percent:
        if eol_ah or not 1 < eol_percent < 100:
            raise typer.BadParameter("Give a percentage such as 80, and no --eol-ah.", param_hint="--eol-percent")
        eol_ah = _rounded(rated_ah * eol_percent / 100)
    reading.check_capacities(rated_ah, eol_ah)
    settings = {
        "rated_capacity_ah": rated_ah,
        "eol_capacity_ah": eol_ah,
        "age_unit": age_unit,
        "rated_energy_wh": rated_wh,
        "rated_cycle_life": rated_cycle_life,
        "rated_calendar_life_years": rated_calendar_life_years,
    }
    return {name: value for name, value in settings.items() if value is not None}


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


@dataclass
class CohortPlan:
    """An import may create a cohort, or fill in what it lacks. It never changes a setting that has a value."""

    service: httpx.Client
    cohort_id: str
    settings: Settings  # those given; after `look`, with the stored ones
    to_write: Settings = field(default_factory=dict)
    is_new: bool = False

    @property
    def _path(self) -> str:
        return f"/v1/cohorts/{quote(self.cohort_id, safe='')}"

    def look(self) -> None:
        response = self.service.get(self._path)
        if response.status_code == httpx.codes.NOT_FOUND:
            if "rated_capacity_ah" not in self.settings:
                reading.stop(NO_SUCH_COHORT)
            self.to_write, self.is_new = self.settings, True
        elif response.status_code != httpx.codes.FORBIDDEN:  # a key that can only ingest cannot look
            stored = client.answer(response)
            self.to_write = {name: value for name, value in self.settings.items() if stored.get(name) is None}
            for name, value in self.settings.items():
                if name not in self.to_write and not _agree(stored[name], value):
                    reading.stop(
                        f"The cohort {self.cohort_id!r} exists with {name} {stored[name]}, not {value}. Leave out the "
                        "flags that describe a cohort to import into it as it is, or name another cohort."
                    )
            self.settings = stored | self.to_write

    def write(self) -> None:
        client.answer(self.service.request("PUT" if self.is_new else "PATCH", self._path, json=self.to_write))
        if self.is_new:
            done = f"Created the cohort {self.cohort_id!r}, rated {self.settings['rated_capacity_ah']:g} Ah."
        else:
            done = f"Gave the cohort {self.cohort_id!r} its {' and '.join(self.to_write)}."
        reading.console().print(done)
        self.to_write = {}


def _agree(stored: object, given: object) -> bool:
    """The dashboard may have rounded kWh over volts otherwise."""
    if isinstance(stored, int | float) and isinstance(given, float):
        return isclose(stored, given, rel_tol=1e-4)
    return stored == given
