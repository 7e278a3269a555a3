"""One cell's charts: capacity fans at three stages of life, and RUL against the truth."""

import numpy as np

from app.backtest.fleet import Fleet, running_median
from app.backtest.replay import Forecasts
from app.backtest.report.plot import Axis, Plot
from app.backtest.scores import ALPHA, LEVEL, bounds
from app.prognostics import metrics
from app.prognostics.outlook.health import Outlook, health_interval
from app.prognostics.records import Floats

FAN_STAGES = (0.25, 0.5, 0.75)
# How far past the true end of life the fans are drawn, as a share of that life.
_OVERRUN = 0.45
_MOST_POINTS = 200
# More would hide the curve, and go along the top.
_MOST_POINTERS_ON_CURVE = 15


def thinned(ages: Floats, capacities: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every dip and peak that would show."""
    if len(ages) <= _MOST_POINTS:
        return ages, capacities
    buckets = np.array_split(np.arange(len(ages)), _MOST_POINTS // 2)
    extremes = [bucket[pick(capacities[bucket])] for bucket in buckets for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *extremes, len(ages) - 1])
    return ages[kept], capacities[kept]


def fan_origins(forecasts: Forecasts) -> list[int]:
    """Which forecast is nearest to each stage."""
    start = forecasts.cell.observations["age"][0]
    return [int(np.argmin(np.abs(forecasts.ages - start - stage * (forecasts.life - start)))) for stage in FAN_STAGES]


def capacity_fan(fleet: Fleet, forecasts: Forecasts, origin: int) -> str:
    ages, capacities = forecasts.cell.observations["age"], forecasts.cell.observations["capacity"]
    capacities_ah, eol_ah, now = capacities * fleet.rated_capacity_ah, fleet.eol_capacity_ah, forecasts.ages[origin]
    end = forecasts.life + _OVERRUN * (forecasts.life - ages[0])
    fall_ah = running_median(capacities_ah)[ages <= forecasts.life].max() - eol_ah
    plot = Plot(
        f"Capacity of {forecasts.cell.id}, with the forecast made at age {now:,.0f}",
        Axis(f"Age ({fleet.age_unit})", ages[0], end),
        Axis("Capacity (Ah)", eol_ah - 0.25 * fall_ah, eol_ah + 1.15 * fall_ah),
    )
    later, seen = (ages >= now) & (ages <= end), ages <= now
    plot.line(*thinned(ages[later], capacities_ah[later]), "unseen")
    _draw_fan(plot, fleet, forecasts, origin)
    plot.line(*thinned(ages[seen], capacities_ah[seen]), "seen")
    plot.line([ages[0], end], [eol_ah, eol_ah], "threshold")
    _draw_regenerations(plot, fleet, forecasts, now)
    plot.dots([forecasts.life], [eol_ah], "end", [f"True end of life: {forecasts.life:,.0f}"], 3.6)
    return plot.svg()


def _draw_regenerations(plot: Plot, fleet: Fleet, forecasts: Forecasts, now: float) -> None:
    observations = forecasts.cell.observations
    events = [event for event in forecasts.regenerations if event.age <= plot.x.high]
    along_top_ah = plot.y.high - 0.065 * (plot.y.high - plot.y.low)
    for event in events:
        on_curve_ah = np.interp(event.age, observations["age"], observations["capacity"]) * fleet.rated_capacity_ah
        plot.pointer(
            event.age,
            along_top_ah if len(events) > _MOST_POINTERS_ON_CURVE else min(float(on_curve_ah), along_top_ah),
            "regeneration" if event.age <= now else "regeneration later",
            f"Regeneration of {(event.size or 0) * fleet.rated_capacity_ah:.3g} Ah at age {event.age:,.0f}",
        )


def _draw_fan(plot: Plot, fleet: Fleet, forecasts: Forecasts, origin: int) -> None:
    forecast, estimate = forecasts.quantiles[origin].tolist(), forecasts.estimates[origin]
    if not forecast[-1] > 0:  # warming up, or at end of life
        return
    spans = np.linspace(0, 1, 33) ** 1.5 * (plot.x.high - estimate["age"])
    age, health, health_sd, fade_rate = (float(estimate[name]) for name in ("age", "health", "health_sd", "fade_rate"))
    outlook = Outlook.of([(age, health, health_sd, fade_rate, fleet.threshold, forecast)])
    for level, style in ((LEVEL, "outer"), (0.5, "inner")):
        lower, median, upper = health_interval(outlook, spans[None], level)[:, 0] * fleet.rated_capacity_ah
        plot.band(age + spans, lower, upper, style)
    plot.line(age + spans, median, "median")


def rul_cone(fleet: Fleet, forecasts: Forecasts) -> str:
    life, start = forecasts.life, forecasts.cell.observations["age"][0]
    given = ~np.isnan(forecasts.quantiles[:, 0])
    ages, (lower, median, upper) = forecasts.ages[given], bounds(forecasts)[:, given]
    top = max(1.6 * (life - start), 1.06 * median.max(initial=0))
    plot = Plot(
        f"Forecast and true remaining life of {forecasts.cell.id}",
        Axis(f"Age ({fleet.age_unit})", start, life),
        Axis(f"RUL ({fleet.age_unit})", 0, top),
    )
    truth = np.array([life - start, 0])
    plot.band([start, life], (1 - ALPHA) * truth, (1 + ALPHA) * truth, "cone")
    plot.line([start, life], truth, "truth")
    inside = metrics.alpha_lambda(life - ages, median, ALPHA)
    for age, low, middle, high, is_inside in zip(ages, lower, median, upper, inside, strict=True):
        tip = f"At age {age:,.0f}: {middle:,.0f} ({low:,.0f} to {high:,.0f}); the truth was {life - age:,.0f}"
        plot.line([age, age], [low, high], "whisker" if low <= life - age <= high else "whisker missed", tip)
        plot.dots([age], [middle], "hit" if is_inside else "near", [tip])
    return plot.svg()
