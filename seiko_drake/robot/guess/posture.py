"""A posture with bent knees and elbows, and the centre of mass over the feet.

W is the root link's frame, turned so that x is forward and z is up.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares

from seiko_drake.robot.guess.contacts import Contact
from seiko_drake.robot.guess.limbs import Limb
from seiko_drake.robot.model import GRAVITY
from seiko_drake.robot.model_file.tree import Joint, Tree

# Knee angles from straight, rad. Bipeds' knees are weak for their weight.
_BEND_ON_SOLES, _BEND_ON_POINTS = 0.8, 1.4
_LEAST_BEND = 0.5  # rad, however weak the knee
_EASY = 0.6  # the share of its effort limit that a joint should need to hold the posture
_STRAIGHT = 0.3  # rad: a knee that is bent by less is too near its singularity
_OFF_LIMIT = 0.1  # rad, or share of a shorter range: the room that a joint keeps
_NEAR_REFERENCE = 0.01  # limb lengths of error that are worth a radian away from the reference
_UNTIDY = 0.04  # of a leg's length, and rad: what a vendor's posture may be off by
_OFF_CENTRE = 0.4  # of the support's half length: where a vendor's centre of mass may be
# A hand's place from its shoulder in arm lengths: forward, outward and up.
_HANGING, _RAISED = (0.3, 0.25, -0.7), (0.3, 0.0, 0.4)


def rounded(value: float, joint: Joint) -> float:
    return float(np.clip(round(value, 3), joint.lower, joint.upper)) + 0.0


def room(joint: Joint) -> tuple[float, float]:
    """The joint's range, less a margin at each end."""
    margin = _OFF_LIMIT * min(1.0, joint.upper - joint.lower)
    return joint.lower + margin, joint.upper - margin


