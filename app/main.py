"""Puts the service together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version
from threading import Event, Thread

from fastapi import FastAPI

from app.api import problems
from app.api.catalogue.routes import routes as catalogue
from app.api.cells.routes import routes as cells
from app.api.cohorts.routes import routes as cohorts
from app.api.events.routes import routes as events
from app.api.exports.routes import routes as exports
from app.api.fleet.routes import routes as fleet
from app.api.forecasts.routes import routes as forecasts
from app.api.guards import LoopbackOnly, ShedLoad
from app.api.imports.routes import routes as imports
from app.api.imports.schemas import ImportProblem
from app.api.json_route import BodyAllowance
from app.api.keys.routes import routes as keys
from app.api.learning.routes import routes as learning
from app.api.measurements.routes import routes as measurements
from app.api.measurements.schemas import ReceiptProblem
from app.api.measurements.singles import SinglePosts
from app.api.openapi import document_problems
from app.api.planning.routes import routes as planning
from app.api.probes.routes import routes as probes
from app.api.samples.routes import routes as samples
from app.api.threads import CellTurns, HeavyWork
from app.api.webhooks.routes import routes as webhooks
from app.dashboard import routes as dashboard
from app.operations import background, deliveries
from app.operations import wiring as operations
from app.settings import Settings
from app.storage.transactions import connect

DESCRIPTION = """Gateways post each cell's capacity, health percentage or energy, or its raw current and state of
charge. Cellspan answers with its health and its remaining useful life (RUL), with a credible interval. Start with
`PUT /v1/cohorts/{cohort_id}`, then post readings or samples."""
# Background work that takes longer is left for another worker, which finds it still due.
LOOP_STOP_SECONDS = 3


def create_app(settings: Settings | None = None) -> FastAPI:
    """The database must be migrated already, as `cellspan serve` does before it starts its workers."""
    settings = settings or Settings()
    if settings.database_url is None:
        raise RuntimeError("Set CELLSPAN_DATABASE_URL, or start the service with `cellspan serve`.")
    app = FastAPI(
        title="Cellspan",
        version=version("cellspan"),
        description=DESCRIPTION,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,  # api/problems.py does it, in a way that holds under a proxy's sub-path
    )
    app.state.settings, app.state.heavy_work = settings, HeavyWork()
    app.state.engine = connect(settings.database_url, settings.pool_size)
    app.state.body_allowance, app.state.cell_turns = BodyAllowance(), CellTurns()
    app.state.single_posts = SinglePosts(app.state.engine, app.state.cell_turns)
    for routes in (
        forecasts,  # the busiest are matched first
        measurements,
        cohorts,
        cells,
        fleet,
        events,
        planning,
        learning,
        imports,
        exports,
        samples,
        webhooks,
        keys,
        catalogue,
        probes,
    ):
        app.include_router(routes)
    problems.install(app)
    document_problems(app, ReceiptProblem, ImportProblem)
    dashboard.install(app)
    app.add_middleware(ShedLoad)
    if settings.no_auth:
        app.add_middleware(LoopbackOnly, allowed_origins=settings.cors_origins)
    operations.install(app, settings)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    stop = Event()
    engine, settings = app.state.engine, app.state.settings
    gives_way = partial(app.state.heavy_work.is_full, "imports"), app.state.heavy_work.is_running
    loops = [
        Thread(target=background.run, args=(engine, stop, *gives_way), name="learner", daemon=True),
        Thread(target=deliveries.run, args=(engine, settings, stop), name="deliveries", daemon=True),
    ]
    for loop in loops:
        loop.start()
    yield
    stop.set()
    for loop in loops:
        loop.join(LOOP_STOP_SECONDS)
    app.state.engine.dispose()
