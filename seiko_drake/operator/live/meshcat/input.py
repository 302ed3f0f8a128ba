"""The keys, the on-screen buttons and the gamepad, read as one operator's intent."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from pydrake.geometry import Meshcat

from seiko_drake.control.signals.limits import spoken
from seiko_drake.kernels.records import record
from seiko_drake.operator.live.bindings import BINDINGS, DEAD_ZONE, STICKS, TAP
from seiko_drake.robot import Robot
from seiko_drake.view.system import add_button
from seiko_drake.view.text import control_label

MOST_AHEAD = 2 * TAP
"""s. Meshcat reports no release. Repeats add up to this, which bridges their gaps."""
PAD_PATIENCE = 5.0
"""s. A hidden or frozen tab repeats its last reading, so one that never changes is not obeyed."""

_PAD_AXES, _PAD_BUTTONS = 4, 16


KEY_HELP = (
    (
        ("W S", "forward, back"),
        ("A D", "left, right"),
        ("E Q", "up, down"),
        ("U O", "roll"),
        ("I K", "pitch"),
        ("J L", "yaw"),
        ("F V", "faster, slower"),
    ),
    (
        ("C", "add contact"),
        ("T", "add on touch"),
        ("R", "remove contact"),
        ("X Z", "push harder, softer"),
        ("B", "hands follow body"),
    ),
    (("Space", "stop"), ("H", "home"), ("N", "next effector")),
)
"""The bindings in short, row by row."""


@dataclass
class Intent:
    """What the operator wants during one frame."""

    rates: np.ndarray
    """From -1 to 1 along each axis."""
    actions: set[str] = field(default_factory=set)
    """Those of the bindings, and `lost` when a page has closed or the gamepad has gone."""
    chosen: int | None = None


class Controls:
    """Adds the buttons to a Meshcat, and reads them. What it must remember is in `memory`."""

    def __init__(self, meshcat: Meshcat, robot: Robot) -> None:
        self._meshcat = meshcat
        buttons = {f"{b.key}: {b.label}": b.code for b in BINDINGS}
        for k, effector in enumerate(robot.effectors, 1):
            name = control_label(f"{k}: {spoken(effector.name)}")
            buttons[name] = f"Digit{k}" if k <= 9 else ""
        self.names = list(buttons)
        # In the page, the stop and the effectors come first.
        for name in (self.names[0], *self.names[len(BINDINGS) :], *self.names[1 : len(BINDINGS)]):
            add_button(meshcat, name, buttons[name])
        self.layout = record(
            started=1,
            pages=1,
            clicks=len(buttons),
            sign=7,  # the way that keys drive each axis,
            until=7,  # and until when
            pad=_PAD_AXES + _PAD_BUTTONS,  # the last reading,
            pad_since=1,  # and when it last changed
            pad_armed=1,
        )

    def read(self, t: float, memory: np.void) -> Intent:
        """The input since the last call. Presses from before the first call do not count."""
        meshcat, intent = self._meshcat, Intent(np.zeros(7))
        clicks, pages = list(map(meshcat.GetButtonClicks, self.names)), self.count_pages()
        before = memory["clicks"].tolist()
        if clicks != before and memory["started"]:
            for k, (now, then) in enumerate(zip(clicks, before, strict=True)):
                if now > then:
                    _press(t, memory, intent, k, now - then)
        if pages < memory["pages"]:
            intent.actions.add("lost")
        memory["started"], memory["clicks"], memory["pages"] = 1, clicks, pages
        intent.rates += memory["sign"] * (memory["until"] > t + 1e-9)
        self._read_pad(t, memory, intent)
        return intent

    def count_pages(self) -> int:
        return self._meshcat.GetNumActiveConnections()

    @staticmethod
    def let_go(memory: np.void) -> None:
        """Forgets the keys, and ignores the gamepad until it has been at rest."""
        memory["until"], memory["pad_armed"] = 0.0, 0.0

    def _read_pad(self, t: float, memory: np.void, intent: Intent) -> None:
        pad = self._meshcat.GetGamepad()
        axes, buttons = pad.axes[:_PAD_AXES], pad.button_values[:_PAD_BUTTONS]
        if not (axes or buttons):
            if memory["pad_armed"] and _pad_values(memory["pad"]).any():
                intent.actions.add("lost")
            memory["pad_armed"] = 0.0
            return
        reading = np.zeros(_PAD_AXES + _PAD_BUTTONS)
        reading[: len(axes)], reading[_PAD_AXES : _PAD_AXES + len(buttons)] = axes, buttons
        reading = np.where(abs(reading) <= 1, reading, 0.0)
        now, before = _pad_values(reading), _pad_values(memory["pad"])
        if (reading != memory["pad"]).any() or not now.any():
            memory["pad"], memory["pad_since"] = reading, t
        # Meshcat keeps a closed page's reading. A gamepad must be seen at rest before it is obeyed.
        if not now.any():
            memory["pad_armed"] = 1.0
            return
        if memory["pad_armed"] and t - memory["pad_since"] > PAD_PATIENCE:
            intent.actions.add("frozen")
        for binding in BINDINGS:
            if binding.pad is None or not (memory["pad_armed"] or binding.action == "stop"):
                continue
            k = _PAD_AXES + binding.pad
            if not binding.action:
                intent.rates[binding.axis] += binding.sign * now[k]
            elif now[k] > 0.5 >= before[k]:
                intent.actions.add(binding.action)
        for stick, axis in STICKS if memory["pad_armed"] else ():
            intent.rates[axis] -= now[stick]
        intent.rates = intent.rates.clip(-1, 1)


def _pad_values(reading: np.ndarray) -> np.ndarray:
    return np.sign(reading) * np.maximum(abs(reading) - DEAD_ZONE, 0.0) / (1 - DEAD_ZONE)


def _press(t: float, memory: np.void, intent: Intent, button: int, count: float) -> None:
    if button >= len(BINDINGS):
        intent.chosen = button - len(BINDINGS)
    elif (binding := BINDINGS[button]).action:
        intent.actions.add(binding.action)
    else:
        axis = binding.axis
        start = max(memory["until"][axis], t) if memory["sign"][axis] == binding.sign else t
        memory["sign"][axis] = binding.sign
        memory["until"][axis] = min(start + count * TAP, t + MOST_AHEAD)
