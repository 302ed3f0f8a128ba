"""Changes to the weights and targets of the paper's tasks, made before their costs are added."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.tick import Tick, has_pose_task, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import clamp_norm, dot, norm, put, sub, times, vec

_HOMING_PRIORITY, _HOMING_CLAMP = 100.0, 0.6
"""Factors on the posture's weight and clamp in homing: it must beat the damping, but not rush."""
_LANDING_PRIORITY = 5.0
"""Factor on the pose weights of an effector about to be a contact, which must land flat."""
_UNLOADING_PULL = 0.02
"""Robot weights. An unloading aims at this pull, so that it reaches zero in finite time."""
_BLOCKED = 0.015
"""Robot heights, above any tracking error. A task fades out from this lag to twice this lag."""
_RETREAT = 0.2
"""Share of the lag. A target this far back toward the real effector keeps its whole weight."""


@inline
def adjust_tasks(tick: Tick) -> None:
    if tick.plan.home:
        tick.tasks.posture_priority *= _HOMING_PRIORITY
        tick.tasks.posture_clamp *= _HOMING_CLAMP
    for e, plan in enumerate(tick.plan.effectors):
        task = tick.tasks.effectors[e]
        if has_pose_task(tick, e):
            if plan.landing and tick.tuning.smooth:
                task.position_weight *= _LANDING_PRIORITY
                task.orientation_weight *= _LANDING_PRIORITY
            if tick.tuning.effectors[e].is_foot and tick.tuning.smooth:
                error = times(np.sqrt(tick.tuning.switch_pace), vec(task.position_error))
                put(task.position_error, clamp_norm(error, tick.tuning.position_clamp))
            if tick.estimate.ready and not tick.timed[0]:  # a planned body does not swing
                task.position_weight *= _fade_if_blocked(tick, e)
        elif in_contact(tick, e) and plan.leaving and tick.tuning.smooth and not plan.push_active:
            task.force_target = -_UNLOADING_PULL * tick.tuning.switch_pace * tick.tuning.weight
            task.force_target *= (
                -1.0 if plan.pull and tick.memory.effectors[e].wrench[5] < 0 else 1.0
            )


@inline
def _fade_if_blocked(tick: Tick, e: int) -> float:
    """A task gives way to what holds the real effector, or the body would swing to make up."""
    lag = sub(translation(tick.model.X[e]), vec(tick.estimate.effectors[e].position))
    if dot(lag, vec(tick.tasks.effectors[e].position_error)) > -_RETREAT * dot(lag, lag):
        return min(max(2 - norm(lag) / (_BLOCKED * tick.tuning.height), 0.0), 1.0) ** 3
    return 1.0
