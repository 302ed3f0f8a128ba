"""Finding a hand's gripper, and which way it closes."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from seiko_drake.robot.guess.posture import rounded
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.solids import Solids
from seiko_drake.robot.model_file.tree import Tree

_CURL = 0.75  # of a finger joint's range: in a fist, the fingers would be inside each other
_ONE_SIDED = 0.15  # of a range: a joint that bends a finger goes no further past straight


def find_gripper(tree: Tree, hand: str, locked: Mapping[str, float]) -> dict[str, list[float]]:
    """The open and closed position of each driven joint below the link `hand`, if any moves.

    A finger of several joints curls from straight, and holds those that swing both ways. A jaw,
    which has one, closes toward the other jaws, or else toward the hand's own tip.
    """
    chains = tree.chains()
    below = [j for j in tree.moving if j.name in locked and chains[hand][-1] in chains[j.parent]]
    driven = [j for j in below if not j.mimic and 0 < j.upper - j.lower < 2 * np.pi]
    driven = [joint for joint in driven if joint.kind in ("revolute", "prismatic")]
    strokes = {}
    for joint in driven:
        near, far = sorted([joint.lower, joint.upper], key=abs)
        in_line = [j for j in driven if j in chains[joint.child] or joint in chains[j.child]]
        if len(in_line) == 1:
            gap = {end: _gap(tree, hand, {**locked, joint.name: end}) for end in (near, far)}
            strokes[joint.name] = sorted(gap, key=gap.__getitem__, reverse=True)
        elif abs(near) < _ONE_SIDED * (joint.upper - joint.lower):
            strokes[joint.name] = [locked[joint.name], _CURL * far]
    return {
        joint.name: [rounded(end, joint) for end in strokes[joint.name]]
        for joint in driven
        if joint.name in strokes
    }


def _gap(tree: Tree, hand: str, q: dict[str, float]) -> float:
    """The sum of the distances between the tips."""
    for joint in tree.moving:
        if joint.mimic and joint.mimic[0] in q:
            q[joint.name] = joint.mimic[1] * q[joint.mimic[0]] + joint.mimic[2]
    rigid, poses, solids, chains = fuse(tree)[0], tree.poses(q), Solids(tree), tree.chains()
    inner = {joint.parent for joint in rigid.joints}
    ends = [k for k in rigid.links if k.name not in inner and chains[hand][-1] in chains[k.name]]
    tips = []
    for link in ends if len(ends) > 1 else [*ends, *(k for k in rigid.links if k.name == hand)]:
        points = np.vstack([[link.com], *solids.outer(link.name)])
        tips.append(poses[link.name][:3] @ [*points[np.linalg.norm(points, axis=1).argmax()], 1])
    return sum(float(np.linalg.norm(a - b)) for a, b in itertools.combinations(tips, 2))
