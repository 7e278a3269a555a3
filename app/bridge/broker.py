"""The connection to the MQTT broker. It is served only while `receive` runs, so it needs no thread."""

import ssl
import time
from collections.abc import Callable, Collection
from threading import Event
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from app.bridge.address import BrokerAddress
from app.bridge.errors import BridgeError
from app.bridge.notices import Notices, log
from app.bridge.translation import Message

WAIT_SECONDS = 0.2
RECONNECT_SECONDS = 2.0
MESSAGES_AT_ONCE = 500


class Broker:
    def __init__(
        self, address: BrokerAddress, client_id: str, subscriptions: Collection[str], *, keep_session: bool
    ) -> None:
        """With `keep_session`, the broker holds messages of QoS 1 and 2 while the bridge is away."""
        self._address, self._subscriptions = address, sorted(subscriptions)
        self._client = Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not keep_session, manual_ack=True)
        self._client.on_connect, self._client.on_subscribe = self._on_connect, self._on_subscribe
        self._client.on_message = self._on_message
        if address.username:
            self._client.username_pw_set(address.username, address.password)
        if address.tls:
            self._client.tls_set_context(address.tls)
        self._inbox: list[tuple[Message, MQTTMessage]] = []
        self._notices = Notices()
        self._has_worked = self.is_subscribed = False

    def receive(self, save: Callable[[list[Message]], None], stop: Event) -> None:
        """Wait briefly for messages. They are acknowledged only once `save` has returned."""
        trouble = self._connect() if self._client.socket() is None else self._read()
        inbox, self._inbox = self._inbox, []
        save([message for message, _ in inbox])
        if trouble:
            self.is_subscribed = False
            self._notices.tell(trouble, f"{trouble} Trying again.")
            stop.wait(RECONNECT_SECONDS)
        else:
            for _, packet in inbox:
                self._client.ack(packet.mid, packet.qos)

    def publish(self, topic: str, payload: str) -> None:
        self._client.publish(topic, payload)

    def close(self) -> None:
        self._client.disconnect()

    def _connect(self) -> str | None:
        try:
            self._client.connect(self._address.host, self._address.port)
        except ssl.SSLCertVerificationError as error:
            cure = "Give its authority with --ca-file, or add --any-host-name if only the name differs."
            self._refused(f"The broker's certificate is not trusted ({error.verify_message}). {cure}")
        except OSError as error:
            return f"Cannot reach the broker at {self._address} ({error.strerror or error})."
        else:
            return None
        return "There is no connection to the broker."

    def _read(self) -> str | None:
        outcome, count = self._client.loop(WAIT_SECONDS), 0
        while outcome == MQTTErrorCode.MQTT_ERR_SUCCESS and count < len(self._inbox) < MESSAGES_AT_ONCE:
            count, outcome = len(self._inbox), self._client.loop(0)
        if outcome == MQTTErrorCode.MQTT_ERR_SUCCESS and self._client.socket() is not None:
            return None
        self._client.disconnect()
        hint = "" if self._has_worked else " Check whether this port wants mqtt:// or mqtts://, or a --cert-file."
        return f"The broker at {self._address} closed the connection.{hint}"

    def _refused(self, cause: str) -> None:
        """At the start it is a mistake in the options. Later it may be a passing fault of the broker's."""
        if not self._has_worked:
            raise BridgeError(cause)
        self._notices.tell(cause, cause)

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any) -> None:
        if reason == "Server unavailable":
            self._notices.tell("unavailable", "The broker says that it is unavailable.")
        elif reason.is_failure:
            self._refused(f"The broker refused the bridge ({reason}). Check --username and CELLSPAN_MQTT_PASSWORD.")
        else:
            client.subscribe([(topic, 1) for topic in self._subscriptions])

    def _on_subscribe(self, client: Client, _data: Any, _mid: int, reasons: list[ReasonCode], _properties: Any) -> None:
        if denied := [topic for topic, reason in zip(self._subscriptions, reasons, strict=True) if reason.is_failure]:
            self._refused(f"The broker does not let this user read {', '.join(denied)}. Check its access rules.")
            client.disconnect()
            return
        self._has_worked = self.is_subscribed = True
        self._notices.forget()
        log.info("Listening to %s at %s.", ", ".join(self._subscriptions), self._address)

    def _on_message(self, _client: Client, _data: Any, packet: MQTTMessage) -> None:
        message = Message(packet.topic, bytes(packet.payload), time.time(), packet.retain, packet.dup)
        self._inbox.append((message, packet))
