"""A battery of known capacity in daily use, and the samples that an imperfect BMS and gateway send of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from math import ceil, exp, pi
from typing import Any, NamedTuple

import numpy as np

from app.prognostics.records import Floats

START = datetime(2024, 1, 1, tzinfo=UTC)
# The charger holds its current up to this share of full, then lets it fall, and stops at C/20.
TAPER_FROM, CUT_OFF_C = 0.93, 0.05
LOAD_MEMORY_HOURS = 0.1
# The BMS counts at least this often, so a slower gateway misses some of what the current does.
LONGEST_STEP_SECONDS = 60


@dataclass(frozen=True)
class Battery:
    rated_ah: float = 100.0
    health: float = 0.88
    fade_per_cycle: float = 0.0002
    shallowest: float = 0.25  # each day's discharge is a share of capacity between these two
    deepest: float = 0.8
    full_charge_share: float = 0.8  # the other charges stop short
    rest_share: float = 0.7  # of the discharges, those that a long rest follows


@dataclass(frozen=True)
class Bms:
    setting: float | None = 1.0  # the share of rated against which it counts SOC; None if it knows the capacity
    corrects_at_full: bool = True
    corrects_after_hours: float | None = 1.0  # of rest
    correction_sd: float = 1.0  # in points
    offset_c: float = 0.002  # of the current sensor, as a share of the 1C current
    current_sd_c: float = 0.002
    soc_step: float = 1.0
    soc_sd: float = 0.0


@dataclass(frozen=True)
class Gateway:
    interval_seconds: float = 30.0
    dropped_share: float = 0.05
    outages_a_day: float = 0.2  # each of about half an hour
    sleeps_at_rest: bool = False
    sign: int = 1


class Telemetry(NamedTuple):
    """An entry for each sample that arrived. The last two are the truth."""

    seconds: Floats  # since the epoch
    current_a: Floats
    soc_percent: Floats
    temperature_c: Floats
    capacity_ah: Floats
    cycles: Floats

    def samples(self, cell_id: str, **fields: Any) -> list[dict[str, Any]]:
        """As POST /v1/samples takes them."""
        names = ("measured_at", "current_a", "soc_percent", "temperature_c")
        rows = np.column_stack(self[: len(names)]).tolist()
        return [{"cell_id": cell_id, **fields, **dict(zip(names, row, strict=True))} for row in rows]


def simulate(
    charges: int,
    battery: Battery = Battery(),
    bms: Bms = Bms(),
    gateway: Gateway = Gateway(),
    *,
    seed: int = 0,
    start: datetime = START,
) -> Telemetry:
    """A discharge and a charge about once a day."""
    rng, steps_a_sample = np.random.default_rng(seed), ceil(gateway.interval_seconds / LONGEST_STEP_SECONDS)
    step_seconds = gateway.interval_seconds / steps_a_sample
    step_hours = step_seconds / 3600
    rate_c, true_soc, health, cycles = np.array(list(_use(charges, battery, step_hours, rng))).T
    measured_c = rate_c + bms.offset_c + rng.normal(0, bms.current_sd_c, len(rate_c))
    soc = np.fromiter(_count(bms, rate_c, measured_c, true_soc, health, step_hours, rng), float)
    soc = np.clip(np.round((soc + rng.normal(0, bms.soc_sd, len(soc))) / bms.soc_step) * bms.soc_step, 0, 100)
    seconds = start.timestamp() + step_seconds * np.arange(len(soc))
    temperature_c = np.round(24 + 3 * np.sin(2 * pi * seconds / 86_400) + 8 * np.abs(rate_c), 1)
    current_a = np.round(gateway.sign * measured_c * battery.rated_ah, 3)
    whole = seconds, current_a, soc, temperature_c, health * battery.rated_ah, cycles
    arrives = _arrivals(gateway, rate_c[::steps_a_sample], rng)
    return Telemetry(*(column[::steps_a_sample][arrives] for column in whole))


def _use(
    charges: int, battery: Battery, step_hours: float, rng: np.random.Generator
) -> Iterator[tuple[float, float, float, float]]:
    """For each step: the current over 1C, and after it the true SOC as a share, health and cycles."""
    soc, cycles = 1.0, 0.0

    def flow(rate_c: float) -> tuple[float, float, float, float]:
        nonlocal soc, cycles
        health = battery.health - battery.fade_per_cycle * cycles
        room_c = (1 - soc) * health / step_hours
        rate_c, soc = (room_c, 1.0) if rate_c >= room_c else (rate_c, soc + rate_c * step_hours / health)
        cycles += abs(rate_c) * step_hours / 2
        return rate_c, soc, health, cycles

    def rest(hours: float) -> list[tuple[float, float, float, float]]:
        return [flow(0.0)] * round(hours / step_hours)

    memory = exp(-step_hours / LOAD_MEMORY_HOURS)
    yield from rest(1)
    for _ in range(charges):
        lowest = max(soc - rng.uniform(battery.shallowest, battery.deepest), 0.05)
        for stop in (rng.uniform(lowest, soc), lowest):
            mean_c, swell = rng.uniform(0.08, 0.3), 0.0
            while soc > stop:
                swell = memory * swell + (1 - memory**2) ** 0.5 * rng.standard_normal()
                yield flow(-mean_c * (1 + 0.5 * swell))
            if stop > lowest:
                yield from rest(rng.uniform(0.1, 0.8))
        yield from rest(rng.uniform(1.5, 8) if rng.random() < battery.rest_share else 0.05)
        highest = 1.0 if rng.random() < battery.full_charge_share else rng.uniform(max(soc, 0.75), TAPER_FROM)
        charger_c = rng.uniform(0.2, 0.5)
        while soc < highest:
            yield flow(max(charger_c * min((1 - soc) / (1 - TAPER_FROM), 1), CUT_OFF_C))
        yield from rest(rng.uniform(6, 14) if highest == 1 or battery.rest_share else 0.05)


def _count(
    bms: Bms,
    rate_c: Floats,
    measured_c: Floats,
    true_soc: Floats,
    health: Floats,
    step_hours: float,
    rng: np.random.Generator,
) -> Iterator[float]:
    """The BMS's SOC in percent."""
    soc, rested_steps = 100.0, 0
    due_steps = round(bms.corrects_after_hours / step_hours) if bms.corrects_after_hours else None
    for rate, measured, truth, share in np.column_stack([rate_c, measured_c, true_soc, health]).tolist():
        soc = min(max(soc + 100 * measured * step_hours / (bms.setting or share), 0.0), 100.0)
        rested_steps = 0 if rate else rested_steps + 1
        if truth == 1 and bms.corrects_at_full:
            soc = 100.0
        elif rested_steps == due_steps:
            soc = min(100 * truth + rng.normal(0, bms.correction_sd), 100.0)
        yield soc


def _arrivals(gateway: Gateway, rate_c: Floats, rng: np.random.Generator) -> Any:
    arrives = rng.random(len(rate_c)) >= gateway.dropped_share
    steps_an_hour = 3600 / gateway.interval_seconds
    for first in rng.integers(len(rate_c), size=rng.poisson(gateway.outages_a_day * len(rate_c) / steps_an_hour / 24)):
        arrives[first : first + round(rng.exponential(0.5) * steps_an_hour)] = False
    if gateway.sleeps_at_rest:
        arrives &= np.convolve(rate_c != 0, np.ones(5), "same") > 0
    return arrives
