"""`cellspan bridge`. The bridge itself is imported only when it runs, so that other commands start no slower."""

import json
import logging
import signal
from enum import StrEnum
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING, Annotated, Any

import httpx
import typer
from pydantic import TypeAdapter, ValidationError

from app.bridge.errors import BridgeError
from app.cli import client
from app.cli.cohort import settings_from_flags
from app.cli.database import fail
from app.errors import describe
from app.fields import Id

if TYPE_CHECKING:
    from app.bridge.translation import Translator

POST_SECONDS = 120


class Preset(StrEnum):
    VICTRON = "victron"
    ESPHOME = "esphome"
    BATTERY_EMULATOR = "battery-emulator"


class Refused(StrEnum):
    SHOW = "show"
    RESEND = "resend"
    DROP = "drop"


def _option(text: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, **more)


_NEW, _LOGIN = "If the cohort is missing", "Logging in to the broker"


def bridge(
    broker: Annotated[str | None, _option("mqtt://HOST or mqtts://HOST, with an optional :PORT.")] = None,
    cohort: Annotated[str | None, _option("The cohort of the cells.")] = None,
    preset: Annotated[Preset | None, _option("The kind of gateway.")] = None,
    mapping: Annotated[Path | None, _option("A mapping file, for any other gateway.")] = None,
    only: Annotated[
        list[str] | None, _option("Take only topics with this value of a placeholder.", metavar="NAME=VALUE")
    ] = None,
    cell: Annotated[str | None, _option("The cell's id, which may hold the topics' placeholders.")] = None,
    buffer: Annotated[Path, _option("Where rows wait for the service.")] = Path("cellspan-bridge.db"),
    refused: Annotated[Refused | None, _option("Only deal with the rows that the service refused.")] = None,
    url: client.Url = client.DEFAULT_URL,
    key: client.Key = None,
    rated_ah: Annotated[float | None, _option("Create it with this rated capacity.", _NEW)] = None,
    rated_kwh: Annotated[float | None, _option("Create it with this rated energy.", _NEW)] = None,
    nominal_voltage: Annotated[float | None, _option("Turns --rated-kwh into Ah.", _NEW)] = None,
    eol_percent: Annotated[float | None, _option("Its end of life, in percent of rated; 80 by default.", _NEW)] = None,
    rated_cycle_life: Annotated[float | None, _option("The datasheet's life in cycles.", _NEW)] = None,
    rated_calendar_life_years: Annotated[float | None, _option("The datasheet's life in years.", _NEW)] = None,
    username: Annotated[str | None, _option("The broker's user.", _LOGIN, envvar="CELLSPAN_MQTT_USERNAME")] = None,
    password: Annotated[str | None, _option("Its password.", _LOGIN, envvar="CELLSPAN_MQTT_PASSWORD")] = None,
    ca_file: Annotated[Path | None, _option("The broker's certificate, or its authority's.", _LOGIN)] = None,
    any_host_name: Annotated[
        bool, typer.Option("--any-host-name", help="Take it under another name too.", rich_help_panel=_LOGIN)
    ] = False,
    cert_file: Annotated[Path | None, _option("The bridge's own certificate.", _LOGIN)] = None,
    key_file: Annotated[Path | None, _option("That certificate's key.", _LOGIN)] = None,
) -> None:
    """Forward a battery's telemetry from an MQTT broker to the service, until stopped."""
    from app.bridge import running
    from app.bridge.address import Certificates, parse_broker
    from app.bridge.forwarding import Forwarder

    try:
        if refused:
            return _deal_with_refused(buffer, refused)
        if broker is None or cohort is None:
            raise BridgeError("Give --broker and --cohort, with --preset or --mapping.")
        _check_id("--cohort", cohort)
        address = parse_broker(broker, username, password, Certificates(ca_file, cert_file, key_file, any_host_name))
        translator = _translator(preset, mapping, only or [], cell)
        new_cohort = settings_from_flags(
            rated_ah=rated_ah,
            rated_kwh=rated_kwh,
            nominal_voltage=nominal_voltage,
            eol_ah=None,
            eol_percent=eol_percent,
            age_unit=None,
            rated_cycle_life=rated_cycle_life,
            rated_calendar_life_years=rated_calendar_life_years,
        )
        if new_cohort and "rated_capacity_ah" not in new_cohort:
            raise BridgeError("A new cohort needs --rated-ah, or --rated-kwh and --nominal-voltage.")
        if new_cohort and (reading := translator.mapping.reading) and reading.cycle is None:
            new_cohort["age_unit"] = "days"
        with client.service(url, key) as http:
            if http.base_url.scheme not in ("http", "https"):
                raise BridgeError("--url must begin with http:// or https://.")
            http.timeout = httpx.Timeout(POST_SECONDS, connect=10)
            _log_to_stderr()
            running.run(address, translator, Forwarder(http, cohort, new_cohort or None), buffer, _stop_on_signals())
    except BridgeError as error:
        fail(str(error))


def _translator(preset: Preset | None, file: Path | None, only: list[str], cell: str | None) -> "Translator":
    from app.bridge.mapping import PRESETS, load
    from app.bridge.translation import Translator

    if (preset is None) == (file is None):
        raise BridgeError(f"Give either --preset ({', '.join(Preset)}) or --mapping.")
    mapping = load(file or PRESETS / f"{preset}.toml")
    if cell_id := cell or mapping.cell_id:
        mapping.cell_id = _check_id("The cell's id", cell_id)
    if any("=" not in pair or set(pair) & set("/+#") for pair in only):
        raise BridgeError("--only takes NAME=VALUE with no /, + or #, such as --only instance=512.")
    return Translator(mapping, dict(pair.split("=", 1) for pair in only))


def _check_id(what: str, text: str) -> str:
    try:
        return TypeAdapter[str](Id).validate_python(text)
    except ValidationError as error:
        raise BridgeError(what + describe(error.errors()).removeprefix("value")) from None


def _deal_with_refused(path: Path, action: Refused) -> None:
    from app.bridge.buffer import opened

    if not path.exists():
        raise BridgeError(f"There is no buffer {path}. Run this in the bridge's folder, or give --buffer.")
    with opened(path) as buffer:
        if action is Refused.SHOW:
            for refusal in buffer.refused():
                typer.echo(json.dumps(refusal))
        elif action is Refused.RESEND:
            typer.echo(f"{buffer.clear_refused(resend=True)} rows are waiting for the bridge to send them again.")
        else:
            typer.echo(f"{buffer.clear_refused(resend=False)} rows were dropped.")


def _log_to_stderr() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S")
    logging.getLogger("app.bridge").setLevel(logging.INFO)


def _stop_on_signals() -> Event:
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # From a thread, since the interrupted code may hold the event's lock.
        signal.signal(number, lambda *_: Thread(target=stop.set).start())
    return stop
