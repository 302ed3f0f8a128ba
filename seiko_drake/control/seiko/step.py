"""One SQP step, in the order of its kernels: `prepare`, `assemble`, `integrate`, `publish`."""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko import (
    constraints,
    costs,
    feedback,
    feedforward,
    holding,
    planned,
    statics,
)
from seiko_drake.control.seiko.active_limits import report_limits
from seiko_drake.control.seiko.rows import FULL
from seiko_drake.control.seiko.safety import (
    bow,
    collisions,
    damping,
    disturbances,
    dynamic_balance,
    extra_tasks,
    loads,
    priorities,
    singularity,
)
from seiko_drake.control.seiko.tasks import set_tasks
from seiko_drake.control.seiko.tick import Tick, components, in_contact
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import copy_rotation, put, times, turn_quaternion, vec
from seiko_drake.qp.arrays import add_variable_square, clear

_ACCELERATION_FILTER = 0.008
"""s. Smooths the differenced velocity, which the tracker feeds forward into the torques."""
_SLACK_WEIGHT = 1e5
"""Above the tasks' weights, so that a soft row gives way to the hard limits and the plan alone."""


@kernel
def prepare(tick: Tick, recovery: int) -> None:
    """Takes in what has changed from outside: the contact set, loads and slips."""
    feedback.switch_contacts(tick)
    feedback.take_timed_contacts(tick)
    feedback.take_given_forces(tick)
    if recovery == FULL:
        loads.follow_loads(tick)
        loads.follow_outside_wrench(tick)
        if tick.estimate.ready:
            feedback.reanchor(tick)


@kernel
def assemble(tick: Tick, recovery: int) -> tuple[int, int]:
    """Fills `tick.qp`, and changes no state. Returns the counts of equalities and inequalities.

    This is the list of all costs and constraints. `costs` and `constraints` are the paper's.
    """
    _begin(tick)
    balances = not tick.timed[0]  # else the planner does
    set_tasks(tick)
    priorities.adjust_tasks(tick)
    holding.leash(tick)
    feedforward.find_arm_velocities(tick)

    costs.velocity_cost(tick)
    feedforward.sharing_cost(tick)
    if tick.tuning.smooth:
        singularity.knee_flexion_cost(tick)  # before `far_target_cost` takes from the weights
    costs.posture_cost(tick)
    task_error, push_error = costs.wrench_cost(tick)
    task_error += extra_tasks.far_target_cost(tick)
    task_error += costs.pose_cost(tick)
    task_error += extra_tasks.com_cost(tick)
    extra_tasks.point_alignment_cost(tick)
    holding.line_cost(tick)
    holding.twist_cost(tick)
    if balances:
        costs.torque_cost(tick)
        damping.momentum_cost(tick)
    damping.brake_on_stop(tick)  # acts on the costs above
    if tick.tuning.smooth:
        damping.error_damping_cost(tick, task_error, push_error)
    feedforward.centre_costs(tick)  # likewise
    disturbances.joint_clamp_cost(tick)
    if tick.tuning.smooth:
        disturbances.admittance_cost(tick)
    planned.leave_out(tick)  # acts on the costs above
    if tick.tuning.smooth:
        damping.smoothing_cost(tick)  # likewise
    planned.limb_costs(tick)
    holding.width_cost(tick)
    add_variable_square(tick.qp, len(tick.qp.x) - 1, 0.0, _SLACK_WEIGHT * (1 if balances else 10))

    if balances:
        constraints.equilibrium(tick, recovery)
    else:
        planned.trunk_task(tick)
    if balances and tick.tuning.dynamic_balance:
        dynamic_balance.invert_grasp(tick)
        loads.share_outside_forces(tick)
    constraints.contact_poses(tick, recovery)
    constraints.contact_cones(tick, recovery)
    constraints.joint_limits(tick, recovery)
    if tick.tuning.avoid_collisions:
        collisions.keep_apart(tick, recovery)
    constraints.torque_limits(tick, recovery)
    if balances and tick.tuning.deepest_bow:
        bow.limit_bow(tick, recovery)
    if balances and tick.tuning.dynamic_balance:
        dynamic_balance.limit_accelerations(tick)
    return tick.rows.equalities, tick.rows.inequalities


@inline
def _begin(tick: Tick) -> None:
    """An empty QP, the linearised statics, and the last step in this contact set's variables."""
    clear(tick.qp)
    tick.rows.equalities = tick.rows.inequalities = 0
    statics.linearise(tick)
    planned.find_timed_velocities(tick)
    for i, rate in enumerate(tick.desired.v):
        tick.previous[i] = rate
    for e, memory in enumerate(tick.memory.effectors):
        if in_contact(tick, e):
            for k in components(tick.tuning.effectors[e]):
                tick.previous[tick.wrench_columns[e] + k] = memory.wrench_rate[k]


@kernel
def integrate(tick: Tick) -> None:
    """(q, λ) ← (q, λ) + (Δq, Δλ): the paper's equation (3)."""
    period, desired, x = tick.tuning.period, tick.desired, tick.qp.x
    report_limits(tick)
    desired.steps += 1
    blend = min(period / _ACCELERATION_FILTER, 1.0)
    for i in range(len(desired.v)):
        desired.a[i] += blend * ((x[i] - desired.v[i]) / period - desired.a[i])
        desired.v[i] = x[i]
        if i >= 3:
            desired.q[i + 1] += period * x[i]
    turn_quaternion(desired.q, times(period, vec(x)))
    for e, memory in enumerate(tick.memory.effectors):
        if in_contact(tick, e):
            for k in components(tick.tuning.effectors[e]):
                memory.wrench_rate[k] = x[tick.wrench_columns[e] + k]
                memory.wrench[k] += period * tick.tuning.weight * memory.wrench_rate[k]
    for k in range(6):
        momentum, rate = row_times(tick.model.centroidal[k], x), desired.momentum_rate[k]
        rate += blend * ((momentum - desired.momentum[k]) / period - rate)
        desired.momentum[k] = momentum
        desired.momentum_rate[k] = tick.plan.momentum_rate[k] if tick.timed[0] else rate
    collisions.advance_distances(tick)
    feedforward.remember(tick)


@kernel
def publish(tick: Tick) -> None:
    """Completes `Desired` from the model at the new posture, so that its torques are exact."""
    desired = tick.desired
    statics.evaluate(tick)
    for j in range(len(desired.tau)):
        desired.tau[j] = tick.statics.residual[6 + j]
    put(desired.com, vec(tick.model.com))
    for e, effector in enumerate(desired.effectors):
        put(effector.position, translation(tick.model.X[e]))
        copy_rotation(effector.rotation, tick.model.X[e])
        for k in range(6):
            effector.wrench[k] = tick.statics.wrenches[e, k]
