"""A seeded episode of the worst commands that we can think of, as a scenario."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from seiko_drake.robot.model import GRAVITY, Robot, sphere_centers
from seiko_drake.stress.mixes import (
    random_ground,
    random_surprises,
    random_walks,
    with_crate,
    with_streams,
)

_FARTHEST_JUMP = 2.0  # m
_FOOT_CYCLE = 5.0  # s: a foot that is lifted this long before a walk is mostly down in time


def random_episode(
    robot: Robot, seed: int, duration: float, mix: Collection[str] = ()
) -> dict[str, Any]:
    """A scenario's `terrain` and `commands`. Hands, feet and the stop are driven independently.

    `mix` names what else happens, from `MIXES`.
    """
    operator = _Operator(robot, seed, duration)
    data: dict[str, Any] = {"terrain": operator.build_terrain()}
    walks = random_walks(robot, seed, duration) if "walking" in mix else []
    operator.drive_hands()
    operator.drive_feet(until=walks[0]["at"] - _FOOT_CYCLE if walks else duration)
    operator.interrupt()
    commands = operator.commands + walks
    if "streams" in mix and operator.hands:
        commands = with_streams(commands, operator.hands, robot, seed, duration)
    if "ground" in mix:
        planks, friction = random_ground(robot, seed, operator.radius)
        data["terrain"] += planks
        if friction:
            data |= {"floor_friction": friction, "floor_friction_known": False}
    data["commands"] = sorted(commands, key=lambda c: c["at"])
    data |= random_surprises(robot, seed, duration, mix)
    return with_crate(data, operator.hands, robot, seed) if "hold" in mix else data


def _plain(values: Any) -> list[float]:
    return [round(float(value), 3) for value in values]


class _Operator:
    def __init__(self, robot: Robot, seed: int, duration: float) -> None:
        self.commands: list[dict[str, Any]] = []
        self._robot, self._duration = robot, duration
        self._random = np.random.default_rng(seed)
        context = robot.plant.CreateDefaultContext()
        robot.plant.SetPositions(context, robot.q_nominal)
        self._start = {
            effector.name: robot.effector_frame(effector.name)
            .CalcPoseInWorld(context)
            .translation()
            for effector in robot.effectors
        }
        centers = sphere_centers(robot.plant, context, robot.spheres)
        radii = [sphere.radius for sphere in robot.spheres]
        self._extent = (np.abs(centers[:, 0]) + radii).max()
        self.radius = float((np.linalg.norm(centers[:, :2], axis=1) + radii).max())
        self._feet = [effector.name for effector in robot.effectors if effector.in_contact]
        self.hands = {name: p for name, p in self._start.items() if name not in self._feet}
        self._sway = 2 * np.pi * np.sqrt(robot.height / GRAVITY)  # s: the body's own period
        self._wall = False

    def build_terrain(self) -> list[dict[str, Any]]:
        """Half of the episodes have a wall ahead, and a third a low block to one side."""
        height, terrain = self._robot.height, []
        front, side, _ = np.max(np.abs(list(self._start.values())), axis=0)
        self._wall = self._chance(0.5)
        if self._wall:
            position = [front + height * self._random.uniform(0.25, 0.5) + 0.05, 0, 1.25 * height]
            position[0] = max(position[0], self._extent + 0.06)  # clear of every link
            size = [0.1, 3 * height, 2.5 * height]
            terrain.append({"name": "wall", "size": _plain(size), "position": _plain(position)})
        if self._chance(0.33):
            size = [height, 0.5 * height, height * self._random.uniform(0.05, 0.2)]
            position = [0, self._random.choice([-1, 1]) * (side + 0.45 * height), size[2] / 2]
            terrain.append({"name": "block", "size": _plain(size), "position": _plain(position)})
        return terrain

    def drive_hands(self) -> None:
        t = 0.1
        while self.hands and t < self._duration:
            # Moving as one is what throws the body most.
            together = self._chance(0.4)
            groups = [list(self.hands)] if together else [[hand] for hand in self.hands]
            t = max(self._bear(t, g) if self._chance(0.2) else self._fling(t, g) for g in groups)

    def drive_feet(self, until: float) -> None:
        t = self._random.uniform(0.1, 4.0)
        while t < until:
            foot = str(self._random.choice(self._feet))
            if self._chance(0.2):
                t = self._push(t, foot)
                continue
            self._say(t, foot, contact="remove")
            if self._chance(0.3):
                other = str(self._random.choice(self._feet))
                request = str(self._random.choice(["remove", "add", "cancel"]))
                self._say(t + self._random.uniform(0, 3), other, contact=request)
            t += self._random.uniform(0.5, 2.5)
            for _ in range(self._random.integers(0, 3)):
                t = self._fling(t, [foot])
            if self._chance(0.25):
                self._say(t, foot, contact="add")  # wherever it happens to be
                t += self._random.uniform(0.1, 1.0)
            place = self._start[foot] + self._robot.height * self._random.uniform(-0.15, 0.15, 3)
            place[2] = self._start[foot][2] - 0.03
            self._say(t, foot, contact="on_touch")
            self._say(t + 0.002, foot, move_to=_plain(place), rpy_deg=[0, 0, 0])
            t += self._random.uniform(1.5, 4.5)

    def interrupt(self) -> None:
        """Now and then: a stop, a return home, or a target for the centre of mass."""
        for key, chance in (("stop", 0.25), ("home", 0.15), ("com", 0.15)):
            if self._chance(chance):
                t = self._random.uniform(0, self._duration)
                place = _plain(self._direction() * self._robot.height + [0, 0, self._robot.height])
                self._say(t, None, **{key: place if key == "com" else True})
                end = t + self._random.uniform(0.05, 2.0)
                self._say(end, None, **{key: None if key == "com" else False})

    def _fling(self, t: float, effectors: list[str]) -> float:
        """A jump, a reversal, or a swing near the body's own frequency. Returns when it ends."""
        offset = self._direction() * self._random.uniform(0.1, _FARTHEST_JUMP)
        turn = {}
        if self._chance(0.6):
            turn["rpy_deg"] = _plain(self._random.uniform(-1, 1, 3) * [180, 90, 180])
        jumps = int(self._random.choice([1, 1, 2, 4, 6]))
        pause = self._random.uniform(0.3, 3.0)
        if jumps > 2:
            pause = self._sway / 2 * self._random.uniform(0.6, 1.4)
        for k in range(jumps):
            for name in effectors:
                self._say(t, name, move_to=_plain(self._start[name] + (-1) ** k * offset), **turn)
            t += pause
        return t

    def _bear(self, t: float, hands: list[str]) -> float:
        """Asks for a contact, mostly where there is something to touch, pushes, and lets go."""
        ends = []
        for hand in hands:
            toward = [1, 0, 0] if self._wall else [0, 0, -1]
            target = self._start[hand] + toward + 0.3 * self._direction()
            self._say(t, hand, contact="on_touch" if self._chance(0.8) else "add")
            self._say(t + 0.002, hand, move_to=_plain(target))
            ends.append(self._push(t + self._random.uniform(1.0, 4.0), hand))
            self._say(ends[-1], hand, contact="remove")
        return max(ends) + 0.01

    def _push(self, t: float, effector: str) -> float:
        force = self._robot.weight * 2 * self._random.uniform() ** 3
        self._say(t, effector, push=round(force, 1))
        t += self._random.uniform(0.5, 3.0)
        if self._chance(0.7):
            self._say(t, effector, push=None)
        return t

    def _say(self, t: float, effector: str | None, **what: Any) -> None:
        if t < self._duration:
            who = {} if effector is None else {"effector": effector}
            self.commands.append({"at": round(float(t), 3), **who, **what})

    def _chance(self, share: float) -> bool:
        return bool(self._random.uniform() < share)

    def _direction(self) -> np.ndarray:
        direction = self._random.normal(size=3)
        return direction / np.linalg.norm(direction)
