"""Keeps asking gateways that publish only while someone asks."""

from app.bridge.mapping import Keepalive
from app.bridge.topics import Names, Pattern, fill, placeholders


class Keepalives:
    def __init__(self, keepalive: Keepalive, value_topics: list[str], only: Names) -> None:
        self.payload, self._keepalive = keepalive.payload, keepalive
        announcements = [keepalive.announced_on] if keepalive.announced_on else []
        self.patterns = [Pattern(topic, only) for topic in (*announcements, *value_topics)]
        self._due_at: dict[str, float] = {}
        self._add(only)

    def notice(self, topic: str) -> None:
        """Any message that names a gateway will do, even a retained one."""
        for pattern in self.patterns:
            if (names := pattern.match(topic)) is not None:
                self._add(names)

    def due(self, now: float) -> list[str]:
        topics = [topic for topic, due_at in self._due_at.items() if due_at <= now]
        self._due_at |= dict.fromkeys(topics, now + self._keepalive.every_seconds)
        return topics

    def _add(self, names: Names) -> None:
        if all(name in names for name in placeholders(self._keepalive.topic)):
            self._due_at.setdefault(fill(self._keepalive.topic, names), 0)
