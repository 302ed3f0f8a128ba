"""The robot's stance, and the walk that takes it as far as the person has gone.

Lengths are in heights of the robot's centre of mass.
"""

from __future__ import annotations

import cmath
import math

import numpy as np

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.kernels.records import record
from seiko_drake.operator.human.anatomy import Anatomy
from seiko_drake.operator.human.planar import blend, capped, flat, turn, wrapped
from seiko_drake.robot.model import GRAVITY

_SETTLE = 0.5  # s in which the stance gets over a change between the feet's and the base's
_LEASH, _LEASH_TURN = 1.5, 0.9 * math.pi  # by which a robot may lag. It gives up the rest
_GAIN = 1.0  # 1/s, from the lag to the velocity
_FASTEST, _FASTEST_TURN = 0.2, 0.25
"""√(g h) and √(g / h). Any faster, a sole cannot hold the twist, and the arms have to."""
_COAST = 0.5  # s of its velocity that a robot goes on after a change of command
_NEAR, _NEAR_TURN = 0.15, math.radians(7)  # within which it has arrived
_PATIENCE = 6.0  # s for which it may walk on after the person has stopped
_PERIOD = 0.1  # s between two velocities, since each is a request

LEGS = record(
    known=1,
    stance=4,  # x, y, z and yaw of the frame in which the robot is at its nominal place
    correction=4,
    walks=1,  # as the status said last
    goal=3,  # x, y and yaw of the stance that answers to the person's
    pace=3,  # the goal's velocity, in the world
    pursuit=1,  # s for which it still goes after the goal
    barred=1,  # this walk of the person's was refused
    first_request=1,
    asks=1,  # the command's walk is ours
    wait=1,
)


def locate(legs: np.void, anatomy: Anatomy, status: Status, dt: float) -> None:
    """The stance is the feet's while they stand, and goes with the base in a walk."""
    walks = status.gait != Gait.STANDING
    stance = _by_base(anatomy, status) if walks or not anatomy.feet else _by_feet(anatomy, status)
    if legs["known"]:
        stance[3] = legs["stance"][3] + wrapped(stance[3] - legs["stance"][3])
        if walks != legs["walks"]:
            legs["correction"] = legs["stance"] - stance
    legs["correction"] *= 1 - blend(dt, _SETTLE)
    legs["stance"], legs["walks"], legs["known"] = stance + legs["correction"], walks, 1.0


def pursue(
    legs: np.void, step: tuple[complex, float] | None, status: Status, dt: float
) -> np.ndarray:
    """The velocity toward the goal, which first takes the person's `step` if they walk."""
    height, (x, y, _, yaw) = status.robot.height, legs["stance"].tolist()
    answered = status.walking["request_id"][0] > legs["first_request"]
    if legs["pursuit"] and legs["asks"] and answered and status.walk_outcome.refused:
        legs["barred"] = 1.0
    if legs["barred"] or not legs["pursuit"]:
        rest(legs)
    if step is None:
        legs["barred"], legs["pursuit"] = 0.0, max(legs["pursuit"] - dt, 0.0)
    elif not legs["barred"]:
        legs["pursuit"] = _PATIENCE
    if not legs["pursuit"]:
        return np.zeros(3)

    shift, turned = step or (0j, 0.0)
    shift *= turn(legs["goal"][2])
    lag = capped(flat(legs["goal"]) + shift - complex(x, y), _LEASH * height)
    lag_turn = min(max(legs["goal"][2] + turned - yaw, -_LEASH_TURN), _LEASH_TURN)
    legs["goal"] = x + lag.real, y + lag.imag, yaw + lag_turn
    if dt:
        pace = np.array([shift.real, shift.imag, turned]) / dt
        legs["pace"] += blend(dt, _COAST / 2) * (pace - legs["pace"])

    velocity = status.walking["velocity"][0]
    lag, lag_turn = lag * turn(-yaw) - _COAST * flat(velocity), lag_turn - _COAST * velocity[2]
    if abs(lag) < _NEAR * height and abs(lag_turn) < _NEAR_TURN:
        if step is None:
            legs["pursuit"] = 0.0
        if step is None or not legs["asks"]:
            return np.zeros(3)
    wanted = _GAIN * lag + flat(legs["pace"]) * turn(-yaw)
    wanted = capped(wanted, _FASTEST * math.sqrt(GRAVITY * height))
    rate = capped(_GAIN * lag_turn + legs["pace"][2], _FASTEST_TURN * math.sqrt(GRAVITY / height))
    return np.array([wanted.real, wanted.imag, rate])


def rest(legs: np.void) -> None:
    """The robot is where it should be."""
    legs["goal"], legs["pace"], legs["pursuit"] = legs["stance"][[0, 1, 3]], 0.0, 0.0


def ask(legs: np.void, velocity: np.ndarray, command: Command, dt: float) -> None:
    """Writes the walk. With none to ask for, it leaves the command's to others."""
    wanted = bool(velocity.any())
    if not (wanted or legs["asks"]):
        return
    if not legs["asks"]:
        legs["first_request"] = command.walking["request_id"][0]
    legs["wait"] -= dt
    if legs["wait"] <= 0 or wanted != legs["asks"]:
        command.walk(*velocity.round(3).tolist())
        legs["wait"] = _PERIOD
    legs["asks"] = wanted
    command.heartbeat()


def _by_base(anatomy: Anatomy, status: Status) -> np.ndarray:
    x, y, z, yaw = status.walking["base"][0].tolist()
    nominal = anatomy.robot.q_nominal[4:7].tolist()
    place = complex(x, y) - flat(nominal) * turn(yaw)
    return np.array([place.real, place.imag, z - nominal[2], yaw])


def _by_feet(anatomy: Anatomy, status: Status) -> np.ndarray:
    feet = anatomy.feet
    now, nominal = status.effectors["position"][feet], anatomy.positions[feet]
    places, offsets = now[:, :2] @ [1, 1j], nominal[:, :2] @ [1, 1j]
    if anatomy.robot.effectors[feet[0]].kind == "plane":
        R = status.effectors["rotation"][feet] @ anatomy.rotations[feet].transpose(0, 2, 1)
        yaw = cmath.phase(flat(R[:, :, 0].sum(axis=0)))
    else:
        yaw = cmath.phase((places - places.mean()) @ offsets.conj())
    place = (places.sum() - offsets.sum() * turn(yaw)) / len(feet)
    return np.array([place.real, place.imag, (now - nominal)[:, 2].min(), yaw])
