"""Finds the column of dates, the time of day beside it, or a column of elapsed time."""

from collections.abc import Callable
from datetime import datetime, timedelta

from app.files import names
from app.files.columns import PROBE_VALUES, Columns
from app.files.errors import TableError, quoted
from app.files.numbers import evident_decimal, is_number, parse_number
from app.files.options import NO_COLUMN, DateOrder, ReadOptions
from app.files.times import counts_from_epoch, is_clock_time, is_date, parse_time

Clock = Callable[[str], datetime | None]
START_CURE = "Set `start_date` to the day on which it was zero, such as 2024-01-31."


def choose_time(columns: Columns, options: ReadOptions) -> None:
    if "measured_at" not in columns.asked:
        for rank, equals in columns.candidates("measured_at"):
            if options.start_date and rank == names.VAGUE_TIME_RANK:
                break
            if dated := [position for position in equals if _holds_dates(columns, position, rank)]:
                columns.take("measured_at", dated)
                break
        if "measured_at" not in columns.positions and options.start_date and (elapsed := elapsed_columns(columns)):
            columns.positions["measured_at"] = elapsed[0]
    if "measured_at" in columns.positions and _elapsed_unit(columns, options) is None:
        columns.clock_position = _clock_position(columns)
        if options.start_date:
            columns.notes.append("`start_date` is not used, as the file has dates.")
    elif options.start_date and "measured_at" not in columns.positions:
        raise columns.missing("elapsed time, which `start_date` needs,", "measured_at")


def no_time(columns: Columns, purpose: str) -> TableError:
    if elapsed := elapsed_columns(columns):
        return _needs_start(columns.title(elapsed[0]))
    return columns.missing(f"dates, which {purpose},", "measured_at")


def elapsed_columns(columns: Columns) -> list[int]:
    named = [position for position in columns.free() if names.elapsed_seconds(columns.header.names[position])]
    return [position for position in named if any(map(is_number, columns.probe(position)))]


def clock(columns: Columns, options: ReadOptions, order: DateOrder | None) -> Clock:
    """Reads a field of the time column."""
    texts, seconds = columns.probe(columns.positions["measured_at"]), _elapsed_unit(columns, options)
    if seconds is None:
        from_epoch = counts_from_epoch(texts)
        return lambda text: parse_time(text, order, from_epoch=from_epoch)
    start = parse_time(options.start_date or "", options.date_order)
    if start is None:
        raise TableError("invalid_value", "`start_date` is no date. Write it like 2024-01-31 or 2024-01-31T14:30Z.")
    decimal = options.decimal or evident_decimal(texts) or "point"

    def after_start(text: str) -> datetime | None:
        elapsed = parse_number(text, decimal)
        try:
            return None if elapsed is None else start + timedelta(seconds=round(elapsed * seconds, 3))
        except OverflowError:
            return None

    return after_start


def _elapsed_unit(columns: Columns, options: ReadOptions) -> int | None:
    """In seconds. None if the time column holds dates."""
    title, texts = columns.name("measured_at"), columns.probe(columns.positions["measured_at"])
    seconds = names.elapsed_seconds(title)
    undated = [text for text in texts if is_number(text) and not is_date(text)]
    if seconds and options.start_date and any(map(is_number, texts)) and not counts_from_epoch(texts):
        return seconds
    if len(undated) <= len(texts) * (0.1 if seconds else 0.5):
        return None
    if seconds is None:
        if "measured_at" not in columns.asked:
            return None
        raise TableError(
            "unreadable_dates",
            f"Column {quoted(title)} holds {quoted(undated[-1])}, which is no date. If it is elapsed time, give its "
            f"unit in the header, as in elapsed_days, and set `start_date`. Or set `time_column` to {NO_COLUMN}.",
        )
    raise _needs_start(title)


def _needs_start(title: str) -> TableError:
    return TableError("missing_start_date", f"Column {quoted(title)} holds elapsed time, not dates. {START_CURE}")


def _holds_dates(columns: Columns, position: int, rank: int) -> bool:
    texts = columns.texts(position)[:PROBE_VALUES]
    unread = [text for text in texts if not is_date(text) and not names.is_summary(text)]
    if rank == 0:
        unread = list(filter(is_number, unread))  # under our own name, other faults are reported row by row
    is_vague = rank == names.VAGUE_TIME_RANK
    # Elapsed seconds pass through the range of serial dates, so a vague name needs nearly every value to fit.
    if len(unread) <= len(texts) * (0.1 if is_vague else 0.5):
        return True
    title = columns.title(position)
    if rank <= 1:
        raise TableError(
            "unreadable_dates",
            f"Column {quoted(title)} holds {quoted(unread[0])}, which is no date. Write dates like 2024-01-31 14:30, "
            f"or set `time_column` to another column or to {NO_COLUMN}.",
        )
    if not is_clock_time(unread[0]) and not names.elapsed_seconds(title):
        columns.leave_out(position, f"{quoted(unread[0])} is no date.")
    return False


def _clock_position(columns: Columns) -> int | None:
    dates = columns.probe(columns.positions["measured_at"])
    if any(":" in date and not date.endswith("00:00:00") for date in dates):
        return None
    for position in columns.free():
        if names.ranks(columns.header.names[position]).get("measured_at", 0) > 1:
            texts = columns.probe(position)
            if sum(map(is_clock_time, texts)) > len(texts) / 2:
                return position
    return None
