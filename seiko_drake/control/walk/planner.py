"""The planner of wrenches and footholds: model predictive control of one rigid body.

In units of the robot's height, 1 / ω and its weight, and in the axes of its heading. The state is
the trunk's tilt θ, the centre of mass c and their rates. With a force f and a torque τ at each p,

    c̈ = Σ f − e_z,        I θ̈ = Σ τ + (p − c) × f

The cross product is linearised about the laid-out lever and an evenly shared weight. The state is
then affine in the variables: each step's slack, the footholds' shifts, and each knot's wrenches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.walk.brace import ROOM, lack_of_room
from seiko_drake.control.walk.ground import off_edges
from seiko_drake.control.walk.state import HORIZON, USABLE, Walk, WalkMemory, planner_size
from seiko_drake.control.walk.timeline import Timeline, write_timeline
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    cross,
    dot,
    put,
    rotate,
    sub,
    times,
    turned,
    vec,
)
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays, add_square, add_variable_square, clear
from seiko_drake.qp.program import Answer, Qp

_TILT, _POSITION, _RATES = 0, 2, 5  # where the state has them; the rates follow in the same order
# Weights of squares. Those of the state and the wrenches are for each unit of time.
_HEIGHT, _HEAVE, _LEAN, _ROLLING = 300.0, 10.0, 30.0, 0.3
_FORCE, _TORQUE, _LATER_TORQUE = 0.1, 10.0, 100.0  # a later sole is kept for feedback
_SHIFT, _END, _SLACK = 5.0, 10.0, 1e3
_CROSSING = 0.05  # the slack's effect on the gap between the feet, beside that on their reach
_WALL = 10.0
_SIDES, _STEEPNESS = 8, np.sqrt(3)  # of the pyramid in which a leg reaches
_COUNTS = np.dtype([("variables", np.intp), ("rows", np.intp)])


class Horizon(NamedTuple):
    """An affine function of the variables is a row, whose last entry is the constant."""

    head: np.ndarray
    """How many variables and rows are taken."""
    line: Struct[Timeline]
    qp: QpArrays
    state: np.ndarray
    acceleration: np.ndarray
    first_acceleration: np.ndarray
    touchdown: np.ndarray
    """x and y of c when the next foot lands."""
    first_columns: np.ndarray
    """[contact]: where its wrench in the first knot starts; −1 if it has none."""
    row: np.ndarray
    """Scratch."""


class Planner:
    """Writes each effector's `wrench` and `target` in the memory, and the trunk's `righting`."""

    def __init__(self, walk: Walk, memory: WalkMemory, settings: Settings) -> None:
        count = len(memory.effectors)
        variables, rows = planner_size(memory.robot)
        self.qp = Qp(variables, 0, rows, memory.watch, settings.solver, settings.max_iterations)
        self.line = Timeline.allocate(count)
        horizon = Horizon(
            np.zeros(1, _COUNTS),
            Struct(self.line),
            self.qp.arrays,
            state=np.zeros((2 * _RATES, variables + 1)),
            acceleration=np.zeros((_RATES, variables + 1)),
            first_acceleration=np.zeros((_RATES, variables + 1)),
            touchdown=np.zeros((2, variables + 1)),
            first_columns=np.zeros(len(self.line.contacts), np.intp),
            row=np.zeros(variables + 1),
        )
        self.arguments = walk, Struct(horizon)

    def solve(self) -> float:
        """Returns the cost. If no solver answers, that is ∞, and the last plan holds."""
        constant = assemble(*self.arguments)
        if self.qp.solve() is Answer.FAILED:
            return np.inf
        return constant + read_answer(*self.arguments)


@kernel
def assemble(walk: Walk, horizon: Struct[Horizon]) -> float:
    """Returns the cost's constant."""
    line, qp = horizon.line, horizon.qp
    write_timeline(walk, line)
    clear(qp)
    qp.x_lower.fill(-np.inf)
    qp.x_upper.fill(np.inf)
    for i in range(len(qp.g)):
        qp.H[i, i] = 1e-6
    horizon.variables, horizon.rows, constant, time = HORIZON, 0, 0.0, 0.0
    for k in range(HORIZON):
        add_variable_square(qp, k, 0.0, _SLACK)
    _add_footholds(walk, horizon)
    _start(walk, horizon)
    for k, duration in enumerate(line.knots[: int(line.knot_count)]):
        constant += _add_knot(walk, horizon, time + duration / 2, duration)
        if k == 0:
            _keep_first(horizon)
        time += duration
        dt = duration * walk.gait.omega
        constant += _add_cost(horizon, horizon.state[_POSITION + 2], _HEIGHT * dt)
        constant += _add_cost(horizon, horizon.state[_RATES + _POSITION + 2], _HEAVE * dt)
        for i in range(2):
            constant += _add_cost(horizon, horizon.state[_TILT + i], _LEAN * dt)
            constant += _add_cost(horizon, horizon.state[_RATES + _TILT + i], _ROLLING * dt)
        constant += _keep_off_walls(walk, horizon, dt)
        _limit_reach(walk, horizon, time)
        if k == 0 and walk.memory.steps[0].last and walk.gait.feet > 2:
            # Four feet could still get there in the last knot, so each plan would put that off.
            constant += _add_terminal_cost(walk, horizon, time)
    return constant + _add_terminal_cost(walk, horizon, time)


