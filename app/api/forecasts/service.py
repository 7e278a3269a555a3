from sqlalchemy import Connection

from app.api.forecasts import views
from app.api.forecasts.schemas import Distribution, IssuedForecast, Quantile
from app.api.paging import Page
from app.prognostics import quantiles as grid
from app.storage import forecasts
from app.storage.forecasts import StoredForecast
from app.storage.paging import Paging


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
