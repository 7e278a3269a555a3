"""When simulated paths first reach a threshold."""

import numpy as np

from app.prognostics.parts.cloud import column
from app.prognostics.records import Floats

# Strides start at 7 % of the likely RUL and grow, faster once far past it.
# The last lead is over a million times the likely RUL, so every forecast ends.
_STRIDES = np.cumprod([0.07, *[1.1] * 15, *[1.3] * 10, *[2.0] * 19])
LEADS = np.concatenate([[0.0], np.cumsum(_STRIDES)])
# A cell nearer its threshold than this still gets strides long enough to show the noise.
SMALLEST_MARGIN = 0.01


def leads(likely_ruls: Floats, reach: Floats) -> Floats:
    """How far ahead (cells, leads) to look at each cell's paths: from 0, and stopping at its reach."""
    ahead: Floats = np.minimum(np.minimum(likely_ruls, reach)[:, None] * LEADS, reach[:, None])
    return ahead


def first(leads: Floats, margins: Floats) -> Floats:
    """The lead at which each whole path of margins (leads, paths) first reaches 0, interpolated."""
    crossed = margins <= 0
    after, paths = crossed.argmax(axis=0), np.arange(margins.shape[1])
    before = np.maximum(after - 1, 0)
    share = margins[before, paths] / np.maximum(margins[before, paths] - margins[after, paths], 1e-12)
    return np.where(crossed.any(axis=0), leads[before] + share * (leads[after] - leads[before]), np.inf)


class Crossings:
    """Watches paths (cells, paths) stride by stride, and interpolates the lead at which each first crosses."""

    def __init__(self, capacities: Floats, thresholds: Floats):
        self._thresholds = column(thresholds)
        self._margins = capacities - self._thresholds
        self._lead = column(np.zeros(len(thresholds)))
        self._pending = self._margins > 0
        self.leads = np.where(self._pending, np.inf, 0.0)

    def see(self, capacities: Floats, lead: Floats) -> None:
        margins = capacities - self._thresholds
        crossed = self._pending & (margins <= 0) & (lead > self._lead)
        if crossed.any():
            share = self._margins / np.maximum(self._margins - margins, 1e-12)
            np.copyto(self.leads, self._lead + share * (lead - self._lead), where=crossed)
            self._pending &= ~crossed
        self._margins, self._lead = margins, lead

    def settled(self, reach: Floats) -> bool:
        """Whether every path has crossed or gone as far as it may."""
        return not (self._pending & (self._lead < column(reach))).any()
