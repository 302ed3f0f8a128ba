"""Puts a scenario's sensors and motors between its plant and its controllers."""

from __future__ import annotations

import numpy as np
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex, PdControllerGains
from pydrake.systems.framework import DiagramBuilder, OutputPort, System
from pydrake.systems.primitives import (
    DiscreteTimeDelay,
    SparseMatrixGain,
)
from scipy import sparse

from seiko_drake.control.settings.motors import joint_inertia, motor_gains
from seiko_drake.scenario.hardware import Hardware
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.hardware.imu import Imu
from seiko_drake.simulation.hardware.motors import DryFriction, ImpedanceMotors, ServoTargets
from seiko_drake.simulation.imperfections import state_noise, with_noise, wrench_noise


def fit_joints(plant: MultibodyPlant, model: ModelInstanceIndex, scenario: Scenario) -> None:
    """Gives a plant that is not yet finalized the hardware's rotors, damping and servos."""
    robot, hardware = scenario.robot, scenario.hardware
    actuators = [plant.GetJointActuatorByName(name, model) for name in robot.joints]
    for actuator, inertia in zip(actuators, hardware.armature, strict=False):
        actuator.set_default_rotor_inertia(actuator.default_rotor_inertia() + inertia)
    for name, damping in zip(robot.joints, hardware.joint_damping, strict=False):
        joint = plant.GetJointByName(name, model)
        joint.set_default_damping_vector(joint.default_damping_vector() + damping)
    if hardware.motors == "position":
        # Drake solves these with the contacts, so they are stable however stiff.
        for actuator, kp, kd in zip(actuators, *motor_gains(robot, scenario.settings), strict=True):
            actuator.set_controller_gains(PdControllerGains(p=kp, d=kd))


