"""A cohort's track record. Forecasts that were issued are kept apart from those that were replayed."""

from sqlalchemy import Connection

from app.api.learning.health_record import health_record
from app.api.learning.rul_record import rul_record
from app.api.learning.schemas import Accuracy, Replayed
from app.storage import cohorts, replays
from app.storage.curves import read_curves, sample_keys
from app.storage.schema import forecast_history
from app.storage.schema.track_record import replayed_forecasts


def track_record(connection: Connection, cohort_id: str, level: float) -> Accuracy:
    cohorts.get(connection, cohort_id)
    # Counted first, so that a count of 0 means that the record below is whole.
    pending_cells = len(replays.due(connection, cohort_id))
    curves = read_curves(connection, sample_keys(connection, cohort_id, replays.RECORDED_CELLS))
    return Accuracy(
        **vars(rul_record(connection, forecast_history, cohort_id, level)),
        health=health_record(connection, forecast_history, curves, level),
        replayed=Replayed(
            rul=rul_record(connection, replayed_forecasts, cohort_id, level),
            health=health_record(connection, replayed_forecasts, curves, level),
            pending_cells=pending_cells,
        ),
    )
