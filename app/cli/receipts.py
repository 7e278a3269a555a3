"""What became of an imported file, in a terminal."""

from pathlib import Path

from pydantic import BaseModel

from app import limits
from app.cli import reading
from app.cli.reading import printable
from app.files.records import BadRow, Layout

_LISTED_IN_TERMINAL = 20
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_UNIT_SOURCES = {"option": "as you said", "header": "by the header", "rated_capacity": "judging by the rated capacity"}
# In a table of one column a cell or a date, these share their titles with the values.
_LABELS = ("cell_id", "measured_at")
_DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Remark(BaseModel):
    line: int | None = None
    detail: str


class Receipt(BaseModel):
    """The part of the service's answer that is shown."""

    layout: Layout
    accepted: int = 0
    duplicates: int = 0
    rejected: list[Remark] = []
    rejected_count: int = 0
    warnings: list[Remark] = []

    def reject(self, row: BadRow) -> None:
        self.rejected_count += 1
        if len(self.rejected) < limits.LISTED_ROWS:
            self.rejected.append(Remark(line=row.line, detail=row.detail))


def print_receipt(path: Path, cell_id: str, receipt: Receipt, dry_run: bool) -> None:
    out, layout = reading.console(), receipt.layout
    if dry_run:
        counts = f"{receipt.accepted:,} readable, {receipt.rejected_count:,} rejected (dry run: nothing stored)"
    else:
        counts = (
            f"{receipt.accepted:,} accepted, {receipt.duplicates:,} duplicates, {receipt.rejected_count:,} rejected"
        )
    destination = "" if layout.has_cell_ids else f" as cell {cell_id!r}"
    content = " (samples)" if layout.content == "samples" else ""
    out.print(f"{printable(str(path))}{content}{destination}: {counts}", style="bold")
    if dry_run:
        for name, choice in _choices(layout).items():
            out.print(f"  {name:<21}{choice}")
    elif layout.capacity_unit_from == "rated_capacity":
        out.print(f"  Values were read from {layout.value_column!r}{_unit(layout)}.")
    most = _LISTED_IN_TERMINAL if out.is_terminal else None
    reading.print_faults(out, [(None, note) for note in layout.notes], 0, None)
    reading.print_faults(out, [(each.line, each.detail) for each in receipt.rejected], receipt.rejected_count, most)
    warnings = [(each.line, each.detail) for each in receipt.warnings]
    reading.print_faults(out, warnings, len(warnings), most)


def _unit(layout: Layout) -> str:
    return f" in {layout.unit}, {_UNIT_SOURCES[layout.capacity_unit_from]}"


def _choices(layout: Layout) -> dict[str, str]:
    if layout.format == "xlsx":
        source = f"xlsx, sheet {layout.sheet!r}"
    else:
        source = f"{layout.encoding}, {_SEPARATORS[layout.separator or ',']}, decimal {layout.decimal}"
    choices = {"format": f"{source}, header on line {layout.header_line}"}
    for name, column in layout.columns.items():
        choices[name] = repr(column) + (_unit(layout) if column == layout.value_column and name not in _LABELS else "")
    if layout.date_order and "measured_at" in choices:
        choices["measured_at"] += f", {_DATE_ORDERS[layout.date_order]}"
    return choices
