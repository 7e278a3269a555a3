"""Reads values out of a message: a bare number, or a JSON object."""

import json
import math
from collections.abc import Iterator
from itertools import islice

from app.bridge.mapping import Source
from app.fields import parse_time

# The message does not speak of this value, which is not to say that it has none.
ABSENT = object()
# How gateways say that they have no value.
_NULLS = {"", "nan", "none", "null", "unavailable", "unknown"}
_LISTED_KEYS = 20


def decode(payload: bytes) -> object:
    text = payload.decode(errors="replace").strip()
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def is_null(value: object) -> bool:
    return not isinstance(value, dict | list) and str(value).strip().lower() in _NULLS


def pick(content: object, key: str) -> object:
    """Dots lead into objects and lists, as in `pack.cells.0`, unless the name itself has them."""
    if isinstance(content, dict) and key in content:
        return content[key]
    name, _, rest = key.partition(".")
    if isinstance(content, list) and name.isdecimal() and int(name) < len(content):
        inner = content[int(name)]
    elif isinstance(content, dict):
        inner = content.get(name, ABSENT)
    elif is_null(content):
        return None
    else:
        return ABSENT
    return pick(inner, rest) if rest else inner


def to_number(value: object, source: Source) -> float | None:
    """None for a null. Raises ValueError for anything else that is no number."""
    if is_null(value):
        return None
    try:
        number = float(str(value)) * source.scale + source.offset
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        cure = " Name its member with `key`." if isinstance(value, dict | list) else ""
        raise ValueError(f"{str(value)[:60]!r} is not a number.{cure}")
    return float(f"{number:.12g}")


def time_in(content: object, key: str) -> float:
    """In epoch seconds."""
    if (value := pick(content, key)) is ABSENT:
        keys = ", ".join(repr(name[:60]) for name in islice(_keys(content), _LISTED_KEYS))
        raise ValueError(f"its time_key '{key}' is missing. Its keys are: {keys or 'none'}.")
    try:
        return parse_time(value).timestamp()
    except ValueError as error:
        raise ValueError(f"'{key}' {error}.") from None


def _keys(content: object) -> Iterator[str]:
    """Two levels deep, as a mapping would name them."""
    for name, inner in content.items() if isinstance(content, dict) else ():
        yield from (f"{name}.{each}" for each in inner) if isinstance(inner, dict) and inner else [name]
