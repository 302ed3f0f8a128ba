"""The state estimator as a Drake system."""

from __future__ import annotations

from collections.abc import Sequence

from pydrake.systems.framework import BasicVector, Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.estimate.estimator import Estimator
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch


class StateEstimator(LeafSystem):
    """The base's state and the contacts, from encoders and an IMU, every `tracking_period`.

    The world frame is where the robot stands at its first readings: on z = 0, above the origin and
    facing +x, whatever the IMU's heading. In a walk, the floor and `terrain` correct its height.

    Inputs: `joint_state`, positions then velocities; and `imu`, which is the orientation wxyz, then
    the angular velocity and the specific force in the IMU's axes. The rest are optional:

    - `joint_torque`: the motors' own estimate.
    - `contact_wrenches`, `wrist_wrenches`: as `InverseDynamicsQp`'s.
    - `motor_command`: what the motors were sent. Their law stands in for a missing torque.
    - `desired`: SEIKO's, for the contacts that it plans. Without it they are the description's.

    Outputs: `estimated_state`, [q; v], and `estimate`, both discrete state and zero until the
    first readings; and `touching`, 1 or 0 for each effector, which needs torques or wrenches.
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
        self._robot, resolved = robot, resolve(robot, settings)
        resolved, terrain = resolved.every(resolved.given.tracking_period), as_terrain(terrain)
        self._scratch = Scratch(self, lambda: Estimator(resolved, terrain))
        n, count = len(robot.joints), len(robot.effectors)
        self._joints = self.DeclareVectorInputPort("joint_state", 2 * n)
        self._imu = self.DeclareVectorInputPort("imu", 10)
        self._torques = self.DeclareVectorInputPort("joint_torque", n)
        self._contacts = self.DeclareVectorInputPort("contact_wrenches", 6 * count)
        self._wrists = self.DeclareVectorInputPort("wrist_wrenches", 6 * count)
        self._command = self.DeclareVectorInputPort("motor_command", 5 * n)
        self._desired = self.DeclareVectorInputPort("desired", Desired.size(robot))
        state, estimate, *_ = map(self.DeclareDiscreteState, Estimator.memory_sizes(robot))
        self.DeclareStateOutputPort("estimated_state", state)
        self._estimate = self.DeclareStateOutputPort("estimate", estimate)
        self.DeclareVectorOutputPort(
            "touching", count, weakly(self._calc_touching), {self.xd_ticket()}
        )
        self.DeclarePeriodicDiscreteUpdateEvent(resolved.settings.period, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        estimator = self._scratch.get(context)
        inputs, sensors = estimator.inputs, estimator.sensors
        self._scratch.load(context, estimator.memory)
        inputs.joint_state[:] = self._joints.Eval(context)
        inputs.imu[:] = self._imu.Eval(context)
        if has_torque := self._torques.HasValue(context):
            inputs.joint_torque[:] = self._torques.Eval(context)
        if has_command := self._command.HasValue(context):
            inputs.motor_command.flat[:] = self._command.Eval(context)
        if self._contacts.HasValue(context):
            sensors.contact_wrenches.flat[:] = self._contacts.Eval(context)
        if self._wrists.HasValue(context):
            sensors.wrist_wrenches.flat[:] = self._wrists.Eval(context)
        if self._desired.HasValue(context):
            estimator.follow(self._desired.Eval(context))
        estimator.step(has_torque=has_torque, has_command=has_command)
        self._scratch.store(state, estimator.memory)

    def _calc_touching(self, context: Context, output: BasicVector) -> None:
        estimate = Estimate(self._robot, self._estimate.Eval(context))
        output.SetFromVector(estimate.effectors["touching"])
