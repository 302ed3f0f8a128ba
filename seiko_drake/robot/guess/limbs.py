"""Finding a model's limbs, which of them are legs, and which way is up.

A limb is a chain of joints from the trunk to a tip, once the small side branches are off.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.tree import Joint, Tree

# A branch is a finger, an eye or a sensor if it is below both of these:
_SMALL_MASS = 0.02  # of the robot's
_SMALL_REACH = 0.12  # of the robot's span
_JAW_REACH = 0.25  # of its limb's length
_ONE_SIDED = 0.15  # of a jaw's range: at most this much is on the far side of closed
_TWINS = 0.1  # the share by which the masses and the lengths of like limbs may differ
_LEVEL = 0.3  # of a leg's length: a limb that ends this near the floor is a leg too
_SPREAD = 0.1  # of a leg's length: hips that are further apart along an axis make it horizontal
_USUAL_UP = 0.4  # of a leg's length: by how much the legs must point elsewhere to overrule z


@dataclass(frozen=True, eq=False)
class Limb:
    """Points are in the root link's frame, at the reference posture."""

    joints: tuple[Joint, ...]
    mass: float
    pivots: np.ndarray
    axes: np.ndarray
    tip: np.ndarray
    """Roughly: it comes from the frames and the masses alone."""

    @property
    def length(self) -> float:
        return self.length_from(0)

    def length_from(self, k: int) -> float:
        """From joint k to the tip, with the limb stretched out."""
        return float(np.linalg.norm(np.diff([*self.pivots[k:], self.tip], axis=0), axis=1).sum())

    @property
    def knee(self) -> int:
        """The index of the joint that is furthest from both ends."""
        to_ends = np.linalg.norm([self.pivots - self.pivots[0], self.pivots - self.tip], axis=2)
        return int(np.argmax(to_ends.min(axis=0)))


class Anatomy:
    """The `limbs` of a tree at a posture, and the `small` joints that branch off them."""

    def __init__(self, tree: Tree, posture: Mapping[str, float]) -> None:
        self.rigid, hosts = fuse(tree)
        self._poses = tree.poses(posture)
        self._below: dict[str, list[Joint]] = {link.name: [] for link in self.rigid.links}
        for joint in self.rigid.joints:
            self._below[joint.parent].append(joint)
        self._mass = {link.name: link.mass for link in self.rigid.links}
        self._points: dict[str, list[np.ndarray]] = {name: [] for name in self._mass}
        for link in tree.links:
            # A link reaches about twice as far as its centre of mass.
            X, far = self._poses[link.name], 2 * link.com * (link.name == hosts[link.name][0])
            self._points[hosts[link.name][0]] += [X[:3, 3], X[:3] @ [*far, 1]]
        for joint in reversed(self.rigid.joints):
            self._mass[joint.parent] += self._mass[joint.child]
            self._points[joint.parent] += self._points[joint.child]
        self._span = tree.span()
        self.limbs: list[Limb] = []
        self.small: list[Joint] = []
        self._follow(tree.root, ())

    def carried(self, joint: Joint) -> tuple[float, float]:
        """The mass that a joint moves, and how far that reaches."""
        arms = np.array(self._points[joint.child]) - self._frame(joint)[:3, 3]
        return self._mass[joint.child], float(np.linalg.norm(arms, axis=1).max())

    def is_small(self, joint: Joint) -> bool:
        mass, reach = self.carried(joint)
        return (
            mass < _SMALL_MASS * self._mass[self.rigid.root] and reach < _SMALL_REACH * self._span
        )

    def ends_in_jaw(self, limb: Limb) -> bool:
        """Whether the last joint flaps a light part, one way only. A wrist goes both ways."""
        joint, (mass, reach) = limb.joints[-1], self.carried(limb.joints[-1])
        travel, ahead = joint.upper - joint.lower, limb.tip - limb.pivots[-1]
        is_light = mass < _SMALL_MASS * self._mass[self.rigid.root]
        is_short = 0 < reach < _JAW_REACH * limb.length
        flaps = travel < np.pi and abs(limb.axes[-1] @ ahead) < 0.5 * reach
        is_one_sided = min(abs(joint.lower), abs(joint.upper)) < _ONE_SIDED * travel
        return len(limb.joints) > 3 and is_light and is_short and flaps and is_one_sided

    def _frame(self, joint: Joint) -> np.ndarray:
        return self._poses[joint.child] @ joint.X_CM

    def _follow(self, link: str, chain: tuple[Joint, ...]) -> None:
        while len(self._below[link]) == 1:
            chain += tuple(self._below[link])
            link = chain[-1].child
        large = [joint for joint in self._below[link] if not self.is_small(joint)]
        small = [joint for joint in self._below[link] if joint not in large]
        while small:
            self.small.append(small.pop(0))
            small[:0] = self._below[self.small[-1].child]
        for joint in large:
            self._follow(joint.child, (*chain, joint) if len(large) == 1 else (joint,))
        if chain and not large:
            frames = np.array([self._frame(joint) for joint in chain])
            axes = np.array([X[:3, :3] @ j.axis for X, j in zip(frames, chain, strict=True)])
            points = np.array(self._points[link])
            tip = points[np.argmax(np.linalg.norm(points - frames[-1, :3, 3], axis=1))]
            self.limbs.append(Limb(chain, self._mass[chain[0].child], frames[:, :3, 3], axes, tip))


