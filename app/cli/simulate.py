"""`cellspan simulate`."""

import csv
import re
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Annotated

import httpx
import typer

from app import limits
from app.cli.client import DEFAULT_URL, Key, Url, answer, service
from app.cli.database import fail
from app.simulation.cells import DEFAULT_START, IN_SERVICE, Design, Shape, SimulatedCell, SimulatedReading, timestamp

_BATCH_READINGS = 5_000
_YOUNG = 1 / 3  # the share of the median life at which a fleet in service stops
_DESIGN_FIELDS = {
    "rated_ah": "rated_capacity_ah",
    "life_cycles": "life_cycles",
    "noise": "noise",
    "cycles_per_reading": "cycles_per_reading",
}


def _finite(value: float) -> float:
    if not isfinite(value):
        raise typer.BadParameter("Give a number.")
    return value


def _plain(cohort: str) -> str:
    if not re.fullmatch(r"\w[\w. -]{0,99}(?<! )", cohort):
        raise typer.BadParameter("Use up to 100 letters, digits, dots, dashes and inner spaces.")
    return cohort


def simulate(
    context: typer.Context,
    cells: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many cells.")] = 12,
    in_service: Annotated[
        bool,
        typer.Option(
            "--in-service",
            help="A young bus fleet with seasons and temperatures, in place of laboratory cells. The defaults become "
            f"{IN_SERVICE.rated_capacity_ah:g} Ah, a slowing fade over {IN_SERVICE.life_cycles:g} cycles, "
            f"noise {IN_SERVICE.noise:g}, one cycle in {IN_SERVICE.cycles_per_reading}, and a third of the life.",
        ),
    ] = False,
    shape: Annotated[Shape | None, typer.Option(help="How they fade.", show_default="each in turn")] = None,
    life_cycles: Annotated[int, typer.Option(min=10, max=100_000, help="Median life, to 80% of rated.")] = 500,
    cycles: Annotated[
        int | None, typer.Option(min=1, max=limits.CYCLE, help="Stop at this cycle.", show_default="the median life")
    ] = None,
    cycles_per_reading: Annotated[int, typer.Option(min=1, max=1_000, help="Read one cycle in this many.")] = 1,
    rated_ah: Annotated[float, typer.Option(min=1e-6, max=1e6, callback=_finite, help="Rated capacity.")] = 2.0,
    noise: Annotated[
        float, typer.Option(min=0, max=0.1, callback=_finite, help="Standard deviation, as a share of rated.")
    ] = Design.noise,
    start: Annotated[
        datetime,
        typer.Option(
            formats=["%Y-%m-%d"],
            help="The day of installation. Readings stop at the present.",
            show_default=f"{DEFAULT_START:%Y-%m-%d}",
        ),
    ] = DEFAULT_START,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same readings.")] = 0,
    cohort: Annotated[
        str, typer.Option(callback=_plain, help="The cohort to post to. It is created if missing.")
    ] = "simulated",
    output: Annotated[
        Path | None, typer.Option(help="Write CSV to this file, or - for standard output, in place of posting.")
    ] = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Make up cells with rests, noise and dips, and post their readings or write them as CSV."""
    design = Design(
        rated_capacity_ah=rated_ah, life_cycles=life_cycles, noise=noise, cycles_per_reading=cycles_per_reading
    )
    if in_service:
        given = (field for option, field in _DESIGN_FIELDS.items() if _was_given(context, option))
        design = replace(IN_SERVICE, **{field: getattr(design, field) for field in given})
    start, now = start.replace(tzinfo=UTC), datetime.now(UTC)
    if start >= now:
        raise typer.BadParameter("Give a day in the past.", param_hint="--start")
    shapes = [shape or design.shape] if shape or in_service else list(Shape)
    fleet = (
        SimulatedCell.draw(f"{cohort}-{seed}-{index + 1:03}", replace(design, shape=shapes[index % len(shapes)]), seed)
        for index in range(cells)
    )
    last_cycle = cycles or round(design.life_cycles * (_YOUNG if in_service else 1))
    readings = _readings(fleet, start, last_cycle, timestamp(now))
    if output:
        _write(readings, output, with_temperature=in_service)
    else:
        with service(url, key) as client:
            _create_cohort(client, cohort, design.rated_capacity_ah)
            _post(client, cohort, readings)


def _was_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def _readings(
    fleet: Iterator[SimulatedCell], start: datetime, last_cycle: int, last_time: str
) -> Iterator[SimulatedReading]:
    for cell in fleet:
        for reading in cell.readings(start):
            if reading["cycle"] > last_cycle or reading["measured_at"] > last_time:
                break
            yield reading


def _write(readings: Iterator[SimulatedReading], path: Path, *, with_temperature: bool) -> None:
    columns = ["cell_id", "cycle", "capacity_ah", "measured_at", *(["temperature_c"] if with_temperature else [])]
    try:
        with nullcontext(sys.stdout) if path == Path("-") else path.open("x", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(readings)
    except BrokenPipeError:
        raise  # Typer ends quietly, as under `| head`
    except FileExistsError:
        fail(f"{path} exists. Remove it, or name another file.")
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")


def _create_cohort(client: httpx.Client, cohort: str, rated_ah: float) -> None:
    """An existing cohort keeps its settings. A key that may only ingest cannot look, and just posts."""
    path = f"/v1/cohorts/{cohort}"
    found = client.get(path)
    if found.status_code == httpx.codes.NOT_FOUND:
        answer(client.put(path, json={"rated_capacity_ah": rated_ah, "description": "Simulated data."}))
    elif found.status_code != httpx.codes.FORBIDDEN and (its_own := answer(found)["rated_capacity_ah"]) != rated_ah:
        fail(f"Cohort {cohort} is rated {its_own:g} Ah. Give --rated-ah {its_own:g}, or another --cohort.")


def _post(client: httpx.Client, cohort: str, readings: Iterator[SimulatedReading]) -> None:
    accepted = duplicates = 0
    while batch := [{**reading, "cohort_id": cohort} for reading in islice(readings, _BATCH_READINGS)]:
        receipt = answer(client.post("/v1/measurements", json={"measurements": batch}))
        if rejected := receipt["rejected"]:
            fail(
                f"{len(rejected):,} readings were rejected. The first: {rejected[0]['detail']}\n"
                "If these cells were simulated before with other options, give another --seed or --cohort."
            )
        accepted, duplicates = accepted + receipt["accepted"], duplicates + receipt["duplicates"]
    typer.echo(f"Cohort {cohort}: {accepted:,} simulated readings stored, {duplicates:,} already there.")
