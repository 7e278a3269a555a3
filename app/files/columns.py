"""Chooses the column for each field of a reading."""

from dataclasses import dataclass, field

from app.files import names
from app.files.errors import TableError, listed, quoted
from app.files.header import Header, no_column
from app.files.numbers import is_missing, is_number
from app.files.options import NO_COLUMN, ReadOptions
from app.files.times import is_clock_time, parse_time

_OPTIONS = {
    "capacity_ah": "capacity_column",
    "cycle": "cycle_column",
    "cell_id": "cell_column",
    "measured_at": "time_column",
}
# Enough values to tell what kind a column holds.
_PROBE_VALUES = 200


@dataclass
class Columns:
    """The columns chosen, with the file's first rows to judge them by."""

    header: Header
    sample: list[list[str]]
    positions: dict[str, int] = field(default_factory=dict)
    clock_position: int | None = None  # of the time of day, where it stands apart from the date
    notes: list[str] = field(default_factory=list)

    def name(self, field: str) -> str:
        position = self.positions[field]
        return self.header.names[position] or f"column {position + 1}"

    def texts(self, position: int) -> list[str]:
        return [row[position] for row in self.sample if position < len(row) and not is_missing(row[position])]

    def is_blank(self, field: str) -> bool:
        position = self.positions[field]
        return bool(self.sample) and not any(position < len(row) and row[position].strip() for row in self.sample)

    def described(self) -> dict[str, str]:
        described = {name: self.name(name) for name in names.FIELDS if name in self.positions}
        if self.clock_position is not None:
            described["measured_at"] += f" + {self.header.names[self.clock_position]}"
        return described


def choose_columns(header: Header, sample: list[list[str]], options: ReadOptions, needs_cycle: bool) -> Columns:
    columns = Columns(header, sample)
    asked = {name: text for name, option in _OPTIONS.items() if (text := getattr(options, option)) is not None}
    for name, text in asked.items():
        if (position := _asked_position(header, text, _OPTIONS[name])) is not None:
            if position in columns.positions.values():
                raise TableError("ambiguous_column", f"`{_OPTIONS[name]}` names the same column as another option.")
            columns.positions[name] = position
    for name in names.FIELDS:
        if name not in asked and (position := _best_position(columns, name)) is not None:
            columns.positions[name] = position

    if "capacity_ah" not in columns.positions:
        raise no_column(header, "discharge capacity", "capacity_column")
    if needs_cycle and "cycle" not in columns.positions:
        error = no_column(header, "cycle numbers", "cycle_column")
        raise TableError(error.code, f"{error.detail} With dates alone, set `age_unit` to days.")
    if not needs_cycle and "measured_at" not in columns.positions:
        raise no_column(header, "dates, which age in days needs,", "time_column")
    # In another program's file, a "BMS number" is more likely a serial number.
    if columns.name("capacity_ah").lower() != "capacity_ah":
        columns.positions.pop("bms_number", None)
    if "cell_id" in columns.positions and "cell_id" not in asked and columns.is_blank("cell_id"):
        del columns.positions["cell_id"]
    if "measured_at" in columns.positions:
        columns.clock_position = _clock_position(columns)
    if unfilled := [name for name in _OPTIONS if name not in asked and name not in columns.positions]:
        _note_likely_columns(columns, unfilled)
    return columns


def _note_likely_columns(columns: Columns, unfilled: list[str]) -> None:
    """Points out dates and ids under a name that the reader does not know."""
    stride = len(columns.sample) // _PROBE_VALUES + 1
    for position, title in enumerate(columns.header.names):
        if position in columns.positions.values() or names.ranks(title):
            continue
        words = sorted({text for text in columns.texts(position)[::stride] if not is_number(text)})
        if "measured_at" in unfilled and words and all(map(_is_date, words[:3])):
            columns.notes.append(f"Column {quoted(title)} holds dates. To read them, set `time_column`.")
        elif "cell_id" in unfilled and len(words) > 1 and names.may_name_cells(title):
            columns.notes.append(f"All rows are read as one cell. If {quoted(title)} names cells, set `cell_column`.")


