"""The operator's page, as its host sees it."""

from __future__ import annotations

import dataclasses
import os
import secrets
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.operator.live import bindings
from seiko_drake.operator.live.driver import PUSH_PACE, TURN, Notice
from seiko_drake.operator.live.page.channel import Channel
from seiko_drake.operator.live.page.process import ServerProcess, address_of
from seiko_drake.operator.live.page.tls import File, certificate_for, host_names
from seiko_drake.operator.live.page.viewer import inline_frame
from seiko_drake.view.scene import COLOURS, css

_RATE_STATES = 32  # the real-time rate is that over this many states, about 2 s
_LEVELS = "ok", "warning", "alarm"
_RELOAD_TIME = 3.0  # s within which a page that has closed may be back


class OperatorPage:
    """Serves the operator's page and its channel at `url`, around the scene in `meshcat`.

    Give it to a `Drive`, or to a `PageTeleop` in a diagram of your own. As the last line of a
    notebook's cell, it shows itself. Use it from the thread that made it, as Meshcat demands.

    Args:
        host: the address to listen on. The default reaches this machine alone.
        port: the default is the first free one from 7000, and 0 is any free one.
        tls: whether to serve HTTPS, which a headset needs. By default, if `host` is not loopback.
        cert, key: PEM files of your own for that. Without them it makes a certificate.
    """

    def __init__(
        self,
        host: str = "localhost",
        port: int | None = None,
        *,
        tls: bool | None = None,
        cert: File | None = None,
        key: File | None = None,
    ) -> None:
        certificate = certificate_for(host, tls, cert, key)
        self.authority = certificate and certificate.authority
        """If it has made its certificate, the path of a PEM file for clients to trust."""
        self.token = secrets.token_urlsafe(16)
        """Whoever has it can drive."""
        configuration = {"token": self.token, "index": "index.html", "setup": _setup()}
        self._server = server = ServerProcess(host, port, configuration | {"tls": certificate})
        self.meshcat = server.meshcat
        """Where to draw. The page passes its scene on, and sends it nothing."""
        s, addresses = "", [server.address]
        if certificate:
            s, addresses = "s", [address_of(name, server.port) for name in host_names(host)]
        self.urls = [f"http{s}://{address}/?token={self.token}" for address in addresses]
        """`url`, and any other address of this machine at which it serves."""
        self.url = self.urls[0]
        self.channel_url = f"ws{s}://{addresses[0]}/operator?token={self.token}"
        self._channel = Channel(lambda client, reply: server.send(["reply", client, reply]))
        self._serving = True
        self._pages = 0  # that are open, and have the token
        self._state: dict[str, Any] = {}
        self._status = ""
        self._readouts: list[dict[str, str]] = []
        self._questions: dict[str, str] = {}
        self._ending: dict[str, Any] | None = None
        self._announced: dict[str, Any] = {}
        self._times: deque[tuple[float, float]] = deque(maxlen=_RATE_STATES)

    def add_button(self, label: str, *, confirm: str = "") -> None:
        """Puts a button in the panel. Only a holder of the token can press it.

        `confirm` is a question that the page asks first.
        """
        self._channel.clicks.setdefault(label, 0)
        self._questions[label] = confirm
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

    def set_ending(
        self, text: str, saved: Mapping[str, str | os.PathLike[str]] | None = None
    ) -> None:
        """Says over the scene how the drive ended, and what was saved where. "" takes it away.

        The page keeps it after `close`.
        """
        files = {what: os.path.abspath(path) for what, path in (saved or {}).items()}
        self._ending = {"text": text, "saved": files, "choices": []} if text else None
        self._show()

    def close(self) -> None:
        """Ends the server. A robot that is still running stops."""
        self._server.close()
        self._poll()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return inline_frame(self.url)

    @property
    def _stopped(self) -> bool:
        """Whether someone has ordered a stop, and nobody has resumed."""
        return self._channel.needs_resume

    def _announce(self, **entries: Any) -> None:
        """Adds entries to every state from now on."""
        self._announced |= entries
        self._show()

    def _forget_orders(self) -> None:
        """For a controller that starts again."""
        if self._channel.reader is not None:
            self._channel.start(self._channel.reader)

    def _choose(self, choices: Sequence[str], until: Callable[[], bool]) -> str | None:
        """Puts buttons under the ending, and waits for one while any page is open to press it."""
        if self._ending is None:
            return None
        clicks, chosen = self._channel.clicks, None
        self._poll()
        clicks |= dict.fromkeys(choices, 0)
        self._ending["choices"] = list(choices)
        self._show()
        give_up = time.monotonic()
        while chosen is None and self._serving and not until():
            if self._pages:
                give_up = time.monotonic() + _RELOAD_TIME
            elif time.monotonic() >= give_up:
                break
            time.sleep(0.02)
            chosen = next((label for label in choices if self.clicks(label)), None)
        for label in choices:
            del clicks[label]
        self._ending["choices"] = []
        self._show()
        return chosen

    def _poll(self) -> None:
        """Hands the channel what the clients have sent. It never waits."""
        now = time.monotonic()
        for message in self._server.receive():
            match message:
                case {"pages": pages}:
                    self._pages = pages
                case [client, _, None]:
                    self._channel.part(client)
                case [client, sent, text]:
                    self._channel.receive(client, text, sent, now)
        if self._serving and not self._server.alive:
            self._serving = False
            self._channel.halt(Notice.NO_SERVER)
        self._channel.watch(now)

    def _show(self, state: dict[str, Any] | None = None) -> None:
        """Sends the robot's new `state`, or else its last one, with what the host has added."""
        if state is not None:
            if self._times and state["t"] < self._times[-1][0]:
                self._times.clear()
            self._times.append((state["t"], time.monotonic()))
            simulated, wall = (b - a for a, b in zip(self._times[0], self._times[-1], strict=True))
            self._state = state | {"rate": round(simulated / wall, 3) if wall else None}
            if self._server.behind:  # the next state will say as much
                return
        channel = self._channel
        host = {
            "driver": channel.driver,
            "needs_resume": channel.needs_resume,
            "last_stop": channel.last_stop,
            "buttons": [*channel.clicks],
            "confirm": {label: text for label, text in self._questions.items() if text},
            "status": self._status,
            "readouts": self._readouts,
            "ending": self._ending,
        }
        self._server.send(["state", self._state | host | self._announced])


def _setup() -> dict[str, Any]:
    """What the page's script needs to know, and is the same for every robot."""
    return {
        "bindings": [dataclasses.asdict(binding) for binding in bindings.BINDINGS],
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
