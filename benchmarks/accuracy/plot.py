"""The calibration plot: how often intervals held the truth, against their level."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.accuracy.scores import Answers, coverage

LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


def draw(results: dict[str, dict[str, dict[str, list[Answers]]]], path: Path) -> None:
    """`results` are by regime, view and fleet."""
    figure = Figure(figsize=(2.7 * len(results), 3.1), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for panel, (regime, views) in zip(panels, results.items(), strict=True):
        fleets: dict[str, list[Answers]] = {}
        for name, answers in (item for of_view in views.values() for item in of_view.items()):
            fleets.setdefault(name, []).extend(answers)
        curves = np.array([[coverage(answers, level) for level in LEVELS] for answers in fleets.values()])
        each = panel.plot(LEVELS, curves.T, color="0.75", linewidth=0.8)[0]
        (ideal,) = panel.plot([0, 1], [0, 1], "k--", linewidth=0.8)
        (mean,) = panel.plot(LEVELS, curves.mean(axis=0), "o-", color="#1558b0", markersize=3)
        panel.set(title=regime, xlabel="Level of the interval", xlim=(0, 1), ylim=(0, 1), aspect="equal")
    panels[0].set_ylabel("Share that held the truth")
    panels[-1].legend([mean, each, ideal], ["Mean", "One fleet", "Ideal"], frameon=False, fontsize="small")
    figure.savefig(path, dpi=80)
