"""What the operator is told, in the page and in the terminal."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from pydrake.geometry import Meshcat

from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.limits import spoken
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.operator.live.driver import Driver, Notice
from seiko_drake.operator.live.input import KEY_HELP, PAD_PATIENCE
from seiko_drake.robot import Robot
from seiko_drake.view.scene import COLOURS, css
from seiko_drake.view.system import GHOST_BUTTON
from seiko_drake.view.text import Captions, Line, printable

_WHITE, _KEY, _AMBER, _RED = "#ffffff", "#8fd3ff", "#ffc24a", "#ff7a6e"
_ALERT_ROWS = 4
_LINGER = {_AMBER: 0.8, _RED: 0.0, _WHITE: 0.0}  # s, so that a limit that flickers can be read
_NOTICE_TIME, _REFUSAL_TIME = 3.0, 8.0  # s
_QUIET = 3.0  # s that an alert must be gone before the terminal has it again

_NOTICES = {
    Notice.STOPPED: "Stopped. Any order resumes.",
    Notice.LOST: "Stopped: a page was closed, or the gamepad unplugged. Any order resumes.",
    Notice.FROZEN: f"Stopped: the gamepad has not changed for {PAD_PATIENCE:g} s. Let go of it.",
    Notice.IN_CONTACT: "{} is in contact: R removes the contact",
    Notice.SWITCHING: "{} is switching: wait for it",
    Notice.NO_CONTACT: "{} cannot push: C or T adds a contact first",
    Notice.ALREADY_FREE: "{} is free already",
    Notice.NO_HANDS: "no hand is free to follow the body",
}
_HINTS = {Outcome.NO_TOUCH: ". Move it nearer, or press T and drive it there"}


def print_now(text: str) -> None:
    print(text, flush=True)


def key_rows(robot: Robot, meshcat: Meshcat) -> list[Sequence[tuple[str, str]]]:
    """Each key, or pair of keys, with what it does."""
    ghost = [("G", "ghost")] * (GHOST_BUTTON in meshcat.GetButtonNames())
    effectors = [(str(k), spoken(e.name)) for k, e in enumerate(robot.effectors[:9], 1)]
    buttons = ("Open Controls", "(top right) has the buttons")
    return [effectors, *KEY_HELP[:-1], [*KEY_HELP[-1], *ghost, buttons]]


class Messenger:
    """Keeps the page's captions up to date, and passes each new message to `say` once."""

    def __init__(self, meshcat: Meshcat, status: Status, say: Callable[[str], object]) -> None:
        self._meshcat, self._status, self._say = meshcat, status, say
        self._captions = Captions(meshcat)
        self._names = [effector.name for effector in status.robot.effectors]
        self._states: list[tuple[str, float]] = []
        self._changed_at = np.zeros(len(self._names))
        self._seen: dict[str, tuple[str, float]] = {}
        self._selected = -1

    def tell(self, t: float, driver: Driver) -> None:
        self._status.vector[:] = driver.status.vector
        if driver.selected != self._selected:
            self._selected = driver.selected
            self._write_keys()
        self._follow_states(t)
        said = tuple(text for text, _ in self._states)
        for text, colour in self._alerts(t, driver):
            if text not in self._seen and not text.startswith(said):
                self._say(printable(f"{t:7.1f} s  {text}"))
            self._seen[text] = colour, t
        self._seen = {text: s for text, s in self._seen.items() if 0 <= t - s[1] < _QUIET}
        alerts = [(text, c) for text, (c, last) in self._seen.items() if t - last <= _LINGER[c]]
        alerts.sort(key=lambda alert: (_RED, _WHITE, _AMBER).index(alert[1]))
        self._captions.write(0, self._headline(driver))
        for row in range(_ALERT_ROWS):
            self._captions.write(1 + row, tuple(alerts[row : row + 1]))

    def _follow_states(self, t: float) -> None:
        status = self._status
        requests = status.effectors["request_id"].tolist()
        states = list(zip(map(status.message, self._names), requests, strict=True))
        # At the start, only the effectors that were already asked for something are news.
        before = self._states or [("" if request else text, 0.0) for text, request in states]
        for e, (new, old) in enumerate(zip(states, before, strict=True)):
            # A refusal is news again when it answers a later request.
            if new[0] != old[0] or (new != old and t - self._changed_at[e] > 1.0):
                self._changed_at[e] = t
                self._say(printable(f"{t:7.1f} s  {new[0]}"))
        self._states = states

    def _alerts(self, t: float, driver: Driver) -> list[tuple[str, str]]:
        status, own, head = self._status, driver.own, driver.command.head[0]
        alerts = []
        if head["stop"]:
            alerts.append((_NOTICES[Notice(int(own["stop_cause"]))], _RED))
        if head["home"]:
            alerts.append(("Home: as near the nominal posture as the contacts allow", _WHITE))
        if own["notice"] and t - own["noticed_at"] < _NOTICE_TIME:
            name = spoken(self._names[driver.selected])
            alerts.append((_NOTICES[Notice(int(own["notice"]))].format(name), _WHITE))
        for e, name in enumerate(self._names):
            outcome = status.outcome(name)
            if outcome.refused and t - self._changed_at[e] < _REFUSAL_TIME:
                alerts.append((status.message(name) + _HINTS.get(outcome, ""), _RED))
            elif outcome == Outcome.PENDING and e != driver.selected:
                alerts.append((status.message(name), _WHITE))
        if not status.solved:
            alerts.append(("No solver found a step: the last posture is held", _RED))
        return alerts + [(f"Limit: {limit}", _AMBER) for limit in status.active_limits()]

    def _headline(self, driver: Driver) -> Line:
        e = driver.selected
        name, entry = self._names[e], driver.command.effectors[e]
        seen, phase = self._status.effectors[e], self._status.phase(name)
        parts = [phase.name.lower().replace("_", " ")]
        if phase == Phase.SEEKING:
            parts = ["waits for a touch"]
        elif phase == Phase.CONTACT:
            parts = [f"in contact, {_rounded(seen['normal_force'])} N"]
        if entry["push_active"]:
            parts.append(f"push {_rounded(entry['push'])} N")
        if driver.own["released"][e]:
            parts.append("follows the body")
        elif entry["mode"] == Mode.POSE:
            parts.append("keeps its orientation")
        parts.append(f"{driver.speed:g} m/s")
        return (spoken(name), _KEY), (" " + "  ·  ".join(parts), _WHITE)

    def _write_keys(self) -> None:
        rows = key_rows(self._status.robot, self._meshcat)
        lines = []
        for row in rows:
            runs: list[tuple[str, str]] = []
            for k, (key, meaning) in enumerate(row):
                chosen = row is rows[0] and k == self._selected
                runs += [(key, _KEY), (meaning + "  ", _AMBER if chosen else _WHITE)]
            lines.append(tuple(runs))
        if GHOST_BUTTON in self._meshcat.GetButtonNames():
            lines.append(tuple((f"● {name}", css(rgba)) for name, rgba in COLOURS.items()))
        for row_number, line in enumerate(lines, -len(lines)):
            self._captions.write(row_number, line)


def _rounded(force: float) -> str:
    """To two figures or one newton, since each new number is a new picture."""
    digits = min(0, 1 - math.floor(math.log10(max(abs(force), 1.0))))
    return f"{round(force, digits) + 0.0:.0f}"
