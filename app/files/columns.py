"""A table's columns, with its first rows to judge them by, and which of them holds which field."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice

from app.files import names
from app.files.errors import TableError, listed, quoted
from app.files.header import Header
from app.files.numbers import evident_decimal, is_missing, parse_number, split_unit
from app.files.options import COLUMN_OPTIONS, NO_COLUMN, ReadOptions
from app.files.records import Record

# Columns, units and shape are judged on the first rows: this many, or fewer if they are wide.
FIRST_ROWS = 20_000
_FIRST_BYTES = 16 * 2**20
_BYTES_PER_FIELD = 60
# Enough values to tell what kind a column holds.
PROBE_VALUES = 200


@dataclass
class Columns:
    header: Header
    first: list[Record]
    positions: dict[str, int] = field(default_factory=dict)
    asked: Collection[str] = ()  # the fields that an option has settled
    clock_position: int | None = None  # of the time of day, where it stands apart from the date
    notes: list[str] = field(default_factory=list)
    _noted: set[int] = field(default_factory=set)
    _fields: dict[int, list[str]] = field(default_factory=dict)

    def title(self, position: int) -> str:
        return self.header.names[position] or f"column {position + 1}"

    def name(self, field: str) -> str:
        return self.title(self.positions[field])

    def value_meaning(self) -> str:
        """The title to tell the values' kind and unit by."""
        return self.header.value_meaning or self.name("value")

    def fields(self, position: int) -> list[str]:
        """One for each of the first rows."""
        if position not in self._fields:
            rows = (() if isinstance(row, str) else row for _, row in self.first)
            self._fields[position] = [row[position] if position < len(row) else "" for row in rows]
        return self._fields[position]

    def texts(self, position: int) -> list[str]:
        return [text for text in self.fields(position) if not is_missing(text)]

    def probe(self, position: int) -> list[str]:
        """A few values from all over the first rows."""
        texts = list(filter(None, self.fields(position)))
        return [text for text in texts[:: len(texts) // PROBE_VALUES + 1] if not is_missing(text)]

    def numbers(self, position: int) -> list[float | None]:
        """One for each of the first rows. A rough reading, to judge the column by."""
        decimal = evident_decimal(split_unit(text)[0] for text in self.probe(position)) or "point"
        return [parse_number(split_unit(text)[0], decimal) for text in self.fields(position)]

    def free(self) -> list[int]:
        taken = {*self.positions.values(), self.clock_position}
        return [position for position in range(len(self.header.names)) if position not in taken]

    def candidates(self, field: str) -> list[tuple[int, list[int]]]:
        """The free columns that are named like the field, by rank. Another program's counts only if it is filled."""
        by_rank: dict[int, list[int]] = {}
        for position in self.free():
            rank = names.ranks(self.header.names[position]).get(field)
            if rank is not None and (rank == 0 or not self.first or self.texts(position)):
                by_rank.setdefault(rank, []).append(position)
        return sorted(by_rank.items())

    def choose(self, *fields: str) -> None:
        """Give each field that is still open the column with the best name."""
        for name in fields:
            if name not in self.asked and (candidates := self.candidates(name)):
                self.take(name, candidates[0][1])

    def take(self, field: str, equals: list[int]) -> None:
        """`equals` have names that fit equally well."""
        if all(self.texts(position) == self.texts(equals[0]) for position in equals[1:]):
            self.positions[field] = equals[0]
        elif field in COLUMN_OPTIONS:
            raise self.ambiguous(equals, field)
        else:
            self.notes.append(f"{field} is not read: it could be any of {listed(list(map(self.title, equals)))}.")
            self._noted.update(equals)

    def leave_out(self, position: int, why: str) -> None:
        self.notes.append(f"Column {quoted(self.title(position))} is not read: {why}")
        self._noted.add(position)

    def left_out_in_silence(self) -> list[int]:
        return [position for position in self.free() if position not in self._noted and self.probe(position)]

    def ambiguous(self, positions: list[int], field: str) -> TableError:
        option = COLUMN_OPTIONS[field]
        choices = " or ".join(f"{quoted(self.title(position))} (column {position + 1})" for position in positions[:6])
        or_all = " If each is a cell, set `cell_per_column` to true." if field in ("value", "cell_id") else ""
        return TableError(
            "ambiguous_column",
            f"The {option.replace('_', ' ')} could be {choices}. "
            f"Set `{option}` to the name or number of the right one.{or_all}",
        )

    def missing(self, what: str, field: str, other_cure: str = "") -> TableError:
        titles = listed([name for name in dict.fromkeys(self.header.names) if name])
        return TableError(
            "missing_column",
            f"No column of {what} was found. The header seems to be line {self.header.line}: {titles}. "
            f"Set `{COLUMN_OPTIONS[field]}` to the right one, or add a header if the file has none."
            + (other_cure and f" {other_cure}"),
        )

    def described(self) -> dict[str, str]:
        described = {name: self.name(name) for name in self.positions}
        if self.clock_position is not None:
            described["measured_at"] += f" + {self.title(self.clock_position)}"
        return described


def open_columns(header: Header, options: ReadOptions, most_rows: int | None = None) -> Columns:
    """With only those columns chosen that the options name, or that the table's shape settles."""
    first, size = [], 0
    for record in islice(header.body(), most_rows or FIRST_ROWS):
        first.append(record)
        size += sum(map(len, record[1])) + _BYTES_PER_FIELD * max(len(record[1]), len(header.names))
        if size > _FIRST_BYTES:
            break
    asked = options.named_columns()
    settled = dict(header.settled)
    columns = Columns(header, first, settled, asked={*asked, *settled})
    for name, text in asked.items():
        if (position := _asked_position(columns, name, text)) is not None:
            if position in columns.positions.values():
                detail = f"`{COLUMN_OPTIONS[name]}` names the same column as another option."
                raise TableError("ambiguous_column", detail)
            columns.positions[name] = position
    return columns


def _asked_position(columns: Columns, field: str, text: str) -> int | None:
    titles, wanted = columns.header.names, " ".join(text.split())
    found = [position for position, title in enumerate(titles) if title == wanted]
    found = found or [position for position, title in enumerate(titles) if title.casefold() == wanted.casefold()]
    found = found or [position for position in range(len(titles)) if str(position + 1) == wanted]
    if len(found) > 1:
        raise columns.ambiguous(found, field)
    if not found and wanted.lower() != NO_COLUMN:
        detail = f"There is no column {quoted(text)}. Set `{COLUMN_OPTIONS[field]}` to one of {listed(titles)}."
        raise TableError("missing_column", detail)
    return found[0] if found else None
