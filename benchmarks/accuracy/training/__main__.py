"""Train `auto`, and the folds that leave fleets out: python -m benchmarks.accuracy.training DATA_DIR"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from app.prognostics.life import weights
from app.prognostics.life.model import Model
from app.prognostics.life.network import LEVELS, Network
from benchmarks.accuracy import folds
from benchmarks.accuracy.logs import ratings, read_logs
from benchmarks.accuracy.training import corpus, curves, examples, fitting
from benchmarks.accuracy.training.examples import SIMULATED, Examples
from benchmarks.accuracy.training.writing import as_module

FOLDS, ROUNDS = 8, 6
TEXTBOOK_WIDTHS, TEXTBOOK_STEPS = (48, 48), 10_000
WIDTHS, STEPS, BLUR = (64, 64), 6000, 0.15


def fit_models(
    pool: Executor, names: list[str], textbook: Network, drawn: Examples, seed: int
) -> dict[tuple[str, ...], Model]:
    """A model for each fold, by the laboratories that it left out; and under no name, the one that saw them all."""
    laboratories = sorted(set(map(folds.laboratory, names)))
    groups = [tuple(laboratories[fold::FOLDS]) for fold in range(FOLDS)]
    real, quantiles = drawn.fleets != SIMULATED, np.zeros((len(drawn.outcomes), len(LEVELS)))
    held = {
        group: np.isin(drawn.fleets, [index for index, name in enumerate(names) if folds.laboratory(name) in group])
        for group in (*groups, ())
    }
    fit = partial(fitting.fit, widths=WIDTHS, steps=STEPS, seed=seed, blur=BLUR)
    networks = dict(zip(held, pool.map(fit, [drawn[~rows] for rows in held.values()]), strict=True))
    for group, rows in held.items():
        quantiles[rows] = networks[group].outcomes(drawn.features[rows], drawn.anchors[rows])
    # A fold's widening comes from the other folds' fleets, so that its own stay unseen.
    return {
        group: Model(textbook, networks[group], fitting.widening(drawn[real & ~rows], quantiles[real & ~rows]))
        for group, rows in held.items()
    }


def write(models: dict[tuple[str, ...], Model], names: list[str]) -> None:
    Path(weights.__file__).write_text(as_module(models[()], names))
    folds.save({group: model for group, model in models.items() if group})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="how many processes to use; the result does not depend on it")
    arguments = parser.parse_args()

    rated, seed = ratings(arguments.data), arguments.seed
    fleets = [curves.measured(read_logs(arguments.data, name), *capacities) for name, capacities in rated.items()]
    with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
        textbook = fitting.fit(corpus.for_textbook(pool, ROUNDS, seed), TEXTBOOK_WIDTHS, TEXTBOOK_STEPS, seed)
        rounds = [corpus.one_round(pool, fleets, textbook, seed, round_) for round_ in range(ROUNDS)]
        rounds += [corpus.unusual_round(pool, textbook, seed, round_) for round_ in range(ROUNDS)]
        drawn = examples.join(rounds)
        write(fit_models(pool, list(rated), textbook, drawn, seed), list(rated))
    print(f"Wrote {weights.__file__} and {folds.LEFT_OUT}")


if __name__ == "__main__":
    main()
