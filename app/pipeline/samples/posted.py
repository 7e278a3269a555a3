"""A sample as it is posted, and as it is stored."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, ValidationError

from app.errors import describe
from app.fields import Id, Number, Time, parse_time
from app.pipeline.checks import EARLIEST_TIME, impossible_time_note, is_possible_time
from app.pipeline.receipts import Receipt, Remark
from app.prognostics.samples.records import BLANK_REAL, BLANK_WHOLE

# A row's index, its line in a file, and its values as they came.
Unchecked = tuple[int, int | None, object]
Stored = tuple[int, float, int, float, int]
# A sensor that is unplugged reads -40 °C on many BMSs.
COLDEST_C, HOTTEST_C = -40, 100
HIGHEST_V, HIGHEST_A = 2_000, 1e9
# Some BMSs count a little past either end.
SOC_OVERSHOOT = 5
_NUMBERS = (float, int)
_EXAMPLE = {"cell_id": "bus-7", "measured_at": "2026-03-01T14:30:00Z", "current_a": -42.5, "soc_percent": 81}


class Sample(BaseModel):
    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [{**_EXAMPLE}]})  # type: ignore[dict-item]

    cell_id: Id
    measured_at: Time = Field(description="UTC unless it has an offset; or epoch seconds or milliseconds.")
    current_a: Number | None = Field(
        ge=-HIGHEST_A, le=HIGHEST_A, description="Charging is positive. Null if it was not read."
    )
    soc_percent: Number | None = Field(description="State of charge, from 0 to 100. Null if it was not read.")
    voltage_v: SkipValidation[float | None] = Field(None, description="An impossible value is stored as a blank.")
    temperature_c: SkipValidation[float | None] = Field(None, description="An impossible value is stored as a blank.")
    cohort_id: Id | None = Field(None, description="Creates the cell in this cohort, if it is unknown.")
    pack_id: Id | None = Field(None, description="The pack of a cell that this sample creates.")


@dataclass(slots=True)
class Arrivals:
    """One cell's samples that name the same cohort or none, and where each stood in its batch or file."""

    cell_id: str
    cohort_id: str | None
    values: list[Stored] = field(default_factory=list)
    places: list[tuple[int, int | None]] = field(default_factory=list)
    pack_id: str | None = None


def remark(place: tuple[int, int | None], code: str, detail: str) -> Remark:
    return Remark(index=place[0], line=place[1], code=code, detail=detail)


def parse(rows: Iterable[Unchecked], receipt: Receipt) -> list[Arrivals]:
    """Rows that no cell could take are rejected here."""
    parsed: dict[tuple[str, str | None], Arrivals] = {}
    now, known_fields = datetime.now(UTC), set(Sample.model_fields)
    for index, line, values in rows:
        if _take_plain(parsed, values, (index, line), known_fields, now):
            continue
        if line is not None and isinstance(values, dict):
            values = {"current_a": None, "soc_percent": None} | values  # a file leaves its blanks out
        try:
            sample = Sample.model_validate(values)
        except ValidationError as error:
            receipt.reject(remark((index, line), "invalid_value", describe(error.errors())))
            continue
        if fault := _fault_of(sample.measured_at, sample.soc_percent, now):
            receipt.reject(remark((index, line), *fault))
            continue
        if names := (sample.model_extra or {}).keys() - known_fields:
            known_fields |= names
            listed = ", ".join(name[:60] for name in sorted(names)[:10])
            receipt.warn(remark((index, line), "unknown_field", f"Ignored: {listed}. /docs lists a sample's fields."))
        ids = sample.cell_id, sample.cohort_id
        arrivals = parsed.setdefault(ids, Arrivals(*ids))
        arrivals.values.append(
            _stored(sample.measured_at, sample.current_a, sample.soc_percent, sample.voltage_v, sample.temperature_c)
        )
        arrivals.places.append((index, line))
        arrivals.pack_id = arrivals.pack_id or sample.pack_id
    return list(parsed.values())


def _take_plain(
    parsed: dict[tuple[str, str | None], Arrivals],
    values: Any,
    place: tuple[int, int | None],
    known_fields: set[str],
    now: datetime,
) -> bool:
    """A sound row whose ids have been checked before needs no model, which would more than double its cost."""
    try:
        arrivals = parsed.get((values["cell_id"], values.get("cohort_id")))
        time, current_a, soc = parse_time(values["measured_at"]), values["current_a"], values["soc_percent"]
    except (KeyError, TypeError, ValueError):
        return False
    if not arrivals or not values.keys() <= known_fields or values.get("pack_id") not in (None, arrivals.pack_id):
        return False
    if not _is_within(current_a, -HIGHEST_A, HIGHEST_A) or type(soc) not in _NUMBERS or not 0 <= soc <= 100:
        return False
    if not EARLIEST_TIME <= time <= now:
        return False
    arrivals.values.append(_stored(time, current_a, soc, values.get("voltage_v"), values.get("temperature_c")))
    arrivals.places.append(place)
    return True


def _fault_of(time: datetime, soc: float | None, now: datetime) -> tuple[str, str] | None:
    if not is_possible_time(time, now):
        return "impossible_time", impossible_time_note(time.isoformat())
    if soc is not None and not -SOC_OVERSHOOT <= soc <= 100 + SOC_OVERSHOOT:
        return "soc_out_of_range", f"soc_percent {soc:g} is impossible. Send a percentage from 0 to 100."
    return None


def _is_within(value: Any, lowest: float, highest: float) -> bool:
    return type(value) in _NUMBERS and bool(lowest < value < highest)


def _stored(time: datetime, current_a: float | None, soc: float | None, voltage_v: Any, temperature_c: Any) -> Stored:
    return (
        round(time.timestamp() * 1000),
        BLANK_REAL if current_a is None else current_a + 0.0,
        BLANK_WHOLE if soc is None else round(soc * 100),
        voltage_v if _is_within(voltage_v, 0, HIGHEST_V) else BLANK_REAL,
        round(temperature_c * 10) if _is_within(temperature_c, COLDEST_C, HOTTEST_C) else BLANK_WHOLE,
    )
