"""What an episode may have beside the operator's hands and feet.

Each kind has random numbers of its own, so that adding one leaves the others as they were.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from seiko_drake.robot.model import GRAVITY, Robot

MIXES = ("walking", "shoves", "loads", "terrain")

_HARDEST_SHOVE, _SHOVE_TIME = 0.4, 0.1  # m/s, s
_HEAVIEST_PACK, _HEAVIEST_IN_HAND = 0.1, 0.03  # robot masses
_TERRAIN_ERROR = 0.015  # robot heights, along each axis


def _generator(seed: int, kind: str) -> np.random.Generator:
    return np.random.default_rng([seed, 1 + MIXES.index(kind)])


def random_walks(robot: Robot, seed: int, duration: float) -> list[dict[str, Any]]:
    """Two episodes in three end with velocities that are often too high, goals and halts."""
    random, walks = _generator(seed, "walking"), []
    t = duration * random.uniform(0.01, 1.0)
    if t > duration * 2 / 3:
        return []
    while t < duration:
        kind, way = random.uniform(), random.uniform(-1, 1, 3)
        walk: dict[str, Any] = {"walk": [0, 0]}
        if kind < 0.65:
            velocity = way[:2] * 0.4 * np.sqrt(GRAVITY * robot.height)
            walk = {"walk": velocity.round(3).tolist(), "turn_deg": round(60 * way[2].item(), 1)}
        elif kind < 0.85:
            goal = 2 * robot.height * way[:2]
            walk = {"walk_to": goal.round(3).tolist(), "yaw_deg": round(180 * way[2].item(), 1)}
        walks.append({"at": round(t, 3), **walk})
        t += random.uniform(0.3, 3.0)
    return walks


def random_surprises(
    robot: Robot, seed: int, duration: float, mix: Collection[str]
) -> dict[str, Any]:
    """The scenario's keys for what the controllers are not told of."""
    keys: dict[str, Any] = {}
    if "shoves" in mix:
        keys["disturbances"] = _shoves(robot, _generator(seed, "shoves"), duration)
    if "loads" in mix:
        keys["payloads"] = _loads(robot, _generator(seed, "loads"))
    if "terrain" in mix:
        error = _generator(seed, "terrain").uniform(-1, 1, 3) * _TERRAIN_ERROR * robot.height
        keys["terrain_error"] = error.round(4).tolist()
    return keys


def _shoves(robot: Robot, random: np.random.Generator, duration: float) -> list[dict[str, Any]]:
    """One in each half of the episode, at the base, whatever the robot is doing."""
    shoves = []
    for half in range(2):
        angle, speed = random.uniform(0, 2 * np.pi), random.uniform(0.25, 1) * _HARDEST_SHOVE
        force = robot.mass * speed / _SHOVE_TIME * np.array([np.cos(angle), np.sin(angle), 0])
        at = round(duration / 2 * (half + random.uniform(0.05, 0.75)), 3)
        shove = {"body": robot.tree.root, "force": force.round(1).tolist()}
        shoves.append({"at": at, "over": _SHOVE_TIME, **shove})
    return shoves


def _loads(robot: Robot, random: np.random.Generator) -> list[dict[str, Any]]:
    """Half of the episodes have a pack, and each hand holds something in a third."""
    loads: list[dict[str, Any]] = []
    if random.uniform() < 0.5:
        place = robot.height * random.uniform([-0.2, -0.05, 0], [0.05, 0.05, 0.2])
        mass = random.uniform(0.2, 1) * _HEAVIEST_PACK * robot.mass
        loads.append(
            {"body": robot.tree.root, "position": place.round(3).tolist(), "mass": round(mass, 3)}
        )
    for effector in robot.effectors:
        if not effector.in_contact and random.uniform() < 1 / 3:
            mass = random.uniform(0.2, 1) * _HEAVIEST_IN_HAND * robot.mass
            loads.append({"effector": effector.name, "mass": round(mass, 3)})
    return loads
