"""One tick of the inverse-dynamics controller."""

from __future__ import annotations

import math

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.settings.tuning import ContactSet, Resolved
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.track import tasks
from seiko_drake.control.track.frame import Frame, History
from seiko_drake.control.track.observer import observe
from seiko_drake.kernels.compile import Handle, kernel, pack
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import clamp, is_finite
from seiko_drake.qp.program import Answer, Qp, clear
from seiko_drake.robot.model import GRAVITY


class Tracker:
    """Reads `state`, `sensed` and `desired`, and advances `tau`, `estimate` and `history`."""

    def __init__(self, resolved: Resolved) -> None:
        robot, self.settings, self.tuning = resolved.robot, resolved.settings, resolved.tuning
        self.kinematics = Kinematics(robot)
        n = len(robot.joints)
        self.state = np.zeros(13 + 2 * n)
        self.sensed = np.full(6 * len(robot.effectors), np.nan)
        self.desired, self.estimate, self.history = Desired(robot), Estimate(robot), History(robot)
        self.tau = np.zeros(n)
        self._bias = np.zeros(6 + n)
        self._contacts = self.desired.effectors["in_contact"]
        self._solved = self.estimate.solves["solved"]
        self._problems: dict[bytes, tuple[Qp, Frame, Handle]] = {}

    def step(self) -> None:
        """Torques stay finite and within their limits, whatever comes in."""
        solves = self.estimate.solves
        if not _are_usable(self.state, self.desired.vector):
            self._solved[0] = 0
            solves["failures"] += 1
            return
        self.kinematics.update_moving(self.state, self._bias)
        key = self._contacts.tobytes()
        qp, frame, handle = self._problems.get(key) or self._problems.setdefault(key, self._build())
        _assemble(handle)
        answer = qp.solve()
        self._solved[0] = answer is not Answer.FAILED
        if answer is Answer.FAILED:
            solves["failures"] += 1
            self._hold_posture(frame)
            return
        if answer is Answer.FELL_BACK:
            solves["fallbacks"] += 1
        _torques(frame.dynamics, frame.qp.x, frame.bias, self.tuning.joints, self.tau)

    def _hold_posture(self, f: Frame) -> None:
        """Without a QP: SEIKO's static torques, and a spring at each joint."""
        stiffness = self.settings.joint_stiffness
        inertia = 1 / np.diag(np.linalg.inv(f.model.M))[6:]  # what a joint alone feels: stable
        rate = 0.5 / math.sqrt(stiffness) / self.settings.period
        error, lag = f.q_desired[7:] - f.q[7:], (f.v_desired - f.v)[6:]
        spring = inertia * rate * (stiffness * error + math.sqrt(stiffness) * lag)
        effort = self.tuning.joints["effort"]
        self.tau[:] = np.clip(self.desired.tau + spring, -effort, effort)

    def _build(self) -> tuple[Qp, Frame, Handle]:
        desired, estimate, history = self.desired, self.estimate, self.history
        nv, contacts = len(desired.v), ContactSet.of(self.tuning, self._contacts)
        qp = Qp(
            nv + contacts.components,
            6,
            nv - 6 + contacts.cone_rows,
            history.watch,
            self.settings.solver,
            self.settings.max_iterations,
        )
        unknowns = int(self.tuning.effectors["size"].sum()) + 1
        frame = Frame(
            tuning=self.tuning,
            model=self.kinematics.model,
            qp=qp.arrays,
            columns=contacts.columns,
            q=self.state[:-nv],
            v=self.state[-nv:],
            bias=self._bias,
            sensed=self.sensed.reshape(-1, 6),
            desired_head=desired.head,
            desired=desired.effectors,
            q_desired=desired.q,
            v_desired=desired.v,
            a_desired=desired.a,
            tau=self.tau,
            measured_head=estimate.head,
            measured=estimate.effectors,
            measured_joints=estimate.joints,
            history_head=history.head,
            history=history.effectors,
            last_velocity=history.velocity,
            dynamics=np.zeros((nv, len(qp.variables))),
            rotations=np.zeros((2, 3, 3)),
            row=np.zeros(nv),
            causes=np.zeros((unknowns + 1, nv)),
            gram=np.zeros((unknowns, unknowns)),
            explanation=np.zeros((1, unknowns)),
        )
        return qp, frame, pack(frame)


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
def _assemble(handle: Handle) -> None:
    f = handle.content
    for i in range(len(f.v)):
        damping = f.tuning.joints[i - 6].damping if i >= 6 else 0.0
        f.bias[i] += GRAVITY * f.model.M[5, i] + damping * f.v[i]
    observe(f)
    for i in range(len(f.v)):
        f.bias[i] += f.history_head[0].extra_weight * GRAVITY * f.model.M[5, i]
    for e, desired in enumerate(f.desired):
        for k in range(6):
            for i in range(len(f.v)):
                f.bias[i] -= f.model.J[e, k, i] * desired.load[k]
    clear(f.qp)
    tasks.posture_task(f)
    tasks.com_task(f)
    tasks.effector_tasks(f)
    tasks.contact_tasks(f)
    tasks.wrench_tasks(f)
    row = tasks.dynamics_rows(f)
    tasks.cone_rows_of_contacts(f, row)


@kernel
def _torques(
    dynamics: np.ndarray, x: np.ndarray, bias: np.ndarray, joints: np.ndarray, tau: np.ndarray
) -> None:
    for j, joint in enumerate(joints):
        tau[j] = clamp(row_times(dynamics[6 + j], x) + bias[6 + j], joint.effort)
