"""Which parts of a robot answer to a person's, and how large they are. All is from its model."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from seiko_drake.robot import Robot
from seiko_drake.robot.model import sphere_centers

CHEST = "chest"
"""The name of the effector that `chest_effector` adds."""

_USABLE_REACH = 0.92  # of a straight arm, which is singular, and could not follow sideways
_ORIENTING = 6  # joints, with which an arm can turn its hand without moving it
_CLEARANCE = 0.12  # robot heights between a hanging hand and a thigh
_HEAD = 0.2  # robot heights under the top of the body, within which a link is the head


class Arm(NamedTuple):
    effector: int
    shoulder: np.ndarray
    """In the world, at the nominal posture."""
    reach: float
    """m, of a person's straight arm."""
    orients: bool
    clear: float
    """m to the side, from which a hand that hangs is clear of the legs."""


class Anatomy:
    """Positions are those of the nominal posture, which stands at the origin and faces +x."""

    def __init__(self, robot: Robot) -> None:
        self.robot, self._context = robot, robot.plant.CreateDefaultContext()
        self._chains = chains = [robot.tree.chains()[one.body] for one in robot.effectors]
        poses = [self._pose(e) for e in range(len(chains))]
        self.positions = np.array([X.translation() for X in poses])
        self.rotations = np.array([X.rotation().matrix() for X in poses])
        self.com = robot.plant.CalcCenterOfMassPositionInWorld(self._context)
        self._centres = sphere_centers(robot.plant, self._context, robot.spheres)
        self._radii = np.array([one.radius for one in robot.spheres])
        self.feet = [e for e, one in enumerate(robot.effectors) if one.in_contact]
        hands = self._find_hands()
        limbs = [chains[e] for e in (*self.feet, *hands)]
        self._own = {
            e: [joint for joint in chains[e] if sum(joint in limb for limb in limbs) == 1]
            for e in (*self.feet, *hands)
        }
        arms = [self._measure(e) for e in hands if self._own[e]]
        self.arms: dict[int, Arm] = dict(zip((1, 0), arms, strict=False))
        """By the person's hand: 0 is the left one, and 1 the right. A lone arm is a right one."""
        self.trunk = self._own[hands[0]][0].parent if len(arms) == 2 else None
        """The link that carries two arms."""
        self.chest = next(filter(self._is_on_trunk, range(len(chains))), None)
        """A free effector that moves with the trunk, with which the robot can be made to bow."""
        self.moved = [e for e in (*(arm.effector for arm in arms), self.chest) if e is not None]
        """The effectors that get targets."""

    @functools.cached_property
    def eye(self) -> np.ndarray:
        """A point just before the head, or before a body that has none."""
        body = ~self._on(self._own)
        if not body.any():
            return self.com
        (x, _, z), radii = self._centres[body].T, self._radii[body]
        head = z > z.max() - _HEAD * self.robot.height
        return np.array([(x + radii)[head].max(), 0.0, z.max()])

    def chest_effector(self) -> dict[str, Any]:
        """What a scenario's `effectors` needs for `chest`, between the shoulders. May be empty."""
        taken = any(one.name == CHEST for one in self.robot.effectors)
        if self.trunk is None or self.chest is not None or taken:
            return {}
        middle = (self.arms[0].shoulder + self.arms[1].shoulder) / 2
        position = self._body_pose(self.trunk).inverse() @ middle
        return {CHEST: {"body": self.trunk, "kind": "free", "position": position.round(4).tolist()}}

    def _find_hands(self) -> list[int]:
        """The far ends of the rightmost and the leftmost limb that is not a leg."""
        robot, chains = self.robot, self._chains
        legs = {joint for e in self.feet for joint in chains[e]}
        others = [e for e, chain in enumerate(chains) if chain and chain[-1] not in legs]
        # A head has no contact surface. Only if no other has one may that be a hand.
        bearing = [e for e in others if robot.effectors[e].kind != "free"]
        others = bearing or [e for e in others if len(chains[e]) >= _ORIENTING]
        ends = [e for e in others if not any(set(chains[e]) < set(chains[k]) for k in others)]
        ends = list({chains[e]: e for e in reversed(ends)}.values())  # the first on each link
        ends.sort(key=lambda e: self.positions[e, 1])
        return ends if len(ends) < 3 else [ends[0], ends[-1]]

    def _measure(self, e: int) -> Arm:
        """The shoulder is where the second joint is. The reach is found a joint at a time."""
        robot, own = self.robot, self._own[e]
        joint = robot.plant.GetJointByName(own[min(1, len(own) - 1)].name)
        shoulder = joint.frame_on_parent().CalcPoseInWorld(self._context).translation()
        q = robot.q_nominal.copy()

        def distance(j: int, value: float) -> float:
            q[7 + j] = value
            robot.plant.SetPositions(self._context, q)
            return float(np.linalg.norm(self._pose(e).translation() - shoulder))

        reach = float(np.linalg.norm(self.positions[e] - shoulder))
        for j in [robot.joints.index(joint.name) for joint in own[2:]] * 2:
            values = np.linspace(max(robot.lower[j], -7), min(robot.upper[j], 7), 25)
            reach = distance(j, max([q[7 + j], *values], key=functools.partial(distance, j)))
        robot.plant.SetPositions(self._context, robot.q_nominal)
        thighs = (self._centres[:, 2] > shoulder[2] - reach) & self._on(self.feet)
        wide = (abs(self._centres[:, 1]) + self._radii)[thighs].max(initial=0.0)
        clear = wide + robot.effectors[e].radius + _CLEARANCE * robot.height
        return Arm(e, shoulder, _USABLE_REACH * reach, len(own) >= _ORIENTING, clear)

    def _on(self, limbs: Iterable[int]) -> np.ndarray:
        """Which spheres are on these effectors' limbs."""
        joints, chains = {joint for e in limbs for joint in self._own[e]}, self.robot.tree.chains()
        return np.array([not joints.isdisjoint(chains[one.body]) for one in self.robot.spheres])

    def _is_on_trunk(self, e: int) -> bool:
        free = self.robot.effectors[e].kind == "free" and self.trunk is not None
        return free and self._chains[e] == self.robot.tree.chains()[self.trunk or ""]

    def _pose(self, e: int) -> Any:
        frame = self.robot.effector_frame(self.robot.effectors[e].name)
        return frame.CalcPoseInWorld(self._context)

    def _body_pose(self, body: str) -> Any:
        return self.robot.plant.GetBodyByName(body).EvalPoseInWorld(self._context)


@functools.lru_cache(maxsize=16)
def anatomy_of(robot: Robot) -> Anatomy:
    return Anatomy(robot)
