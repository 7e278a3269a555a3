"""A log that does not repeat itself, since a fault may recur with every message."""

import logging
import math
import time
from collections.abc import Hashable

REPEAT_SECONDS = 3600

log = logging.getLogger("app.bridge")


class Notices:
    def __init__(self) -> None:
        self._quiet_until: dict[Hashable, float] = {}

    def tell(self, subject: Hashable, text: str) -> None:
        """At most once an hour for a subject."""
        if time.monotonic() >= self._quiet_until.get(subject, -math.inf):
            self._quiet_until[subject] = time.monotonic() + REPEAT_SECONDS
            log.warning(text)

    def tell_once(self, subject: Hashable, text: str) -> None:
        if subject not in self._quiet_until:
            self._quiet_until[subject] = math.inf
            log.info(text)

    def forget(self) -> bool:
        """The trouble is over. True if there was any."""
        had_any = bool(self._quiet_until)
        self._quiet_until.clear()
        return had_any
