"""Writes a model as a Python module, so that it ships in the wheel and is loaded without any file being opened."""

from collections.abc import Iterable

from app.prognostics.life.model import Model
from app.prognostics.life.network import Network

LINE = 116
MODULE = '''"""The networks of `auto`. Written by `python -m benchmarks.accuracy.training DATA_DIR`; do not edit.

Fitted to simulated curves and to these fleets, with thanks to those who measured them (see docs/accuracy.md):
{fleets}
"""

# fmt: off
WIDENING = (
{widening})
TEXTBOOK = (
{textbook})
NETWORK = (
{network})
'''


def as_module(model: Model, fleets: Iterable[str]) -> str:
    return MODULE.format(
        fleets="\n".join(f"- {name}" for name in fleets),
        widening="".join(f"    {basis},\n" for basis in model.widening.round(3).tolist()),
        textbook=_layers(model.textbook),
        network=_layers(model.network),
    )


def _layers(network: Network) -> str:
    def lines(text: str) -> str:
        return "".join(f"{text[start : start + LINE]}\n" for start in range(0, len(text), LINE))

    return "".join(f'    ({outputs}, """\n{lines(text)}"""),\n' for outputs, text in network.as_text())
