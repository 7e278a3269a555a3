"""Dates and times as people write them. A time without an offset is UTC."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone

from app.files.errors import TableError, quoted
from app.files.numbers import parse_number
from app.files.options import DateOrder

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SERIAL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
# The ranges do not overlap, so a bare number's size tells what it counts: 1968 to 2119, and 1973 onwards.
_SERIAL_DAYS = (25_000, 80_000)
_EPOCH_SECONDS = (1e8, 1e11)
_EPOCH_MILLISECONDS = (1e11, 1e14)
_EPOCH_NUMBER = re.compile(r"\s*\d{10,13}(?:[.,]\d*)?\s*")
_LONGEST_TIME = 64

# How month names start in English, German, French, Spanish, Italian and Dutch.
_MONTH_STARTS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(rf"\b((?:{start})[^\W\d]*)" for start in _MONTH_STARTS))
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_CLOCK = re.compile(
    r"t?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?!\d))?(?: utc)?"
)
_DATE = re.compile(r"(\d{1,4})(?:\s?([-/.年])\s?| )(\d\d?)(?:\s?[-/.月]\s?| )(\d{1,4})(?!\d)[.日]?")
_DAY_AND_YEAR = re.compile(r"\W*(\d{1,4})(?:st|nd|rd|th)?\W+(\d{1,4})\W*")
_YEAR = r"(?:19|20)\d\d"
_YEAR_AND_MONTH = re.compile(rf"({_YEAR})[-/](\d\d?)|(\d\d?)[-/]({_YEAR})")
_COMPACT = re.compile(r"(?:19|20)\d{6}(?:[T_ ]?\d{6}Z?)?")
_POSITIONS: dict[DateOrder, tuple[int, int, int]] = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}


def parse_time(text: str, order: DateOrder | None, *, from_epoch: bool = False) -> datetime | None:
    """The moment that the text spells, in UTC, if any.

    In a column that counts `from_epoch`, a small number is a clock that fell back to 1970, and no serial date.
    """
    text = text.strip().lstrip("'")
    if len(text) > _LONGEST_TIME:
        return None
    try:
        if text[4:5] == "-":
            try:
                return _in_utc(datetime.fromisoformat(text))
            except ValueError:
                pass
        if _COMPACT.fullmatch(text):
            digits = re.sub(r"\D", "", text).ljust(14, "0")
            return _in_utc(datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}"))
        if ":" not in text and not _DATE.fullmatch(text) and (moment := _from_number(text, from_epoch)):
            return moment
        return _from_words(text.lower(), order)
    except (ValueError, OverflowError):
        return None


def counts_from_epoch(texts: Iterable[str]) -> bool:
    return any(_EPOCH_NUMBER.fullmatch(text) for text in texts)


def is_date(text: str) -> bool:
    return any(parse_time(text, order) for order in ("dmy", "mdy", "ymd"))


def is_clock_time(text: str) -> bool:
    clock = _CLOCK.fullmatch(text.strip().lower()[:_LONGEST_TIME])
    return clock is not None and int(clock["hour"]) < 24


def _in_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def _from_number(text: str, from_epoch: bool) -> datetime | None:
    if "e" in text.lower() and len(text) < len("1.207149941E+09"):
        return None  # a spreadsheet has rounded the time away
    for number in (parse_number(text, "point"), parse_number(text, "comma")):
        if number is None:
            continue
        if number == 0 or (from_epoch and 0 < number < _EPOCH_SECONDS[0]):
            return _UNIX_EPOCH + timedelta(seconds=number)
        if _SERIAL_DAYS[0] <= number < _SERIAL_DAYS[1]:
            return _SERIAL_EPOCH + timedelta(seconds=round(number * 86_400))
        if _EPOCH_SECONDS[0] <= number < _EPOCH_SECONDS[1]:
            return _UNIX_EPOCH + timedelta(seconds=number)
        if _EPOCH_MILLISECONDS[0] <= number < _EPOCH_MILLISECONDS[1]:
            return _UNIX_EPOCH + timedelta(milliseconds=number)
        return None
    return None


def _from_words(text: str, order: DateOrder | None) -> datetime | None:
    clock = _CLOCK.search(text)
    if clock:
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    text = _WEEKDAY.sub("", text).strip(" ,").removesuffix(" at")
    if date := _DATE.fullmatch(text):
        parts = date[1], date[3], date[4]
        order = "ymd" if len(parts[0]) == 4 else order
        if order is None:
            return None
        year, month, day = (parts[position] for position in _POSITIONS[order])
    elif (name := _MONTH.search(text)) and (rest := _DAY_AND_YEAR.fullmatch(text.replace(name[0], " "))):
        year_first = len(rest[1]) == 4 or (order == "ymd" and len(rest[2]) < 4)
        year, day = (rest[1], rest[2]) if year_first else (rest[2], rest[1])
        month = str(name.lastindex)
    elif name and (rest := re.fullmatch(rf"\W*({_YEAR})\W*", text.replace(name[0], " "))):
        year, month, day = rest[1], str(name.lastindex), "1"
    elif date := _YEAR_AND_MONTH.fullmatch(text):
        year, month, day = date[1] or date[4], date[2] or date[3], "1"
    else:
        return None
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000  # as POSIX strptime
    midnight = datetime(century + int(year), int(month), int(day), tzinfo=UTC)
    return _at_clock(midnight, clock) if clock else midnight


def _at_clock(midnight: datetime, clock: re.Match[str]) -> datetime | None:
    hour, second = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if second >= 61 or (clock["half"] and hour > 12):
        return None
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    zone = timezone(-offset if clock["sign"] == "-" else offset)
    return _in_utc(midnight.replace(hour=hour, minute=int(clock["minute"]), tzinfo=zone)) + timedelta(seconds=second)


class DateOrderEvidence:
    """Collects the dates of a column that are written like 01/02/2024, to tell day from month."""

    def __init__(self) -> None:
        self._first_seen: dict[tuple[int, int, int], tuple[int, str]] = {}
        self._all_dotted = True

    def add(self, line: int, text: str) -> None:
        if text[:4].isdigit():
            return
        date = _DATE.search(_CLOCK.sub(" ", text.strip()[:_LONGEST_TIME].lower()))
        if date and len(date[1]) <= 2:
            first, second, third = int(date[1]), int(date[3]), int(date[4])
            if max(first, second) <= 31 and third < 2200:
                self._first_seen.setdefault((first, second, third), (line, text.strip()))
                self._all_dotted &= date[2] == "."

    def order(self) -> DateOrder | None:
        """The one order that fits the dates; None if no date needs one."""
        dates = self._first_seen
        if not dates:
            return None
        day_first = next((seen for (first, second, _), seen in dates.items() if first > 12 >= second), None)
        month_first = next((seen for (first, second, _), seen in dates.items() if second > 12 >= first), None)
        if day_first and month_first:
            raise _ambiguous(f"{_place(day_first)} has the day first, but {_place(month_first)} the month")
        # Days change faster than years, which gives 08/04/19, 08/04/20, ... away.
        could_be_year_first = all(second <= 12 and third <= 31 for _, second, third in dates)
        if could_be_year_first and len({date[0] for date in dates}) <= len({date[2] for date in dates}):
            raise _ambiguous(f"{_place(next(iter(dates.values())))} could start or end with the year")
        if month_first:
            return "mdy"
        two_way = next((seen for (first, second, _), seen in dates.items() if first != second), None)
        if day_first or self._all_dotted or two_way is None:  # no country writes month.day.year
            return "dmy"
        raise _ambiguous(f"{_place(two_way)} could have the day or the month first, and no other date tells")


def _place(seen: tuple[int, str]) -> str:
    return f"{quoted(seen[1])} on line {seen[0]}"


def _ambiguous(cause: str) -> TableError:
    return TableError("ambiguous_date", f"The date {cause}. Set `date_order` to dmy, mdy or ymd.")
