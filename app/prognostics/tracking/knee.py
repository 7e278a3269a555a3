"""The knee: fade that speeds up for good, found by a cumulative sum (Page 1954)."""

import numpy as np

from app.prognostics.records import Event, EventType, Records
from app.prognostics.tracking.innovation import Events, Innovation, rows_of
from app.prognostics.tracking.particles import Belief

# Chosen so that straight fade, with noise and rests, seldom passes, and the Severson cells pass early.
SPEED_UP = 1.7  # only fade beyond this multiple of the usual rate counts
EXTRA_LOSS = 0.015  # the health that such fade must have cost
EXTRA_LOSS_SDS = 5.0  # or this many of its standard deviations, if that is more
LARGEST_SHARE = 0.4  # of EXTRA_LOSS, from one reading
FREE_LOSS = 0.01  # counted into the usual rate, so that the start of fade after a flat youth is no knee
LEAST_READINGS = 6


def detect(states: Records, reading: Innovation, belief: Belief) -> Events:
    """Report the knee at the reading that shows it."""
    health, fade_rate = belief.health - states["shift"], belief.fade_rate
    settled = states["accepted"] >= LEAST_READINGS
    # A jump up may yet prove a level shift, and the filter's guesses until then are no evidence of a knee.
    trusted = ~reading.outlier & (states["jump_readings"] * states["jump_size"] <= 0.0)
    peak = np.maximum(states["peak_health"], health * trusted)
    states["peak_health"] = np.where(states["accepted"] > 1.0, peak, health)
    mean_rate = (np.maximum(peak - health, 0.0) + FREE_LOSS) / np.maximum(reading.age - states["first_age"], 1e-6)
    # The usual rate stands still while fade is faster, or it would chase the knee.
    faster = (states["extra_loss"] > 0.0) | (fade_rate > states["usual_fade_rate"])
    usual = np.where(settled & (faster | ~trusted), states["usual_fade_rate"], mean_rate)
    extra = np.minimum((fade_rate - SPEED_UP * usual) * reading.gap, LARGEST_SHARE * EXTRA_LOSS)
    states["usual_fade_rate"] = usual
    states["extra_loss"] = np.maximum(states["extra_loss"] + extra * (settled & trusted), 0)
    found = (states["extra_loss"] > np.maximum(EXTRA_LOSS, EXTRA_LOSS_SDS * belief.health_sd)) & ~states["past_knee"]
    states["past_knee"] |= found
    return [(row, Event(EventType.KNEE, float(reading.age[row]))) for row in rows_of(found)]
