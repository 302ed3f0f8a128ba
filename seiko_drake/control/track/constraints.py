"""The constraints of the inverse-dynamics QP: one row for each velocity, then the cones."""

from __future__ import annotations

from seiko_drake.control.contact.cones import EDGE, cone_bound, cone_rows, on_patch
from seiko_drake.control.track.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times

_SWUNG = 0.8  # of a timed sole: in a swing, the motors' springs shift its centre of pressure


@inline
def write_bias(tick: Tick) -> None:
    """All of the generalised force that does not depend on the QP's variables."""
    model, bias, heavier = tick.model, tick.bias, 1 + tick.memory.extra_weight
    for i in range(len(bias)):
        bias[i] = tick.coriolis[i] + heavier * model.gravity[i]
        if i < 6:
            bias[i] -= tick.estimate.outside[i]
        else:
            bias[i] += tick.tuning.joints[i - 6].damping * tick.v[i]
    for e, measured in enumerate(tick.estimate.effectors):
        for k in range(6):
            for i in range(len(bias)):
                bias[i] -= model.J[e, k, i] * measured.carried[k]


@inline
def equation_of_motion(tick: Tick) -> int:
    """The base's six rows of the equation of motion, then the joints' as torque limits."""
    tuning, qp, nv = tick.tuning, tick.qp, len(tick.v)
    for i in range(nv):
        for j in range(nv):
            tick.dynamics[i, j] = tick.model.M[i, j]
        unit = tuning.mass if i < 6 else tick.tuning.joints[i - 6].effort
        for j in range(len(qp.g)):
            qp.A[i, j] = tick.dynamics[i, j] / unit
        qp.lower[i] = -tick.bias[i] / unit - (i >= 6)
        qp.upper[i] = -tick.bias[i] / unit + (i >= 6)
    return nv


@inline
def contact_cones(tick: Tick, row: int) -> None:
    """The contact cones, without SEIKO's margins."""
    for e, own in enumerate(tick.tuning.effectors):
        if tick.wrench_columns[e] >= 0:
            desired = tick.desired.effectors[e]
            edge = EDGE if row_times(desired.pivot, desired.pivot) > 0 else 1.0
            for c in range(cone_rows(int(own.size))):
                face = on_patch(own.real_cone[c], desired.patch)
                for k in range(6 - int(own.size), 6):
                    scale = 1 / (1 - desired.grip_loss) if 2 <= k < 5 else 1.0
                    scale /= (edge if k == 1 else 1.0) * (
                        _SWUNG if k < 2 and desired.timed else 1.0
                    )
                    tick.qp.A[row, tick.wrench_columns[e] + k] = scale * face[k]
                tick.qp.lower[row] = cone_bound(c, 0.0, 2 * own.max_force, desired.pull)
                tick.qp.lower[row] /= tick.tuning.mass
                row += 1
