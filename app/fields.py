"""Field types that requests share."""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import AfterValidator, Field, PlainValidator, WithJsonSchema

from app import limits

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# As seconds this is the year 5138 and as milliseconds 1973, so neither is mistaken for the other.
MILLISECONDS_FROM = 1e11
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def _check_text(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError("must not hold control characters or broken Unicode")
    return text


def _check_id(text: str) -> str:
    if "/" in text or text != text.strip() or text in (".", ".."):
        raise ValueError("must fit in a URL path: no '/', no space at either end, and not '.' or '..'")
    return _check_text(text)


def parse_time(value: object) -> datetime:
    """The one rule for times: no offset means UTC, and a number is epoch seconds or milliseconds."""
    try:
        if isinstance(value, str):
            is_number = re.fullmatch(r"-?\d+(\.\d+)?", value)
            value = float(value) if is_number else datetime.fromisoformat(value.upper())
        if isinstance(value, int | float) and not isinstance(value, bool):
            value = EPOCH + timedelta(seconds=value if abs(value) < MILLISECONDS_FROM else value / 1000)
        if isinstance(value, datetime):
            return to_millisecond(value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        pass
    raise ValueError("must be a time such as 2026-03-01T14:30:00Z, or epoch seconds or milliseconds")


def to_millisecond(time: datetime) -> datetime:
    if excess := time.microsecond % 1000:
        return time + timedelta(microseconds=(1000 if excess >= 500 else 0) - excess)
    return time


Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH), AfterValidator(_check_id)]
Words = Annotated[str, Field(max_length=500), AfterValidator(_check_text)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
RatedCapacity = Annotated[Number, Field(ge=1e-6, le=1e6)]
Time = Annotated[
    datetime,
    PlainValidator(parse_time),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "number"}]}, mode="validation"),
]


def _check_past(time: datetime) -> datetime:
    if not datetime(1980, 1, 1, tzinfo=UTC) <= time <= datetime.now(UTC) + timedelta(days=1):
        raise ValueError("must be after 1980, and not in the future")
    return time


PastTime = Annotated[Time, AfterValidator(_check_past)]
