"""How far a cohort has got through its cells' lives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.prognostics.life.examples import end_of
from app.prognostics.life.features import describe
from app.prognostics.records import Floats, Sibling

# No number of new cells shows how life ends. While the few that lead have used half their margin, the cohort counts
# as this many lives at most. Chosen on fleets ageing in step.
LEADERS, LIVES_AT_HALFWAY = 3, 2.0


@dataclass(frozen=True)
class Progress:
    lives_seen: float  # a living cell counts as the share of its margin that it has used
    unresolved: float  # the share of lives that are longer than any yet finished


def measure(siblings: Sequence[Sibling]) -> tuple[Progress, Floats]:
    """Also the share of the cohort that each cell's life stands for, by Kaplan and Meier (1958): 0 while alive."""
    finished = np.array([sibling.life is not None for sibling in siblings])
    order = np.lexsort((~finished, np.array([end_of(sibling) for sibling in siblings])))
    survival = np.cumprod(1 - finished[order] / np.arange(len(order), 0, -1))
    shares = -np.diff(survival, prepend=1)[np.argsort(order)]
    latest = np.array([sibling.checkpoints[-1] for sibling in siblings])
    used = describe(latest, np.array([sibling.threshold for sibling in siblings])).used
    stages = np.where(finished, 1, used)
    reach = np.sort(stages)[-LEADERS:].mean()
    lives_seen = min(stages.sum(), LIVES_AT_HALFWAY * reach / max(1 - reach, 1e-9))
    return Progress(float(lives_seen), float(survival[-1])), shares
