"""Keeps a biped from a bow so deep that one hip could not hold it up and swing the other leg."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.rows import NEAR, name_limit, new_inequality
from seiko_drake.control.seiko.safety.barriers import least_rate
from seiko_drake.control.seiko.tick import Tick, in_contact
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import (
    cross,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    unit,
    vec,
)


@inline
def limit_bow(tick: Tick, recovery: int) -> None:
    """Unless it leans on something. The row is soft, since it sets in as soon as that ends."""
    tuning, qp, row, R_WB = tick.tuning, tick.qp, new_inequality(tick), tick.scratch.grasp_gram
    for e, own in enumerate(tuning.effectors):
        if in_contact(tick, e) and not own.is_foot:
            return
    quaternion_to_rotation(tick.desired.q, R_WB)
    up = rotate(R_WB, vec(tuning.base_up))
    righting = cross(up, (0.0, 0.0, 1.0))
    put(qp.A[row], unit(righting))
    slack = tuning.deepest_bow - np.arctan2(norm(righting), up[2])
    rate = row_times(tick.desired.v, qp.A[row])
    qp.A[row, -1] = 1.0
    qp.lower[row] = least_rate(tick, slack, tuning.limit_approach, rate, recovery)
    if slack < NEAR:
        name_limit(tick, row, Limit.TORQUE.value, int(tuning.hip), 0)
