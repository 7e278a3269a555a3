"""Turns messages into rows for the service, by a mapping."""

from collections.abc import Iterator
from typing import NamedTuple

from app.bridge import payloads
from app.bridge.errors import BridgeError
from app.bridge.joining import Battery, Row
from app.bridge.mapping import Mapping
from app.bridge.notices import Notices
from app.bridge.topics import Names, Pattern, fill, placeholders


class Message(NamedTuple):
    topic: str
    payload: bytes
    received: float  # epoch seconds
    retained: bool = False
    resent: bool = False  # the broker had no acknowledgement, though the bridge may have saved it


class Translator:
    def __init__(self, mapping: Mapping, only: Names) -> None:
        _check_names(mapping, only)
        self.mapping, self.table, self.only = mapping, mapping.table, only
        self.patterns = {topic: Pattern(topic, only) for topic in self.table.topics}
        self.batteries: dict[str, Battery] = {}  # by cell id
        self.changed: set[str] = set()
        self._notices = Notices()

    def take(self, message: Message) -> list[Row]:
        # Nothing says how old a retained value is. Its device may have died a year ago.
        if message.retained and not (self.table.time_key or self.table.trust_retained):
            return []
        rows = []
        for cell_id, fields in self._fields_on(message.topic).items():
            content = payloads.decode(message.payload)
            values = dict(self._values(message.topic, content, fields))
            if values and (time := self._time(message, content)) is not None:
                battery = self.batteries.setdefault(cell_id, Battery())
                if not ((message.resent or message.retained) and battery.has_seen(values, time)):
                    rows += self._of_cell(cell_id, battery.take(self.table, values, time, message.received))
        return rows

    def end_overdue_rounds(self, now: float, listening_since: float = 0) -> list[Row]:
        rows = []
        for cell_id, battery in self.batteries.items():
            if battery.is_overdue(self.table, now, listening_since):
                rows += self._of_cell(cell_id, battery.end_round(self.table))
        return rows

    def awaited(self, now: float) -> str:
        """What keeps the battery that is nearest to a row from making one."""
        known = [battery.fresh_values(self.table, now) for battery in self.batteries.values()]
        best = max(known, key=len, default={})
        sources = {name: self.table.sources[name] for name in self.table.required if name not in best}
        return ", ".join(
            f"{name} on {fill(source.topic[0], self.only)}" + (f" (key {source.key})" if source.key else "")
            for name, source in sources.items()
        )

    def _fields_on(self, topic: str) -> dict[str, list[str]]:
        """By cell id."""
        found: dict[str, list[str]] = {}
        for template, pattern in self.patterns.items():
            if (names := pattern.match(topic)) is not None:
                fields = [name for name, source in self.table.sources.items() if template in source.topic]
                found.setdefault(self._cell_id(names), []).extend(fields)
        return found

    def _cell_id(self, names: Names) -> str:
        if self.mapping.cell_id:
            return fill(self.mapping.cell_id, names)
        # ESPHome often repeats the node's name in each sensor's, with an underscore for a hyphen.
        parts: dict[str, str] = {}
        for part in filter(None, (names[name].strip("_- ") for name in self.mapping.placeholders)):
            parts.setdefault(part.replace("_", "-"), part)
        return "-".join(parts.values())

    def _values(self, topic: str, content: object, fields: list[str]) -> Iterator[tuple[str, float | None]]:
        for name in fields:
            source = self.table.sources[name]
            if (value := payloads.pick(content, source.key) if source.key else content) is payloads.ABSENT:
                continue
            try:
                yield name, payloads.to_number(value, source)
            except ValueError as error:
                self._notices.tell((topic, name), f"Cannot read {name} on {topic!r}: {error}")
                yield name, None

    def _time(self, message: Message, content: object) -> float | None:
        if self.table.time_key is None:
            return message.received
        try:
            return payloads.time_in(content, self.table.time_key)
        except ValueError as error:
            self._notices.tell(message.topic, f"A message on {message.topic!r} is not used: {error}")
            return None

    def _of_cell(self, cell_id: str, rows: list[Row]) -> list[Row]:
        self.changed.add(cell_id)
        if rows:
            self._notices.tell_once(cell_id, f"Receiving {self.table.route} of the cell {cell_id!r}.")
        return [{"cell_id": cell_id, **row} for row in rows]


def _check_names(mapping: Mapping, only: Names) -> None:
    known, in_id = mapping.placeholders, placeholders(mapping.cell_id or "")
    if unknown := [name for name in (*only, *in_id) if name not in known]:
        raise BridgeError(f"The topics have no placeholder {{{unknown[0]}}}. They have: {', '.join(known) or 'none'}.")
    if not mapping.cell_id and not known:
        raise BridgeError("Name the cell with --cell, or with cell_id in the mapping.")
    if mapping.cell_id and (loose := [name for name in known if name not in in_id and name not in only]):
        raise BridgeError(
            f"Batteries that differ in {{{loose[0]}}} would be mixed up in the cell '{mapping.cell_id}'. "
            f"Put {{{loose[0]}}} in the cell's id, or choose one battery with --only {loose[0]}=VALUE."
        )
