"""Says which columns hold data that is not read, and how to read those that look useful."""

from app.files import names
from app.files.choosing.dates import START_CURE, elapsed_columns
from app.files.columns import Columns
from app.files.errors import listed
from app.files.numbers import is_number
from app.files.times import is_date


def note_unread(columns: Columns) -> None:
    if columns.header.is_export:
        return
    is_open = {name: name not in columns.asked and name not in columns.positions for name in ("measured_at", "cell_id")}
    if is_open["measured_at"] and (elapsed := elapsed_columns(columns)):
        columns.leave_out(elapsed[0], f"it holds elapsed time. {START_CURE}")
    for position in columns.left_out_in_silence():
        words = sorted({text for text in columns.probe(position) if not is_number(text)})
        if is_open["measured_at"] and words and all(map(is_date, words[:3])):
            columns.leave_out(position, "it holds dates. If they are the rows' own, set `time_column`.")
        elif is_open["cell_id"] and len(words) > 1 and names.may_name_cells(columns.title(position)):
            columns.leave_out(position, "all rows are taken as one cell's. If it names cells, set `cell_column`.")
    if rest := columns.left_out_in_silence():
        columns.notes.append(f"Columns that are not read: {listed(list(map(columns.title, rest)))}.")
