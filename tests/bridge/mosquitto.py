"""Debian's mosquitto, on a free port of loopback."""

import getpass
import socket
import subprocess
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.operations.processes import PATIENCE_SECONDS, eventually, free_port, system_program


class Mosquitto:
    def __init__(self, folder, *settings):
        self.port, self._file = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        # As root it would otherwise become a user who cannot read the test's files.
        common = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._file.write_text("\n".join([*common, *(settings or ["allow_anonymous true"]), ""]))
        self.start()

    def start(self):
        command = [system_program("mosquitto", "mosquitto"), "-c", self._file]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        eventually(self._is_listening, "mosquitto listens")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def _is_listening(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @contextmanager
    def client(self):
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def publish(self, messages, retain=False):
        """Returns once the broker has them all."""
        with self.client() as client:
            for sent in [client.publish(topic, payload, 1, retain) for topic, payload in messages]:
                sent.wait_for_publish(PATIENCE_SECONDS)