class Wiring:
    """Adds each part on request. `plant` is finalized."""

    def __init__(
        self,
        builder: DiagramBuilder,
        plant: MultibodyPlant,
        model: ModelInstanceIndex,
        scenario: Scenario,
    ) -> None:
        self._builder, self._plant, self._model, self._scenario = builder, plant, model, scenario
        self._state = plant.get_state_output_port(model)
        self._period = scenario.settings.tracking_period
        n = self._n = len(scenario.robot.joints)
        self._joint_rows = np.r_[7 : 7 + n, 13 + n : 13 + 2 * n]

    def sense(self, stack: System, wrenches: OutputPort) -> OutputPort:
        """Connects the sensors that the hardware has. Returns the state as the stack has it."""
        builder, scenario, hardware = self._builder, self._scenario, self._scenario.hardware
        if hardware.sensing == "onboard":
            builder.Connect(self.encoders(), stack.GetInputPort("joint_state"))
            builder.Connect(self.imu(), stack.GetInputPort("imu"))
            state = stack.GetOutputPort("estimated_state")
        else:
            levels = state_noise(scenario.noise, scenario.robot)
            state = with_noise(builder, "estimated_state", self._state, levels, self._period)
            builder.Connect(state, stack.GetInputPort("estimated_state"))
        if hardware.force_sensors:
            levels = wrench_noise(scenario.noise, scenario.robot)
            noisy = with_noise(builder, "contact_wrenches", wrenches, levels, self._period)
            builder.Connect(noisy, stack.GetInputPort("contact_wrenches"))
        if hardware != Hardware():
            builder.Connect(self.torque_estimate(), stack.GetInputPort("joint_torque"))
        return state

    def encoders(self) -> OutputPort:
        """The joints' positions and velocities, with the scenario's noise."""
        levels = state_noise(self._scenario.noise, self._scenario.robot)[self._joint_rows]
        joints = self._rows("encoders", self._state, self._joint_rows)
        return with_noise(self._builder, "joint_state", joints, levels, self._period)

    def torque_estimate(self) -> OutputPort:
        """What the motors applied over the last step, with noise. Friction is not in it."""
        applied = self._plant.get_net_actuation_output_port(self._model)
        levels = np.full(self._n, self._scenario.hardware.torque_noise)
        return with_noise(self._builder, "joint_torque", applied, levels, self._period)

    def imu(self) -> OutputPort:
        scenario, error = self._scenario, self._scenario.hardware.imu_error
        imu = Imu(scenario.robot, error, scenario.seed, self._period)
        self._builder.AddNamedSystem("imu", imu)
        self._builder.Connect(self._state, imu.get_input_port())
        levels = np.repeat([0.0, error.gyro_noise, error.accelerometer_noise], [4, 3, 3])
        return with_noise(self._builder, "imu", imu.get_output_port(), levels, self._period)

    def drive(self, stack: System) -> OutputPort:
        """Sends the stack's command through the delay to the motors. Returns their torques."""
        builder, plant, robot, n = self._builder, self._plant, self._scenario.robot, self._n
        hardware = self._scenario.hardware
        if hardware == Hardware():
            builder.Connect(
                stack.GetOutputPort("actuation"), plant.get_actuation_input_port(self._model)
            )
            return stack.GetOutputPort("actuation")
        command = stack.GetOutputPort("motor_command")
        if ticks := round(hardware.delay / self._period):
            delay = builder.AddNamedSystem(
                "motor_delay", DiscreteTimeDelay(self._period, ticks, 5 * n)
            )
            builder.Connect(command, delay.get_input_port())
            command = delay.get_output_port()
        if any(hardware.joint_friction):
            inertia = joint_inertia(robot) + (hardware.armature or 0.0)
            friction = DryFriction(np.array(hardware.joint_friction), inertia, plant.time_step())
            builder.AddNamedSystem("joint_friction", friction)
            builder.Connect(self._state, friction.get_input_port())
            force = self._among_all(friction.get_output_port())
            builder.Connect(force, plant.get_applied_generalized_force_input_port())
        if hardware.motors == "position":
            builder.Connect(
                self._servo_target(command), plant.get_desired_state_input_port(self._model)
            )
            # By its index, or pydrake ties the port to the plant in a way that is never freed.
            index = plant.get_net_actuation_output_port(self._model).get_index()
            return plant.get_output_port(index)
        if hardware.motors == "torque":
            torque = self._rows("motors", command, np.arange(2 * n, 3 * n))
        else:
            motors = builder.AddNamedSystem("motors", ImpedanceMotors(robot))
            builder.Connect(command, motors.GetInputPort("motor_command"))
            joints = self._rows("motor_encoders", self._state, self._joint_rows)
            builder.Connect(joints, motors.GetInputPort("joint_state"))
            torque = motors.get_output_port()
        builder.Connect(torque, plant.get_actuation_input_port(self._model))
        return torque

    def _servo_target(self, command: OutputPort) -> OutputPort:
        servos = self._builder.AddNamedSystem("motors", ServoTargets(self._scenario.q_start[7:]))
        self._builder.Connect(command, servos.get_input_port())
        return servos.get_output_port()

    def _rows(self, name: str, port: OutputPort, rows: np.ndarray) -> OutputPort:
        return self._times(name, np.eye(port.size())[rows], port)

    def _among_all(self, force: OutputPort) -> OutputPort:
        """The robot's generalized force as the whole plant's, which may hold more that moves."""
        nv = self._plant.num_velocities()
        if nv == force.size():
            return force
        own = self._plant.GetVelocitiesFromArray(self._model, np.arange(nv, dtype=float))
        return self._times("robot_force", np.eye(nv)[:, own.astype(int)], force)

    def _times(self, name: str, matrix: np.ndarray, port: OutputPort) -> OutputPort:
        gain = self._builder.AddNamedSystem(name, SparseMatrixGain(sparse.csc_matrix(matrix)))
        self._builder.Connect(port, gain.get_input_port())
        return gain.get_output_port()
