"""The contact scheduler as a Drake system."""

from __future__ import annotations

from collections.abc import Sequence

from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.schedule.memory import Memory
from seiko_drake.control.schedule.scheduler import Scheduler
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Status
from seiko_drake.control.walk.state import WalkMemory
from seiko_drake.control.walk.walker import Walker
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch


class ContactScheduler(LeafSystem):
    """Checks the operator's command, and adds and removes contacts (the paper's Algorithm 1).

    While the robot walks or steps to catch itself, its gait decides the feet's contacts instead.

    Inputs: `command`; `desired`, from `SeikoRetargeter`; `estimate`, from `InverseDynamicsQp`
    (optional: without it, an effector touches where it meets the floor or `terrain`); and
    `grips`, from `GripperController` (optional: without it, every grasp holds).
    Outputs: `plan` and `status`, both discrete state that is updated every `settings.period`.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        settings: Settings | Resolved | None = None,
        *,
        terrain: Sequence[Box] = (),
    ) -> None:
        super().__init__()
        resolved = resolve(robot, settings)
        tuning, terrain = resolved.tuning, as_terrain(terrain)

        def build() -> tuple[Scheduler, Walker]:
            scheduler = Scheduler(tuning, terrain, Desired(robot), Estimate(robot), Plan(robot))
            scheduler.estimate.solves["solved"] = 1  # what holds if no tracker is connected
            return scheduler, Walker(resolved, terrain, scheduler.signals)

        self._scratch = Scratch(self, build)
        self._command = self.DeclareVectorInputPort("command", Command.size(robot))
        self._desired = self.DeclareVectorInputPort("desired", Desired.size(robot))
        self._estimate = self.DeclareVectorInputPort("estimate", Estimate.size(robot))
        self._grips = self.DeclareVectorInputPort("grips", len(robot.effectors))
        self._has_fingers = bool(robot.grippers)
        status = Status(robot)
        status.retargeting["solved"] = status.tracking["solved"] = 1
        self.DeclareStateOutputPort("plan", self.DeclareDiscreteState(Plan.size(robot)))
        self.DeclareStateOutputPort("status", self.DeclareDiscreteState(status.vector))
        self.DeclareDiscreteState(Memory.size(robot))
        self.DeclareDiscreteState(WalkMemory.size(robot))
        self.DeclarePeriodicDiscreteUpdateEvent(resolved.settings.period, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        scheduler, walker = self._scratch.get(context)
        scheduler.command.vector[:] = self._command.Eval(context)
        scheduler.desired.vector[:] = self._desired.Eval(context)
        if measured := self._estimate.HasValue(context):
            scheduler.estimate.vector[:] = self._estimate.Eval(context)
        if self._has_fingers and self._grips.HasValue(context):
            scheduler.grips[:] = self._grips.Eval(context)
        vectors = *scheduler.state, walker.memory.vector
        self._scratch.load(context, vectors)
        scheduler.step()
        walker.step(measured)
        self._scratch.store(state, vectors)
