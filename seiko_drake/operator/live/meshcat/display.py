"""The text that `MeshcatTeleop` draws into the scene."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from pydrake.geometry import Meshcat

from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.limits import spoken
from seiko_drake.control.signals.status import Phase, Status
from seiko_drake.operator.live.meshcat.driver import KeyDriver
from seiko_drake.operator.live.meshcat.input import KEY_HELP
from seiko_drake.operator.live.messages import Messenger
from seiko_drake.robot import Robot
from seiko_drake.view.scene import COLOURS, css
from seiko_drake.view.system import GHOST_BUTTON
from seiko_drake.view.text import Captions, Line

_WHITE, _KEY, _AMBER, _RED = "#ffffff", "#8fd3ff", "#ffc24a", "#ff7a6e"
_LEVEL_COLOURS = {"alarm": _RED, "note": _WHITE, "limit": _AMBER}
_ALERT_ROWS = 4


def key_rows(robot: Robot, meshcat: Meshcat) -> list[Sequence[tuple[str, str]]]:
    """Each key, or pair of keys, with what it does."""
    ghost = [("G", "ghost")] * (GHOST_BUTTON in meshcat.GetButtonNames())
    effectors = [(str(k), spoken(e.name)) for k, e in enumerate(robot.effectors[:9], 1)]
    buttons = ("Open Controls", "(top right) has the buttons")
    return [effectors, *KEY_HELP[:-1], [*KEY_HELP[-1], *ghost, buttons]]


class Display:
    """Keeps the page's captions up to date."""

    def __init__(self, meshcat: Meshcat, status: Status, say: Callable[[str], object]) -> None:
        self._meshcat, self._status = meshcat, status
        self._captions, self._messenger = Captions(meshcat), Messenger(status, say)
        self._selected = -1

    def show(self, t: float, driver: KeyDriver) -> None:
        alerts = self._messenger.tell(t, driver, headlined=driver.selected)
        if driver.selected != self._selected:
            self._selected = driver.selected
            self._write_keys()
        self._captions.write(0, self._headline(driver))
        runs = [(text, _LEVEL_COLOURS[level]) for text, level in alerts]
        for row in range(_ALERT_ROWS):
            self._captions.write(1 + row, tuple(runs[row : row + 1]))

    def _headline(self, driver: KeyDriver) -> Line:
        e = driver.selected
        name, entry = self._status.robot.effectors[e].name, driver.command.effectors[e]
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
