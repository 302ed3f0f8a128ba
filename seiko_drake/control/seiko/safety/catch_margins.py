"""Keeps a biped to postures from which a step can catch a push.

Two legs cannot cross, so a push past the foot that bears the weight needs the other foot down
first. That takes too long if the centre of pressure starts at the edge, or the free foot far away.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.rows import NEAR, name_limit, new_inequality
from seiko_drake.control.seiko.safety.barriers import margin_rate
from seiko_drake.control.seiko.safety.loads import borrowed_slack
from seiko_drake.control.seiko.tick import Tick, in_contact
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import (
    column,
    cross,
    dot,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    sub,
    times,
    vec,
)

_LEAST_SHARE = 0.15  # of the weight, on each foot that stays down
_MOST_BORROWED = 0.5  # half soles that outside forces may take before the margin gives way
_LONE_TOE, _LONE_OUTER = 0.1, -0.85  # half soles from the middle, toward those edges
_MOST_TILT = 0.2  # rad, on one foot
_LEAST_HEIGHT = 0.88  # robot heights, from the lower foot to the centre of mass
_FOOT_GAP = 0.05  # robot heights between the soles, across the one that stands
_SWAY = 0.1  # robot heights by which a push that needs no step may move the head
_ARM_GAP = 0.08  # robot heights: a knee rises faster than an arm can make way


def room_for_a_step(tuning: Tuning, pairs: np.ndarray) -> np.ndarray:
    """m that each pair of links keeps beyond its collision margin: some, for an arm and a leg."""
    feet, hands = (np.append(0, tuning.joints[key])[pairs] for key in ("feet", "hands"))
    leg, arm = (feet == 1).any(axis=1), ((hands == 1) & (feet == 0)).any(axis=1)
    return (leg & arm) * tuning.head["catch_margins"] * _ARM_GAP * tuning.head["height"]


@inline
def room_to_sway(tick: Tick, link: int) -> float:
    """m that a link keeps from the boxes beyond its margin: some, for a standing trunk or head."""
    joint = tick.tuning.joints[max(link - 1, 0)]
    in_limb = link > 0 and joint.feet + joint.hands == 1
    keeps = tick.tuning.catch_margins > 0 and not (in_limb or tick.plan.walking)
    return _SWAY * tick.tuning.height * keeps


@inline
def spare_force(tick: Tick, e: int) -> float:
    """N that a foot bears beyond its least force, unless the operator sets that force."""
    own = tick.tuning.effectors[e]
    if own.side == 0 or tick.plan.effectors[e].push_active:
        return 0.0
    return min(_LEAST_SHARE * tick.tuning.weight, (own.max_force - own.min_force) / 2)


@inline
def margin_given_up(tick: Tick, e: int, c: int) -> float:
    """N of the margin on face c of a sole's cone, where outside forces need that room too.

    Else they would leave none between the sole's edges, and the limbs would windmill to find it.
    """
    cone, force = tick.tuning.effectors[e].resting_cone, tick.memory.effectors[e].wrench[5]
    if abs(cone[c, 5]) == 1:
        return 0.0
    borrowed = borrowed_slack(tick, e, cone[c]) + borrowed_slack(tick, e, cone[c ^ 1])
    return min(max(borrowed - _MOST_BORROWED * force, 0.0), (1 - cone[c, 5]) * force)


@inline
def lone_margin(tick: Tick, e: int, c: int) -> float:
    """N more on the toe's and the outer face of the cone, for a sole that is the only contact.

    One ankle is at its torque's limit before the centre of pressure is at the toe. A push outward
    that the sole cannot bear takes a step of over half the robot's height.
    """
    own, force = tick.tuning.effectors[e], tick.memory.effectors[e].wrench[5]
    face = own.resting_cone[c]
    toe, outer = face[1] > 0 and face[2] == 0, face[0] != 0 and face[2] == 0 and face[5] < 1
    if not (tick.tuning.catch_margins > 0 and own.side != 0 and (toe or outer)):
        return 0.0
    share = 1.0
    for other in range(len(tick.wrench_columns)):
        if other != e and in_contact(tick, other):
            # While that unloads, the body needs some of the sole to come to rest on.
            share = min(share, 0.5 * outer * tick.plan.effectors[other].leaving)
    borrowed = borrowed_slack(tick, e, face) + borrowed_slack(tick, e, own.resting_cone[c ^ 1])
    return max(share * (face[5] - (_LONE_TOE if toe else _LONE_OUTER)) * force - borrowed, 0.0)


@inline
def limit_posture(tick: Tick, recovery: int) -> None:
    """No deep bow. On one foot also no deep crouch, and the other foot on its own side."""
    tilt, height, gap = new_inequality(tick), new_inequality(tick), new_inequality(tick)
    lifted, stance, leans = -1, -1, False
    for e, own in enumerate(tick.tuning.effectors):
        if not own.is_foot:
            leans |= in_contact(tick, e)  # a deep lean is what it is there for
        elif in_contact(tick, e) and not tick.plan.effectors[e].leaving:
            stance = e
        else:
            lifted = e
    if stance < 0 or leans:
        return
    if lifted < 0:
        most = max(tick.tuning.deepest_bow, _MOST_TILT)
        _bound(tick, tilt, _tilt_slack(tick, tilt, most), stance, 0, recovery)
    else:
        _bound(tick, tilt, _tilt_slack(tick, tilt, _MOST_TILT), lifted, 0, recovery)
        _bound(tick, height, _height_slack(tick, height, lifted, stance), lifted, 1, recovery)
        if not in_contact(tick, lifted):
            _bound(tick, gap, _gap_slack(tick, gap, lifted, stance), lifted, 2, recovery)


@inline
def _bound(tick: Tick, row: int, slack: float, e: int, detail: int, recovery: int) -> None:
    rate = row_times(tick.desired.v, tick.qp.A[row])
    tick.qp.lower[row] = margin_rate(tick, slack, tick.tuning.limit_approach, rate, recovery)
    if slack < NEAR:
        name_limit(tick, row, Limit.CATCH_MARGIN.value, e, detail)


# Each of these writes its slack's gradient into the row.


@inline
def _tilt_slack(tick: Tick, row: int, most: float) -> float:
    R_WB = tick.scratch.grasp_gram
    quaternion_to_rotation(tick.desired.q, R_WB)
    up = rotate(R_WB, vec(tick.tuning.base_up))
    righting = cross(up, (0.0, 0.0, 1.0))
    put(tick.qp.A[row], times(1 / (norm(righting) + 1e-9), righting))
    return most - np.arctan2(norm(righting), up[2])


@inline
def _height_slack(tick: Tick, row: int, lifted: int, stance: int) -> float:
    model, per_height, nv = tick.model, 1 / tick.tuning.height, len(tick.desired.v)
    lower = lifted if model.X[lifted][2, 3] < model.X[stance][2, 3] else stance
    add_scaled(tick.qp.A[row, :nv], per_height, model.centroidal[5])
    add_scaled(tick.qp.A[row, :nv], -per_height, model.J[lower, 5])
    return per_height * (model.com[2] - model.X[lower][2, 3]) - _LEAST_HEIGHT


@inline
def _gap_slack(tick: Tick, row: int, lifted: int, stance: int) -> float:
    model, own, per_height = tick.model, tick.tuning.effectors[stance], 1 / tick.tuning.height
    inward = times(-own.side * per_height, column(model.X[stance], 1))
    for k in range(3):
        add_scaled(tick.qp.A[row, : len(tick.desired.v)], inward[k], model.J[lifted, 3 + k])
    apart = dot(inward, sub(translation(model.X[lifted]), translation(model.X[stance])))
    return apart - min(2 * own.half_size[1] * per_height + _FOOT_GAP, own.stance_width * per_height)
