"""A crouch and a bow: the chest's target, or the centre of mass's on a robot without a chest."""

from __future__ import annotations

import math

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.kernels.records import record
from seiko_drake.operator.human.anatomy import Anatomy
from seiko_drake.operator.human.planar import capped, flat, turn

_DEEPEST = 0.6  # robot heights
_MOST_BOW, _MOST_LEAN = 1.0, 0.25  # rad forward, and any other way
_SINKING, _TILTING = 0.8, 2.0  # robot heights and rad a second, at most
_LINGER = 1.5  # s for which a robot is held upright, before it may lean for its hands again
_LEAST_CHANGE = 0.002  # m of the centre of mass's target

TRUNK = record(
    held=1,  # s for which it keeps its target
    left=1,  # it was held when the person was cut off, and so may be anywhere
    drop=1,
    tilt=2,
)


def hold(trunk: np.void, anatomy: Anatomy, stance: np.ndarray, status: Status) -> None:
    """Takes the trunk from where it is, or keeps it for a while longer."""
    if (trunk["left"] or not trunk["held"]) and (e := anatomy.chest) is not None:
        lean = flat(_turned(anatomy, e, status)[:, 2]) * turn(-stance[3])
        trunk["drop"] = stance[2] + anatomy.positions[e, 2] - status.effectors["position"][e, 2]
        trunk["tilt"] = lean.real, lean.imag
    trunk["held"], trunk["left"] = _LINGER, 0.0


def bend(
    trunk: np.void,
    anatomy: Anatomy,
    wanted: tuple[float, complex],
    stance: np.ndarray,
    signals: tuple[Status, Command],
    dt: float,
) -> None:
    """While it is held, goes toward a drop, m, and a tilt, rad toward the stance's x and y."""
    (drop, tilt), (status, command) = wanted, signals
    height, (x, y, z, yaw), e = anatomy.robot.height, stance.tolist(), anatomy.chest
    if trunk["held"] <= dt:
        release(trunk, anatomy, command)
        return
    trunk["held"] -= dt
    trunk["drop"] += capped(min(drop, _DEEPEST * height) - trunk["drop"], _SINKING * height * dt)
    if e is None:
        place = complex(x, y) + flat(anatomy.com) * turn(yaw)
        target = place.real, place.imag, z + anatomy.com[2] - trunk["drop"]
        head = command.head[0]
        if not head["com_active"] or math.dist(target, head["com"]) > _LEAST_CHANGE:
            command.set_com_target(target)
        return
    ahead = min(max(tilt.real, -_MOST_LEAN), _MOST_BOW)
    tilt = complex(ahead, min(max(tilt.imag, -_MOST_LEAN), _MOST_LEAN))
    tilt = flat(trunk["tilt"]) + capped(tilt - flat(trunk["tilt"]), _TILTING * dt)
    trunk["tilt"] = tilt.real, tilt.imag
    # Only the height and the tilt are asked for. Balance and the hands decide the rest.
    R_WT = _turned(anatomy, e, status)
    twist = math.atan2(R_WT[1, 0] - R_WT[0, 1], R_WT[0, 0] + R_WT[1, 1])
    toward = yaw + math.atan2(tilt.imag, tilt.real)
    R = RotationMatrix.MakeZRotation(toward) @ RotationMatrix.MakeYRotation(abs(tilt))
    R = R @ RotationMatrix.MakeZRotation(twist - toward) @ RotationMatrix(anatomy.rotations[e])
    position = [*status.effectors["position"][e, :2], z + anatomy.positions[e, 2] - trunk["drop"]]
    command.set_target(anatomy.robot.effectors[e].name, RigidTransform(R, position))


def release(trunk: np.void, anatomy: Anatomy, command: Command) -> None:
    """Gives the trunk back to SEIKO, or to the gait."""
    if trunk["held"] and anatomy.chest is None:
        command.set_com_target(None)
    elif trunk["held"] and anatomy.chest is not None:
        command.release(anatomy.robot.effectors[anatomy.chest].name)
    trunk["held"] = trunk["left"] = trunk["drop"] = 0.0


def _turned(anatomy: Anatomy, e: int, status: Status) -> np.ndarray:
    """R_WT of the trunk, which is the identity at the nominal posture."""
    return status.effectors["rotation"][e] @ anatomy.rotations[e].T
