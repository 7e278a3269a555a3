import json
import re
from dataclasses import asdict
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.bridge.errors import BridgeError
from app.bridge.joining import Battery
from app.bridge.mapping import load
from app.bridge.payloads import time_in
from app.bridge.translation import Message
from tests.bridge.mappings import START, TIMED, timed_messages, translator

PLAIN = """
cell_id = "shed"
[sample]
current_a = "amps"
soc_percent = "soc"
temperature_c = "temp"
"""
HEALTH = '[reading]\nsoh_percent = "{car}/soh"\n'


def rows_of(translator, messages, retained=False):
    """Messages are (seconds, topic, payload). Rows come back with `at` in the same seconds."""
    rows = []
    for seconds, topic, payload in messages:
        rows += translator.end_overdue_rounds(START + seconds)
        payload = payload if isinstance(payload, str) else json.dumps(payload)
        rows += translator.take(Message(topic, payload.encode(), START + seconds, retained))
    rows += translator.end_overdue_rounds(2 * START)
    return [{"at": datetime.fromisoformat(row.pop("measured_at")).timestamp() - START, **row} for row in rows]


def values(rows, *names):
    return [tuple(row.get(name) for name in names) for row in rows]


def test_victron():
    paths = {"Dc/0/Voltage": 52.1, "Dc/0/Current": -3.5, "Soc": 80, "Dc/0/Temperature": 19, "Capacity": 224}
    messages = [(0, f"N/c06/battery/512/{path}", {"value": value}) for path, value in paths.items()]
    messages += [(0, "N/c06/battery/1/Soc", {"value": 12}), (0, "N/c06/solarcharger/512/Dc/0/Current", {"value": 9})]
    sample = {"current_a": -3.5, "soc_percent": 80, "voltage_v": 52.1, "temperature_c": 19}
    assert rows_of(translator("victron"), messages) == [{"at": 0, "cell_id": "victron-c06-512", **sample}]
    assert rows_of(translator("victron", instance="1"), messages) == []


@pytest.mark.parametrize(("prefix", "cell_id"), [("", "jk-bms"), ("jk_bms_", "jk-bms"), ("bms1_", "jk-bms-bms1")])
def test_esphome(prefix, cell_id):
    sensors = {"current": "4.20", "balancing_current": "0.6", "state_of_charge": "55", "temperature_1": "nan"}
    messages = [(0, f"jk-bms/sensor/{prefix}{name}/state", value) for name, value in sensors.items()]
    expected = {"at": 0, "cell_id": cell_id, "current_a": 4.2, "soc_percent": 55}
    assert rows_of(translator("esphome"), messages) == [expected]


def test_battery_emulator():
    info = {"SOC": 50, "SOC_real": 47.5, "state_of_health": 99, "battery_current": 2.5, "battery_voltage": 371}
    messages = [(0, "BE/info", info), (5, "BE/info", {"bms_status": "FAULT"}), (10, "BE/info", info)]
    rows = rows_of(translator("battery-emulator"), messages)
    assert values(rows, "at", "cell_id", "current_a", "soc_percent") == [(0, "BE", 2.5, 47.5), (10, "BE", 2.5, 47.5)]


def test_a_value_is_carried_over_until_it_is_stale():
    messages = [(0, "temp", 20), (30, "soc", 50), (60, "amps", 1), (140, "amps", 2), (160, "amps", 3), (170, "soc", 51)]
    rows = values(rows_of(translator(PLAIN), messages), "at", "current_a", "soc_percent", "temperature_c")
    assert rows == [(60, 1, 50, 20), (140, 2, 50, None), (170, 3, 51, None)]


def test_samples_that_arrive_in_a_burst_keep_apart():
    burst = [(0, topic, number) for number in range(3) for topic in ("amps", "soc")]
    assert [round(row["at"], 4) for row in rows_of(translator(PLAIN), burst)] == [0, 0.001, 0.002]


@pytest.mark.parametrize("nothing", ["", "null", "nan", "NaN", "unavailable", "1e999", "true", "fifty", "[" * 5000])
def test_no_value_ends_the_one_before(nothing):
    messages = [(0, "soc", 50), (0, "amps", 1), (5, "soc", nothing), (10, "amps", 2), (15, "soc", 49)]
    assert values(rows_of(translator(PLAIN), messages), "current_a", "soc_percent") == [(1, 50), (2, 49)]


@pytest.mark.parametrize("gone", [{"value": None}, ""])
def test_a_victron_device_that_goes_makes_no_more_samples(gone):
    soc, current = "N/c06/battery/1/Soc", "N/c06/battery/1/Dc/0/Current"
    assert rows_of(translator("victron"), [(0, soc, {"value": 50}), (5, soc, gone), (9, current, {"value": 1})]) == []


def test_retained_values_count_only_with_a_time_or_if_trusted():
    plain, timed = [(0, "soc", 50), (0, "amps", 1)], [(9999, *message) for message in timed_messages([0])]
    assert rows_of(translator(PLAIN), plain, retained=True) == []
    assert len(rows_of(translator(PLAIN + "trust_retained = true"), plain, retained=True)) == 1
    assert values(rows_of(translator(TIMED), timed, retained=True), "at") == [(0,)]