@inline
def _local(walk: Walk, a: Vector) -> Vector:
    return turned(-walk.memory.steps[0].frame[2], a)


@inline
def _place(walk: Walk, p: Vector) -> Vector:
    """A point of the world, from the present centre of mass."""
    return times(1 / walk.gait.size, _local(walk, sub(p, vec(walk.memory.com))))


@inline
def _bears(contact: Record, time: float) -> bool:
    return contact.start <= time < contact.end and not contact.pushes


@inline
def _add_cost(horizon: Struct[Horizon], row: np.ndarray, weight: float) -> float:
    add_square(horizon.qp, row[: horizon.variables], -row[-1], weight)
    return weight * row[-1] ** 2 / 2


@inline
def _add_limit(horizon: Struct[Horizon], row: np.ndarray) -> None:
    """row ≤ 0."""
    qp = horizon.qp
    add_scaled(qp.A[horizon.rows, : horizon.variables], 1.0, row)
    qp.upper[horizon.rows] = -row[-1]
    horizon.rows += 1


@inline
def _add_shift(walk: Walk, row: np.ndarray, contact: Record, direction: Vector) -> None:
    """Adds how far the contact is moved along `direction`."""
    if contact.step > 0:
        own = turned(walk.memory.steps[0].frame[2] - contact.yaw, direction)
        row[int(contact.column)] += own[0]
        row[int(contact.column) + 1] += own[1]


@inline
def _add_footholds(walk: Walk, horizon: Struct[Horizon]) -> None:
    """Each step is to be as it was laid out, from wherever the one before lands."""
    gait, qp, row = walk.gait, horizon.qp, horizon.row
    contacts = horizon.line.contacts[: int(horizon.line.contact_count)]
    for contact in contacts:
        if contact.pushes:
            contact.column = force = horizon.variables
            horizon.variables += 1
            qp.x_lower[force], qp.x_upper[force] = 0.0, contact.pushes
            add_variable_square(qp, force, 0.0, _FORCE * HORIZON)
        if contact.step == 0:
            continue
        contact.column = horizon.variables
        horizon.variables += 2
        mates = 0
        for other in contacts:
            mates += other.step == contact.step
        for i in range(2):
            qp.x_lower[int(contact.column) + i] = contact.low[i] / gait.size
            qp.x_upper[int(contact.column) + i] = contact.high[i] / gait.size
            axis = (1.0 - i, 1.0 * i, 0.0)
            row.fill(0.0)
            _add_shift(walk, row, contact, axis)
            for other in contacts:
                if other.step == contact.step - 1:
                    _add_shift(walk, row, other, times(-1 / mates, axis))
            _add_cost(horizon, row, _SHIFT / mates)
        if contact.beside >= 0:
            other, side = contacts[int(contact.beside)], gait.effectors[int(contact.effector)].side
            yaw = (contact.yaw + walk.memory.steps[int(other.step)].frame[2]) / 2
            inward = _local(walk, turned(yaw, (0.0, -side, 0.0)))
            apart = sub(_place(walk, vec(contact.position)), _place(walk, vec(other.position)))
            row.fill(0.0)
            _add_shift(walk, row, contact, inward)
            _add_shift(walk, row, other, times(-1.0, inward))
            row[int(contact.step) - 1] = -_CROSSING
            row[-1] = gait.least_width / gait.size + dot(inward, apart)
            _add_limit(horizon, row)


