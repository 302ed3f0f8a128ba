"""Getting a straight knee to bend."""

from __future__ import annotations

from seiko_drake.control.seiko.tick import Tick, has_pose_task, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.qp.arrays import add_variable_square

_BENT = 0.3
"""rad from straight. From here on, the Jacobian shows well enough that bending shortens the leg."""
_REVERSED = 0.5
"""rad past straight. A knee that is further is bent the other way, and is left so."""
_LEVER = 1.0
"""Robot heights. A leg of length l that is bent by θ is shorter by l θ² / 8, so l / 4 would just
cancel a task's pull toward the wrong side."""


@inline
def knee_flexion_cost(tick: Tick) -> None:
    """‖θ_bent − θ‖² for each knee that is nearly straight, while a task wants its leg shorter.

    A straight leg's length does not change to first order, so the tasks alone would leave it
    straight, or press it against its stop. The weight is zero at all other times.
    """
    tuning = tick.tuning
    for j, joint in enumerate(tuning.joints):
        bend = joint.flexion * (tick.desired.q[7 + j] - joint.straight)
        if joint.flexion != 0 and -_REVERSED < bend < _BENT:
            weight = _LEVER * tuning.height * _shortening(tick, j) * min(1 - bend / _BENT, 1.0)
            if weight > 0:
                rate = joint.flexion * (_BENT - bend) / tuning.horizon
                add_variable_square(tick.qp, 6 + j, rate, weight)


@inline
def _shortening(tick: Tick, j: int) -> float:
    """The weighted errors that ask for the body to sink on knee j, or for its free foot to rise."""
    bears, rise, sink = False, 0.0, 0.0
    for e, task in enumerate(tick.tasks.effectors):
        below_knee = tick.model.moves[tick.model.links[e], 6 + j]
        bears = bears or (below_knee and in_contact(tick, e))
        if has_pose_task(tick, e):
            pull = task.position_weight * task.position_error[2]
            rise, sink = (rise + pull, sink) if below_knee else (rise, sink - pull)
    if tick.plan.com_active:
        error = min(tick.model.com[2] - tick.plan.com[2], tick.tuning.position_clamp)
        sink += tick.tuning.com_weight * max(error, -tick.tuning.position_clamp)
    return sink if bears else rise
