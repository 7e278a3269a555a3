"""Refit the cold-start model that ships: python -m benchmarks.accuracy.refit DATA_DIR"""

import argparse
from pathlib import Path
from textwrap import fill

from app.prognostics.life import cold
from app.prognostics.records import Floats
from benchmarks.accuracy.fleets import read_fleets
from benchmarks.accuracy.simulated import simulated_fleets
from benchmarks.accuracy.tracks import track

TARGET = Path(cold.__file__).with_name("cold_coefficients.py")
MEASURED_BY = {
    "nasa": "Saha and Goebel 2007, NASA Prognostics Center of Excellence",
    "calce": "CALCE, University of Maryland (He et al. 2011, Xing et al. 2013)",
    "severson": "Severson, Attia et al. 2019",
    "hust": "Ma et al. 2022, HUST",
    "xjtu": "Wang et al. 2024, XJTU",
    "tju": "Zhu et al. 2022, Tongji",
    "isu": "Li, Zhou, Thelen, Howey and Hu 2024",
    "ev_field": "Deng et al. 2023",
}
MODULE = '''"""The cold-start model. Written by `python -m benchmarks.accuracy.refit DATA_DIR`; do not edit.

Fitted to simulated curves and to these fleets, with thanks to those who measured them:
{credits}
"""

# fmt: off
CENTRES = (
{centres}
)
COEFFICIENTS = (
{coefficients}
)
SPREAD_COEFFICIENTS = (
{spread_coefficients}
)
'''


def as_module(model: cold.ColdModel, fleet_names: list[str]) -> str:
    return MODULE.format(
        credits="\n".join(f"- {name}: {MEASURED_BY.get(name, 'your own data')}" for name in fleet_names),
        centres="\n".join(f"    ({_numbers(centre)})," for centre in model.centres),
        coefficients=_wrapped(model.coefficients),
        spread_coefficients=_wrapped(model.spread_coefficients),
    )


def _numbers(values: Floats) -> str:
    return ", ".join(f"{value:.6f}" for value in values)


def _wrapped(values: Floats) -> str:
    return fill(f"{_numbers(values)},", 120, initial_indent="    ", subsequent_indent="    ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with fleets.json and a CSV file a fleet")
    fleets = read_fleets(parser.parse_args().data)
    model = cold.fit([track(fleet).whole_lives() for fleet in (*fleets, *simulated_fleets())])
    TARGET.write_text(as_module(model, [fleet.name for fleet in fleets]))
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
