"""Which addresses a webhook may call. Without this, any admin key could reach into the service's own network."""

import socket
from collections.abc import Collection
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from app.errors import Invalid

Address = IPv4Address | IPv6Address

# Their last 32 bits are the IPv4 address that the packet ends up at: mapped, and NAT64.
_CARRY_IPV4 = (ip_network("::ffff:0:0/96"), ip_network("64:ff9b::/96"))
_GLOBAL_UNICAST = ip_network("2000::/3")
# Protocol assignments and 6to4, which older Pythons count as global.
_SPECIAL = (ip_network("192.0.0.0/24"), ip_network("2002::/16"))


def resolve(host: str) -> list[Address]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(ip_address(address[0]) for *_, address in found))


def permitted_addresses(url: httpx.URL, allow: Collection[str]) -> list[Address]:
    """Connect to these, not to the name, which may resolve differently the next time.

    Raises OSError if the name does not resolve.
    """
    host = url.raw_host.decode()
    addresses = resolve(host)
    if {_plain(host), _plain(url.host)} & {_plain(entry) for entry in allow}:
        return addresses
    if permitted := [address for address in addresses if _is_permitted(address, allow)]:
        return permitted
    cure = "To call it, add its name or network to CELLSPAN_WEBHOOK_ALLOW and restart the service."
    raise Invalid("private_address", f"'{url.host}' is a private, loopback or reserved address. {cure}")


def _plain(host: str) -> str:
    return host.lower().removesuffix(".")


def _is_permitted(address: Address, allow: Collection[str]) -> bool:
    if any(address in network for network in _CARRY_IPV4):
        address = IPv4Address(address.packed[-4:])
    for entry in allow:
        with suppress(ValueError):  # a host's name
            if address in ip_network(entry.strip("[]"), strict=False):
                return True
    is_unicast = address in _GLOBAL_UNICAST if address.version == 6 else not address.is_multicast
    return is_unicast and address.is_global and not any(address in network for network in _SPECIAL)
