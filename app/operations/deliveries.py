"""Sends events to webhooks.

Every worker runs this loop. What is due is read from Postgres and claimed there, so nothing is lost with a process.
Each webhook is called from a thread of its own, so a slow one holds up no other.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

from sqlalchemy import Engine

from app.operations.alerts import apprise_urls
from app.operations.alerts.queueing import queue_events
from app.operations.alerts.sending import send_next
from app.settings import Settings
from app.storage import deliveries, webhooks
from app.storage.transactions import is_passing, reading, transact

POLL_SECONDS = 1.0
TIDY_SECONDS = 3600
LOG_RETENTION = timedelta(days=30)
# Replicas may differ in their settings for a while, so an Apprise URL is forgotten only once none has it.
APPRISE_GRACE = timedelta(days=1)
STOP_SECONDS = 2

log = logging.getLogger(__name__)


def run(engine: Engine, settings: Settings, stop: Event) -> None:
    dispatcher = Dispatcher(engine, settings, stop)
    while not stop.is_set():
        busy = False
        with _surviving_errors():
            busy = dispatcher.poll()
        stop.wait(0 if busy else POLL_SECONDS)
    dispatcher.finish_calls(STOP_SECONDS)


class Dispatcher:
    def __init__(self, engine: Engine, settings: Settings, stop: Event) -> None:
        self._engine, self._allow, self._stop = engine, settings.webhook_allow, stop
        self._apprise = {apprise_urls.id_of(url): url for url in settings.apprise_urls}
        self._work = deliveries.select_work(self._apprise)
        self._senders: dict[str, Thread] = {}
        self._tidy_at = time.monotonic()

    def poll(self) -> bool:
        """Start whatever is due; when idle, this is one query. True if it should be called again at once."""
        if time.monotonic() >= self._tidy_at:
            self._tidy()
        with reading(self._engine) as connection:
            work = connection.execute(self._work).all()
        self._senders = {webhook_id: thread for webhook_id, thread in self._senders.items() if thread.is_alive()}
        for webhook_id, _, is_due in work:
            if is_due and webhook_id not in self._senders:
                self._senders[webhook_id] = Thread(target=self._send, args=(webhook_id,), name="webhook", daemon=True)
                self._senders[webhook_id].start()
        return any(is_behind for _, is_behind, _ in work) and transact(self._engine, queue_events, self._apprise)

    def finish_calls(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        for thread in self._senders.values():
            thread.join(max(0, deadline - time.monotonic()))

    def _send(self, webhook_id: str) -> None:
        with _surviving_errors():
            apprise_url = self._apprise.get(webhook_id)
            while not self._stop.is_set() and send_next(self._engine, webhook_id, apprise_url, self._allow):
                pass

    def _tidy(self) -> None:
        shown = {webhook_id: apprise_urls.shown(url) for webhook_id, url in self._apprise.items()}
        transact(self._engine, webhooks.register_apprise, shown, apprise_urls.DEFAULT_TYPES, APPRISE_GRACE)
        transact(self._engine, deliveries.prune, LOG_RETENTION)
        self._tidy_at = time.monotonic() + TIDY_SECONDS
        for fault in filter(None, map(apprise_urls.fault_in, self._apprise.values())):
            log.error(fault)


@contextmanager
def _surviving_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if is_passing(error):
            log.warning("deliveries will be tried again: %s", getattr(error, "orig", error))
        else:
            log.exception("deliveries failed")
