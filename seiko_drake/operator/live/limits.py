"""What holds the robot back: in one plain sentence, and as an entry of a list."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.limits import CONE_ROWS, Limit, describe_limit, spoken
from seiko_drake.operator.live.limbs import Limbs
from seiko_drake.robot import Robot

_TIPPING = "least normal force", "centre of pressure"  # the rows that a standing foot balances by
_NEAR_EDGE = 0.5  # share of the way to the edge of the feet, from which it tips that way
# By a word of the cone's row, for the rest.
_CONTACT = {
    "least": "the {} would lose its contact",
    "greatest": "the {} would bear too much",
    "twisting": "the {} would twist on its surface",
    "friction": "the {} would slip",
    "pressure": "the {} would roll off its surface",
}
# The other joints make up for one at its limit, but nothing makes up for balance.
_GRAVEST_FIRST = (
    Limit.CONTACT,
    Limit.TORQUE,
    Limit.TERRAIN_COLLISION,
    Limit.REACH,
    Limit.SELF_COLLISION,
    Limit.HELD,
)


class LimitWords:
    """Words for the `LIMIT` records of a status."""

    def __init__(self, robot: Robot, terrain: Sequence[Box] = ()) -> None:
        self._robot, self._terrain, self.limbs = robot, terrain, Limbs(robot)

    def entry(self, limit: np.void) -> str:
        """Such as "left arm's elbow: upper joint limit"."""
        kind, text = Limit(int(limit["kind"])), describe_limit(self._robot, limit, self._terrain)
        if kind in (Limit.JOINT_LOWER, Limit.JOINT_UPPER, Limit.TORQUE):
            return f"{self._joint(limit)}: {text.rpartition(': ')[2]}"
        if kind in (Limit.SELF_COLLISION, Limit.TERRAIN_COLLISION, Limit.HELD):
            return f"{self._link(limit['index'])}: too near {self._obstacle(limit)}"
        return text

    def rank(self, limit: np.void) -> int:
        """The lower, the better it explains why the robot goes no further."""
        if self._tips(limit):
            return -1
        return (*_GRAVEST_FIRST, limit["kind"]).index(limit["kind"])

    def sentence(self, limit: np.void, desired: Desired) -> str:
        """Such as "Any further, and it would tip forward". `desired` may be all zeros."""
        if self._tips(limit):
            return f"Any further, and it would {_tipping(self._robot, desired)}"
        return f"Any further, and {self._consequence(limit)}"

    def _tips(self, limit: np.void) -> bool:
        return bool(
            limit["kind"] == Limit.CONTACT
            and self._robot.effectors[int(limit["index"])].in_contact
            and CONE_ROWS[int(limit["detail"])].startswith(_TIPPING)
        )

    def _consequence(self, limit: np.void) -> str:
        match Limit(int(limit["kind"])):
            case Limit.JOINT_LOWER | Limit.JOINT_UPPER:
                return f"the {self._joint(limit)} would hit the end of its range"
            case Limit.TORQUE:
                return f"the {self._joint(limit)} would be too weak"
            case Limit.SELF_COLLISION | Limit.TERRAIN_COLLISION | Limit.HELD:
                return f"the {self._link(limit['index'])} would hit {self._obstacle(limit)}"
            case Limit.CONTACT:
                effector, row = self._robot.effectors[int(limit["index"])], int(limit["detail"])
                text = next(text for word, text in _CONTACT.items() if word in CONE_ROWS[row])
                return text.format(spoken(effector.name))
            case Limit.REACH:
                name = spoken(self._robot.effectors[int(limit["index"])].name)
                return f"the {name} would be out of reach"
        return f"it would pass a limit ({self.entry(limit)})"

    def _joint(self, limit: np.void) -> str:
        return str(self.limbs.joints[self._robot.joints[int(limit["index"])]])

    def _link(self, sphere: float) -> str:
        return str(self.limbs.links[self._robot.spheres[int(sphere)].body])

    def _obstacle(self, limit: np.void) -> str:
        if limit["kind"] == Limit.SELF_COLLISION:
            return f"the {self._link(limit['detail'])}"
        return describe_limit(self._robot, limit, self._terrain).partition(": too near ")[2]


def _tipping(robot: Robot, desired: Desired) -> str:
    """Which way, by the centre of pressure of all feet: one that bears little is at any limit."""
    feet = np.array([one.in_contact for one in robot.effectors]) & desired.in_contact
    entries = desired.effectors[feet]
    torque, force = entries["wrench"][:, :3], entries["wrench"][:, 3:]
    if not (load := force[:, 2].sum()) > 0:
        return "lose its balance"
    places = entries["position"] - entries["position"].mean(axis=0)
    moment = (torque + np.cross(places, force)).sum(axis=0)
    soles = np.array([one.half_size for one in robot.effectors])[feet]
    yaw = heading(desired.q) - heading(robot.q_nominal)
    if soles.all():  # they say where forward is, since a reach twists the base
        toes = entries["contact_rotation"][:, :, 0].sum(axis=0)
        yaw = math.atan2(toes[1], toes[0])
    axes = np.array([[np.cos(yaw), -np.sin(yaw)], [np.sin(yaw), np.cos(yaw)]])
    pressure, centres = np.array([-moment[1], moment[0]]) / load @ axes, places[:, :2] @ axes
    least, most = (centres - soles).min(axis=0), (centres + soles).max(axis=0)
    x, y = (2 * pressure - least - most) / np.maximum(most - least, 1e-3)
    if max(abs(x), abs(y)) < _NEAR_EDGE:
        return "lose its balance"
    if abs(x) > abs(y):
        return "tip forward" if x > 0 else "tip backward"
    return "tip to the left" if y > 0 else "tip to the right"


def heading(q: np.ndarray) -> float:
    """The yaw of the base, rad."""
    w, x, y, z = q[:4].tolist()
    return math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