def find_legs(limbs: Sequence[Limb], usual_up: np.ndarray) -> tuple[list[Limb], np.ndarray]:
    """The legs, and the root link's axis that points up. No legs if no two limbs are alike."""

    def twins(limb: Limb) -> list[Limb]:
        return [
            other
            for other in limbs
            if len(other.joints) == len(limb.joints) > 1
            and np.allclose([other.mass, other.length], [limb.mass, limb.length], rtol=_TWINS)
        ]

    groups = [group for group in map(twins, limbs) if len(group) > 1]
    if not groups:
        return [], usual_up
    # Legs are heavier and longer than arms.
    legs = max(groups, key=lambda group: sum(limb.mass * limb.length for limb in group))
    length, hips = legs[0].length, np.array([leg.pivots[0] for leg in legs])
    rise = np.mean(hips - [leg.tip for leg in legs], axis=0) + _USUAL_UP * length * usual_up
    is_flat = np.ptp(hips, axis=0) < _SPREAD * length
    up = nearest_axis(rise * is_flat if is_flat.any() else rise)
    floor = hips.mean(axis=0) @ up - length
    return [
        limb
        for limb in limbs
        if limb in legs
        or (twins(limb)[1:] and abs(limb.pivots[0] @ up - limb.length - floor) < _LEVEL * length)
    ], up


def are_even(legs: Sequence[Limb], up: np.ndarray) -> bool:
    """Whether the legs end at one height, and two of them side by side."""
    reaches = np.array([leg.tip - leg.pivots[0] for leg in legs])
    ahead = np.cross(nearest_axis(legs[0].pivots[0] - legs[1].pivots[0]), up) * (len(legs) == 2)
    spread = np.ptp([[leg.tip @ up for leg in legs], reaches @ ahead], axis=1)
    return bool(spread.max() < _SPREAD * legs[0].length)


def nearest_axis(direction: np.ndarray) -> np.ndarray:
    k = np.argmax(np.abs(direction))
    return np.eye(3)[k] * (-1 if direction[k] < 0 else 1)


def find_forward(legs: Sequence[Limb], up: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The root link's axis that points forward, as far as the joints tell. Toes tell better."""
    if abs(usual @ up) > 0.5:
        usual = np.roll(np.abs(up), 1)
    knees = np.array([leg.axes[leg.knee] for leg in legs])
    across = legs[0].pivots[0] - legs[1].pivots[0] if len(legs) == 2 else knees[0]
    is_sprawled = len(legs) > 2 and np.abs(knees @ knees[0]).min() < 0.9
    forward = nearest_axis(np.cross(across, up))
    if is_sprawled or abs(forward @ up) > 0.5 or (len(legs) > 2 and abs(forward @ usual) > 0.5):
        return usual
    forward = usual if abs(forward @ usual) > 0.5 else np.abs(forward)
    # A knee that bends one way only swings a biped's foot back, and a quadruped's forward.
    swing = 0.0
    for leg in legs:
        knee = leg.joints[leg.knee]
        way = np.clip(knee.lower, -np.pi, np.pi) + np.clip(knee.upper, -np.pi, np.pi)
        swing += way * np.cross(leg.axes[leg.knee], -up) @ forward
    return forward * (-1 if swing * (1 if len(legs) == 2 else -1) > 0.5 else 1)
