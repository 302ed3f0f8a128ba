"""Starting Drake's Meshcat server."""

from __future__ import annotations

import errno
import logging
import socket

from pydrake.geometry import Meshcat, MeshcatParams

from seiko_drake.errors import InputError


def start_meshcat(host: str = "localhost", port: int | None = None) -> Meshcat:
    """Listens on `host` alone, at `port` or else at the first free one from 7000."""
    if port is not None and not 1024 <= port <= 65535:
        raise InputError(f"the port is {port}; give one from 1024 to 65535")
    _check_address(host, port)
    logger = logging.getLogger("drake")
    level = logger.level
    logger.setLevel(logging.WARNING)  # the caller prints the address
    try:
        meshcat = Meshcat(MeshcatParams(host=host, port=port))
    except RuntimeError:
        where = f"port {port}" if port else "any port from 7000 to 7999"
        raise InputError(f"cannot listen on {host} at {where}; choose another port") from None
    finally:
        logger.setLevel(level)
    return meshcat


def _check_address(host: str, port: int | None) -> None:
    """Meshcat does not say why it fails, and takes `localhost` if either of its forms is free."""
    try:
        addresses = socket.getaddrinfo(
            None if host == "*" else host, port or 0, 0, socket.SOCK_STREAM, 0, socket.AI_PASSIVE
        )
    except (OSError, UnicodeError):
        raise InputError(f"unknown host {host!r}; give an address of this machine") from None
    usable = False
    for family, kind, _, _, address in addresses:
        try:
            with socket.socket(family, kind) as probe:
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                probe.bind(address)
            usable = True
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise InputError(f"port {port} is in use; choose another port") from None
    if not usable:
        raise InputError(f"cannot listen on {host!r}; give an address of this machine")
