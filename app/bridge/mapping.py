"""The mapping file: which topics hold which values. A preset is such a file."""

import tomllib
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from app.bridge.errors import BridgeError
from app.bridge.topics import check_topic, placeholders
from app.errors import describe
from app.fields import Number

PRESETS = Path(__file__).with_name("presets")
DAY_SECONDS = 86_400

Topic = Annotated[str, AfterValidator(check_topic)]
Seconds = Annotated[Number, Field(ge=0)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Source(_Strict):
    """Where one value is found. It is multiplied by `scale`, and then `offset` is added."""

    topic: list[Topic] = []
    key: str | None = None
    scale: Number = 1
    offset: Number = 0

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, given: object) -> object:
        given = {"topic": given} if isinstance(given, str) else given
        if isinstance(given, dict) and isinstance(given.get("topic"), str):
            return given | {"topic": [given["topic"]]}
        return given


class Table(_Strict):
    """How to make one kind of row."""

    route: ClassVar[str]
    # A fresh one of these makes a row.
    leading: ClassVar[tuple[str, ...]]

    topic: Topic | None = None
    time_key: str | None = None
    trust_retained: bool = False
    stale_after_seconds: Seconds = 120
    every_seconds: Seconds = 0

    @property
    def sources(self) -> dict[str, Source]:
        return {name: value for name, value in self if isinstance(value, Source)}

    @property
    def required(self) -> list[str]:
        return [name for name in self.sources if name in (*self.leading, "cycle")]

    @property
    def topics(self) -> list[str]:
        return list(dict.fromkeys(topic for source in self.sources.values() for topic in source.topic))

    @model_validator(mode="after")
    def _give_each_value_a_topic(self) -> Self:
        for name, source in self.sources.items():
            if not source.topic:
                if self.topic is None:
                    raise ValueError(f"{name} needs a topic, its own or the table's")
                source.topic = [self.topic]
            if self.time_key and not source.key:
                raise ValueError(f"{name} needs a key, since with time_key each message is a JSON object")
        return self


class SampleTable(Table):
    route = "samples"
    leading = ("current_a", "soc_percent")

    current_a: Source
    soc_percent: Source
    voltage_v: Source | None = None
    temperature_c: Source | None = None


class ReadingTable(Table):
    route = "measurements"
    leading = ("capacity_ah", "soh_percent", "energy_wh")

    capacity_ah: Source | None = None
    soh_percent: Source | None = None
    energy_wh: Source | None = None
    cycle: Source | None = None
    temperature_c: Source | None = None
    uncertainty_percent: Source | None = None
    stale_after_seconds: Seconds = DAY_SECONDS

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.sources.keys() & self.leading) != 1:
            raise ValueError("give exactly one of capacity_ah, soh_percent and energy_wh")
        # A BMS repeats its health figure every few seconds, and those are not new measurements.
        if self.cycle is None and "every_seconds" not in self.model_fields_set:
            self.every_seconds = DAY_SECONDS
        return self


class Keepalive(_Strict):
    topic: Topic
    payload: str = ""
    announced_on: Topic | None = None
    every_seconds: Annotated[Number, Field(gt=0)] = 30


class Mapping(_Strict):
    cell_id: str | None = None
    sample: SampleTable | None = None
    reading: ReadingTable | None = None
    keepalive: Keepalive | None = None

    @property
    def table(self) -> Table:
        table = self.sample or self.reading
        assert table
        return table

    @property
    def placeholders(self) -> list[str]:
        return placeholders(self.table.topics[0])

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if (self.sample is None) == (self.reading is None):
            raise ValueError("give either a [sample] table or a [reading] table")
        if any(set(placeholders(topic)) != set(self.placeholders) for topic in self.table.topics):
            raise ValueError("every topic must have the same placeholders, so that a battery's values can be joined")
        if self.keepalive and not set(placeholders(self.keepalive.topic)) <= set(self.placeholders):
            raise ValueError("the keepalive's topic may have only the placeholders of the values' topics")
        return self


def load(path: Path) -> Mapping:
    try:
        return Mapping.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise BridgeError(f"Cannot read {path}: {error.strerror}.") from None
    except ValidationError as error:
        raise BridgeError(f"{path}: {describe(error.errors()).removeprefix('value: ')}") from None
    except ValueError as error:
        raise BridgeError(f"{path} is not TOML: {error}.") from None
