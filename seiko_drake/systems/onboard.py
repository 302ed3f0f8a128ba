"""The state estimator and the controllers, wired together for a robot's own sensors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.systems.framework import Context, Diagram, DiagramBuilder

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.seiko.extension import Extension
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.robot.model import Robot
from seiko_drake.systems.estimator import StateEstimator
from seiko_drake.systems.lifetime import NO_SLOTS
from seiko_drake.systems.stack import SeikoStack


class OnboardStack(Diagram):
    """From an operator's command, encoders and an IMU, to the motors.

    Inputs: `command`; and `joint_state`, `imu` and, optionally, `joint_torque`, `contact_wrenches`
    and `wrist_wrenches`, as `StateEstimator`'s.
    Outputs: `motor_command`, which is q, v, τ, kp and kd of each joint, for a motor that applies
    τ + kp (q − q_now) + kd (v − v_now); `estimated_state`, `touching` and `estimate`, as
    `StateEstimator`'s; `desired_state`, `desired` and `status`, as `SeikoStack`'s.
    With grippers, it has their two ports too. None feeds through.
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
        self.estimator = estimator = StateEstimator(robot, resolved, terrain=terrain)
        self.controllers = stack = SeikoStack(
            robot, resolved, terrain=terrain, extensions=extensions
        )
        builder.AddNamedSystem("estimator", estimator)
        builder.AddNamedSystem("controllers", stack)
        for name in ("estimated_state", "estimate"):
            builder.Connect(estimator.GetOutputPort(name), stack.GetInputPort(name))
        for name in ("motor_command", "desired"):
            builder.Connect(stack.GetOutputPort(name), estimator.GetInputPort(name))
        builder.ExportInput(stack.GetInputPort("command"), "command")
        for name in ("joint_state", "imu", "joint_torque", "contact_wrenches", "wrist_wrenches"):
            builder.ExportInput(estimator.GetInputPort(name), name)
        for source, names in (
            (stack, ["motor_command"]),
            (estimator, ["estimated_state"]),
            (stack, ["desired_state", "desired", "status"]),
            (estimator, ["touching", "estimate"]),
        ):
            for name in names:
                builder.ExportOutput(source.GetOutputPort(name), name)
        if robot.grippers:
            builder.ExportInput(stack.GetInputPort("finger_state"), "finger_state")
            builder.ExportOutput(stack.GetOutputPort("finger_targets"), "finger_targets")
        builder.BuildInto(self)

    def solve_times(self, context: Context) -> np.ndarray:
        """As `SeikoStack.solve_times`."""
        return self.controllers.solve_times(self.GetSubsystemContext(self.controllers, context))
