"""Playing an `Imitate`."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.human import trunk
from seiko_drake.operator.script.commands import Imitate
from seiko_drake.operator.script.console import Console

LEAD_IN = 1.0
"""s in which the robot takes the first frame's posture, before the take begins."""

_PERIOD = 0.008  # s between two samples
_LEAD_OUT = 0.3  # s for which the last frame holds, at least


def play_capture(console: Console, imitate: Imitate, slot: np.void) -> float | None:
    """Returns when to be called again, or None when the take is over and the robot stands."""
    mapping, memory, status = console.mapping, slot["person"], console.status
    if not slot["stage"]:
        slot["stage"] = 1
        slot["person"] = np.zeros((), memory.dtype)
        for e in mapping.anatomy.moved:
            console.let_go(e)
    t = console.t - slot["since"] - LEAD_IN
    mapping.update(console.t, imitate.capture.person(t), memory, status, console.command)
    over = t > imitate.capture.duration + _LEAD_OUT
    if over and status.gait == Gait.STANDING and not memory["legs"]["asks"]:
        end_capture(console, slot)
        return None
    return console.t + _PERIOD - 1e-6


def end_capture(console: Console, slot: np.void) -> None:
    """The hands hold, and the trunk is free for the commands that follow."""
    console.mapping.finish(slot["person"], console.status, console.command)
    trunk.release(slot["person"]["trunk"], console.mapping.anatomy, console.command)
