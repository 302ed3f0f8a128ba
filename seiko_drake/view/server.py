"""Listening on this machine, and starting Drake's Meshcat server."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import logging
import secrets
import socket

from pydrake.geometry import Meshcat, MeshcatParams

from seiko_drake.errors import InputError

_PORTS = range(7000, 8000)  # Meshcat's


def private_meshcat() -> Meshcat:
    """One for a server that passes its scene on, at a loopback address that is hard to guess.

    Meshcat lets any site in the user's browser connect, and dies of one malformed message.
    """
    host = "127." + ".".join(str(1 + secrets.randbelow(254)) for _ in range(3))
    try:
        socket.create_server((host, 0)).close()
    except OSError:  # macOS has no other loopback address
        host = "127.0.0.1"
    logger = logging.getLogger("drake")
    level = logger.level
    logger.setLevel(logging.WARNING)  # its address is not for the user
    try:
        return Meshcat(MeshcatParams(host=host, port=0))
    finally:
        logger.setLevel(level)


def listen(host: str, port: int | None) -> list[socket.socket]:
    """A socket on each address of `host`, at `port`, or else at the first free one from 7000."""
    if port and not 1024 <= port <= 65535:
        raise InputError(f"the port is {port}; give one from 1024 to 65535")
    try:
        addresses = socket.getaddrinfo(
            None if host == "*" else host, 0, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE
        )
    except (OSError, UnicodeError):
        raise InputError(f"unknown host {host!r}; give an address of this machine") from None
    places = dict.fromkeys((family, address) for family, _, _, _, address in addresses)
    for candidate in _PORTS if port is None else [port]:
        if (sockets := _bind(list(places), candidate)) is None:
            continue
        if not sockets:
            raise InputError(f"cannot listen on {host!r}; give an address of this machine")
        return sockets
    taken = f"port {port} is" if port else f"the ports from {_PORTS[0]} to {_PORTS[-1]} are"
    raise InputError(f"{taken} in use; choose another port")


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach `host`."""
    with contextlib.suppress(ValueError):
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    return False


def _bind(places: list, port: int) -> list[socket.socket] | None:
    """None if the port is taken at any of the addresses. Those not of this machine are left out."""
    sockets: list[socket.socket] = []
    for family, address in places:
        try:
            sockets.append(socket.create_server((address[0], port, *address[2:]), family=family))
            port = sockets[0].getsockname()[1]
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                for opened in sockets:
                    opened.close()
                return None
    return sockets
