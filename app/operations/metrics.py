"""GET /metrics. Counters add up the workers of one replica; the fleet's gauges come from the database."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import Engine, func, select

from app.api.auth import READ, KeyReach
from app.api.dependencies import Database
from app.storage.cohorts import Reach, within
from app.storage.forecasts import Status
from app.storage.schema import cohorts, forecasts
from app.storage.transactions import reading

routes = APIRouter(tags=["Health"])

_REQUESTS = Counter("cellspan_http_requests", "Requests answered.", ["method", "route", "status"])
_DURATIONS = Histogram(
    "cellspan_http_request_duration_seconds",
    "Time to answer a request.",
    ["method", "route"],
    buckets=(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    requests, durations = _series(method, route, status)
    requests.inc()
    durations.observe(seconds)


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _DURATIONS.labels(method, route)


@routes.get("/metrics", dependencies=[READ], response_class=PlainTextResponse, status_code=200)
def get_metrics(engine: Database, reach: KeyReach) -> PlainTextResponse:
    """Requests, readings and the state of the fleet, in Prometheus's text format.

    A key that is limited to cohorts gets only their gauges, since the counters add up every cohort's traffic.
    """
    registry = CollectorRegistry()
    if reach is None and "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    elif reach is None:
        registry.register(REGISTRY)
    registry.register(_Fleet(engine, reach))
    return PlainTextResponse(generate_latest(registry), media_type="text/plain; version=0.0.4")


@dataclass(eq=False)
class _Fleet(Collector):
    engine: Engine
    reach: Reach

    def collect(self) -> Iterator[Metric]:
        counts = (func.count(), func.count().filter(forecasts.c.replace_soon))
        by_status = select(forecasts.c.cohort_id, forecasts.c.status, *counts).group_by("cohort_id", "status")
        with reading(self.engine) as connection:
            cohort_ids = connection.scalars(select(cohorts.c.id).where(within(self.reach, cohorts.c.id))).all()
            found = {
                (cohort_id, status): rest
                for cohort_id, status, *rest in connection.execute(
                    by_status.where(within(self.reach, forecasts.c.cohort_id))
                )
            }

        cells = GaugeMetricFamily("cellspan_cells", "Cells, by status.", labels=["cohort_id", "status"])
        due = GaugeMetricFamily(
            "cellspan_cells_replace_soon",
            "Cells whose RUL's lower bound is within their cohort's lead time.",
            labels=["cohort_id"],
        )
        # Zeros are given too, so that an alert sees a count fall instead of a series vanish.
        for cohort_id in cohort_ids:
            for status in Status:
                cells.add_metric([cohort_id, status], found.get((cohort_id, status), (0, 0))[0])
            due.add_metric([cohort_id], found.get((cohort_id, Status.OK), (0, 0))[1])
        yield from (cells, due)
