"""Playing a `Walk` or a `WalkTo`."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.walk import Gait, WalkOutcome
from seiko_drake.operator.script.commands import Walk, WalkTo
from seiko_drake.operator.script.console import POLL, Console
from seiko_drake.operator.script.step import Refused

_FOR_EVER = 1e9  # s
_ASKED, _WALKING, _STOPPING = 1, 2, 3  # the stages


def play_walk(console: Console, walk: Walk | WalkTo, slot: np.void) -> float | None:
    """Returns when to be called again, or None when the robot stands again."""
    command, status = console.command, console.status
    last_base = slot["points"].reshape(-1)[:4]
    if not slot["stage"]:
        slot["stage"] = _ASKED
        _request(console, walk)
    elif status.gait != Gait.STANDING:
        carry_targets(console, last_base, status.walking["base"][0])
    last_base[:] = status.walking["base"][0]

    taken = status.walking["request_id"][0] == command.walking["request_id"][0]
    if isinstance(walk, Walk):
        if walk.over is None and any(walk.velocity):
            return None
        # The robot takes a request as it sets off, and may have to straighten up first.
        if taken and slot["stage"] == _ASKED:
            slot["stage"], slot["since"] = _WALKING, console.t - console.latency
        due = console.t >= slot["since"] + (walk.over or 0.0) - 1e-9
        if slot["stage"] == _WALKING and due:
            slot["stage"], taken = _STOPPING, taken and not any(walk.velocity)
            command.walk(0.0, 0.0)
    if not taken:
        return console.t + POLL
    outcome = status.walk_outcome
    if outcome == WalkOutcome.PENDING or status.gait != Gait.STANDING:
        return console.t + POLL
    console.ramps.halt(console.heartbeat)
    if outcome.refused:
        raise Refused(outcome)
    return None


def _request(console: Console, walk: Walk | WalkTo) -> None:
    if isinstance(walk, WalkTo):
        yaw = None if walk.yaw_deg is None else math.radians(walk.yaw_deg)
        console.command.walk_to(walk.to, yaw)
    else:
        console.command.walk(0.0, 0.0)  # so that the same velocity again is a new request
        console.command.walk(*walk.velocity)
    # The heartbeat is the clock.
    t = console.t
    console.ramps.start(console.heartbeat, 1 + t, 1 + t + _FOR_EVER, t, t + _FOR_EVER)


def drop_carried_targets(console: Console, driven: Collection[int] = ()) -> None:
    """In a walk the stack carries a target that rests, so the one in the command is out of date.

    The `driven` effectors' targets do not rest, though they have no ramp.
    """
    if console.status.gait != Gait.STANDING:
        for e, mode in enumerate(console.command.effectors["mode"].tolist()):
            rests = e not in driven and console.motion_end(e) < console.t - POLL
            if rests and mode in (Mode.POSITION, Mode.POSE):
                console.let_go(e)


def carry_targets(
    console: Console, before: np.ndarray, after: np.ndarray, driven: Collection[int] = ()
) -> None:
    """Moves the targets that are in motion as the base has moved: (x, y, z, yaw) at two times."""
    turn = after[3] - before[3]
    c, s = math.cos(turn), math.sin(turn)
    R = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
    c, s = math.cos(turn / 2), math.sin(turn / 2)
    Q = np.array([[c, 0, 0, -s], [0, c, -s, 0], [0, s, c, 0], [s, 0, 0, c]])
    for e, mode in enumerate(console.command.effectors["mode"].tolist()):
        moves = e in driven or console.motion_end(e) > console.t
        if moves and mode in (Mode.POSITION, Mode.POSE):
            console.ramps.carry(console.places["position"][e], R, after[:3] - R @ before[:3])
            console.ramps.carry(console.places["quaternion"][e], Q)