@inline
def _start(walk: Walk, horizon: Struct[Horizon]) -> None:
    """The height and its rate count from their references."""
    gait, memory, now = walk.gait, walk.memory, horizon.state[:, -1]
    horizon.state.fill(0.0)
    horizon.touchdown.fill(0.0)
    tilt, spin = _local(walk, vec(memory.tilt)), _local(walk, vec(memory.tilt_rate))
    velocity = _local(walk, sub(vec(memory.velocity), (0.0, 0.0, memory.rising)))
    for i in range(2):
        now[_TILT + i], now[_RATES + _TILT + i] = tilt[i], spin[i] / gait.omega
    now[_POSITION + 2] = (memory.com[2] - memory.height) / gait.size
    put(now, times(1 / (gait.size * gait.omega), velocity), _RATES + _POSITION)


@inline
def _share(horizon: Struct[Horizon], contact: Record, time: float) -> float:
    ramp = horizon.line.ramp
    return min(time - contact.start, contact.end - time, ramp) / ramp


@inline
def _add_knot(walk: Walk, horizon: Struct[Horizon], time: float, duration: float) -> float:
    """Adds the wrenches of the knot whose middle is at `time`, and moves the state to its end."""
    gait, X, B = walk.gait, horizon.state, horizon.acceleration
    contacts, total, constant = horizon.line.contacts[: int(horizon.line.contact_count)], 1e-9, 0.0
    for contact in contacts:
        total += _share(horizon, contact, time) if _bears(contact, time) else 0.0
    B.fill(0.0)
    B[_POSITION + 2, -1], dt = -1.0, duration * gait.omega
    for contact in contacts:
        contact.wrench_column = -1.0
        if contact.pushes:
            on = min(contact.end, time + duration / 2) - max(contact.start, time - duration / 2)
            force = times(max(on, 0.0) / duration, _local(walk, column(contact.rotation, 2)))
            moment = cross(_place(walk, vec(contact.position)), force)
            put(B[:, int(contact.column)], moment)
            put(B[:, int(contact.column)], force, _POSITION)
        elif _bears(contact, time):
            share = _share(horizon, contact, time) / total
            constant += _add_wrench(walk, horizon, contact, time, dt, share)
    for i, sign in ((0, -1.0), (1, 1.0)):  # the weight's moment, at the knot's mean c
        k, scale = _POSITION + 1 - i, gait.size**2 / gait.inertia[i]
        for j in range(len(B[i])):
            mean = X[k, j] + dt / 2 * X[_RATES + k, j] + dt * dt / 6 * B[k, j]
            B[i, j] = scale * (B[i, j] + sign * mean)
    for i in range(_RATES):
        for j in range(len(B[i])):
            X[i, j] += dt * (X[_RATES + i, j] + dt / 2 * B[i, j])
            X[_RATES + i, j] += dt * B[i, j]
    return constant


