"""`cellspan serve`: opens the port, readies the database, runs the workers, and undoes all that in reverse."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated

import typer

from app.cli.database import DEFAULT_DATA_DIR, DataDir, choose_data_dir, connected, describe, fail, read_settings
from app.operations.listener import ListenError, listen, local_url
from app.operations.logs import configure_logging
from app.operations.workers import WorkerStartError, running_workers
from app.settings import Settings
from app.simulation.demo import create_demo_cohorts, stream_demo
from app.storage.embedded import EmbeddedPostgresError, embedded_postgres
from app.storage.keys import ensure_admin_key

logger = logging.getLogger(__name__)

DEMO_DATA_DIR = DEFAULT_DATA_DIR / "demo"
_DEMO_STOP_SECONDS = 5


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 admits other machines.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 picks a free one.")] = 8000,
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Serving processes; one a core is enough.")] = 1,
    demo: Annotated[
        bool, typer.Option("--demo", help=f"Stream in a simulated fleet, kept in {DEMO_DATA_DIR}. Implies --no-auth.")
    ] = False,
    no_auth: Annotated[bool, typer.Option("--no-auth", help="Ask for no key. Works on loopback only.")] = False,
) -> None:
    """Migrate the database and serve the API and the dashboard."""
    settings = _for_demo(read_settings()) if demo else read_settings()
    no_auth = no_auth or settings.no_auth
    configure_logging(settings)
    _interrupt_on_termination()
    try:
        with ExitStack() as stack:
            listener = stack.enter_context(listen(host, port, loopback_only=no_auth))
            if settings.database_url:
                database_url, data = settings.database_url, describe(settings.database_url)
            else:
                folder = choose_data_dir(data_dir, settings)
                database_url, data = stack.enter_context(embedded_postgres(folder)), f"{folder} (embedded Postgres)"
            with connected(database_url) as engine:
                # Shown at once: if the start failed later, a key that was made but not shown would be lost.
                if not no_auth and (key := ensure_admin_key(engine, settings.admin_key)):
                    typer.echo(f"\nYour admin key, shown only this once:\n\n  {typer.style(key, bold=True)}")
            worker_settings = {
                "CELLSPAN_DATABASE_URL": database_url,
                "CELLSPAN_NO_AUTH": str(no_auth),
                "CELLSPAN_LOG_LEVEL": settings.log_level,
            }
            running = stack.enter_context(running_workers(listener, workers, worker_settings))
            url = local_url(listener)
            if demo:
                create_demo_cohorts(url)
                stack.enter_context(_streaming_demo(url))
            _announce(url, data, demo=demo, no_auth=no_auth)
            stack.callback(typer.echo, "\nFinishing the requests in hand...")
            running.keep_alive()
    except (EmbeddedPostgresError, ListenError, WorkerStartError) as error:
        fail(str(error))
    except KeyboardInterrupt:
        typer.echo("Cellspan has stopped.")


def _for_demo(settings: Settings) -> Settings:
    """A database named in the environment is a real one: the demo must neither write to it nor open it without keys."""
    quiet = {} if "log_level" in settings.model_fields_set else {"log_level": "warning"}
    return settings.model_copy(update={"database_url": None, "data_dir": DEMO_DATA_DIR, "no_auth": True, **quiet})


def _interrupt_on_termination() -> None:
    """SIGTERM, and a closed terminal unless under nohup, take the same orderly way out as Ctrl-C."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


@contextmanager
def _streaming_demo(url: str) -> Iterator[None]:
    stop = threading.Event()

    def stream() -> None:
        try:
            stream_demo(url, stop)
        except Exception:
            if not stop.is_set():
                logger.exception("The simulated fleet stopped reporting")

    thread = threading.Thread(target=stream, name="demo", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_DEMO_STOP_SECONDS)


def _announce(url: str, data: str, *, demo: bool, no_auth: bool) -> None:
    lines = {
        "Dashboard": f"{url}/",
        "API docs": f"{url}/docs",
        "Data": data,
        "Keys": "none needed, from this machine only" if no_auth else "required; make more with `cellspan keys create`",
    }
    typer.secho(f"\nCellspan is ready at {url}\n", bold=True)
    for label, value in lines.items():
        typer.echo(f"  {label:<11}{value}")
    if demo:
        typer.echo("\nThis is a demo: its cells are simulated, and their readings are streaming in now.")
    typer.echo("\nPress Ctrl-C to stop.\n")
