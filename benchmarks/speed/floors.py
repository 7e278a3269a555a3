"""The least that a stateful service could do. Its SQL is fixed, so a change of ours cannot move it."""

import os

from fastapi import FastAPI
from sqlalchemy import create_engine, make_url

CELLS = [f"bare-{number}" for number in range(8)]
STATE_BYTES = 3000
_SCHEMA = """
CREATE TABLE states (cell text PRIMARY KEY, state bytea NOT NULL);
ALTER TABLE states ALTER COLUMN state SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
CREATE TABLE readings (cell text REFERENCES states, cycle float8, capacity_ah float8, PRIMARY KEY (cell, cycle))"""


def bare() -> FastAPI:
    """A post locks and reads one state, inserts one reading, rewrites the state and commits. A read fetches a row."""
    url = make_url(os.environ["CELLSPAN_DATABASE_URL"]).set(drivername="postgresql+psycopg")
    engine, app = create_engine(url, pool_size=16, connect_args={"prepare_threshold": None}), FastAPI()
    reader = create_engine(url, pool_size=16, connect_args={"prepare_threshold": None}, isolation_level="AUTOCOMMIT")
    with engine.begin() as connection:
        connection.exec_driver_sql(_SCHEMA)
        connection.exec_driver_sql("INSERT INTO states VALUES (%s, %s)", [(c, os.urandom(STATE_BYTES)) for c in CELLS])

    @app.post("/v1/cells/{cell}/measurements", response_model=None)
    def post(cell: str, body: dict[str, float]) -> dict[str, float]:
        with engine.begin() as connection:
            state = connection.exec_driver_sql("SELECT state FROM states WHERE cell = %s FOR UPDATE", (cell,)).scalar()
            reading = cell, body["cycle"], body["capacity_ah"]
            connection.exec_driver_sql("INSERT INTO readings VALUES (%s, %s, %s)", reading)
            connection.exec_driver_sql("UPDATE states SET state = %s WHERE cell = %s", (state[::-1], cell))
        return body

    @app.get("/v1/cells/{cell}/rul", response_model=None)
    def get(cell: str) -> dict[str, int]:
        with reader.connect() as connection:
            query = "SELECT length(state) FROM states WHERE cell = %s"
            return {"bytes": connection.exec_driver_sql(query, (cell,)).scalar()}

    @app.get("/healthz")
    def alive() -> None:
        pass

    return app
