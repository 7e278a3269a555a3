from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from app.api.dependencies import Database
from app.api.problems import documented
from app.errors import Unavailable
from app.storage.driver import drop_connections, fetch
from app.storage.transactions import reading

routes = APIRouter(tags=["Health"])


class Probe(BaseModel):
    status: Literal["ok"] = "ok"


@routes.get("/healthz")
async def check_alive() -> Probe:
    """The process is running."""
    return Probe()


@routes.get("/readyz", responses=documented(Unavailable))
def check_ready(engine: Database) -> Probe:
    """The database answers too, and can be written to."""
    with reading(engine) as connection:
        if fetch(connection, "SHOW transaction_read_only") != [("off",)]:
            drop_connections(connection)
            raise Unavailable("database_unavailable", "The database is read-only. Connect to the primary.")
    return Probe()
