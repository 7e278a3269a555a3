"""Numbers as people write them: either decimal mark, with or without thousands."""

import re
from collections.abc import Iterable
from math import isfinite

from app.files.options import Decimal

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "nat", "-", "--", "\u2013", "\u2014", "\\n"})
_GROUPING = " '\u2019\xa0\u202f\u2009"
_SPELLINGS = {
    decimal: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?"
    )
    for decimal, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_LETTERS = re.compile("[a-df-zA-DF-Z]")
_UNIT_AT_END = re.compile(r"(%|[muµμk]?[AW]h)\s?$")
_TO_ASCII = str.maketrans("\u2212\uff0d\uff0e\uff0c", "--.,")
_TO_PLAIN = {"point": str.maketrans("", "", "," + _GROUPING), "comma": str.maketrans(",", ".", "." + _GROUPING)}


class Numeral(str):
    """A workbook's number, which has a decimal point whatever the text cells around it have."""

    __slots__ = ()


def is_missing(text: str) -> bool:
    return text.strip().lower() in _MISSING


def split_unit(text: str) -> tuple[str, str]:
    """The number, and the unit of charge, energy or health after it, if any."""
    unit = _UNIT_AT_END.search(text)
    return (text[: unit.start()], unit[1]) if unit else (text, "")


def parse_number(text: str, decimal: Decimal) -> float | None:
    """The finite number that the text spells with this decimal mark, if any."""
    if (decimal == "point" and "_" not in text) or type(text) is Numeral:
        try:
            number = float(text)
            return number if isfinite(number) else None
        except ValueError:
            pass
    # Spreadsheets keep a number as text by writing '1.5 or ="1.5".
    text = text.strip().lstrip("'=").strip('"').translate(_TO_ASCII)
    if not _SPELLINGS[decimal].fullmatch(text):
        return None
    try:
        number = float(text.translate(_TO_PLAIN[decimal]))
    except ValueError:
        return None
    return number if isfinite(number) else None


def is_number(text: str) -> bool:
    if _LETTERS.search(text):  # a quick way out for the many words that the search for a header meets
        return False
    return parse_number(text, "point") is not None or parse_number(text, "comma") is not None


def evident_decimal(texts: Iterable[str]) -> Decimal | None:
    """The mark of most numbers that can be read only one way. 1,85 and 1,850.2 can; 1,850 cannot."""
    lead_of_point = 0
    for text in texts:
        if type(text) is not Numeral:
            lead_of_point += (parse_number(text, "comma") is None) - (parse_number(text, "point") is None)
    if lead_of_point == 0:
        return None
    return "point" if lead_of_point > 0 else "comma"


def first_two_way(texts: Iterable[str]) -> str | None:
    """The first text that is another number under each decimal mark."""
    for text in texts:
        as_point, as_comma = parse_number(text, "point"), parse_number(text, "comma")
        if as_point is not None and as_comma is not None and as_point != as_comma:
            return text
    return None
