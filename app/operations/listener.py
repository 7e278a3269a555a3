"""The listening socket. It is opened first, so that a wrong address fails before anything slow starts."""

import errno
import ipaddress
import socket
import time

_BACKLOG = 2048
_RETRY_SECONDS = 0.1
_ATTEMPTS = 15  # the workers of a server that was just killed take a moment to let go of its port


class ListenError(RuntimeError):
    pass


def listen(host: str, port: int, *, loopback_only: bool) -> socket.socket:
    try:
        # IPv4 first: for "localhost", that is where every client looks.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda a: a[0])
    except (socket.gaierror, UnicodeError) as error:
        raise ListenError(f"--host {host!r} is not an address of this machine. Try 127.0.0.1 or 0.0.0.0.") from error
    if loopback_only and not ipaddress.ip_address(address[0]).is_loopback:
        raise ListenError(
            f"Without keys (--no-auth, --demo) Cellspan listens on loopback only, and {host} is open to other "
            "machines. Leave out --host, or serve with keys."
        )
    for _ in range(_ATTEMPTS):
        try:
            listener = socket.create_server(address, family=family, backlog=_BACKLOG)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise ListenError(f"Cannot listen: {error.strerror}. Choose another --host or --port.") from error
            time.sleep(_RETRY_SECONDS)
        else:
            return listener
    raise ListenError(f"Port {port} is in use. Stop what is listening there, or choose another with --port.")


def local_url(listener: socket.socket) -> str:
    """Where a client on this machine finds the service."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
