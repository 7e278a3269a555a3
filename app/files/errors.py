"""Faults of a whole file, and of one row."""

from collections.abc import Sequence

from app.files.limits import MAX_ROWS

_QUOTED_CHARACTERS = 40
_LISTED_NAMES = 12


class TableError(Exception):
    """The file cannot be read, or not without guessing. `detail` names the cause and the option that settles it."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code, self.detail = code, detail


class TableTooLarge(TableError):
    """The file is past one of the reader's limits."""


class RowError(Exception):
    """One row cannot be read; the others are kept."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code, self.detail = code, detail


def too_many_rows() -> TableTooLarge:
    return TableTooLarge("too_many_rows", f"The file has more than {MAX_ROWS:,} rows. Split it into smaller files.")


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= _QUOTED_CHARACTERS else text[:_QUOTED_CHARACTERS] + "...")


def span(titles: Sequence[str]) -> str:
    """One title for several columns, in the file's own words."""
    return titles[0] if titles[0] == titles[-1] else f"{titles[0]} to {titles[-1]}"


def listed(names: Sequence[str]) -> str:
    more = len(names) - _LISTED_NAMES
    return ", ".join(map(quoted, names[:_LISTED_NAMES])) + (f" and {more:,} more" if more > 0 else "")
