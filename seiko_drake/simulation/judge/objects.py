"""Whether the objects are where the goals want them."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from pydrake.math import RollPitchYaw

from seiko_drake.scenario.model import ObjectGoal, Scenario
from seiko_drake.view.props import as_pose


def missed_by_objects(scenario: Scenario, poses: np.ndarray) -> Iterator[str]:
    """A sentence for each miss. `poses` is (bodies, 7), as in the log's `object_pose`."""
    props = scenario.props
    for goal in (goal for goal in scenario.goals if isinstance(goal, ObjectGoal)):
        k = props.names.index(goal.body)
        if not np.isfinite(poses[k]).all():
            yield f"{goal.body} was lost, since the simulation diverged"
            continue
        R_WB = as_pose(poses[k]).rotation()
        if goal.at is not None and (gap := math.dist(poses[k, 4:], goal.at)) > goal.within:
            yield f"{goal.body} ended {gap:.3f} m from {list(goal.at)}, not within {goal.within:g}"
        angles = {}
        if goal.upright:
            up_B = as_pose(props.drawing.start[k]).rotation().matrix()[2]
            angles["upright"] = math.acos(np.clip(R_WB.matrix()[2] @ up_B, -1, 1))
        if goal.rpy_deg is not None:
            R_WG = RollPitchYaw(np.radians(goal.rpy_deg)).ToRotationMatrix()
            angles[f"{list(goal.rpy_deg)}"] = R_WG.InvertAndCompose(R_WB).ToAngleAxis().angle()
        for wanted, angle in angles.items():
            if (off := math.degrees(angle)) > goal.within_deg:
                yield f"{goal.body} ended {off:.0f}° from {wanted}, not within {goal.within_deg:g}"