def _is_date(text: str) -> bool:
    return any(parse_time(text, order) for order in ("dmy", "mdy", "ymd"))


def _asked_position(header: Header, text: str, option: str) -> int | None:
    titles, wanted = header.names, " ".join(text.split())
    found = [position for position, title in enumerate(titles) if title == wanted]
    found = found or [position for position, title in enumerate(titles) if title.casefold() == wanted.casefold()]
    found = found or [position for position in range(len(titles)) if str(position + 1) == wanted]
    if len(found) > 1:
        raise _ambiguous(header, found, option)
    if not found and wanted.lower() != NO_COLUMN:
        raise TableError(
            "missing_column", f"There is no column {quoted(text)}. Set `{option}` to one of {listed(titles)}."
        )
    return found[0] if found else None


def _best_position(columns: Columns, name: str) -> int | None:
    titles = columns.header.names
    ranks = {
        position: rank
        for position, title in enumerate(titles)
        if (rank := names.ranks(title).get(name)) is not None and position not in columns.positions.values()
    }
    # Our own name always wins. Another program's column counts only if it is filled.
    if columns.sample:
        ranks = {position: rank for position, rank in ranks.items() if rank == 0 or columns.texts(position)}
    for rank in sorted(set(ranks.values())):
        best = [position for position in ranks if ranks[position] == rank]
        if name == "measured_at":
            best = [position for position in best if _holds_dates(columns, position, rank)]
        if name == "capacity_ah" and sorted(titles[position] for position in best) == ["Q_dis", "q_dis"]:
            return titles.index("Q_dis")  # batterydata.energy.gov writes the relative capacity in lower case
        if any(columns.texts(position) != columns.texts(best[0]) for position in best[1:]):
            if name in _OPTIONS:
                raise _ambiguous(columns.header, best, _OPTIONS[name])
            columns.notes.append(f"{name} is not read: it could be any of {listed([titles[each] for each in best])}.")
            return None
        if best:
            return best[0]
    return None


def _holds_dates(columns: Columns, position: int, rank: int) -> bool:
    texts = columns.texts(position)[:_PROBE_VALUES]
    unread = [text for text in texts if not _is_date(text)]
    if rank == 0:
        unread = list(filter(is_number, unread))  # under our own name, other faults are reported row by row
    is_vague = rank == names.VAGUE_TIME_RANK
    # Elapsed seconds pass through the range of serial dates, so a vague name needs nearly every value to fit.
    if len(unread) <= len(texts) * (0.1 if is_vague else 0.5):
        return True
    title = quoted(columns.header.names[position])
    if rank <= 1:
        raise TableError(
            "unreadable_dates",
            f"Column {title} holds {quoted(unread[0])}, which is no date. Write dates like 2024-01-31 14:30, "
            f"or set `time_column` to another column or to {NO_COLUMN}.",
        )
    if not is_clock_time(unread[0]):
        columns.notes.append(f"Column {title} is not read: {quoted(unread[0])} is no date.")
    return False


def _clock_position(columns: Columns) -> int | None:
    dates = columns.texts(columns.positions["measured_at"])[:_PROBE_VALUES]
    if any(":" in date and not date.endswith("00:00:00") for date in dates):
        return None
    for position, title in enumerate(columns.header.names):
        if names.ranks(title).get("measured_at", 0) > 1 and position not in columns.positions.values():
            texts = columns.texts(position)[:_PROBE_VALUES]
            if sum(map(is_clock_time, texts)) > len(texts) / 2:
                return position
    return None


def _ambiguous(header: Header, positions: list[int], option: str) -> TableError:
    choices = " or ".join(f"{quoted(header.names[position])} (column {position + 1})" for position in positions[:6])
    return TableError(
        "ambiguous_column",
        f"The {option.replace('_', ' ')} could be {choices}. Set `{option}` to the name or number of the right one.",
    )
