"""SEIKO from a plan to a posture: owns the programs, and decides what to do when one fails."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.body.static_wrenches import StaticProblem
from seiko_drake.control.contact.sets import contact_sets
from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.seiko import planned, step
from seiko_drake.control.seiko.extension import Extension, RetargetingProgram
from seiko_drake.control.seiko.memory import Memory
from seiko_drake.control.seiko.rows import FULL, NO_FEEDBACK, STILL
from seiko_drake.control.seiko.safety.proximity import Proximity
from seiko_drake.control.seiko.tick import Tick, make_tick
from seiko_drake.control.settings.tuning import ContactSet, Resolved
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.errors import InputError
from seiko_drake.qp.arrays import QpArrays
from seiko_drake.qp.program import Answer, Qp


class _Problem(NamedTuple):
    qp: Qp
    tick: Tick
    row_counts: tuple[int, int]
    updates: list[Callable[[], None]]


class Seiko:
    """Reads `plan` and `estimate`, and advances the vectors in `state`.

    It keeps nothing else from tick to tick: write them, and it goes on from there.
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
            self._proximity = Proximity(resolved, self.kinematics, terrain, self.memory)
        self._problems: dict[bytes, _Problem] = {}
        self._contacts = self.plan.effectors["in_contact"]
        self._timed, self._was_timed = self.plan.effectors["timed"], self.desired.effectors["timed"]
        self._untimed, self._timed_tuning = self._timed.tobytes(), planned.timed_tuning(resolved)
        self._solved = self.desired.solves["solved"]
        variables, _, inequalities = self._size(
            ContactSet.of(self.tuning, np.ones(len(self._contacts)))
        )
        self._watch = np.zeros(variables + inequalities)  # room for the largest contact set
        self.state = self.desired.vector, self.memory.vector, self._watch
        self._saved = [(vector, vector.copy()) for vector in self.state]

    def start(self, q: np.ndarray) -> None:
        """Stands at `q` on the description's contacts, with the wrenches of a static QP."""
        desired, memory = self.desired, self.memory
        desired.vector[:] = memory.vector[:] = self._watch[:] = 0
        desired.q[:] = q
        desired.q[:4] /= np.linalg.norm(q[:4])
        self.kinematics.update(desired.q)
        desired.effectors["contact_rotation"] = np.eye(3)
        given = self.plan.vector.copy()
        self._contacts[:] = [effector.in_contact for effector in self.robot.effectors]
        self.plan.effectors["normal"] = [0, 0, 1]
        tick = self._problem().tick
        step.prepare(tick, NO_FEEDBACK)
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
        qp, tick, row_counts, updates = self._problem()
        if not self._is_timed() and self._was_timed.tobytes() != self._untimed:
            self._stand_again(tick)
        if self._proximity is not None:
            self._proximity.step(tick)
        for vector, saved in self._saved:
            saved[:] = vector
        for recovery in (FULL, NO_FEEDBACK, STILL):
            step.prepare(tick, recovery)
            if step.assemble(tick, recovery) != row_counts:
                raise RuntimeError("a constraint must take as many rows at every tick")
            answer = qp.solve(trust_infeasible=recovery != STILL, updates=updates)
            if answer is Answer.SOLVED or answer is Answer.FELL_BACK:
                break
            for vector, saved in self._saved:
                vector[:] = saved
        else:
            desired.v[:] = desired.a[:] = memory.feedforward[:] = 0
            memory.effectors["wrench_rate"] = 0
            desired.head["momentum"] = desired.head["momentum_rate"] = self._solved[0] = 0
            desired.solves["failures"] += 1
            return
        if answer is Answer.FELL_BACK:
            desired.solves["fallbacks"] += 1
        self._solved[0] = 1
        step.integrate(tick)
        kinematics.update(desired.q)
        step.publish(tick)

    def _stand_again(self, tick: Tick) -> None:
        """From the planner: anchors the feet where they are, with the wrenches of a static QP."""
        desired = self.desired
        wrenches = self.memory.effectors["wrench"].copy()
        step.prepare(tick, NO_FEEDBACK)
        statics = StaticProblem(self.tuning, self.kinematics.model, desired)
        for margins, limits in ((True, True), (False, True), (False, False)):
            if (found := statics.least_effort(margins=margins, limits=limits)) is not None:
                wrenches = found
                break
        self.memory.effectors["wrench"] = wrenches

    def _is_timed(self) -> bool:
        """The planner then bears on every contact, so one program serves for all of their sets."""
        return self._timed.tobytes() != self._untimed

    def build_programs(self) -> None:
        """Builds the QP of every contact set now, and not at the tick that first needs it."""
        given = self.plan.vector.copy()
        for contacts in contact_sets(self.robot):
            for timed in (0, 1):
                self._contacts[:], self._timed[:] = contacts, timed
                self._problem()
        self.plan.vector[:] = given

    def _problem(self) -> _Problem:
        key = b"" if self._is_timed() else self._contacts.tobytes()
        if key not in self._problems:
            self._problems[key] = self._build()
        return self._problems[key]

    def _tick(self, contacts: ContactSet, qp: QpArrays, equalities: int) -> Tick:
        signals = self.plan, self.estimate, self.desired, self.memory
        tuning = self._timed_tuning if self._is_timed() else self.tuning
        return make_tick(tuning, self.kinematics.model, signals, contacts.columns, qp, equalities)

    def _size(self, contacts: ContactSet) -> tuple[int, int, int]:
        """The QP's variables, equalities and inequalities. A dry run counts the rows."""
        n = len(self.desired.v) + contacts.components + 1
        one_row = QpArrays.allocate(n, rows=1)
        equalities, inequalities = step.assemble(self._tick(contacts, one_row, 0), STILL)
        return n, equalities, inequalities

    def _build(self) -> _Problem:
        settings, desired = self.settings, self.desired
        nv, contacts = len(desired.v), ContactSet.of(self.tuning, self._contacts > self._is_timed())
        variables, equalities, inequalities = self._size(contacts)
        qp = Qp(
            variables,
            equalities,
            inequalities,
            self._watch,
            settings.solver,
            settings.max_iterations,
        )
        rates = {
            effector.name: qp.variables[column + 6 - size : column + 6]
            for effector, size, column in zip(self.robot.effectors, *contacts[:2], strict=True)
            if size
        }
        parts = qp.variables[:nv], rates, settings.period, desired
        updates = [
            extension(RetargetingProgram(self.robot, qp.program, *parts))
            for extension in self._extensions
        ]
        tick = self._tick(contacts, qp.arrays, equalities)
        return _Problem(
            qp,
            tick,
            (equalities, inequalities),
            [update for update in updates if update is not None],
        )
