import pytest

from tests.operations.processes import system_program
from tests.operations.service import Service
from tests.operations.system_postgres import DEBIAN_POSTGRES_15, system_postgres


@pytest.fixture
def launch(tmp_path):
    """Starts `cellspan serve` with the given options and CELLSPAN_ settings, and ends whatever a test leaves."""
    started = []

    def launch(*options, **settings):
        started.append(Service(tmp_path, options, settings))
        return started[-1]

    yield launch
    for service in started:
        service.close()


@pytest.fixture
def postgres_15():
    initdb = system_program("initdb", "postgresql-15", DEBIAN_POSTGRES_15)
    with system_postgres(initdb.removesuffix("/initdb")) as server:
        yield server
