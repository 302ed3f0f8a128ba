"""`OnboardStack`, ticked by readings, as the supervisor's balance."""

from __future__ import annotations

import dataclasses
import logging

import numpy as np
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import Demultiplexer, Multiplexer

from seiko_drake.control.signals.command import Command, Request
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.status import Status
from seiko_drake.errors import InputError
from seiko_drake.hardware.gains import with_stable_gains
from seiko_drake.hardware.reading import PERIOD, PORTS, Reading
from seiko_drake.operator.script.commands import Grip, Switch
from seiko_drake.operator.script.teleop import Progress, ScriptedTeleop
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.model import ObjectGoal, Scenario
from seiko_drake.simulation.judge.watch import fall_sign
from seiko_drake.simulation.run import with_settings
from seiko_drake.systems.onboard import OnboardStack

_log = logging.getLogger("seiko_drake")
_SIGNALS = ("status", "desired", "estimated_state", "estimate", "motor_command")
_TOP_SPEED = 0.5  # m/s, unless the settings give one: a real robot has more to lose
_JOINT_SPEED = 8.0  # rad/s that SEIKO asks for: Unitree advises going passive from 10
_LEAST_HOMING = 0.5  # s: it is at rest before it sets off, too


def at_cycle_rate(scenario: Scenario) -> Scenario:
    """The scenario with the protocol's period, in its `data` too."""
    return with_settings(scenario, period=PERIOD)


def row_layout(robot: Robot) -> np.dtype:
    """What is logged and drawn of one tick. `t` starts again at each restart."""
    n = len(robot.joints)
    return np.dtype(
        [
            ("t", "f8"),
            ("solve_time", "f8", (2,)),
            ("tau", "f8", (n,)),
            ("joint_state", "f8", (2 * n,)),
            ("imu", "f8", (10,)),
            ("joint_torque", "f8", (n,)),
            ("command", Command.layout(robot)),
            ("status", Status.layout(robot)),
            ("desired", Desired.layout(robot)),
            ("estimated_state", "f8", (13 + 2 * n,)),
            ("estimate", Estimate.layout(robot)),
            ("motor_command", "f8", (5 * n,)),
        ]
    )


def _say_no_grip(scenario: Scenario, scripted: bool) -> None:
    problem = f"`connect` does not drive the grippers of {scenario.robot.name}"
    grips = (
        isinstance(one, Grip) or (isinstance(one, Switch) and one.request == Request.GRASP)
        for one in scenario.commands
    )
    if scripted and any(grips):
        raise InputError(f"{scenario.name}: {problem}; take out the `grip` commands and grasps")
    _log.warning("%s. They stay as they are, and the robot's model has them open.", problem)


