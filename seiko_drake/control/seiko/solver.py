"""SEIKO from a plan to a posture: owns the programs, and decides what to do when one fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.body.static_wrenches import StaticProblem
from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.seiko import step
from seiko_drake.control.seiko.constraints import FULL, NO_FEEDBACK, STILL
from seiko_drake.control.seiko.extension import Extension, RetargetingProgram
from seiko_drake.control.seiko.proximity import Proximity
from seiko_drake.control.seiko.tick import NEAR_PAIRS, Memory, Tick
from seiko_drake.control.settings.tuning import ContactSet, Resolved
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.limits import LIMIT
from seiko_drake.control.signals.plan import Plan
from seiko_drake.errors import InputError
from seiko_drake.kernels.compile import Handle, pack
from seiko_drake.qp.program import Answer, Qp


class _Problem(NamedTuple):
    qp: Qp
    tick: Handle
    updates: list[Callable[[], None]]


class Seiko:
    """Reads `plan` and `estimate`, and advances `desired` and `memory`.

    Those four vectors are all its state: write them, and it goes on from there.
    """

    def __init__(
        self,
        resolved: Resolved,
        terrain: Sequence[Box] = (),
        extensions: Sequence[Extension] = (),
    ) -> None:
        robot, settings = resolved.robot, resolved.settings
        self.robot, self.settings, self.tuning = robot, settings, resolved.tuning
        self.kinematics = Kinematics(robot)
        self.plan, self.estimate = Plan(robot), Estimate(robot)
        self.desired, self.memory = Desired(robot), Memory(robot)
        self._extensions = tuple(extensions)
        self._proximity = None
        if settings.avoid_collisions:
            self._proximity = Proximity(robot, self.tuning, terrain, self.memory)
        self._problems: dict[bytes, _Problem] = {}
        self._contacts = self.plan.effectors["in_contact"]
        self._solved = self.desired.solves["solved"]
        self._saved = self.desired.vector.copy(), self.memory.vector.copy()

    def start(self, q: np.ndarray) -> None:
        """Stands at `q` on the description's contacts, with the wrenches of a static QP."""
        desired, memory = self.desired, self.memory
        desired.vector[:] = memory.vector[:] = 0
        desired.q[:] = q
        desired.q[:4] /= np.linalg.norm(q[:4])
        self.kinematics.update(desired.q)
        desired.effectors["contact_rotation"] = np.eye(3)
        given = self.plan.vector.copy()
        self._contacts[:] = [effector.in_contact for effector in self.robot.effectors]
        self.plan.effectors["normal"] = [0, 0, 1]
        tick = self._problem().tick
        step.anchor(tick)
        if self._proximity is not None:
            self._proximity.rank(tick, desired.q)
        self.plan.vector[:] = given
        statics = StaticProblem(self.tuning, self.kinematics.model, desired)
        # Margins that are broken at the start are won back by the first steps.
        wrenches = statics.least_effort()
        if wrenches is None:
            wrenches = statics.least_effort(margins=False)
        if wrenches is None:
            raise InputError(
                f"{self.robot.name} cannot stand in its starting posture; "
                "`seiko-drake check` on its description says what to change"
            )
        memory.effectors["wrench"] = wrenches
        step.publish(tick)
        if self.settings.rest_at_nominal:
            memory.effectors["rest_wrench"], memory.rest_torque[:] = wrenches, desired.tau
        desired.head["ready"] = self._solved[0] = 1

    def step(self) -> None:
        """One SQP iteration. If no solver finds it, the posture stays as it was."""
        desired, memory, kinematics = self.desired, self.memory, self.kinematics
        kinematics.update(desired.q)
        qp, tick, updates = self._problem()
        if self._proximity is not None:
            self._proximity.step(tick, desired.q)
        saved_desired, saved_memory = self._saved
        saved_desired[:], saved_memory[:] = desired.vector, memory.vector
        for effort in (FULL, NO_FEEDBACK, STILL):
            step.assemble(tick, effort)
            for update in updates:
                update()
            answer = qp.solve(trust_infeasible=effort != STILL)
            if answer is Answer.SOLVED or answer is Answer.FELL_BACK:
                break
            desired.vector[:], memory.vector[:] = saved_desired, saved_memory
        else:
            desired.v[:] = desired.a[:] = memory.effectors["wrench_rate"] = 0
            desired.head["momentum"] = self._solved[0] = 0
            desired.solves["failures"] += 1
            return
        if answer is Answer.FELL_BACK:
            desired.solves["fallbacks"] += 1
        self._solved[0] = 1
        step.integrate(tick)
        kinematics.update(desired.q)
        step.publish(tick)

    def _problem(self) -> _Problem:
        key = self._contacts.tobytes()
        if key not in self._problems:
            self._problems[key] = self._build()
        return self._problems[key]

    def _build(self) -> _Problem:
        settings, plan, estimate = self.settings, self.plan, self.estimate
        desired, memory = self.desired, self.memory
        nv, contacts = len(desired.v), ContactSet.of(self.tuning, self._contacts)
        variables = nv + contacts.components + settings.dynamic_balance
        rows = contacts.cone_rows + len(desired.tau) + NEAR_PAIRS * settings.avoid_collisions
        rows += (contacts.cone_rows + 2 * len(desired.tau)) * settings.dynamic_balance
        qp = Qp(
            variables,
            6 + contacts.components,
            rows,
            memory.watch,
            settings.solver,
            settings.max_iterations,
        )
        tick = Tick(
            tuning=self.tuning,
            model=self.kinematics.model,
            qp=qp.arrays,
            columns=contacts.columns,
            plan_head=plan.head,
            plan=plan.effectors,
            measured_head=estimate.head,
            measured=estimate.effectors,
            measured_joints=estimate.joints,
            head=desired.head,
            effectors=desired.effectors,
            q=desired.q,
            v=desired.v,
            a=desired.a,
            tau=desired.tau,
            limits=desired.limits,
            memory=memory.effectors,
            rest_torque=memory.rest_torque,
            pair_rows=memory.pair_rows,
            pair_slack=memory.pair_slack,
            pairs=memory.pairs,
            wrenches=np.zeros((len(contacts.sizes), 6)),
            r=np.zeros(nv),
            T=np.zeros((nv, variables)),
            previous=np.zeros(variables),
            row=np.zeros(nv),
            shares=np.zeros((6 * len(contacts.sizes) + 7, 6)),
            near=np.zeros(len(qp.arrays.A), LIMIT),
        )
        rates = {
            effector.name: qp.variables[column + 6 - size : column + 6]
            for effector, size, column in zip(self.robot.effectors, *contacts[:2], strict=True)
            if size
        }
        program = RetargetingProgram(
            self.robot, qp.program, qp.variables[:nv], rates, settings.period, desired
        )
        qp.extended = bool(self._extensions)
        updates = [extension(program) for extension in self._extensions]
        return _Problem(qp, pack(tick), [update for update in updates if update is not None])
