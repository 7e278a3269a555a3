"""Joins one battery's values, which may come on separate topics, into rows.

A gateway publishes in rounds: each value once, in quick succession. A round makes one row. A value that is not in
the round is carried over from an earlier one until it is stale.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from app.bridge.mapping import Table

ROUND_SECONDS = 1.0
# Messages with their own time may be held up on the way, so the rest of their round is awaited for longer.
LATE_SECONDS = 30.0
# To know a message that the broker sends again. Mosquitto has at most 20 unacknowledged.
REMEMBERED_ROUNDS = 20

Row = dict[str, Any]


@dataclass
class Battery:
    """Plain data, so that it can be saved with the rows that it made. Times are epoch seconds."""

    values: dict[str, float] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    in_round: list[str] = field(default_factory=list)
    round_time: float = 0
    round_received: float = 0
    ended_rounds: list[float] = field(default_factory=list)
    last_row_time: float = 0
    last_cycle: float | None = None

    def take(self, table: Table, values: dict[str, float | None], time: float, received: float) -> list[Row]:
        """Note one message's values. None says that a value is no longer known."""
        starts_round = abs(time - self.round_time) >= ROUND_SECONDS or any(name in self.in_round for name in values)
        rows = self.end_round(table) if starts_round else []
        if not self.in_round:
            self.round_time, self.round_received = time, received
        for name, value in values.items():
            self.in_round.append(name)
            self.times[name] = time
            if value is None:
                self.values.pop(name, None)
            else:
                self.values[name] = value
        return rows + (self.end_round(table) if len(self.in_round) == len(table.sources) else [])

    def has_seen(self, names: Iterable[str], time: float) -> bool:
        in_ended_round = any(abs(time - ended) < ROUND_SECONDS for ended in self.ended_rounds)
        return in_ended_round or all(self.times.get(name) == time for name in names)

    def is_overdue(self, table: Table, now: float, listening_since: float) -> bool:
        patience = LATE_SECONDS if table.time_key and len(table.topics) > 1 else ROUND_SECONDS
        return bool(self.in_round) and abs(now - max(self.round_received, listening_since)) >= patience

    def end_round(self, table: Table) -> list[Row]:
        has_news, self.in_round = any(name in table.leading for name in self.in_round), []
        fresh, time = self.fresh_values(table, self.round_time), self.round_time
        if table.time_key:
            self.ended_rounds = [*self.ended_rounds, time][-REMEMBERED_ROUNDS:]
        if not has_news or any(name not in fresh for name in table.required):
            return []
        if abs(time - self.last_row_time) < table.every_seconds:
            return []
        if "cycle" in fresh and fresh["cycle"] == self.last_cycle:
            return []
        time = round(time, 3)
        if table.time_key is None and 0 <= self.last_row_time - time < ROUND_SECONDS:
            # They arrived in a burst, and the service keeps one sample for each millisecond.
            time = round(self.last_row_time + 0.001, 3)
        self.last_row_time, self.last_cycle = time, fresh.get("cycle")
        return [{"measured_at": datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds"), **fresh}]

    def fresh_values(self, table: Table, time: float) -> dict[str, float]:
        return {
            name: value
            for name, value in self.values.items()
            if name in table.sources and -ROUND_SECONDS < time - self.times[name] <= table.stale_after_seconds
        }
