from math import isfinite

import numpy as np
from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.forecasts.schemas import BandPoint, CapacityBand, Distribution, HealthPoint, IssuedForecast, Quantile
from app.api.paging import Page
from app.prognostics import quantiles as grid
from app.prognostics.band import capacity_path
from app.storage import forecasts
from app.storage.forecasts import StoredForecast
from app.storage.paging import Paging
from app.storage.states import read_checkpoints

BAND_POINTS = 60


def distribution(forecast: StoredForecast) -> Distribution:
    pairs = zip(grid.PROBABILITIES, forecast.quantiles or (), strict=False)
    return Distribution(
        unit=forecast.age_unit, quantiles=[Quantile(probability=p, rul=views.shown(r)) for p, r in pairs]
    )


def history(connection: Connection, cell_id: str, level: float, paging: Paging) -> Page[IssuedForecast]:
    rows, cursor = forecasts.history_page(connection, forecasts.get(connection, cell_id).cell_key, paging)
    issued = []
    for row in rows:
        lower, median, upper = views.bounds(row.quantiles, level)
        version = {"basis": views.basis_of(row.model_version), "model_version": row.model_version or None}
        ruls = {"rul_lower": lower, "rul_median": median, "rul_upper": upper, "soh": round(row.soh, 4)}
        issued.append(IssuedForecast.model_validate(row._asdict() | version | ruls))
    return Page[IssuedForecast](data=issued, next_cursor=cursor)


def capacity_band(connection: Connection, cell_id: str, level: float) -> CapacityBand:
    forecast = forecasts.get(connection, cell_id)
    health = {float(summary[0]): float(summary[1]) for summary in read_checkpoints(connection, forecast.cell_key)}
    if forecast.age is not None and forecast.soh is not None:
        health[forecast.age] = forecast.soh
    return CapacityBand(
        unit=forecast.age_unit,
        level=level,
        eol_capacity_ah=forecast.eol_capacity_ah,
        past=[HealthPoint(age=age, health_ah=soh * forecast.rated_capacity_ah) for age, soh in health.items()],
        projected=_projected(forecast, level),
    )


def _projected(forecast: StoredForecast, level: float) -> list[BandPoint]:
    if (
        forecast.quantiles is None
        or forecast.age is None
        or forecast.soh is None
        or forecast.end_of_life_age is not None
    ):
        return []
    ruls = grid.interval(forecast.quantiles, level)
    finite = [rul for rul in ruls if isfinite(rul)]
    reach = max(finite, default=0) if len(finite) == len(ruls) else 2 * max(forecast.age, *finite, 1)
    spans = np.unique([*np.linspace(0, reach, BAND_POINTS), *finite])
    rated = forecast.rated_capacity_ah
    start = forecast.soh * rated, (forecast.fade_rate or 0) * rated, forecast.eol_capacity_ah
    paths = np.sort([capacity_path(*start, rul, spans) for rul in ruls], axis=0)
    return [
        BandPoint(age=forecast.age + span, lower_ah=lower, median_ah=median, upper_ah=upper)
        for span, lower, median, upper in zip(spans.tolist(), *paths.tolist(), strict=True)
    ]
