"""Tells a cycler's discharge rows from its charges and rests, where one column counts the capacity of them all."""

import re
from collections.abc import Callable
from functools import lru_cache

from app.files import names
from app.files.choosing.value import is_vague
from app.files.columns import Columns
from app.files.errors import TableError, quoted
from app.files.numbers import parse_number
from app.files.options import NO_COLUMN, ReadOptions

# Whether a field of the step column marks a discharge.
StepTest = Callable[[str], bool]
_TITLE = re.compile(
    "(?:step|work|test|cycle)?(?:type|name|mode|state|status)|step|md|operation|action|工步(?:类型|状态)|状态"
)
_DISCHARGE = re.compile("disch|dchg|dsg|entlad|decharg|descarg|放[电電]|^(?:cc|cv|cp)?(?:d|dc|dch|dis)$")
_OTHER = re.compile("charg|chg|lade|carga|充[电電]|rest|pause|ocv|idle|wait|impedance|搁置|静置|^(?:c|r|o|p|cha|pau)$")


@lru_cache(maxsize=256)
def _is_discharge(text: str) -> bool:
    return bool(_DISCHARGE.search(names.key(text[:40])))


def _is_negative(text: str) -> bool:
    return (parse_number(text, "point") or parse_number(text, "comma") or 0) < 0


def choose_steps(columns: Columns, options: ReadOptions) -> StepTest | None:
    if "step" not in columns.asked and is_vague(columns):
        worded = (position for position in columns.free() if _names_steps(columns, position, options))
        if (position := next(worded, _signed_current(columns) if options.time_series else None)) is not None:
            columns.positions["step"] = position
    if "step" not in columns.positions:
        if options.time_series and is_vague(columns):
            title = quoted(columns.name("value"))
            columns.notes.append(f"Column {title} is taken to count discharge alone. If not, set `step_column`.")
        return None
    texts, title = columns.texts(columns.positions["step"]), quoted(columns.name("step"))
    is_current = any(map(_is_negative, set(texts)))
    test, sign = (_is_negative, "is negative") if is_current else (_is_discharge, "says discharge")
    cure = f"To read every row, set `step_column` to {NO_COLUMN}."
    if not any(map(test, texts)) and sum(1 for _ in columns.header.body()) == len(columns.first):
        raise TableError("no_discharge", f"The file holds no discharge: column {title} never {sign}. {cure}")
    columns.notes.append(f"Only rows in which column {title} {sign} are read. {cure}")
    return test


def has_steps(columns: Columns) -> bool:
    return any(names.key(columns.title(position)).startswith("step") for position in columns.free())


def _names_steps(columns: Columns, position: int, options: ReadOptions) -> bool:
    title = names.key(columns.title(position))
    if not _TITLE.fullmatch(title):
        return False
    words = [names.key(text[:40]) for text in columns.probe(position)]
    known = [word for word in words if _DISCHARGE.search(word) or _OTHER.search(word)]
    if title == "type" and all(len(word) == 1 for word in words):
        return False  # grades or sizes
    # A BMS that is "charging" reports its capacity all the same.
    is_of_bms = title in ("state", "status") and any(word.endswith(("charging", "idle")) for word in words)
    return len(known) > 0.8 * len(words) and (bool(options.time_series) or not is_of_bms)


def _signed_current(columns: Columns) -> int | None:
    for _, (position, *_) in columns.candidates("current_a"):
        currents = [current for current in columns.numbers(position) if current]
        if currents and min(currents) < 0 < max(currents):
            return position
    return None
