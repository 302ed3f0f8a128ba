"""The scheduler, SEIKO and the tracker, wired together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.systems.framework import Context, Diagram, DiagramBuilder, LeafSystem, OutputPort
from pydrake.systems.primitives import Adder, SparseMatrixGain
from scipy import sparse

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.seiko.extension import Extension
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.robot.model import Robot
from seiko_drake.systems.grippers import GripperController
from seiko_drake.systems.lifetime import NO_SLOTS
from seiko_drake.systems.retargeter import SeikoRetargeter
from seiko_drake.systems.scheduler import ContactScheduler
from seiko_drake.systems.tracker import InverseDynamicsQp


class SeikoStack(Diagram):
    """From an operator's command to joint torques.

    Inputs: `command`; `estimated_state`, [q; v]; and the optional ones of `InverseDynamicsQp`.
    Outputs: `actuation`, `desired_state`, `desired`, `status`, `motor_command` and `estimate`. None
    feeds through, so the stack can close a loop around any plant. It starts from the first state
    that it is given. With grippers, it has `GripperController`'s `finger_state` and
    `finger_targets` too.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        settings: Settings | Resolved | None = None,
        *,
        terrain: Sequence[Box] = (),
        extensions: Sequence[Extension] = (),
    ) -> None:
        super().__init__()
        builder, resolved = DiagramBuilder(), resolve(robot, settings)
        terrain = as_terrain(terrain)
        self.scheduler = scheduler = ContactScheduler(robot, resolved, terrain=terrain)
        self.retargeter = retargeter = SeikoRetargeter(
            robot, resolved, terrain=terrain, extensions=extensions
        )
        self.tracker = tracker = InverseDynamicsQp(robot, resolved)
        builder.AddNamedSystem("scheduler", scheduler)
        builder.AddNamedSystem("retargeter", retargeter)
        builder.AddNamedSystem("tracker", tracker)
        wires: list[tuple[LeafSystem, str, list[LeafSystem]]] = [
            (scheduler, "plan", [retargeter]),
            (retargeter, "desired", [scheduler, tracker]),
            (tracker, "estimate", [scheduler, retargeter]),
        ]
        for source, name, readers in wires:
            for reader in readers:
                builder.Connect(source.GetOutputPort(name), reader.GetInputPort(name))
        for reader, name in (
            (scheduler, "command"),
            (tracker, "estimated_state"),
            (tracker, "contact_wrenches"),
            (tracker, "wrist_wrenches"),
            (tracker, "joint_torque"),
            (tracker, "estimate"),
        ):
            builder.ExportInput(reader.GetInputPort(name), name)
        builder.ConnectInput("estimated_state", retargeter.GetInputPort("estimated_state"))
        status = scheduler.GetOutputPort("status")
        if robot.grippers:
            grippers = GripperController(robot, resolved.given.tracking_period)
            status = _add_grippers(builder, grippers, status)
            builder.Connect(grippers.GetOutputPort("grips"), scheduler.GetInputPort("grips"))
        for source, name in (
            (tracker, "actuation"),
            (retargeter, "desired_state"),
            (retargeter, "desired"),
            (scheduler, "status"),
            (tracker, "motor_command"),
            (tracker, "estimate"),
        ):
            builder.ExportOutput(status if name == "status" else source.GetOutputPort(name), name)
        if robot.grippers:
            builder.ExportOutput(grippers.GetOutputPort("finger_targets"), "finger_targets")
        builder.BuildInto(self)

    def _build_programs(self, context: Context) -> None:
        """Builds every contact set's QPs in the context's working memory, for a real-time loop."""
        retargeter, tracker, own = self.retargeter, self.tracker, self.GetSubsystemContext
        retargeter._scratch.get(own(retargeter, context)).build_programs()
        tracker._scratch.get(own(tracker, context))[0].build_programs()

    def _durations(self, context: Context) -> list[Sequence[float]]:
        """The live records behind `solve_times`, for a loop that reads one at every tick."""
        systems, own = (self.retargeter, self.tracker), self.GetSubsystemContext
        return [system._scratch.slot(own(system, context)).durations for system in systems]

    def solve_times(self, context: Context) -> np.ndarray:
        """(ticks, 2): the wall times of SEIKO and the tracker since the last call, s.

        A row is a step of SEIKO's, with the longest of the tracker's ticks in that time.
        """
        systems = self.retargeter, self.tracker
        times = [
            system.solve_times(self.GetSubsystemContext(system, context)) for system in systems
        ]
        if not all(map(len, times)):
            return np.zeros((0, 2))
        firsts = np.arange(len(times[0])) * len(times[1]) // len(times[0])
        return np.column_stack([times[0], np.maximum.reduceat(times[1], firsts)])


def _add_grippers(
    builder: DiagramBuilder, grippers: GripperController, status: OutputPort
) -> OutputPort:
    """Returns the status with the grippers' part in it."""
    builder.AddNamedSystem("grippers", grippers)
    builder.ConnectInput("command", grippers.GetInputPort("command"))
    builder.Connect(status, grippers.GetInputPort("status"))
    builder.ExportInput(grippers.GetInputPort("finger_state"), "finger_state")
    part = builder.AddSystem(SparseMatrixGain(sparse.csc_matrix(grippers.in_status())))
    whole = builder.AddNamedSystem("status", Adder(2, status.size()))
    builder.Connect(grippers.GetOutputPort("memory"), part.get_input_port())
    builder.Connect(part.get_output_port(), whole.get_input_port(0))
    builder.Connect(status, whole.get_input_port(1))
    return whole.get_output_port()
