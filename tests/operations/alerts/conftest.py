from ipaddress import ip_address
from socket import EAI_NONAME, gaierror
from threading import Event

import pytest
from fastapi.testclient import TestClient

from app.api.webhooks import addresses
from app.main import create_app
from app.operations import deliveries
from app.settings import Settings
from tests.api.calls import make_cohort
from tests.conftest import ADMIN_KEY
from tests.operations.alerts.receiver import Receiver
from tests.operations.processes import PATIENCE_SECONDS

ALLOW = ["127.0.0.1"]


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The resolver's table, so that no test here asks a real one."""
    table = {"127.0.0.1": ["127.0.0.1"]}

    def resolve(host):
        if host not in table:
            raise gaierror(EAI_NONAME, "Name or service not known")
        return [ip_address(address) for address in table[host]]

    monkeypatch.setattr(addresses, "resolve", resolve)
    return table


@pytest.fixture
def start_receiver():
    started = []

    def start(tls=None):
        started.append(Receiver(tls))
        return started[-1]

    yield start
    for receiver in started:
        receiver.close()


@pytest.fixture
def receiver(start_receiver):
    return start_receiver()


@pytest.fixture(scope="session")
def _api(_migrated):
    app = create_app(Settings(database_url=_migrated[0], webhook_allow=ALLOW))
    yield TestClient(app, base_url="http://localhost", headers={"Authorization": f"Bearer {ADMIN_KEY}"})
    app.state.engine.dispose()


@pytest.fixture
def client(_api, database):
    """The API without its background loops, so that a test says when messages go. It has the cohort `fleet`."""
    make_cohort(_api, lead_time_cycles=50)
    return _api


@pytest.fixture
def new_worker(database):
    def new_worker(engine=database, **settings):
        return deliveries.Dispatcher(engine, Settings(**{"webhook_allow": ALLOW, **settings}), Event())

    return new_worker


@pytest.fixture
def deliver(new_worker):
    """Sends all that is due, from a worker that has just started."""

    def deliver(*engine, **settings):
        worker = new_worker(*engine, **settings)
        for _ in range(2):  # a sender may have finished just before the last page was queued
            while worker.poll():
                pass
            worker.finish_calls(PATIENCE_SECONDS)

    return deliver


@pytest.fixture
def running(start_service, monkeypatch):
    """Starts the whole service, loops included."""
    monkeypatch.setattr(deliveries, "POLL_SECONDS", 0.05)
    return lambda **settings: start_service(webhook_allow=ALLOW, **settings)
