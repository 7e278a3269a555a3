"""Cells' health curves as the service would store them."""

from collections.abc import Sequence

import numpy as np

from app.prognostics import engine
from app.prognostics.method import Params
from app.prognostics.methods.auto import Auto
from app.prognostics.outlook.curves import Curve
from app.prognostics.records import Records


def tracked_curves(histories: Sequence[Records], threshold: float) -> list[Curve]:
    setup = engine.Setup(Auto(), Params())
    progress = engine.advance(setup, setup.start(len(histories)), histories, np.full(len(histories), threshold))
    latest = engine.estimates_of(setup, progress.states)
    return [
        Curve(*np.array([*(row[:2] for row in rows if row[0] < last["age"]), (last["age"], last["health"])]).T)
        for rows, last in zip(progress.checkpoints, latest, strict=True)
    ]


def until(curve: Curve, age: float) -> Curve:
    return Curve(curve.ages[curve.ages <= age], curve.health[curve.ages <= age])
