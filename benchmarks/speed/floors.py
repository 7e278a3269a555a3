"""What the service is measured against: itself without the mathematics, and bare routes with its SQL."""

from itertools import count
from typing import Any
from unittest.mock import patch

import numpy as np
import psycopg
from fastapi import FastAPI
from fastapi.testclient import TestClient

from app.main import create_app
from app.prognostics import engine as prognostics
from app.prognostics.quantiles import NORMAL_SCORES
from app.settings import Settings
from app.storage.bulk import array_literal
from app.storage.transactions import connect, reading

BARE_CELLS = [f"bare-{number}" for number in range(8)]
Statement = tuple[str, Any, bool | None]


def without_mathematics() -> FastAPI:
    """The same rows of the same sizes are read and written, but no filter steps and nothing is forecast."""

    def advance(setup: Any, states: Any, histories: Any, thresholds: Any) -> prognostics.Progress:
        return prognostics.Progress(states, [[] for _ in histories], [[] for _ in histories])

    def forecast(setup: Any, states: Any, thresholds: Any) -> Any:
        return np.tile(500 * np.exp(0.4 * np.array(NORMAL_SCORES)), (len(states), 1))

    prognostics.advance, prognostics.forecast = advance, forecast
    return create_app()


def bare() -> FastAPI:
    """Routes that only replay the statements that the real ones were seen to send, key check included."""
    settings = Settings()
    engine, app = connect(str(settings.database_url)), FastAPI()
    real = TestClient(create_app(settings), headers={"Authorization": f"Bearer {settings.admin_key}"})
    posts, reads, cycles, recorded_cycles = {}, {}, {}, {}
    for cell in BARE_CELLS:
        reads[cell], forecast = _record(real, "GET", f"/v1/cells/{cell}/rul")
        recorded_cycles[cell] = cycle = forecast["cycle"] + 1
        body = {"cycle": cycle, "capacity_ah": forecast["capacity_ah"]}
        posts[cell], _ = _record(real, "POST", f"/v1/cells/{cell}/measurements", json=body)
        cycles[cell] = count(cycle + 1)

    @app.post("/v1/cells/{cell}/measurements", response_model=None)
    def post(cell: str, body: dict[str, float]) -> dict[str, float]:
        old, new = array_literal([recorded_cycles[cell]]), array_literal([next(cycles[cell])])
        with engine.begin() as connection:
            for query, params, binary in posts[cell]:
                values = tuple(new if value == old else value for value in params) if type(params) is tuple else params
                _replay(connection, (query, values, binary))
        return body

    @app.get("/v1/cells/{cell}/rul", response_model=None)
    def get(cell: str) -> dict[str, int]:
        with reading(engine) as connection:
            return {"rows": sum(_replay(connection, statement) for statement in reads[cell])}

    @app.get("/healthz")
    def alive() -> None:
        pass

    return app


def _record(client: TestClient, verb: str, path: str, **options: Any) -> tuple[list[Statement], Any]:
    client.get("/readyz")  # so that the statements of a first connection are not recorded
    statements, execute = [], psycopg.Cursor.execute

    def recording(cursor: Any, query: str, params: Any = None, **keywords: Any) -> Any:
        statements.append((query, params, keywords.get("binary")))
        return execute(cursor, query, params, **keywords)

    with patch.object(psycopg.Cursor, "execute", recording):
        return statements, client.request(verb, path, **options).raise_for_status().json()


def _replay(connection: Any, statement: Statement) -> int:
    query, params, binary = statement
    if binary:
        return len(connection.connection.driver_connection.execute(query, params, binary=True).fetchall())
    result = connection.exec_driver_sql(query, params)
    return len(result.all()) if result.returns_rows else 0
