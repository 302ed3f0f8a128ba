"""Telling a motor's effort limit from a number that a vendor wrote for want of one."""

from __future__ import annotations

from seiko_drake.robot.model_file.tree import Joint, Tree

# Real robots' torques reach about 0.7 of their weight at the length of their leg. A linear
# actuator works on a short lever, so it may be far stronger.
_MOST_TORQUE = 2.0  # weights times legs
_MOST_FORCE = 30.0  # weights


def placeholder_efforts(tree: Tree, weight: float, leg: float) -> list[Joint]:
    """The joints whose limit is beyond any motor of a robot of this weight (N) and leg (m)."""
    most = {"revolute": _MOST_TORQUE * weight * leg, "prismatic": _MOST_FORCE * weight}
    return [joint for joint in tree.moving if joint.effort > most[joint.kind]]


def spoken_effort(joint: Joint) -> str:
    return f"{joint.effort:g} {'N·m' if joint.kind == 'revolute' else 'N'}"
