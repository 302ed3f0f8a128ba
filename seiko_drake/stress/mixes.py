"""What an episode may have beside the operator's hands and feet.

Each kind has random numbers of its own, so that adding one leaves the others as they were.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from seiko_drake.robot.model import GRAVITY, Robot

MIXES = ("walking", "shoves", "loads", "terrain", "streams", "ground", "hold")

_STREAM_PERIOD = 1 / 60  # s
_HARDEST_SHOVE, _SHOVE_TIME = 0.6, 0.1  # m/s, s
_HEAVIEST_PACK, _HEAVIEST_IN_HAND = 0.1, 0.03  # robot masses
_TERRAIN_ERROR = 0.015  # robot heights, along each axis
_SPEEDS = (0.4, 1.5, 1.5, 20.0)  # √(g h) along each axis. No gait reaches 1.5
_PLANKS = (0.015, 0.045)  # robot heights: the thinnest and the thickest
_FRICTIONS = (0.3, 0.6)
_HELD = (0.01, 0.05)  # robot masses
_LIFTED = 4.0  # s by which a crate is off its board


def _generator(seed: int, kind: str) -> np.random.Generator:
    return np.random.default_rng([seed, 1 + MIXES.index(kind)])


def random_walks(robot: Robot, seed: int, duration: float) -> list[dict[str, Any]]:
    """Two episodes in three end with velocities that are mostly too high, goals and halts."""
    random, walks = _generator(seed, "walking"), []
    t = duration * random.uniform(0.01, 1.0)
    if t > duration * 2 / 3:
        return []
    while t < duration:
        kind, way = random.uniform(), random.uniform(-1, 1, 3)
        walk: dict[str, Any] = {"walk": [0, 0]}
        if kind < 0.65:
            # With an axis left out, the gait reaches its top speed along the others.
            way *= random.choice(_SPEEDS) * (random.uniform(size=3) < (0.9, 0.6, 0.6))
            velocity = way[:2] * np.sqrt(GRAVITY * robot.height)
            walk = {"walk": velocity.round(3).tolist(), "turn_deg": round(150 * way[2].item(), 1)}
            walk["over"] = duration  # so that moving targets are carried along
        elif kind < 0.85:
            goal = 2 * robot.height * way[:2]
            walk = {"walk_to": goal.round(3).tolist(), "yaw_deg": round(180 * way[2].item(), 1)}
        walks.append({"at": round(t, 3), **walk})
        t += random.uniform(0.3, 4.0)
    return walks


def with_streams(
    commands: list[dict[str, Any]],
    hands: dict[str, np.ndarray],
    robot: Robot,
    seed: int,
    duration: float,
) -> list[dict[str, Any]]:
    """In two episodes of three, a tracker takes over the hands' targets for 2 to 5 s.

    `hands` has their nominal positions. Each coordinate is a sum of three sines of up to 2 Hz,
    and one sample in a hundred is a glitch.
    """
    random = _generator(seed, "streams")
    if random.uniform() > 2 / 3:
        return commands
    start = round(duration * random.uniform(0.01, 0.85), 3)
    t = np.arange(0, min(random.uniform(2, 5), duration - start), _STREAM_PERIOD)
    sets_off = min((c["at"] for c in commands if "walk" in c or "walk_to" in c), default=duration)
    kept = [
        c
        for c in commands
        if not ("move_to" in c and c["effector"] in hands and 0 <= c["at"] - start <= t[-1])
    ]
    size = random.choice([0.05, 0.15, 0.3])
    for hand, nominal in hands.items():
        hertz, sizes = 2.0 ** random.uniform(-3, 1, (6, 3)), random.normal(0, size, (6, 3))
        wave = (sizes * np.sin(2 * np.pi * hertz * t[:, None, None])).sum(axis=2)
        glitches = random.normal(0, 0.3, (len(t), 3)) * (random.uniform(size=(len(t), 1)) < 0.01)
        moves = np.diff(robot.height * wave[:, :3] + glitches, axis=0).round(4).tolist()
        angles, turns = np.degrees(3 * wave[1:, 3:]).round(1).tolist(), random.uniform() < 0.5
        first = {"release": True} if start > sets_off else {"move_to": nominal.round(3).tolist()}
        kept.append({"at": start, "effector": hand, **first})
        for at, move, rpy in zip((start + t[1:]).round(4).tolist(), moves, angles, strict=True):
            sample = {"at": at, "effector": hand, "move_by": move}
            if at > sets_off:  # a walk carries a move along, but not a jump
                sample["over"] = round(_STREAM_PERIOD, 4)
            kept.append(sample | {"rpy_deg": rpy} if turns else sample)
    return kept


def random_ground(robot: Robot, seed: int, radius: float) -> tuple[list[dict[str, Any]], float]:
    """Planks round a robot of this radius in half of the episodes, and the floor's friction.

    That is 0 for the usual one, in three episodes of four.
    """
    random, planks = _generator(seed, "ground"), []
    friction = round(random.uniform(*_FRICTIONS), 2) if random.uniform() < 0.25 else 0.0
    first, count = random.uniform(0, 90), 4 * (random.uniform() < 0.5)
    for k in range(count):
        ranges = (0.2, 0.8), (0.3, 2.0), _PLANKS
        width, gap, height = (robot.height * random.uniform(*ends) for ends in ranges)
        distance, yaw = radius + gap + width / 2, round(first + 90 * k, 1)
        position = distance * np.cos(np.radians(yaw)), distance * np.sin(np.radians(yaw))
        plank = {
            "name": f"plank {k + 1}",
            "size": np.round([width, 2 * distance, height], 3).tolist(),
            "position": np.round([*position, height / 2], 4).tolist(),
        }
        planks.append(plank | {"rpy_deg": [0, 0, yaw], "known": False, "error": 0})
    return planks, friction


def with_crate(
    data: dict[str, Any], hands: dict[str, np.ndarray], robot: Robot, seed: int
) -> dict[str, Any]:
    """A quarter of the episodes begin by lifting a crate off a board, which takes the wall's place.

    All else comes that much later.
    """
    random, h = _generator(seed, "hold"), robot.height
    if len(hands) != 2 or random.uniform() > 0.25:
        return data
    x, _, z = np.mean(list(hands.values()), axis=0).tolist()
    x, z = round(max(x, 0.5 * h), 3), round(z + 0.15 * h, 3)
    size = (h * np.array([0.15, 0.5, 0.18])).round(3).tolist()
    mass = round(random.uniform(*_HELD) * robot.mass, 2)
    crate = {"name": "crate", "box": size, "mass": mass, "friction": 0.8, "position": [x, 0, z]}
    board = {"size": [size[0], size[0], 0.02], "position": [x, 0, z - size[2] / 2 - 0.01]}
    take: list[dict[str, Any]] = []
    for hand, nominal in hands.items():
        gap = size[1] / 2 + robot.effectors[robot.effector_index(hand)].radius + 0.03
        beside = [x, round(math.copysign(gap, nominal[1]), 3), round(z + size[2] / 6, 3)]
        take.append({"at": 0.0, "effector": hand, "move_to": beside, "over": 0.5})
    take += [{"hold": list(hands)}, {"effector": hand, "move_by": [0, 0, 0.2 * h], "over": 0.6}]
    later = {
        key: [entry | {"at": round(entry["at"] + _LIFTED, 4)} for entry in data.get(key, ())]
        for key in ("commands", "disturbances")
    }
    later["commands"][:0] = take
    terrain = [box for box in data["terrain"] if box["name"] != "wall"]
    terrain.append({"name": "board", **board, "error": 0})
    return data | {"terrain": terrain, "objects": [crate]} | later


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
        angle, speed = random.uniform(0, 2 * np.pi), random.uniform(1 / 6, 1) * _HARDEST_SHOVE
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
