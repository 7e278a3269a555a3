"""Counts the times that a service waits for Postgres, from between the two."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from sqlalchemy import make_url


class Relay:
    """A round trip begins whenever a connection speaks again after Postgres has."""

    def __init__(self, listener: socket.socket, database_url: str) -> None:
        direct = make_url(database_url)
        self._socket_file = f"{direct.query['host']}/.s.PGSQL.{direct.query['port']}"
        self.url = str(direct.set(host="127.0.0.1", port=listener.getsockname()[1], query={"sslmode": "disable"}))
        self.trips = 0
        Thread(target=self._accept, args=(listener,), daemon=True).start()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            while True:
                service, postgres, answered = listener.accept()[0], socket.socket(socket.AF_UNIX), [True]
                service.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                postgres.connect(self._socket_file)
                Thread(target=self._carry, args=(service, postgres, answered, False), daemon=True).start()
                Thread(target=self._carry, args=(postgres, service, answered, True), daemon=True).start()

    def _carry(self, source: socket.socket, target: socket.socket, answered: list[bool], is_answer: bool) -> None:
        with suppress(OSError), target:
            while data := source.recv(2**16):
                self.trips += answered[0] and not is_answer
                answered[0] = is_answer
                target.sendall(data)


@contextmanager
def relayed(database_url: str) -> Iterator[Relay]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield Relay(listener, database_url)
