"""What the costs and constraints of the retargeting QP read and write.

The variables x are the paper's (Δq, Δλ) divided by the period, so that they are near 1: first the
velocity v, then each contact's wrench rate in its own frame, in robot weights per second. A slack
variable comes last, for the rows that may give way.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.seiko.memory import Memory
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.limits import LIMIT
from seiko_drake.control.signals.plan import Plan
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays

POSTURE_TASK = record(posture_clamp=1, posture_priority=1)
EFFECTOR_TASK = record(
    position_error=3,  # m, clamped
    position_weight=1,
    orientation_error=3,  # rad, clamped
    orientation_weight=1,
    force_target=1,  # N along the normal, in a switch or a push
    force_weight=1,  # what that switch or push adds to the contact's weight
)
ROW_COUNT = np.dtype([("equalities", np.intp), ("inequalities", np.intp)])


class Tasks(NamedTuple):
    """This tick's errors and weights."""

    head: np.ndarray
    effectors: np.ndarray


class Statics(NamedTuple):
    """The static equilibrium, linearised at the present posture and wrenches."""

    wrenches: np.ndarray
    """[effector]: λ and any load, in world axes."""
    residual: np.ndarray
    """G − Jᵀλ. In balance, its base rows are zero and its joint rows are τ."""
    T: np.ndarray
    """The rate of the residual is T x. Its joint rows are the paper's T."""


class Rows(NamedTuple):
    """The QP's rows, as `rows.new_equality` and `rows.new_inequality` hand them out."""

    head: np.ndarray
    """How many of each kind are taken."""
    first_inequality: int
    limits: np.ndarray
    """[row]: the limit that it stands for, if little of its slack is left."""


class Scratch(NamedTuple):
    """Room for intermediate results, since compiled helpers cannot make arrays."""

    jacobian_row: np.ndarray
    """The Jacobian of one scalar task."""
    momentum_row: np.ndarray
    """The Jacobian of one scalar by the rate of the centroidal momentum."""
    grasp_gram: np.ndarray
    """G W Gᵀ, for the grasp matrix G and the contacts' weights W."""
    grasp_inverse: np.ndarray
    """[6 e + k]: the row of G's weighted pseudoinverse for effector e's wrench component k."""
    takeover: np.ndarray
    """[effector]: the wrench that its contact would have to add if the outside forces ended."""


class Arms(NamedTuple):
    """The feedforward, and the least-squares problem H x = g that gives it."""

    columns: np.ndarray
    """The arms' joints, among the velocities."""
    velocity: np.ndarray
    H: np.ndarray
    g: np.ndarray
    L: np.ndarray
    x: np.ndarray
    row: np.ndarray


class Tick(NamedTuple):
    """Everything that one step uses, for one contact set."""

    tuning: Struct[Tuning]
    model: Model
    plan: Struct[Plan]
    estimate: Struct[Estimate]
    desired: Struct[Desired]
    memory: Struct[Memory]
    qp: QpArrays
    wrench_columns: np.ndarray
    """[effector]: wrench component k is the variable of this index + k. Negative if it is free."""
    previous: np.ndarray
    """The last step's answer, in this contact set's variables."""
    timed: np.ndarray
    """[velocity]: whether it moves an effector that is timed."""
    statics: Statics
    tasks: Struct[Tasks]
    rows: Struct[Rows]
    arms: Arms
    scratch: Scratch


def make_tick(
    tuning: Tuning,
    model: Model,
    signals: tuple[Plan, Estimate, Desired, Memory],
    wrench_columns: np.ndarray,
    qp: QpArrays,
    equalities: int,
) -> Tick:
    """Allocates the working arrays for a QP whose first `equalities` rows are equalities."""
    plan, estimate, desired, memory = signals
    nv, effectors, variables = len(desired.v), len(wrench_columns), len(qp.x)
    columns = 6 + np.flatnonzero(tuning.joints["arm"])
    n = len(columns)
    tick = Tick(
        tuning=Struct(tuning),
        model=model,
        plan=Struct(plan),
        estimate=Struct(estimate),
        desired=Struct(desired),
        memory=Struct(memory),
        qp=qp,
        wrench_columns=wrench_columns,
        previous=np.zeros(variables),
        timed=np.zeros(nv, np.bool_),
        statics=Statics(np.zeros((effectors, 6)), np.zeros(nv), np.zeros((nv, variables))),
        tasks=Struct(Tasks(np.zeros(1, POSTURE_TASK), np.zeros(effectors, EFFECTOR_TASK))),
        rows=Struct(Rows(np.zeros(1, ROW_COUNT), equalities, np.zeros(len(qp.A), LIMIT))),
        arms=Arms(columns, np.zeros(nv), np.eye(n), np.zeros(n), np.eye(n), *np.zeros((2, n))),
        scratch=Scratch(
            np.zeros(nv),
            np.zeros(6),
            np.zeros((6, 6)),
            np.zeros((6 * effectors, 6)),
            np.zeros((effectors, 6)),
        ),
    )
    return cast(Tick, Struct(tick))  # kernels see the same fields


@inline
def in_contact(tick: Tick, e: int) -> bool:
    return tick.wrench_columns[e] >= 0


@inline
def has_pose_task(tick: Tick, e: int) -> bool:
    return tick.wrench_columns[e] < 0 and tick.plan.effectors[e].tracked > 0


@inline
def components(effector: Record) -> range:
    """The wrench components that a contact bears: all six for a plane, the forces for a point."""
    return range(6 - int(effector.size), 6)