def test_keys_scale_sign_and_offset():
    mapping = """[sample]
    topic = "bus/{number}"
    time_key = "meta.time"
    current_a = { key = "pack.mA", scale = -0.001 }
    soc_percent = { key = "soc.share", scale = 100 }
    temperature_c = { key = "probes.1", offset = -273.15 }"""
    body = {
        "meta": {"time": "2025-06-15T17:06:47+02:00"},
        "pack": {"mA": "1500"},
        "soc.share": 0.07,
        "probes": [0, 300],
    }
    expected = {"at": 7, "cell_id": "41", "current_a": -1.5, "soc_percent": 7, "temperature_c": 26.85}
    assert rows_of(translator(mapping), [(500, "bus/41", body)]) == [expected]


def test_a_message_that_cannot_be_read_is_named_once(caplog):
    untimed = [(second, "home/shed/amps", {"v": 1}) for second in range(3)]
    assert rows_of(translator(TIMED), untimed) == rows_of(translator(PLAIN), [(0, "soc", {"value": 1})] * 3) == []
    assert [("'t' is missing" in line, "with `key`" in line) for line in caplog.messages] == [(1, 0), (0, 1)]


def test_a_health_figure_is_taken_once_a_day_or_once_a_cycle():
    hourly = [(3600 * hour, "leaf/soh", 90) for hour in range(50)]
    assert values(rows_of(translator(HEALTH), hourly), "at") == [(0,), (86_400,), (172_800,)]
    counted = [
        m for hour in range(6) for m in [(3600 * hour, "leaf/soh", 90 - hour), (3600 * hour, "leaf/n", hour // 2)]
    ]
    rows = rows_of(translator(HEALTH + 'cycle = "{car}/n"'), counted)
    assert values(rows, "cycle", "soh_percent") == [(0, 90), (1, 88), (2, 86)]


@settings(max_examples=40)
@given(st.lists(st.booleans(), max_size=8), st.dictionaries(st.integers(0, 15), st.integers(0, 5)))
def test_each_round_is_one_sample_whatever_the_order_delays_and_restarts(swaps, restarts):
    """After a restart, the broker resends the last few messages."""
    current, rows, now, since = translator(TIMED), [], START, START
    messages = [m for minute, swapped in enumerate(swaps) for m in timed_messages([minute])[:: -1 if swapped else 1]]
    for index, (topic, payload) in enumerate(messages):
        now += 5
        rows += current.end_overdue_rounds(now, since) + current.take(Message(topic, payload.encode(), now))
        if index in restarts:
            saved = json.loads(json.dumps(asdict(current.batteries["shed"])))
            current, now, since = translator(TIMED), now + 3600, now + 3600
            current.batteries = {"shed": Battery(**saved)}
            for topic, payload in messages[max(0, index - restarts[index]) : index + 1]:
                rows += current.take(Message(topic, payload.encode(), now, resent=True))
    assert [row["soc_percent"] for row in rows] == pytest.approx([90 - minute / 10 for minute in range(len(swaps))])


def test_a_resent_message_that_is_new_is_used_though_it_is_out_of_order():
    current = translator(TIMED)
    messages = [Message(topic, payload.encode(), START, resent=True) for topic, payload in timed_messages([10, 0])]
    assert [row["soc_percent"] for message in messages for row in current.take(message)] == [89, 90]


def test_it_says_which_value_it_is_waiting_for():
    waiting = translator("victron", portal="c06")
    rows_of(waiting, [(0, "N/c06/battery/1/Soc", {"value": 50})])
    assert waiting.awaited(START) == "current_a on N/c06/battery/{instance}/Dc/0/Current (key value)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[sample", "is not TOML"),
        ("", "either a [sample] table or a [reading] table"),
        ('[sample]\ncurrent_a = "a"', "sample.soc_percent: Field required"),
        (PLAIN + 'volts = "v"', "sample.volts"),
        (PLAIN + 'voltage_v = "+/v"', "placeholder such as {battery}"),
        (PLAIN + 'voltage_v = "{pack}/v"', "the same placeholders"),
        (PLAIN + 'voltage_v = { key = "v" }', "voltage_v needs a topic"),
        (PLAIN + 'time_key = "t"', "needs a key"),
        (HEALTH + 'capacity_ah = "{car}/cac"', "exactly one of"),
    ],
)
def test_a_bad_mapping_is_explained(tmp_path, text, cause):
    (tmp_path / "mapping.toml").write_text(text)
    with pytest.raises(BridgeError, match=re.escape(cause)):
        load(tmp_path / "mapping.toml")


def test_a_missing_time_is_told_with_the_keys_that_are_there():
    with pytest.raises(ValueError, match=re.escape("'ts' is missing. Its keys are: 'time', 'pack.soc'.")):
        time_in({"time": 1, "pack": {"soc": 2}}, "ts")
