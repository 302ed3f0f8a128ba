"""From a description's `grippers` to their shapes and torque limits."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from seiko_drake.files import Node
from seiko_drake.robot.collision.hands import hand_hulls
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.grippers import Gripper, Hull, finger_links, with_fingers
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.mend import Finger
from seiko_drake.robot.model_file.tree import Tree

_USUAL_FORCE = 0.05  # of the robot's weight
_FINGERS = 2  # whose force a grasp is taken to hold with


def read_grippers(
    node: Node,
    fingers: Mapping[str, Sequence[Finger]],
    tree: Tree,
    effectors: Sequence[Effector],
    weight: float,
) -> tuple[Gripper, ...]:
    """`fingers` are each entry's joints, which `tree` has welded."""
    by_name, grippers, rigid = {e.name: e for e in effectors}, [], fuse(tree)[1]
    for name, entry in node.items(by_name, "effector"):
        own, palm = tuple(fingers[name]), rigid[by_name[name].body][0]
        for joint in (finger.joint for finger in own):
            if rigid[joint.child][0] != palm:
                raise entry["joints"].error(
                    f"{joint.name} is not on the rigid link of {name}, {palm}; "
                    "list or lock each joint between the two"
                )
        moved, jointed = finger_links(tree, own), with_fingers(tree, own)
        if (inside := next((e for e in effectors if e.body in moved), None)) is not None:
            raise entry.error(f"it moves the effector {inside.name}; put that on {palm}")
        hulls = hand_hulls(jointed, [link for link in rigid if rigid[link][0] == palm])
        force = entry.get("max_force", _USUAL_FORCE * weight).number(above=0)
        limits = [
            min(finger.joint.effort, force * _lever(jointed, own, finger, hulls) or np.inf)
            for finger in own
            if finger.joint.mimic is None
        ]
        pull = entry.get("max_pull", _FINGERS * force).number(above=0)
        grippers.append(Gripper(name, own, hulls, force, pull, tuple(limits)))
    return tuple(grippers)


def _lever(tree: Tree, fingers: Sequence[Finger], driven: Finger, hulls: Sequence[Hull]) -> float:
    """By virtual work: how fast the tips move with a joint, in sum. Zero if it is only held."""
    if driven.open == driven.closed:
        return 0.0
    name, step, chains = driven.joint.name, 1e-6, tree.chains()
    middle = {own.joint.name: (own.open + own.closed) / 2 for own in fingers}
    gains = {own.joint.name: m[1] for own in fingers if (m := own.joint.mimic) and m[0] == name}
    nudged = middle | {key: middle[key] + step * gain for key, gain in (gains | {name: 1}).items()}
    before, after = tree.poses(middle), tree.poses(nudged)
    speeds: dict[tuple, float] = {}  # of each moving link, by the chain that leads to it
    for link, points in hulls:
        change = (after[link] - before[link])[:3] / step
        speed = np.linalg.norm(points @ change[:, :3].T + change[:, 3], axis=1).max()
        speeds[chains[link]] = max(speeds.get(chains[link], 0.0), speed)
    inner = {a for a, b in itertools.permutations(speeds, 2) if b[: len(a)] == a}
    return float(sum(speed for chain, speed in speeds.items() if chain not in inner))
