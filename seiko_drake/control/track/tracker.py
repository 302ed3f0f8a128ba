"""One tick of the inverse-dynamics controller."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.contact.sets import contact_sets
from seiko_drake.control.estimate.forces import observe
from seiko_drake.control.estimate.observer import ObserverState, Sensors, average, make_observer
from seiko_drake.control.settings.tuning import ContactSet, Resolved
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.track import constraints, motors, tasks
from seiko_drake.control.track.reference import extrapolate
from seiko_drake.control.track.tick import Memory, Tick
from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import clamp, is_finite
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import clear
from seiko_drake.qp.program import Answer, Qp

_BASE_ROWS = 6  # the equation of motion's equalities


class Tracker:
    """Reads `state` and `desired`, and advances `tau` and `memory`.

    Unless `estimate` is given to it, it also reads `sensors`, and advances that and `observed`.
    """

    def __init__(self, resolved: Resolved) -> None:
        robot, self.settings, self.tuning = resolved.robot, resolved.settings, resolved.tuning
        self.kinematics = Kinematics(robot, screws=False)
        n = len(robot.joints)
        self.state, self.sensors, self.tau = np.zeros(13 + 2 * n), Sensors.of(robot), np.zeros(n)
        self.planned, self._springs = np.zeros(n), motors.spring_table(resolved)
        self.desired, self.estimate = Desired(robot), Estimate(robot)
        self.memory, self.observed = Memory(robot), ObserverState(robot)
        self._q, self._v, self._coriolis = self.state[: 7 + n], self.state[7 + n :], np.zeros(6 + n)
        self._observer = make_observer(
            resolved.every(resolved.given.retargeting_period).tuning,
            self.kinematics.model,
            self.sensors,
            (self.state, self._coriolis),
            (self.desired, self.estimate, self.observed),
        )
        self._longest_hold = max(resolved.given.retargeting_period - self.settings.period, 0.0)
        self._contacts = self.desired.effectors["in_contact"]
        self._near_surface = self.desired.effectors["near_surface"]
        self._solved = self.estimate.solves["solved"]
        self._problems: dict[bytes, tuple[Qp, Tick, Tick]] = {}

    def step(self, *, observing: bool = True) -> bool:
        """False, with the torques as they were, if the state or `desired` cannot be used."""
        solves = self.estimate.solves
        if not _are_usable(self.state, self.desired.vector):
            self._solved[0] = 0
            solves["failures"] += 1
            return False
        self.kinematics.update_moving(self.state, self._coriolis)
        if observing:
            observe(self._observer)
        key = self._contacts.tobytes()
        qp, _, tick = self._problems.get(key) or self._problems.setdefault(key, self._build())
        _assemble(tick, self._longest_hold)
        answer = qp.solve()
        self._solved[0] = answer is not Answer.FAILED
        if answer is Answer.FAILED:
            solves["failures"] += 1
            self._hold_posture()
            return True
        if answer is Answer.FELL_BACK:
            solves["fallbacks"] += 1
        _torques(tick)
        return True

    def expects_touch(self) -> bool:
        return True in (self._near_surface > self._contacts).tolist()

    def average_sensors(self, has_wrenches: bool, done: bool) -> None:
        """Counts what `sensors` holds. If `done`, it becomes the mean since the last time."""
        average(self._observer, has_wrenches, done)

    def build_programs(self) -> None:
        """Builds the QP of every contact set now, and not at the tick that first needs it."""
        given = self._contacts.copy()
        for contacts in contact_sets(self.desired.robot):
            self._contacts[:] = contacts
            if (key := self._contacts.tobytes()) not in self._problems:
                self._problems[key] = self._build()
        self._contacts[:] = given

    def _hold_posture(self) -> None:
        """Without a QP: SEIKO's static torques, and a spring at each joint."""
        stiffness, M = self.settings.joint_stiffness, self.kinematics.model.M
        inertia = 1 / np.diag(np.linalg.inv(M))[6:]  # what a joint alone feels: stable
        rate = 0.5 / math.sqrt(stiffness) / self.settings.period
        error, lag = (self.desired.q - self._q)[7:], (self.desired.v - self._v)[6:]
        spring = inertia * rate * (stiffness * error + math.sqrt(stiffness) * lag)
        effort = self.tuning.joints["effort"]
        self.tau[:] = self.planned[:] = np.clip(self.desired.tau + spring, -effort, effort)

    def _build(self) -> tuple[Qp, Tick, Tick]:
        """The QP of the present contact set, and its `Tick` for Python and for kernels."""
        nv, contacts = len(self._v), ContactSet.of(self.tuning, self._contacts)
        qp = Qp(
            nv + contacts.components,
            _BASE_ROWS,
            len(self.tau) + contacts.cone_rows,
            self.memory.watch,
            self.settings.solver,
            self.settings.max_iterations,
        )
        tick = Tick(
            tuning=Struct(self.tuning),
            model=self.kinematics.model,
            desired=Struct(self.desired),
            estimate=Struct(self.estimate),
            memory=Struct(self.memory),
            qp=qp.arrays,
            wrench_columns=contacts.columns,
            q=self._q,
            v=self._v,
            coriolis=self._coriolis,
            dynamics=np.zeros((nv, len(qp.variables))),
            bias=np.zeros(nv),
            springs=self._springs,
            planned=self.planned,
            tau=self.tau,
            mass_factor=np.zeros((nv, nv)),
            base_rotations=np.zeros((2, 3, 3)),
            jacobian_row=np.zeros(nv),
            variable_row=np.zeros(len(qp.arrays.x)),
        )
        return qp, tick, cast(Tick, Struct(tick))


@kernel
def normalise_state(state: np.ndarray) -> bool:
    """Gives the base's quaternion unit length. False if the state cannot be a robot's."""
    length = np.sqrt(row_times(state[:4], state[:4]))
    if not (length > 1e-9 and row_times(state, state) < 1e12):
        return False
    for k in range(4):
        state[k] /= length
    return True


@kernel
def _are_usable(state: np.ndarray, desired: np.ndarray) -> bool:
    return normalise_state(state) and is_finite(row_times(desired, desired))


@kernel
def _assemble(tick: Tick, longest_hold: float) -> None:
    """Fills the QP. These calls are the list of its costs and constraints."""
    extrapolate(tick, longest_hold)
    clear(tick.qp)
    constraints.write_bias(tick)
    tasks.posture_task(tick)
    tasks.momentum_task(tick)
    tasks.effector_tasks(tick)
    tasks.contact_tasks(tick)
    tasks.wrench_tasks(tick)
    row = constraints.equation_of_motion(tick)
    constraints.contact_cones(tick, row)


@kernel
def _torques(tick: Tick) -> None:
    motors.factor_mass(tick)
    for j, joint in enumerate(tick.tuning.joints):
        needed = row_times(tick.dynamics[6 + j], tick.qp.x) + tick.bias[6 + j]
        tick.planned[j] = clamp(needed, joint.effort)
        tick.tau[j] = clamp(needed + motors.arm_spring(tick, j), joint.effort)
