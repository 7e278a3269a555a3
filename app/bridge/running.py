"""Runs the bridge: this thread fills the buffer from the broker, and another empties it into the service."""

import time
from concurrent.futures import Future
from contextlib import closing
from pathlib import Path
from threading import Event, Thread

from app.bridge.address import BrokerAddress
from app.bridge.broker import Broker
from app.bridge.buffer import Buffer, opened, sole_use
from app.bridge.forwarding import Forwarder
from app.bridge.keepalive import Keepalives
from app.bridge.notices import Notices, log
from app.bridge.translation import Message, Translator

# With no row for this long, the log says what is missing.
QUIET_SECONDS = 60.0
# A post that takes longer is abandoned, and sent again at the next start.
STOP_SECONDS = 5.0


def run(address: BrokerAddress, translator: Translator, forwarder: Forwarder, path: Path, stop: Event) -> None:
    with sole_use(path), opened(path) as buffer:
        log.info("The buffer is %s, with %d rows waiting.", path.resolve(), buffer.count_waiting())
        outcome: Future[None] = Future()
        forwarding = Thread(target=_forward, args=(forwarder, path, stop, outcome), name="forwarder", daemon=True)
        forwarding.start()
        try:
            _Collector(translator, buffer).run(address, stop)
        finally:
            stop.set()
            forwarding.join(STOP_SECONDS)
        if outcome.done():
            outcome.result()
        log.info("Stopped, with %d rows waiting.", buffer.count_waiting())


def _forward(forwarder: Forwarder, path: Path, stop: Event, outcome: Future[None]) -> None:
    try:
        with opened(path) as buffer:
            forwarder.run(buffer, stop)
    except Exception as error:
        outcome.set_exception(error)
        stop.set()


class _Collector:
    def __init__(self, translator: Translator, buffer: Buffer) -> None:
        self._translator, self._table, self._buffer = translator, translator.table, buffer
        translator.batteries = buffer.batteries(self._table.route)
        keepalive = translator.mapping.keepalive
        self._keepalives = Keepalives(keepalive, self._table.topics, translator.only) if keepalive else None
        self._last_row_at, self._notices = time.monotonic(), Notices()
        self._listening_since: float | None = None

    def run(self, address: BrokerAddress, stop: Event) -> None:
        patterns = self._keepalives.patterns if self._keepalives else self._translator.patterns.values()
        subscriptions = {pattern.subscription for pattern in patterns}
        # Messages that the broker held back would all be stamped with the time of their late arrival.
        keep_session = self._table.time_key is not None
        with closing(Broker(address, self._buffer.client_id(), subscriptions, keep_session=keep_session)) as broker:
            while not stop.is_set():
                broker.receive(self._save, stop)
                if broker.is_subscribed:
                    self._listening_since = self._listening_since or time.time()
                    self._keep_alive(broker)
                    self._explain_quiet()
                else:
                    self._listening_since = None

    def _save(self, messages: list[Message]) -> None:
        translator, rows = self._translator, []
        for message in messages:
            rows += translator.take(message)
            if self._keepalives:
                self._keepalives.notice(message.topic)
        if self._listening_since:
            rows += translator.end_overdue_rounds(time.time(), self._listening_since)
        if translator.changed:
            self._buffer.add(self._table.route, rows, {c: translator.batteries[c] for c in translator.changed})
            translator.changed.clear()
        if rows:
            self._last_row_at = time.monotonic()

    def _keep_alive(self, broker: Broker) -> None:
        if self._keepalives:
            for topic in self._keepalives.due(time.monotonic()):
                broker.publish(topic, self._keepalives.payload)

    def _explain_quiet(self) -> None:
        if time.monotonic() - self._last_row_at > QUIET_SECONDS and (awaited := self._translator.awaited(time.time())):
            self._notices.tell(awaited, f"Nothing to send. Waiting for {awaited}.")
