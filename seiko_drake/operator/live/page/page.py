"""The operator's page, as its host sees it."""

from __future__ import annotations

import contextlib
import dataclasses
import html
import json
import secrets
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from pydrake.common import FindResourceOrThrow

from seiko_drake.errors import InputError, SeikoError
from seiko_drake.files import unknown_name
from seiko_drake.operator.live import bindings
from seiko_drake.operator.live.driver import PUSH_PACE, TURN, Notice
from seiko_drake.operator.live.page.channel import Channel
from seiko_drake.view.scene import COLOURS, css
from seiko_drake.view.server import is_loopback, listen, private_meshcat

_START_TIME = 120.0  # s that the server may take to start, on a very busy machine
_RATE_STATES = 32  # the real-time rate is that over this many states, about 2 s
_NOTEBOOK_HEIGHT = 640  # px
_LEVELS = "ok", "warning", "alarm"


class OperatorPage:
    """Serves the operator's page and its channel at `url`, around the scene in `meshcat`.

    Give it to a `Drive`, or to a `PageTeleop` in a diagram of your own. As the last line of a
    notebook's cell, it shows itself. Use it from the thread that made it, as Meshcat demands.

    Args:
        host: the address to listen on. The default reaches this machine alone.
        port: the default is the first free one from 7000, and 0 is any free one.
    """

    def __init__(self, host: str = "localhost", port: int | None = None) -> None:
        self.token = secrets.token_urlsafe(16)
        """Whoever has it can drive."""
        with contextlib.ExitStack() as ours:
            listeners = [ours.enter_context(listener) for listener in listen(host, port)]
            self.meshcat = private_meshcat()
            """Where to draw. The page passes its scene on, and sends it nothing."""
            address = _address(host, listeners[0])
            self._pipe, theirs = socket.socketpair()
            descriptors = [one.fileno() for one in (ours.enter_context(theirs), *listeners)]
            # In a process, not a thread: a thread would take turns with the controllers, and
            # Drake aborts if the garbage collector frees any Meshcat there.
            self._server = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    Path(__file__).with_name("server.py"),
                    *map(str, descriptors),
                ],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for the host. The server ends with the pipe.
            )
        self.url = f"http://{address}/?token={self.token}"
        self.channel_url = f"ws://{address}/operator?token={self.token}"
        self._channel = Channel(lambda client, reply: self._write(["reply", client, reply]))
        self._unread, self._unsent = b"", b""
        self._serving = True
        self._state: dict[str, Any] = {}
        self._status = ""
        self._readouts: list[dict[str, str]] = []
        self._times: deque[tuple[float, float]] = deque(maxlen=_RATE_STATES)
        self._start(host)

    def add_button(self, label: str) -> None:
        """Puts a button in the panel. Only a holder of the token can press it."""
        self._channel.clicks.setdefault(label, 0)
        self._show()

    def clicks(self, label: str) -> int:
        """How often the button has been pressed."""
        if label not in self._channel.clicks:
            raise InputError(unknown_name("button", label, self._channel.clicks))
        self._poll()
        return self._channel.clicks[label]

    def set_status(self, text: str) -> None:
        """Shows one line of text at the top of the panel. An empty one takes it away."""
        if text != self._status:
            self._status = text
            self._show()

    def set_readouts(self, rows: Iterable[tuple[str, str, str]]) -> None:
        """Shows rows of (label, text, level) in the panel, in place of the last ones.

        A level is `ok`, `warning` or `alarm`. The latter two also show over the scene.
        """
        readouts = []
        for label, text, level in rows:
            if level not in _LEVELS:
                raise InputError(f"readout {label!r}: {unknown_name('level', level, _LEVELS)}")
            readouts.append({"label": str(label), "text": str(text), "level": level})
        if readouts != self._readouts:
            self._readouts = readouts
            self._show()

    def close(self) -> None:
        """Ends the server. A robot that is still running stops."""
        with self._pipe, contextlib.suppress(OSError):  # it may be closed already
            self._pipe.shutdown(socket.SHUT_RDWR)
        self._lose_server()
        self._server.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        size = f'width="100%" height="{_NOTEBOOK_HEIGHT}" style="border: 0"'
        return f'<iframe src="{html.escape(self.url)}" {size} allow="gamepad"></iframe>'

    @property
    def _stopped(self) -> bool:
        """Whether someone has ordered a stop, and nobody has resumed."""
        return self._channel.held

    def _forget_orders(self) -> None:
        """For a controller that starts again."""
        if self._channel.reader is not None:
            self._channel.start(self._channel.reader)

    def _start(self, host: str) -> None:
        configuration = {
            "token": self.token,
            "meshcat": self.meshcat.ws_url().removeprefix("ws://"),
            "viewer": FindResourceOrThrow("drake/geometry/meshcat.js"),
            "loopback": is_loopback(host),
            "setup": _setup(),
        }
        self._pipe.settimeout(_START_TIME)
        ready = b""
        with contextlib.suppress(OSError):
            self._pipe.sendall(json.dumps(configuration).encode() + b"\n")
            ready = self._pipe.recv(1)
        if not ready:
            self._server.kill()
            self.close()
            raise SeikoError("the page's server did not start; its own message is above")
        self._pipe.setblocking(False)

    def _poll(self) -> None:
        """Hands the channel what the clients have sent. It never waits."""
        now = time.monotonic()
        with contextlib.suppress(BlockingIOError):
            while self._serving:
                try:
                    received = self._pipe.recv(1 << 20)
                except ConnectionError:
                    received = b""
                if not received:
                    self._lose_server()
                self._unread += received
        *lines, self._unread = self._unread.split(b"\n")
        for line in lines if self._serving else ():
            client, sent, text = json.loads(line)
            if text is None:
                self._channel.part(client)
            else:
                self._channel.receive(client, text, sent, now)
        self._channel.watch(now)
        self._flush()

    def _show(self, state: dict[str, Any] | None = None) -> None:
        """Sends the robot's new `state`, or else its last one, with what the host has added."""
        if state is not None:
            if self._times and state["t"] < self._times[-1][0]:
                self._times.clear()
            self._times.append((state["t"], time.monotonic()))
            simulated, wall = (b - a for a, b in zip(self._times[0], self._times[-1], strict=True))
            self._state = state | {"rate": round(simulated / wall, 3) if wall else None}
            if self._unsent:  # the server is behind, and the next state will say as much
                return
        channel = self._channel
        host: dict[str, Any] = {"driver": channel.driver, "needs_resume": channel.held}
        host |= {"buttons": [*channel.clicks], "status": self._status, "readouts": self._readouts}
        self._write(["state", self._state | host])

    def _write(self, message: list[Any]) -> None:
        if self._serving:
            self._unsent += json.dumps(message, separators=(",", ":")).encode() + b"\n"
            self._flush()

    def _flush(self) -> None:
        try:
            if self._unsent and self._serving:
                self._unsent = self._unsent[self._pipe.send(self._unsent) :]
        except BlockingIOError:
            pass  # the next poll sends it
        except ConnectionError:
            self._lose_server()

    def _lose_server(self) -> None:
        if self._serving:
            self._serving = False
            self._channel.halt(Notice.NO_SERVER)


def _address(host: str, listener: socket.socket) -> str:
    bound, port = listener.getsockname()[:2]
    if bound in ("0.0.0.0", "::"):
        host = "localhost" if host != "::" else "::1"
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _setup() -> dict[str, Any]:
    """What the page's script needs to know, and is the same for every robot."""
    return {
        "bindings": [dataclasses.asdict(binding) for binding in bindings.PAGE_BINDINGS],
        "speeds": bindings.SPEEDS,
        "firstSpeed": bindings.FIRST_SPEED,
        "tap": bindings.TAP,
        "deadZone": bindings.DEAD_ZONE,
        "sticks": bindings.STICKS,
        "walkSticks": bindings.WALK_STICKS,
        "walkPace": bindings.WALK_PACE,
        "turn": TURN,
        "pushPace": PUSH_PACE,
        "colours": {name: css(colour) for name, colour in COLOURS.items()},
    }
