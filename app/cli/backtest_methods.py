"""Which methods a backtest compares, and with which parameters."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import typer

from app.backtest.summary import Choice
from app.errors import Invalid
from app.pipeline.params import parse_params
from app.prognostics.engine import Setup
from app.prognostics.methods.registry import METHODS


def choose(methods: Sequence[str], param_sets: Sequence[str]) -> dict[str, Choice]:
    """Each method with each set, of which it takes the parameters that it has."""
    names = [name.strip().lower() for text in methods for name in text.split(",")]
    if unknown := [name for name in names if name not in (*METHODS, "all")]:
        raise typer.BadParameter(f"{unknown[0]!r} is not `all` or one of {', '.join(METHODS)}.", param_hint="--method")
    known = {
        name: {field.name for field in fields(METHODS[name].params_type)}
        for name in (METHODS if "all" in names else names)
    }
    choices = []
    for params in map(_parse, param_sets):
        if unused := sorted(params.keys() - set().union(*known.values())):
            raise typer.BadParameter(f"No chosen method has the parameter {unused[0]!r}.", param_hint="--params")
        choices += [Choice(name, {key: params[key] for key in params if key in own}) for name, own in known.items()]
    return {choice.name: choice for choice in choices}


def _parse(text: str) -> dict[str, Any]:
    try:
        params = json.loads(text)
    except (ValueError, RecursionError):
        params = None
    if not isinstance(params, dict):
        raise typer.BadParameter("""Give a JSON object, such as '{"as_published": true}'.""", param_hint="--params")
    return params


def setup_of(choice: Choice) -> Setup:
    try:
        return Setup(METHODS[choice.method], parse_params(choice.method, choice.params))
    except Invalid as problem:
        raise typer.BadParameter(f"For {choice.method}: {problem.detail}", param_hint="--params") from None
