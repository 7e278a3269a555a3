import pytest

from tests.bridge.mosquitto import Mosquitto


@pytest.fixture
def mosquitto(tmp_path):
    server = Mosquitto(tmp_path)
    yield server
    server.stop()
