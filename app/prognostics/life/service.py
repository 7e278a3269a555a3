"""What the user knows of a cell's service: its datasheet, when it was commissioned, and its pace of use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.background import Background
from app.prognostics.life import summary
from app.prognostics.life.sums import DAYS_A_YEAR
from app.prognostics.records import Floats

# The networks read age as a share of a usual life, which is the datasheet's if there is one. Otherwise it is 8 years
# for a cell in service, at whatever pace, and else about the median of the public fleets.
USUAL_CYCLES, USUAL_YEARS = 550.0, 8.0
# A test bench runs a cycle in under 8 hours, and a cell in service takes over 16. Between them it may be either.
BENCH_HOURS_PER_CYCLE, SERVICE_HOURS_PER_CYCLE = 8.0, 16.0
# The counter has missed the cell's past if the pace implies more than this many times what it showed at first.
COUNTER_TOLERANCE = 2.0


@dataclass(frozen=True)
class Service:
    """One number a cell, in the cohort's unit of age."""

    uncounted_age: Floats  # before the counter started
    usual_life: Floats
    rated_life: Floats  # NaN without a datasheet
    in_service: Floats  # 1 for a cell in service; 0 on a test bench, or without times
    year: Floats  # the age gained in a year; NaN unless it may be in service


def service_of(summaries: Floats, backgrounds: Sequence[Background]) -> Service:
    """`backgrounds` has one for each summary, or none."""
    known = [
        (b.ages_in_days, b.rated_cycle_life, b.rated_calendar_life_days, b.hours_per_age, b.days_in_service)
        for b in backgrounds or [Background()]
    ]
    days, rated_cycles, rated_days, hours, days_in_service = np.array(known).T + np.zeros(len(summaries))
    in_days = days > 0
    age_a_day = np.where(in_days, 1.0, 24 / np.maximum(hours, 1e-3))
    slowness = (hours - BENCH_HOURS_PER_CYCLE) / (SERVICE_HOURS_PER_CYCLE - BENCH_HOURS_PER_CYCLE)
    in_service = np.where(in_days, 1.0, np.fmin(np.fmax(slowness, 0.0), 1.0))
    year = np.where(in_service > 0, DAYS_A_YEAR * age_a_day, np.nan)
    usual = USUAL_CYCLES * np.exp(np.where(in_service > 0, in_service * np.log(USUAL_YEARS * year / USUAL_CYCLES), 0.0))

    implied = (days_in_service - summaries[:, summary.WATCHED_DAYS]) * age_a_day
    counted = summaries[:, summary.FIRST_AGE] + summaries[:, summary.AGE] - summaries[:, summary.SEEN_AGE]
    uncounted = np.fmax(implied - COUNTER_TOLERANCE * counted, 0.0) * (summaries[:, summary.WATCHED_DAYS] > 0)
    # The earlier of the two ratings binds. Cycles cannot be turned into days, as a cohort in days does not count them.
    rated = np.fmin(np.where(in_days, np.nan, rated_cycles), rated_days * year / DAYS_A_YEAR)
    return Service(uncounted, np.where(np.isnan(rated), usual, rated), rated, in_service, year)
