"""From a real broker to the buffer."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from threading import Event
from types import SimpleNamespace

import pytest

from app.bridge import broker, running
from app.bridge.address import Certificates, parse_broker
from app.bridge.buffer import opened
from app.bridge.errors import BridgeError
from tests.bridge.mappings import TIMED, timed_messages, translator
from tests.bridge.mosquitto import Mosquitto
from tests.operations.certificates import self_signed
from tests.operations.processes import eventually, system_program

NO_SERVICE = SimpleNamespace(run=lambda buffer, stop: None)


@pytest.fixture(autouse=True)
def _quick(monkeypatch, caplog):
    monkeypatch.setattr(broker, "RECONNECT_SECONDS", 0.05)
    monkeypatch.setattr(broker, "WAIT_SECONDS", 0.02)
    caplog.set_level("INFO", "app.bridge")


@pytest.fixture
def bridge(mosquitto, tmp_path, caplog):
    """Runs a bridge that is listening, and gives a way to wait for its rows."""
    path = tmp_path / "buffer.db"

    def rows(count):
        with opened(path) as buffer:
            eventually(lambda: buffer.count_waiting() >= count, f"{count} rows are in the buffer")
            return buffer.oldest(1000).rows

    @contextmanager
    def bridge(mapping):
        caplog.clear()
        address, stop = parse_broker(mosquitto.url, None, None, Certificates()), Event()
        with ThreadPoolExecutor(1) as pool:
            run = pool.submit(running.run, address, mapping, NO_SERVICE, path, stop)
            try:
                eventually(lambda: "Listening" in caplog.text or run.done(), "the bridge listens")
                yield rows
            finally:
                stop.set()
                run.result()

    return bridge


def test_a_victron_is_found_and_kept_publishing(mosquitto, bridge):
    mapping, asked = translator("victron"), []
    mapping.mapping.keepalive.every_seconds = 0.05

    def answer(gateway, _, keepalive):
        asked.append(keepalive.topic)
        for path, value in [("Soc", 80), ("Dc/0/Current", len(asked))]:
            gateway.publish(f"N/c06/battery/512/{path}", json.dumps({"value": value}))

    old = [(f"N/c06/battery/512/{path}", '{"value": 7}') for path in ("Soc", "Dc/0/Current")]
    mosquitto.publish([("N/c06/system/0/Serial", '{"value": "c06"}'), *old], retain=True)
    with mosquitto.client() as gateway:
        gateway.on_message = answer
        gateway.subscribe("R/#")
        with bridge(mapping) as rows:
            assert [(row["current_a"], row["soc_percent"]) for row in rows(3)[:3]] == [(1, 80), (2, 80), (3, 80)]
    assert set(asked) == {"R/c06/keepalive"}


def test_it_listens_again_after_the_broker_restarts(mosquitto, bridge, caplog):
    with bridge(translator(TIMED)) as rows:
        mosquitto.stop()
        eventually(lambda: "closed the connection" in caplog.text, "the bridge notices")
        mosquitto.start()
        eventually(lambda: caplog.text.count("Listening") == 2, "the bridge listens again")
        mosquitto.publish(timed_messages([0]))
        assert rows(1)[0]["soc_percent"] == 90


def test_a_message_that_could_not_be_saved_comes_again(mosquitto):
    def listen(save):
        address = parse_broker(mosquitto.url, None, None, Certificates())
        with closing(broker.Broker(address, "same", ["a"], keep_session=True)) as connection:
            eventually(lambda: connection.receive(save, Event()) or connection.is_subscribed, "it listens")
            mosquitto.publish([("a", save.__name__)])
            eventually(lambda: connection.receive(save, Event()) or len(saved) == 2, "both are saved")

    def fail(messages):
        if messages:
            raise OSError("disk full")

    saved = []
    with pytest.raises(OSError, match="disk full"):
        listen(fail)
    listen(saved.extend)
    assert [message.payload for message in saved] == [b"fail", b"extend"]


def test_two_bridges_cannot_share_a_buffer(mosquitto, bridge, tmp_path):
    address = parse_broker(mosquitto.url, None, None, Certificates())
    with bridge(translator(TIMED)), pytest.raises(BridgeError, match="its own --buffer"):
        running.run(address, translator(TIMED), NO_SERVICE, tmp_path / "buffer.db", Event())


def test_credentials_and_certificates_are_checked(tmp_path):
    def log_in(password, **certificates):
        given = Certificates(cert_file=own[0], key_file=own[1], **certificates)
        address = parse_broker(f"mqtts://me@127.0.0.1:{server.port}", None, password, given)
        with closing(broker.Broker(address, "me", ["a"], keep_session=False)) as connection:
            eventually(lambda: connection.receive(list, Event()) or connection.is_subscribed, "it listens")

    (certificate, key), own = self_signed(tmp_path, "venus.test"), self_signed(tmp_path, "bridge.test")
    passwords = tmp_path / "passwords"
    subprocess.run([system_program("mosquitto_passwd", "mosquitto"), "-c", "-b", passwords, "me", "right"], check=True)
    tls = [f"certfile {certificate}", f"keyfile {key}", f"cafile {own[0]}", "require_certificate true"]
    server = Mosquitto(tmp_path, *tls, f"password_file {passwords}")
    try:
        with pytest.raises(BridgeError, match=r"self.signed.*--ca-file"):
            log_in("right")
        with pytest.raises(BridgeError, match="mismatch"):
            log_in("right", ca_file=certificate)
        with pytest.raises(BridgeError, match="CELLSPAN_MQTT_PASSWORD"):
            log_in("wrong", ca_file=certificate, any_host_name=True)
        log_in("right", ca_file=certificate, any_host_name=True)
    finally:
        server.stop()