@inline
def _add_wrench(
    walk: Walk, horizon: Struct[Horizon], contact: Record, time: float, dt: float, share: float
) -> float:
    """The force in the surface's axes, then a sole's two tipping torques."""
    gait, qp, B, first = walk.gait, horizon.qp, horizon.acceleration, horizon.variables
    size = 5 if contact.patch[1] > 0 else 3
    horizon.variables, contact.wrench_column = first + size, first
    p = _place(walk, vec(contact.position))
    if contact.step == 0:
        drift = times(min(time, gait.step_time) / gait.size, _local(walk, walk.memory.velocity))
        arm = (p[0] - drift[0], p[1] - drift[1], p[2])
    else:
        passed = time - contact.start - walk.memory.steps[int(contact.step)].swing / 2
        arm = sub(vec(contact.home), times(passed * (contact.end < np.inf), vec(contact.velocity)))
        arm = times(1 / gait.size, _local(walk, (arm[0], arm[1], gait.crouch - gait.size)))
    B[0, -1] += share * (p[1] - arm[1])
    B[1, -1] -= share * (p[0] - arm[0])
    _add_shift(walk, B[0], contact, (0.0, share, 0.0))
    _add_shift(walk, B[1], contact, (-share, 0.0, 0.0))
    constant, sole, torque_weight = 0.0, size == 5, _LATER_TORQUE if contact.step else _TORQUE
    rest = (share * arm[0] / arm[2] * sole, share * arm[1] / arm[2] * sole, share)
    # It comes to rest under the standing centre of mass, which is not amid the soles.
    ahead = (gait.com_offset[0] - gait.effectors[int(contact.effector)].offset[0]) / gait.size
    tipping = -share * ahead * max(walk.memory.steps[0].last, walk.memory.steps[1].last)
    for k in range(size):
        axis = _local(walk, column(contact.rotation, k % 3))
        moment = cross(arm, axis) if k < 3 else axis
        B[0, first + k], B[1, first + k] = moment[0], moment[1]
        if k < 3:
            put(B[:, first + k], axis, _POSITION)
        target = dot(axis, rest) if k < 3 else tipping * (k == 4)
        weight = _FORCE if k < 3 else torque_weight
        weight *= dt / (share + _FORCE / 2)
        add_variable_square(qp, first + k, target, weight)
        constant += weight * target**2 / 2
        if k != 2:
            bound = USABLE * (contact.friction if k < 2 else contact.patch[4 - k] / gait.size)
            for sign in (-1.0, 1.0):
                qp.A[horizon.rows, first + k], qp.A[horizon.rows, first + 2] = sign, -bound
                qp.upper[horizon.rows] = 0.0
                horizon.rows += 1
    least = min(gait.reaction, USABLE) * share**2  # or the swing would drag it along
    qp.x_lower[first + 2], qp.x_upper[first + 2] = least, contact.most_force
    return constant


@inline
def _keep_first(horizon: Struct[Horizon]) -> None:
    horizon.first_acceleration.fill(0.0)
    for i in range(_RATES):
        add_scaled(horizon.first_acceleration[i], 1.0, horizon.acceleration[i])
    for c, contact in enumerate(horizon.line.contacts):
        horizon.first_columns[c] = int(contact.wrench_column)


@inline
def _keep_off_walls(walk: Walk, horizon: Struct[Horizon], dt: float) -> float:
    """The body stops short of what a hand pushes against, and backs off if it is too near."""
    row, constant = horizon.row, 0.0
    for contact in horizon.line.contacts[: int(horizon.line.contact_count)]:
        if contact.pushes:
            normal = column(contact.rotation, 2)
            row.fill(0.0)
            for i in range(2):
                add_scaled(row, _local(walk, normal)[i], horizon.state[_POSITION + i])
            lack = lack_of_room(walk, vec(contact.position), normal) / walk.gait.size
            row[-1] -= max(lack, -ROOM)
            constant += _add_cost(horizon, row, _WALL * dt)
    return constant


@inline
def _limit_reach(walk: Walk, horizon: Struct[Horizon], time: float) -> None:
    """A foothold is within its leg's reach as it lands, and as it is left."""
    gait, row = walk.gait, horizon.row
    for contact in horizon.line.contacts[: int(horizon.line.contact_count)]:
        lands = abs(contact.start - time) < 1e-9
        if contact.step == 0 or not (lands or abs(contact.end - time) < 1e-9):
            continue
        foot = gait.effectors[int(contact.effector)]
        offset = _place(walk, sub(vec(contact.position), vec(contact.home)))
        sag = gait.crouch
        if lands and contact.step == 1:
            sag = gait.com_offset[2] + contact.position[2] - walk.memory.height
        # The plane that touches the sphere of the leg's length, where the leg leans by 30°.
        length = foot.leg + foot.stretch + (not lands) * foot.sole[0] / 2
        reach = (2 * length - _STEEPNESS * (foot.leg - sag)) / gait.size
        for k in range(_SIDES):
            axis = turned(2 * np.pi * k / _SIDES, (1.0, 0.0, 0.0))
            row.fill(0.0)
            add_scaled(row, _STEEPNESS, horizon.state[_POSITION + 2])
            for i in range(2):
                add_scaled(row, -axis[i], horizon.state[_POSITION + i])
            _add_shift(walk, row, contact, axis)
            row[int(contact.step) - 1] = -1.0
            row[-1] += dot(axis, offset) - reach
            _add_limit(horizon, row)
        if lands and contact.step == 1:
            horizon.touchdown.fill(0.0)
            for i in range(2):
                add_scaled(horizon.touchdown[i], 1.0, horizon.state[_POSITION + i])


