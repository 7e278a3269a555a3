"""A sample as it is posted, and as it is stored."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from app.errors import describe
from app.fields import Id, Number, Time
from app.pipeline.checks import impossible_time_note, is_possible_time
from app.pipeline.receipts import Receipt, Remark
from app.prognostics.samples.records import BLANK_REAL, BLANK_WHOLE

# A row's index, its line in a file, and its values as they came.
Unchecked = tuple[int, int | None, object]
# A sensor that is unplugged reads -40 °C on many BMSs.
COLDEST_C, HOTTEST_C = -40, 100
HIGHEST_V = 2_000
# Some BMSs count a little past either end.
SOC_OVERSHOOT = 5
_EXAMPLE = {"cell_id": "bus-7", "measured_at": "2026-03-01T14:30:00Z", "current_a": -42.5, "soc_percent": 81}


def _blank_outside(lowest: float, highest: float) -> BeforeValidator:
    return BeforeValidator(lambda value: value if type(value) in (int, float) and lowest < value < highest else None)


class Sample(BaseModel):
    model_config = ConfigDict(extra="allow", json_schema_extra={"examples": [{**_EXAMPLE}]})  # type: ignore[dict-item]

    cell_id: Id
    measured_at: Time = Field(description="UTC unless it has an offset; or epoch seconds or milliseconds.")
    current_a: Number | None = Field(ge=-1e9, le=1e9, description="Charging is positive. Null if it was not read.")
    soc_percent: Number | None = Field(description="State of charge, from 0 to 100. Null if it was not read.")
    voltage_v: Annotated[float | None, _blank_outside(0, HIGHEST_V)] = Field(
        None, description="An impossible value is stored as a blank."
    )
    temperature_c: Annotated[float | None, _blank_outside(COLDEST_C, HOTTEST_C)] = Field(
        None, description="An impossible value is stored as a blank."
    )
    cohort_id: Id | None = Field(None, description="Creates the cell in this cohort, if it is unknown.")
    pack_id: Id | None = Field(None, description="The pack of a cell that this sample creates.")


@dataclass(slots=True)
class Arrivals:
    """One cell's samples that name the same cohort or none, and where each stood in its batch or file."""

    values: list[tuple[int, float, int, float, int]] = field(default_factory=list)
    places: list[tuple[int, int | None]] = field(default_factory=list)
    pack_id: str | None = None


def remark(place: tuple[int, int | None], code: str, detail: str) -> Remark:
    return Remark(index=place[0], line=place[1], code=code, detail=detail)


def parse(rows: Iterable[Unchecked], receipt: Receipt) -> dict[tuple[str, str | None], Arrivals]:
    """By cell and cohort named. Rows that no cell could take are rejected here."""
    parsed: dict[tuple[str, str | None], Arrivals] = defaultdict(Arrivals)
    now, ignored_fields = datetime.now(UTC), set[str]()
    validate = Sample.__pydantic_validator__.validate_python
    for index, line, values in rows:
        if line is not None and isinstance(values, dict):
            values = {"current_a": None, "soc_percent": None} | values  # a file leaves its blanks out
        try:
            sample: Sample = validate(values)
        except ValidationError as error:
            receipt.reject(remark((index, line), "invalid_value", describe(error.errors())))
            continue
        if fault := _fault_of(sample, now):
            receipt.reject(remark((index, line), *fault))
            continue
        if sample.__pydantic_extra__ and (names := sample.__pydantic_extra__.keys() - ignored_fields):
            ignored_fields |= names
            listed = ", ".join(name[:60] for name in sorted(names)[:10])
            receipt.warn(remark((index, line), "unknown_field", f"Ignored: {listed}. /docs lists a sample's fields."))
        arrivals = parsed[sample.cell_id, sample.cohort_id]
        arrivals.values.append(_stored(sample))
        arrivals.places.append((index, line))
        arrivals.pack_id = arrivals.pack_id or sample.pack_id
    return parsed


def _fault_of(sample: Sample, now: datetime) -> tuple[str, str] | None:
    if not is_possible_time(sample.measured_at, now):
        return "impossible_time", impossible_time_note(sample.measured_at.isoformat())
    if sample.soc_percent is not None and not -SOC_OVERSHOOT <= sample.soc_percent <= 100 + SOC_OVERSHOOT:
        return "soc_out_of_range", f"soc_percent {sample.soc_percent:g} is impossible. Send a percentage from 0 to 100."
    return None


def _stored(sample: Sample) -> Any:
    soc, temperature = sample.soc_percent, sample.temperature_c
    return (
        round(sample.measured_at.timestamp() * 1000),
        BLANK_REAL if sample.current_a is None else sample.current_a + 0.0,
        BLANK_WHOLE if soc is None else round(soc * 100),
        BLANK_REAL if sample.voltage_v is None else sample.voltage_v,
        BLANK_WHOLE if temperature is None else round(temperature * 10),
    )
