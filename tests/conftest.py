"""One Postgres for the run, with a schema built by Alembic. Each test starts from empty tables."""

import gc
import os
from contextlib import contextmanager
from uuid import uuid4

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings
from sqlalchemy import make_url

from app.main import create_app
from app.settings import Settings
from app.storage.embedded import embedded_postgres
from app.storage.keys import ensure_admin_key
from app.storage.migrate import migrate
from app.storage.schema import metadata
from app.storage.transactions import connect, reading

ADMIN_KEY = "test-admin-key"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection searches every imported library again


@pytest.fixture(scope="session")
def server_url(tmp_path_factory):
    """CELLSPAN_TEST_DATABASE_URL, a server on which tests may create databases, or else an embedded one."""
    if url := os.environ.get("CELLSPAN_TEST_DATABASE_URL"):
        yield url
    else:
        with embedded_postgres(tmp_path_factory.mktemp("postgres")) as url:
            yield url


@contextmanager
def new_database(server_url):
    name, server = f"cellspan_test_{uuid4().hex}", connect(server_url)
    with reading(server) as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
    try:
        yield make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with reading(server) as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        server.dispose()


@pytest.fixture
def empty_database_url(server_url):
    """A database of the test's own, with no schema."""
    with new_database(server_url) as url:
        yield url


@pytest.fixture(scope="session")
def _migrated(server_url):
    with new_database(server_url) as url:
        engine = connect(url)
        migrate(engine)
        yield url, engine
        engine.dispose()


@pytest.fixture
def database(_migrated):
    """An engine on the migrated database, which holds only the admin key."""
    _, engine = _migrated
    with engine.begin() as connection:
        connection.exec_driver_sql("; ".join(f"DELETE FROM {table}" for table in reversed(metadata.sorted_tables)))
    ensure_admin_key(engine, ADMIN_KEY)
    return engine


@pytest.fixture
def database_url(_migrated, database):
    return _migrated[0]


@pytest.fixture
def start_service(database_url):
    """Starts a service with nothing in memory, as after a restart, and gives a client with the admin key."""

    def start(**options):
        app = create_app(Settings(**{"database_url": database_url, **options}))
        return TestClient(app, base_url="http://localhost", headers={"Authorization": f"Bearer {ADMIN_KEY}"})

    return start


@pytest.fixture
def client(start_service):
    with start_service() as client:
        yield client