@inline
def _add_terminal_cost(walk: Walk, horizon: Struct[Horizon], time: float) -> float:
    """The capture point ends as laid out, from wherever the last contacts are."""
    row, X, constant = horizon.row, horizon.state, 0.0
    contacts, count = horizon.line.contacts[: int(horizon.line.contact_count)], 0
    for contact in contacts:
        count += contact.wrench_column >= 0
    wanted = _place(walk, vec(horizon.line.dcm))
    pendulum = np.sqrt(1 - walk.gait.crouch / walk.gait.size)
    for i, sign in ((0, 1.0), (1, -1.0)):
        row.fill(0.0)
        add_scaled(row, 1.0, X[_POSITION + i])
        add_scaled(row, pendulum, X[_RATES + _POSITION + i])
        spin = sign * walk.gait.inertia[1 - i] / walk.gait.size**2
        add_scaled(row, spin, X[_RATES + _TILT + 1 - i])
        row[-1] -= wanted[i]
        for contact in contacts:
            if contact.wrench_column >= 0:
                _add_shift(walk, row, contact, ((i - 1) / count, -i / count, 0.0))
        constant += _add_cost(horizon, row, _END)
    return constant


@inline
def _value(x: np.ndarray, rows: np.ndarray) -> Vector:
    """Of the first two rows."""
    return row_times(x, rows[0]) + rows[0, -1], row_times(x, rows[1]) + rows[1, -1], 0.0


@kernel
def read_answer(walk: Walk, horizon: Struct[Horizon]) -> float:
    """Returns the cost, less its constant."""
    gait, memory, qp, x = walk.gait, walk.memory, horizon.qp, horizon.qp.x
    yaw, cost = memory.steps[0].frame[2], row_times(qp.g, x)
    for i in range(len(x)):
        cost += x[i] * row_times(qp.H[i], x) / 2
    for own in memory.effectors:
        own.wrench.fill(0.0)
    for c, contact in enumerate(horizon.line.contacts[: int(horizon.line.contact_count)]):
        own, first = memory.effectors[int(contact.effector)], horizon.first_columns[c]
        if contact.pushes:
            force = memory.borne * x[int(contact.column)]
            put(own.wrench, times(force, column(contact.rotation, 2)), 3)
        if first >= 0:
            put(own.wrench, times(memory.borne, rotate(contact.rotation, vec(x, first))), 3)
            if contact.patch[1] > 0:
                torque = rotate(contact.rotation, (x[first + 3], x[first + 4], 0.0))
                put(own.wrench, times(memory.borne * gait.size, torque))
        if contact.step == 1:
            shift = x[int(contact.column)], x[int(contact.column) + 1], 0.0
            shift = times(gait.size, turned(contact.yaw, shift))
            normal = column(contact.rotation, 2)
            place = add(vec(memory.footholds[1, int(contact.effector)].position), shift)
            place = sub(place, (0.0, 0.0, dot(normal, shift) / normal[2]))
            put(
                own.target,
                off_edges(walk, int(contact.effector), place) if memory.caught else place,
            )
    righting, ahead = _value(x, horizon.first_acceleration), _value(x, horizon.touchdown)
    put(memory.righting, times(gait.omega**2, turned(yaw, righting)))
    put(memory.com_at_touchdown, add(vec(memory.com), times(gait.size, turned(yaw, ahead))))
    memory.plan_age = 0.0
    return cost
