"""Where the broker is, and how to be let in."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from app.bridge.errors import BridgeError

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Certificates:
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    any_host_name: bool = False

    def context(self) -> ssl.SSLContext:
        if self.any_host_name and not self.ca_file:
            raise BridgeError("--any-host-name needs --ca-file, or anyone's certificate would pass.")
        if self.key_file and not self.cert_file:
            raise BridgeError("--key-file needs --cert-file.")
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            raise BridgeError(f"Cannot load the certificates ({error.strerror}). They must be PEM files.") from None
        context.check_hostname = not self.any_host_name
        return context


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_broker(url: str, username: str | None, password: str | None, certificates: Certificates) -> BrokerAddress:
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port or _PORTS[parts.scheme]
        if not host or parts.scheme not in _PORTS or parts.path.strip("/"):
            raise ValueError(url)
    except (ValueError, KeyError):
        raise BridgeError("--broker must be like mqtt://HOST or mqtts://HOST, with an optional :PORT.") from None
    if parts.scheme == "mqtt" and certificates != Certificates():
        raise BridgeError("Certificates are for TLS, so begin --broker with mqtts://.")
    username, password = username or unquote(parts.username or ""), password or unquote(parts.password or "")
    if password and not username:
        raise BridgeError("The broker's password needs a --username.")
    tls = certificates.context() if parts.scheme == "mqtts" else None
    return BrokerAddress(host, port, username or None, password or None, tls)
