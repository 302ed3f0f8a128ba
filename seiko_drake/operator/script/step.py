"""Playing a `StepTo`: unload, lift, swing, land on touch, load."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from pydrake.math import RotationMatrix

from seiko_drake.control.contact.terrain import sole_orientation
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.status import Outcome, Phase
from seiko_drake.operator.script.commands import StepTo
from seiko_drake.operator.script.console import POLL, Console
from seiko_drake.operator.script.swing import foothold, swing_corners

# Lengths are shares of the robot's height.
_CLEARANCE = 0.06
_EASY_REACH = 0.25  # from a hand's nominal place, seen from above
_LEAST_CLEARANCE = 0.04  # m
_HOVER = 0.02  # m above the foothold, where the slow landing starts
_OVERSHOOT = 0.03  # m below it. The search covers 2 cm, and a touch needs a target beyond that
_LANDING_SPEED = 0.08  # m/s; the scheduler slows it further near the surface
_LEAST_TURN_TIME = 0.3  # s for a sole to take its new orientation
_MISS = 0.04  # m from the foothold, beyond which the effector does not land


class Refused(Exception):
    """A command cannot go on. The argument is an `Outcome`, a `WalkOutcome` or `OUT_OF_REACH`."""


OUT_OF_REACH = -1


class _Stage(IntEnum):
    START = 0
    UNLOAD = 1
    LIFT = 2
    SWING = 3
    LOWER = 4
    LAND = 5


def play_step(console: Console, step: StepTo, slot: np.void) -> float | None:
    """Returns when to be called again, or None when the step is done."""
    e = console.robot.effector_index(step.effector)
    later = console.t + POLL
    # What the step remembers: the swing's far corner, the landing position and its normal.
    corner, landing, normal = slot["points"][:3]
    clearance = step.clearance or max(_CLEARANCE * console.robot.height, _LEAST_CLEARANCE)
    match _Stage(int(slot["stage"])):
        case _Stage.START:
            _release_idle_hands(console)
            console.request(e, Request.REMOVE)
        case _Stage.UNLOAD:
            if not _is_done(console.answer(e)):
                return later
            _glide(console, e, _plan_swing(console, step, slot, clearance), step.speed)
        case _Stage.LIFT:
            if not console.caught_up(e, 0.6 * clearance):
                return later
            _swing(console, step, corner, normal)
        case _Stage.SWING:
            if not console.caught_up(e, 0.8 * clearance):
                return later
            _glide(console, e, landing + _HOVER * normal, step.speed)
        case _Stage.LOWER:
            if not console.caught_up(e, 0.01):
                return later
            if not console.near(e, _MISS):
                console.glide(e, console.position(e).copy(), 0.0)
                raise Refused(OUT_OF_REACH)
            console.request(e, Request.ON_TOUCH, step.normal)
            _glide(console, e, landing - _OVERSHOOT * normal, _LANDING_SPEED)
        case _Stage.LAND:
            return None if _is_done(await_touch(console, e)) else later
    slot["stage"] += 1
    return later


def await_touch(console: Console, e: int) -> Outcome:
    """The answer to `Request.ON_TOUCH`, which is taken back if the motion ends in the air."""
    outcome = console.answer(e)
    if outcome == Outcome.PENDING and console.feels_nothing(e):
        console.request(e, Request.CANCEL)
        console.let_go(e)
        return Outcome.NO_TOUCH
    return outcome


def _is_done(outcome: Outcome) -> bool:
    if outcome not in (Outcome.PENDING, Outcome.DONE):
        raise Refused(outcome)
    return outcome == Outcome.DONE


def _release_idle_hands(console: Console) -> None:
    """A hand that held its place in the world would be left behind, and hold the body back.

    One that was sent somewhere keeps that target while it is moving, or is in easy reach.
    """
    robot = console.robot
    context, (x, y, _, yaw) = robot.plant.CreateDefaultContext(), console.status.walking["base"][0]
    for e, effector in enumerate(robot.effectors):
        if effector.in_contact or console.phase(e) != Phase.FREE:
            continue
        nominal = robot.effector_frame(effector.name).CalcPoseInWorld(context).translation()
        beside = (RotationMatrix.MakeZRotation(yaw) @ nominal)[:2] + np.array([x, y])
        far = np.linalg.norm(console.target(e)[:2] - beside) > _EASY_REACH * robot.height
        holds = console.command.effectors["mode"][e] == Mode.HOLD
        if holds or (far and console.motion_end(e) < console.t + POLL):
            console.let_go(e, Mode.RELEASE)


def _plan_swing(console: Console, step: StepTo, slot: np.void, clearance: float) -> np.ndarray:
    """Remembers the rest of the way, and returns its first corner."""
    e = console.robot.effector_index(step.effector)
    effector = console.robot.effectors[e]
    surface, normal = foothold(console.terrain, step.to)
    if step.normal is not None:
        normal = np.array(step.normal) / np.linalg.norm(step.normal)
    ends = np.array([console.position(e), surface + effector.radius * normal])
    last_surface, last_normal = foothold(console.terrain, ends[0])
    if np.array_equal(last_surface, ends[0]) and effector.kind == "point" and normal[2] < 0.7:
        last_normal = np.zeros(3)  # a hand in the air has no surface to back away from
    normals = np.array([last_normal, normal])
    corners = swing_corners(console.terrain, effector, ends, normals, clearance)
    slot["points"][:3] = corners[1], ends[1], normal
    console.let_go(e, Mode.RELEASE)  # so that the motion starts from where the effector is
    return corners[0]


def _swing(console: Console, step: StepTo, corner: np.ndarray, normal: np.ndarray) -> None:
    e = console.robot.effector_index(step.effector)
    over = float(np.linalg.norm(corner - console.target(e))) / step.speed
    if console.robot.effectors[e].kind != "plane":
        console.glide(e, corner, over)
        return
    R_WE = console.status.effectors["rotation"][e]
    yaw = np.arctan2(R_WE[1, 0], R_WE[0, 0]) if step.yaw_deg is None else np.radians(step.yaw_deg)
    console.glide(e, corner, max(over, _LEAST_TURN_TIME), sole_orientation(normal, yaw))


def _glide(console: Console, e: int, to: np.ndarray, speed: float) -> None:
    console.glide(e, to, float(np.linalg.norm(to - console.target(e))) / speed)
