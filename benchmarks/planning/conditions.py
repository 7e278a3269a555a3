"""Whether the effects of conditions are found early, and whether shuffled conditions are left alone."""

from pathlib import Path
from random import Random

import numpy as np

from app.prognostics.outlook.conditions import Effect, comparable_lives, effects
from benchmarks.accuracy.fleets import read_view
from benchmarks.accuracy.logs import ratings, read_conditions
from benchmarks.planning.curves import tracked_curves, until

LEVEL, SHUFFLES = 0.9, 100
STAGES = {"A third of the median life": 1 / 3, "The whole test": np.inf}


def report(folder: Path) -> None:
    rows: dict[str, list[tuple[int, int, float]]] = {stage: [] for stage in STAGES}
    for name in ratings(folder):
        if conditions := read_conditions(folder, name):
            fleet = read_view(folder, name)
            told = [conditions.get(cell.name, {}) for cell in fleet.cells]
            curves = tracked_curves([cell.observations for cell in fleet.cells], fleet.threshold)
            known = list(fleet.scored)
            true = effects(np.array(list(fleet.scored.values())), [told[index] for index in known], LEVEL)
            shortens = {(effect.condition, effect.value): effect.life_ratio < 1 for effect in true}
            for stage, share in STAGES.items():
                seen = {
                    i: cut for i, c in enumerate(curves) if len((cut := until(c, share * fleet.typical_life)).ages) > 2
                }
                if (lives := comparable_lives(list(seen.values()), [fleet.threshold] * len(seen))) is not None:
                    rows[stage].append(_score(lives, [told[index] for index in seen], shortens))
    print(
        "| Watched for | Fleets | Clear effects | In the direction of the true lives | Shuffles with any clear effect |"
    )
    print("|---|---|---|---|---|")
    for stage, scores in rows.items():
        clear, agreeing, false = np.array(scores).T
        print(f"| {stage} | {len(scores)} | {clear.sum():.0f} | {agreeing.sum():.0f} | {false.mean():.1%} |")


def _score(lives: np.ndarray, told: list[dict], shortens: dict) -> tuple[int, int, float]:
    clear = [effect for effect in _clear(lives, told) if (effect.condition, effect.value) in shortens]
    agreeing = sum(shortens[effect.condition, effect.value] == (effect.life_ratio < 1) for effect in clear)
    false = [bool(_clear(lives, Random(seed).sample(told, len(told)))) for seed in range(SHUFFLES)]
    return len(clear), agreeing, float(np.mean(false))


def _clear(lives: np.ndarray, told: list[dict]) -> list[Effect]:
    return [effect for effect in effects(lives, told, LEVEL) if not effect.lower <= 1 <= effect.upper]
