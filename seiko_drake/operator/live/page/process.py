"""Starting the page's server, and exchanging lines of JSON with it."""

from __future__ import annotations

import contextlib
import json
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

from pydrake.common import FindResourceOrThrow

from seiko_drake.errors import SeikoError
from seiko_drake.view.server import is_loopback, listen, private_meshcat

_START_TIME = 120.0  # s that the server may take to start, on a very busy machine
_LAST_WORDS = 2.0  # s that it may take to read what is still unsent at the end


class ServerProcess:
    """Serves at `address`, and passes on the scene of `meshcat`. Its methods never wait for it."""

    def __init__(self, host: str, port: int | None, configuration: dict[str, Any]) -> None:
        with contextlib.ExitStack() as ours:
            listeners = [ours.enter_context(listener) for listener in listen(host, port)]
            self.meshcat = private_meshcat()
            self.port = listeners[0].getsockname()[1]
            self.address = _address(host, listeners[0])
            self._pipe, theirs = socket.socketpair()
            descriptors = [one.fileno() for one in (ours.enter_context(theirs), *listeners)]
            # In a process, not a thread: a thread would take turns with the controllers, and
            # Drake aborts if the garbage collector frees any Meshcat there.
            script = Path(__file__).with_name("server.py")
            self.process = subprocess.Popen(
                [sys.executable, "-P", script, *map(str, descriptors)],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for the host. The server ends with the pipe.
            )
        self.alive = True
        self._unread, self._unsent = b"", b""
        self._start(
            configuration
            | {
                "meshcat": self.meshcat.ws_url().removeprefix("ws://"),
                "viewer": FindResourceOrThrow("drake/geometry/meshcat.js"),
                "loopback": is_loopback(host),
            }
        )

    @property
    def behind(self) -> bool:
        """Whether it has yet to take some of what was sent."""
        return bool(self._unsent)

    def send(self, message: Any) -> None:
        if self.alive:
            self._unsent += json.dumps(message, separators=(",", ":")).encode() + b"\n"
            self._flush()

    def receive(self) -> list[Any]:
        self._flush()
        while self.alive:
            try:
                received = self._pipe.recv(1 << 16)
            except BlockingIOError:
                break
            except ConnectionError:
                received = b""
            self._unread += received
            self.alive = bool(received)
        if not self._unread:
            return []
        *lines, self._unread = self._unread.split(b"\n")
        return list(map(json.loads, lines)) if self.alive else []

    def close(self) -> None:
        """Waits until the process has ended."""
        with self._pipe, contextlib.suppress(OSError):  # it may be closed already
            self._pipe.settimeout(_LAST_WORDS)
            with contextlib.suppress(TimeoutError):
                self._pipe.sendall(self._unsent)
            self._pipe.shutdown(socket.SHUT_RDWR)
        self.alive = False
        self.process.wait()

    def _start(self, configuration: dict[str, Any]) -> None:
        self._pipe.settimeout(_START_TIME)
        ready = b""
        with contextlib.suppress(OSError):
            self._pipe.sendall(json.dumps(configuration).encode() + b"\n")
            ready = self._pipe.recv(1)
        if not ready:
            self.process.kill()
            self.close()
            raise SeikoError("the page's server did not start; its own message is above")
        self._pipe.setblocking(False)

    def _flush(self) -> None:
        try:
            if self._unsent and self.alive:
                self._unsent = self._unsent[self._pipe.send(self._unsent) :]
        except BlockingIOError:
            pass  # the next call sends it
        except ConnectionError:
            self.alive = False


def _address(host: str, listener: socket.socket) -> str:
    bound, port = listener.getsockname()[:2]
    if bound in ("0.0.0.0", "::"):
        host = "localhost" if host != "::" else "::1"
    return address_of(host, port)


def address_of(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
