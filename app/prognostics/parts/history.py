"""A cell's whole past in a bounded window. Once it is full, each new reading pushes out the most crowded one."""

import numpy as np

from app.prognostics.records import Floats, Records


def start(window: int, channels: int) -> Records:
    return np.zeros(1, [("readings", "i8"), ("ages", "f8", (window,)), ("values", "f4", (channels, window))])


def append(states: Records, ages: Floats, values: Floats) -> None:
    """Add one reading a cell, with values (cells, channels), writing over the states."""
    window = states["ages"].shape[-1]
    full = np.flatnonzero(states["readings"] >= window)
    if full.size:
        kept_ages = states["ages"][full]
        crowded = 1 + (kept_ages[:, 2:] - kept_ages[:, :-2]).argmin(axis=-1)
        after = np.arange(window - 1) >= crowded[:, None]
        kept_values = states["values"][full]
        states["ages"][full, :-1] = np.where(after, kept_ages[:, 1:], kept_ages[:, :-1])
        states["values"][full, :, :-1] = np.where(after[:, None], kept_values[..., 1:], kept_values[..., :-1])
    rows, places = np.arange(len(states)), np.minimum(states["readings"], window - 1)
    states["ages"][rows, places] = ages
    states["values"][rows, :, places] = values
    states["readings"] += 1


def evenly_spaced(state: Records) -> tuple[Floats, Floats]:
    """One cell's ages (points,) and values (channels, points). Evenly spaced readings that fit come back unchanged."""
    count = min(int(state["readings"]), len(state["ages"]))
    kept = state["ages"][:count]
    ages = np.linspace(kept[0], kept[-1], count)
    return ages, np.array([np.interp(ages, kept, channel[:count]) for channel in state["values"]])
