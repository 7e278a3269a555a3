"""`cellspan bridge` as a user runs it."""

import socket
import subprocess
from contextlib import contextmanager
from threading import Thread

import pytest
import uvicorn
from typer.testing import CliRunner

from app.bridge.buffer import opened
from app.bridge.mapping import PRESETS
from app.cli.bridge import Preset
from app.cli.main import cli
from tests.api.calls import ok
from tests.bridge.mappings import START, TIMED, timed_messages
from tests.conftest import ADMIN_KEY
from tests.operations.processes import PATIENCE_SECONDS, eventually
from tests.operations.service import CELLSPAN, environment


@pytest.fixture
def port():
    """A socket of the test's own, which refuses connections until something listens on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def address(held):
    return "{}:{}".format(*held.getsockname())


@contextmanager
def serving(app, held):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, lifespan="off"))
    thread = Thread(target=server.run, args=([held],))
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join()


def test_nothing_is_lost_when_the_service_is_down_and_the_bridge_is_killed(client, mosquitto, port, tmp_path):
    (tmp_path / "home.toml").write_text(TIMED)
    options = f"--broker {mosquitto.url} --url http://{address(port)} --mapping home.toml --cohort home"
    command = [CELLSPAN, "bridge", *options.split(), "--rated-kwh", "5.12", "--nominal-voltage", "51.2"]
    log, messages = tmp_path / "log", timed_messages(range(30))

    @contextmanager
    def bridge():
        with log.open("w") as output:
            process = subprocess.Popen(command, cwd=tmp_path, env=environment({"api_key": ADMIN_KEY}), stderr=output)
        try:
            eventually(lambda: "Listening" in log.read_text() or process.poll() is not None, "the bridge listens")
            assert process.poll() is None, log.read_text()
            yield process
        finally:
            process.kill()
            process.wait()

    with opened(tmp_path / "cellspan-bridge.db") as buffer:
        with bridge():
            mosquitto.publish(messages[:20])
            eventually(lambda: buffer.count_waiting() == 10, "the first are in the buffer")
            eventually(lambda: "Rows wait in the buffer" in log.read_text(), "the bridge says why")
        mosquitto.publish(messages[20:40])
        with serving(client.app, port), bridge() as process:
            mosquitto.publish(messages[40:])
            eventually(lambda: buffer.batteries("samples")["shed"].last_row_time == START + 29 * 60, "all have come")
            eventually(lambda: buffer.count_waiting() == 0, "all are sent")
            process.terminate()
            assert process.wait(PATIENCE_SECONDS) == 0
        assert list(buffer.refused()) == []

    cohort = ok(client.get("/v1/cohorts/home"))
    assert (cohort["rated_capacity_ah"], cohort["rated_energy_wh"]) == (100, 5120)
    sample = {"cell_id": "shed", "current_a": -5}
    again = [sample | {"measured_at": START + 60 * minute, "soc_percent": 90 - minute / 10} for minute in range(30)]
    receipt = ok(client.post("/v1/samples", json={"samples": again}))
    assert (receipt["accepted"], receipt["duplicates"]) == (0, 30)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ("", "either --preset"),
        ("--mapping absent.toml", "Cannot read absent.toml"),
        ("--preset victron --cell home", "--only portal=VALUE"),
        ("--preset victron --only site=1", "They have: portal, instance"),
        ("--preset victron --only 512", "NAME=VALUE"),
        ("--preset victron --cohort a/b", "--cohort: must fit in a URL path"),
        ("--preset victron --rated-kwh 5", "--nominal-voltage"),
        ("--preset victron --broker ws://127.0.0.1", "mqtts://HOST"),
        ("--preset victron --ca-file ca.pem", "begin --broker with mqtts://"),
        ("--preset victron --password secret", "--username"),
        ("--preset victron --buffer absent/buffer.db", "Cannot use the buffer"),
        ("--refused show", "There is no buffer"),
    ],
)
def test_a_mistake_is_named_with_its_cure(port, tmp_path, monkeypatch, options, cure):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("app.cli.bridge._stop_on_signals", lambda: None)
    common = f"bridge --broker mqtt://{address(port)} --url http://{address(port)} --cohort home"
    result = CliRunner().invoke(cli, f"{common} {options}")
    assert result.exit_code == 1 and cure in result.stderr


def test_every_preset_is_offered():
    assert {path.stem for path in PRESETS.iterdir()} == set(Preset)
