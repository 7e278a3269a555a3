"""A webhook's other end, on loopback."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from typing import NamedTuple


class Call(NamedTuple):
    path: str
    headers: dict
    body: bytes

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def json(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append(Call(self.path, {name.lower(): value for name, value in self.headers.items()}, body))
        self.server.answering.wait()
        self.send_response(self.server.status)
        self.send_header("location", f"{self.server.url}/moved")
        self.send_header("content-length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Keeps each call and answers `status`. It hangs while `answering` is clear."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.calls, self.status, self.answering = [], 200, Event()
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.answering.set()
        Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def events(self):
        return [call.json["data"] for call in self.calls]

    @property
    def types(self):
        return [call.json["type"] for call in self.calls]

    def handle_error(self, *_):
        pass  # a caller that gave up waiting

    def close(self):
        self.answering.set()
        self.shutdown()
        self.server_close()
