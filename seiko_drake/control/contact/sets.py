"""The contact sets that a robot can have."""

from __future__ import annotations

import itertools

from seiko_drake.robot.model import Robot


def contact_sets(robot: Robot) -> list[tuple[int, ...]]:
    """Each has 1 for the effectors that are in contact, and at least one is."""
    choices = [(0,) if effector.kind == "free" else (0, 1) for effector in robot.effectors]
    return [one for one in itertools.product(*choices) if any(one)]