class Poser:
    """Changes the positions `q` of a tree that has no welds, one limb at a time."""

    def __init__(self, rigid: Tree, R_WB: np.ndarray, q: Mapping[str, float]) -> None:
        self.q = {joint.name: q[joint.name] for joint in rigid.joints}
        self._rigid, self._X_WB = rigid, np.eye(4)
        self._X_WB[:3, :3] = R_WB

    def place(self, contact: Contact) -> np.ndarray:
        """X_WE."""
        return self._X_WB @ self._rigid.poses(self.q)[contact.link] @ contact.X_LE

    def stands(self, feet: Mapping[Limb, Contact]) -> bool:
        """Whether the knees are bent, the feet level, and the centre of mass well within them."""
        X_WE = np.array([self.place(foot) for foot in feet.values()])
        heights = X_WE[:, 2, 3] - [foot.radius for foot in feet.values()]
        soles = [foot.half_size for foot in feet.values() if foot.half_size]
        support = np.ptp(X_WE[:, :2, 3], axis=0) / 2 + (soles[0] if soles else 0)
        return bool(
            all(self._is_bent(leg, foot) for leg, foot in feet.items())
            and np.ptp(heights) < _UNTIDY * next(iter(feet)).length
            and (not soles or np.abs(X_WE[:, 2, :2]).max() < _UNTIDY)
            and (np.abs(self._imbalance(feet)) <= _OFF_CENTRE * support).all()
        )

    def crouch(self, feet: Mapping[Limb, Contact]) -> None:
        """Puts each foot below its hip, and then all of them around the centre of mass."""
        targets = np.array([self._below_hip(leg, foot, len(feet)) for leg, foot in feet.items()])
        radii = np.array([foot.radius for foot in feet.values()])
        targets[:, 2] = (targets[:, 2] - radii).max() + radii
        for (leg, foot), target in zip(feet.items(), targets, strict=True):
            self._reach(leg, foot, target, self._knee_starts(leg, foot, len(feet)))
        for _ in range(3):
            targets[:, 0] += self._imbalance(feet)[0]
            for (leg, foot), target in zip(feet.items(), targets, strict=True):
                self._reach(leg, foot, target, [self._of(leg)])

    def bend_arm(self, arm: Limb, hand: Contact, hangs: bool) -> None:
        pivots = np.array([X[:3, 3] for X in self._frames(arm)(self._of(arm))])
        # A first joint that is well inside the second is a collarbone's.
        first = int(hangs and arm.knee > 1 and abs(pivots[0, 1]) < abs(pivots[1, 1]) / 2)
        shoulder, length = pivots[first], arm.length_from(first)
        offset = np.array(_HANGING if hangs else _RAISED) * [1, np.sign(shoulder[1]), 1]
        starts = [self._of(arm) + turn * np.eye(len(arm.joints))[arm.knee] for turn in (0, 1, -1)]
        self._reach(arm, hand, shoulder + length * offset, starts)

    def relieve(self, joints: Sequence[Joint]) -> bool:
        """Moves these joints until none strains under what it carries. Whether any did."""
        names, bounds = [j.name for j in joints], np.array([room(j) for j in joints]).T
        chains = self._rigid.chains()
        weak = [joint for joint in joints if joint.effort and joint.kind == "revolute"]
        links = self._rigid.links
        carried = np.array([[k.mass * (j in chains[k.name]) for k in links] for j in weak])

        def strain(values: np.ndarray) -> np.ndarray:
            poses = self._rigid.poses(self.q | dict(zip(names, values, strict=True)))
            centres = np.array([poses[link.name][:3] @ [*link.com, 1] for link in links])
            shares = []
            for joint, masses in zip(weak, carried, strict=True):
                X = poses[joint.child] @ joint.X_CM
                moment = np.cross(masses @ (centres - X[:3, 3]), GRAVITY * self._X_WB[2, :3])
                shares.append(abs(moment @ X[:3, :3] @ joint.axis) / joint.effort)
            return np.maximum(np.array(shares) - _EASY, 0)

        start = np.array([self.q[name] for name in names])
        if not weak or not strain(start).any():
            return False
        start = np.clip(start, *bounds)
        eased = least_squares(
            lambda x: np.r_[strain(x), 0.1 * (x - start)], start, bounds=bounds, max_nfev=15
        )
        self.q.update(zip(names, eased.x.tolist(), strict=True))
        return True

    def _of(self, limb: Limb) -> np.ndarray:
        return np.array([self.q[joint.name] for joint in limb.joints])

    def _frames(self, limb: Limb) -> Callable[[np.ndarray], list[np.ndarray]]:
        """A function from the limb's positions to each joint's frame, and then the last link's."""
        X_WP = self._X_WB @ self._rigid.poses(self.q)[limb.joints[0].parent]

        def frames(values: np.ndarray) -> list[np.ndarray]:
            X, found = X_WP, []
            for joint, value in zip(limb.joints, values, strict=True):
                X = X @ joint.X_PC(value)
                found.append(X @ joint.X_CM)
            return [*found, X]

        return frames

    def _imbalance(self, feet: Mapping[Limb, Contact]) -> np.ndarray:
        """From the middle of the feet to the centre of mass, along x and y."""
        poses, links = self._rigid.poses(self.q), self._rigid.links
        moment = sum(link.mass * poses[link.name] @ [*link.com, 1] for link in links)
        com = self._X_WB @ moment / sum(link.mass for link in links)
        return com[:2] - np.mean([self.place(foot)[:2, 3] for foot in feet.values()], axis=0)

    def _triangle(self, leg: Limb, foot: Contact, values: np.ndarray) -> list[np.ndarray]:
        """The hip, the knee and the ankle of the leg's plane; then the plane's normal, and E."""
        *frames, X_WL = self._frames(leg)(values)
        axes = [X[:3, :3] @ joint.axis for X, joint in zip(frames, leg.joints, strict=True)]
        k, p_WE = leg.knee, (X_WL @ foot.X_LE)[:3, 3]
        parallel = [i for i, axis in enumerate(axes) if abs(axis @ axes[k]) > 0.8]
        hip = frames[max((i for i in parallel if i < k), default=0)][:3, 3]
        ankles = [frames[i][:3, 3] for i in parallel if i > k and foot.half_size]
        ankle = ankles[0] if ankles else p_WE
        return [hip, frames[k][:3, 3], ankle, axes[k], p_WE]

    def _bones(self, leg: Limb, foot: Contact) -> tuple[np.ndarray, np.ndarray]:
        """The thigh and the shank, in the leg's plane."""
        hip, knee, ankle, normal, _ = self._triangle(leg, foot, self._of(leg))
        thigh, shank = (v - normal * (v @ normal) for v in (knee - hip, ankle - knee))
        return thigh, shank

    def _has_knee(self, leg: Limb) -> bool:
        return leg.knee > 0 and all(joint.kind == "revolute" for joint in leg.joints)

    def _is_bent(self, leg: Limb, foot: Contact) -> bool:
        thigh, shank = self._bones(leg, foot)
        straight = np.cos(_STRAIGHT) * np.linalg.norm(thigh) * np.linalg.norm(shank)
        return not self._has_knee(leg) or bool(thigh @ shank < straight)

    def _sprawls(self, leg: Limb, foot: Contact) -> bool:
        """Whether the leg stands out from the body, as an insect's does."""
        swivels = len(leg.joints) == 3 and abs(self._X_WB[2, :3] @ leg.axes[0]) > 0.8
        normal = self._triangle(leg, foot, self._of(leg))[3]
        return not foot.half_size and bool(swivels or abs(normal[1]) < 0.8)

    def _below_hip(self, leg: Limb, foot: Contact, legs: int) -> np.ndarray:
        hip, _, ankle, normal, p_WE = self._triangle(leg, foot, self._of(leg))
        if not self._has_knee(leg):
            return p_WE
        a, b = map(np.linalg.norm, self._bones(leg, foot))
        bend = _BEND_ON_SOLES if foot.half_size else _BEND_ON_POINTS
        if effort := leg.joints[leg.knee].effort:
            # With half the feet lifted, the knee holds its share at a lever of l sin(bend / 2).
            load = GRAVITY * sum(link.mass for link in self._rigid.links) / (legs // 2)
            easy = 2 * np.arcsin(min(1.0, _EASY * effort / (load * (a + b) / 2)))
            bend = np.clip(easy, _LEAST_BEND, bend)
        distance = np.sqrt(a * a + b * b + 2 * a * b * np.cos(bend))
        if self._sprawls(leg, foot):
            outward = np.cross(normal, [0, 0, 1])
            outward *= np.sign(outward @ (p_WE - hip)) or np.sign(outward[1] * hip[1])
            return hip + distance * (0.6 * outward + [0, 0, -0.8])
        from_ankle = self.place(foot)[:3, :3].T @ (p_WE - ankle)
        return np.array([hip[0] + from_ankle[0], p_WE[1], hip[2] - distance + from_ankle[2]])

    def _knee_starts(self, leg: Limb, foot: Contact, legs: int) -> list[np.ndarray]:
        """The knee bent each way. First is up if it sprawls, forward on a biped, else back."""
        if not self._has_knee(leg):
            return [self._of(leg)]
        if self._sprawls(leg, foot):
            starts = [self._with_knee(leg, foot, bend) for bend in (1.0, -1.0)]
            return sorted(starts, key=lambda values: self._triangle(leg, foot, values)[4][2])
        if legs > 2 and self._is_bent(leg, foot):
            return [self._of(leg), *(self._with_knee(leg, foot, bend) for bend in (-1.0, 1.0))]
        return [self._with_knee(leg, foot, bend * (1 if legs == 2 else -1)) for bend in (1.0, -1.0)]

    def _with_knee(self, leg: Limb, foot: Contact, bend: float) -> np.ndarray:
        """The leg's positions with the shank turned from the thigh by `bend`, about +y."""
        values, (thigh, shank) = self._of(leg), self._bones(leg, foot)
        normal = self._triangle(leg, foot, values)[3]
        now = np.arctan2(np.cross(thigh, shank) @ normal, thigh @ shank)
        values[leg.knee] += bend * (-1 if normal[1] < 0 else 1) - now
        return values

    def _reach(
        self, limb: Limb, contact: Contact, target: np.ndarray, starts: Sequence[np.ndarray]
    ) -> None:
        """Brings E to the target, with a sole level and facing forward. Earlier starts win ties."""
        frames, bounds = self._frames(limb), np.array([room(joint) for joint in limb.joints]).T
        length = limb.length

        def error(values: np.ndarray) -> np.ndarray:
            X_WE = frames(values)[-1] @ contact.X_LE
            # Height matters most: a foot that is off sideways still stands.
            miss = (X_WE[:3, 3] - target) / length * [1, 1, 3]
            turn = [*(X_WE[:3, 2] - [0, 0, 1]), 0.3 * X_WE[1, 0]] if contact.half_size else []
            return np.array([*miss, *turn])

        def solve(start: np.ndarray) -> np.ndarray:
            start = np.clip(start, *bounds)
            return least_squares(
                lambda x: np.r_[error(x), _NEAR_REFERENCE * (x - start)],
                start,
                bounds=bounds,
                method="dogbox",
                ftol=1e-5,
                max_nfev=50,
            ).x

        best = min(map(solve, starts), key=lambda x: max(float(np.linalg.norm(error(x))), _UNTIDY))
        self.q.update(zip((joint.name for joint in limb.joints), best.tolist(), strict=True))
