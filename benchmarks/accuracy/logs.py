"""Reads a data folder, in the form that docs/accuracy.md gives: each cell's readings, conditions and true life."""

import csv
import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from statistics import median

import numpy as np

from app.backtest.fleet import true_life

SHORTEST_SCORED_LIFE = 50
_NUMBERS, _TEXTS = ("cycle", "capacity_ah", "site_temperature_c"), ("measured_at",)


@dataclass(frozen=True, eq=False)
class Log:
    """One cell. A view of a fleet changes `rows`, and nothing else."""

    name: str
    rows: list[dict]
    life: float | None
    conditions: dict[str, float | str] = field(default_factory=dict)
    cut_off: float = inf  # where truth and forecasts alike stop, because the test did


def ratings(folder: Path) -> dict[str, tuple[float, float]]:
    """Each fleet's rated and end-of-life capacity."""
    if not (folder / "fleets.json").is_file():
        raise SystemExit(f"{folder} has no fleets.json. Give the folder that holds it and the fleets' CSV files.")
    fleets = json.loads((folder / "fleets.json").read_text())
    return {name: (limits["rated_capacity_ah"], limits["eol_capacity_ah"]) for name, limits in fleets.items()}


def read_logs(folder: Path, fleet: str) -> list[Log]:
    by_cell: dict[str, dict[float, dict]] = defaultdict(dict)
    for line in _lines(folder / f"{fleet}.csv"):
        if line["capacity_ah"]:
            row = {name: float(line[name]) for name in _NUMBERS if line.get(name)}
            by_cell[line["cell_id"]].setdefault(
                row["cycle"], row | {name: line[name] for name in _TEXTS if line.get(name)}
            )
    conditions, (_, eol_capacity_ah), logs = read_conditions(folder, fleet), ratings(folder)[fleet], []
    for name, by_age in sorted(by_cell.items()):
        rows = [row for _, row in sorted(by_age.items())]
        logs.append(Log(name, rows, true_life(*series(rows), eol_capacity_ah), conditions.get(name, {})))
    return logs


def series(rows: list[dict]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([row["cycle"] for row in rows]), np.array([row["capacity_ah"] for row in rows])


def read_conditions(folder: Path, fleet: str) -> dict[str, dict[str, float | str]]:
    path = folder / "conditions" / f"{fleet}.csv"
    lines = _lines(path) if path.is_file() else []
    return {line.pop("cell_id"): {name: _typed(text) for name, text in line.items() if text} for line in lines}


def with_cut_off(logs: list[Log], eol_capacity_ah: float) -> list[Log]:
    """Where a test stopped with over a fifth of its cells alive, lives end with it, so that long ones are scored."""
    last_ages = {
        log: log.rows[-1]["cycle"] for log in logs if not log.life and log.rows[-1]["capacity_ah"] > eol_capacity_ah
    }
    if 5 * len(last_ages) <= len(logs):
        return logs
    stop = sorted(last_ages.values())[2 * len(last_ages) // 3]
    if stop <= median(log.life for log in logs if (log.life or 0) >= SHORTEST_SCORED_LIFE):
        return logs
    lives = [min(log.life, stop) if log.life else stop if last_ages.get(log, 0) >= stop else None for log in logs]
    return [replace(log, life=life, cut_off=stop) for log, life in zip(logs, lives, strict=True)]


def _lines(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _typed(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