class StackBalance:
    """Obeys `command`, or with `scripted` the scenario's commands. `stopped` overrules both."""

    def __init__(self, scenario: Scenario, *, scripted: bool) -> None:
        self._robot = robot = scenario.robot
        if robot.grippers:
            _say_no_grip(scenario, scripted)
        if scripted and any(isinstance(goal, ObjectGoal) for goal in scenario.goals):
            _log.warning("`connect` sees no objects, so their goals are not judged.")
        self.command, self.stopped = Command(robot), False
        self.restarts = self._ticks = 0
        self._homing = False
        self._obeyed, self._row = Command(robot), np.zeros(1, row_layout(robot))
        builder, terrain = DiagramBuilder(), scenario.terrain
        settings = with_stable_gains(robot, scenario.settings)
        if settings.top_speed == np.inf:
            settings = dataclasses.replace(settings, top_speed=_TOP_SPEED)
        slow = np.minimum(robot.velocity_limit, _JOINT_SPEED)
        model = dataclasses.replace(robot, velocity_limit=slow)
        stack = builder.AddSystem(OnboardStack(model, settings, terrain=terrain))
        self._stack, self._script = stack, None
        if scripted:
            self._script = ScriptedTeleop(robot, scenario.commands, terrain=terrain, period=PERIOD)
            builder.AddSystem(self._script)
            builder.Connect(stack.GetOutputPort("status"), self._script.GetInputPort("status"))
        # One port each way, since a call into Drake costs more than the copies.
        inputs = [stack.GetInputPort(name) for name in (*PORTS, "command")]
        outputs = [stack.GetOutputPort(name) for name in _SIGNALS]
        split = builder.AddSystem(Demultiplexer([port.size() for port in inputs]))
        bundle = builder.AddSystem(Multiplexer([port.size() for port in outputs]))
        for k, reader in enumerate(inputs):
            builder.Connect(split.get_output_port(k), reader)
        for k, source in enumerate(outputs):
            builder.Connect(source, bundle.get_input_port(k))
        builder.ExportInput(split.get_input_port())
        builder.ExportOutput(bundle.get_output_port())
        diagram = builder.Build()
        self._input, self._output = diagram.get_input_port(), diagram.get_output_port()
        self._simulator = Simulator(diagram)
        self._root = self._simulator.get_mutable_context()
        self._context = stack.controllers.GetMyContextFromRoot(self._root)
        if self._script is not None:
            self._script_context = self._script.GetMyContextFromRoot(self._root)
        self._fresh = self._root.Clone()
        self._durations = stack.controllers._durations(self._context)
        self._signals = self._row.view(float)[-self._output.size() :]
        self._poses = self._row["estimated_state"][0, :7], self._row["desired"]["q"][0, :7]
        self._warm_up()

    @property
    def time(self) -> float:
        """s since the restart."""
        return self._ticks * PERIOD

    def restart(self, *, home: bool = False) -> None:
        """Only the state is reset: a new context would build its working memory again."""
        self._root.SetTime(0.0)
        self._root.SetStateAndParametersFrom(self._fresh)
        self._simulator.Initialize()
        self.command.vector[:] = self._ticks = 0
        self.restarts, self._homing = self.restarts + 1, home

    def step(self, reading: Reading) -> np.ndarray:
        if self._script is not None:
            self.command.vector[:] = self._script.get_output_port().Eval(self._script_context)
        self._obeyed.vector[:] = self.command.vector
        if self.stopped:
            self._obeyed.stop()
        if self._homing:
            self._go_home()
        self._inputs = np.concatenate([*reading[:3], self._obeyed.vector])
        self._input.FixValue(self._root, self._inputs)
        self._ticks += 1
        self._simulator.AdvanceTo(self.time)
        self._signals[:] = self._output.Eval(self._root)
        return self._row["motor_command"][0].copy()

    def fall(self) -> str:
        return fall_sign(self._poses[0].tolist(), self._poses[1].tolist(), self._robot.height)

    def row(self, tau: np.ndarray, sent: np.ndarray) -> bytes:
        """The last tick, as `row_layout` says. `sent` is the `motor_command` as it went out."""
        self._row["motor_command"] = sent.ravel()
        spent = [durations[-1] for durations in self._durations]
        return np.concatenate([[self.time, *spent], tau, self._inputs, self._signals]).tobytes()

    def status(self) -> Status:
        return Status(self._robot, np.frombuffer(self._row["status"].tobytes()))

    def progress(self) -> Progress | None:
        return None if self._script is None else self._script.progress(self._script_context)

    def _go_home(self) -> None:
        """To the description's posture, until it is there or the operator asks for anything."""
        there = self.time > _LEAST_HOMING and self._row["status"]["head"]["at_rest"].item()
        self._homing = not (there or self._obeyed.vector.any())
        if self._homing:
            self._obeyed.home()

    def _warm_up(self) -> None:
        """Builds all that the first ticks, a switch or a step would stop to build."""
        robot, plant, n = self._robot, self._robot.plant, len(self._robot.joints)
        body = plant.GetBodyByName(robot.imu.body)
        R_WI = body.EvalPoseInWorld(plant.CreateDefaultContext()).rotation()
        R_WI = R_WI @ type(R_WI)(robot.imu.X_BI[:3, :3])
        imu = np.r_[
            R_WI.ToQuaternion().wxyz(), 0, 0, 0, R_WI.matrix()[2] * robot.weight / robot.mass
        ]
        standing = Reading(np.r_[robot.q_nominal[7:], np.zeros(n)], imu, np.zeros(n))
        for _ in range(10):
            self.step(standing)
        self._stack.controllers._build_programs(self._context)
        self.restart()
