"""The contenders of speed.py that are whole diagrams. Each returns the mean time of its ticks."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sized
from time import perf_counter

import numpy as np
from contenders import PERIOD, SWING, Contender
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import VectorLogSink

from seiko_drake import OnboardStack, Scenario, Simulation, Status, scenario_from_data
from seiko_drake.control.signals.walk import Gait
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.world import add_world

_SETTING_OFF = 1.5  # s of a walk that are not timed
_BURST = 20  # ticks that a robot without feedback stands for, before it starts afresh


def swinging_scenario(seconds: float, switches: bool = False) -> Scenario:
    """Valkyrie's hand moves as `offsets` says. With `switches`, a foot also comes and goes."""
    commands = [
        {"effector": "left_hand", "move_by": (SWING * (-1) ** k).tolist(), "over": PERIOD / 2}
        for k in range(int(2 * seconds / PERIOD) + 1)
    ]
    for k in range(int(seconds / 3) * switches):
        commands.append(
            {"at": 3 * k, "effector": "right_foot", "contact": ("remove", "add")[k % 2]}
        )
    return scenario_from_data({"robot": "valkyrie", "commands": commands}, name="swinging")


def _bursts(simulator: Simulator, restart: Callable[[], object], ticks: int) -> list[float]:
    took = 0.0
    for _ in range(ticks // _BURST):
        restart()
        end, began = simulator.get_context().get_time() + 1e-3 * _BURST, perf_counter()
        simulator.AdvanceTo(end)
        took += perf_counter() - began
    return [took / ticks]


def diagram_and_plant(seconds: float) -> tuple[Contender, Contender]:
    """The whole diagram with its log; and its plant alone, at the same states and torques."""
    scenario, builder = swinging_scenario(seconds), DiagramBuilder()
    simulation = Simulation(scenario)
    plant, _, model = add_world(builder, scenario, visuals=False)
    simulator = Simulator(builder.Build())
    context = plant.GetMyMutableContextFromRoot(simulator.get_mutable_context())
    theirs = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())

    def whole(moves: np.ndarray) -> list[float]:
        began = perf_counter()
        simulation.advance_to(simulation.time + 1e-3 * len(moves))
        return [(perf_counter() - began) / len(moves)]

    def alone(moves: np.ndarray) -> list[float]:
        torques = simulation.plant.get_actuation_input_port(model).Eval(theirs)
        plant.get_actuation_input_port(model).FixValue(context, torques)
        state = simulation.plant.GetPositionsAndVelocities(theirs)
        return _bursts(
            simulator, lambda: plant.SetPositionsAndVelocities(context, state), len(moves)
        )

    return whole, alone


def onboard_walking(seconds: float) -> Contender:
    """`OnboardStack` alone, fed through its ports what it read in a walk on realistic hardware."""
    walk = {"walk": [0.3, 0], "turn_deg": 10}
    scenario = scenario_from_data(
        {"robot": "valkyrie", "hardware": "realistic", "commands": [walk]}
    )
    names, sinks = ("command", "joint_state", "imu", "joint_torque"), []

    def listen(builder: DiagramBuilder, parts: Parts) -> None:
        for port in map(parts.stack.GetInputPort, names):
            sinks.append(builder.AddSystem(VectorLogSink(port.size(), 1e-3)))
            builder.ConnectToSame(port, sinks[-1].get_input_port())

    simulation = Simulation(scenario, log=False, extend=listen)
    simulation.advance_to(_SETTING_OFF + seconds)
    root = simulation.simulator.get_context()
    readings = zip(*(sink.FindLog(root).data().T.copy() for sink in sinks), strict=True)

    stack = OnboardStack(scenario.robot, scenario.settings)
    simulator = Simulator(stack)
    context, motors = simulator.get_mutable_context(), stack.GetOutputPort("motor_command")
    ports, ticks = [*map(stack.GetInputPort, names)], itertools.count(1)
    values = [port.FixValue(context, np.zeros(port.size())) for port in ports]

    def run(moves: Sized) -> list[float]:
        began = perf_counter()
        for tick in itertools.islice(readings, len(moves)):
            for value, reading in zip(values, tick, strict=True):
                value.GetMutableData().get_mutable_value().SetFromVector(reading)
            simulator.AdvanceTo(1e-3 * next(ticks))
            motors.Eval(context)
        took = perf_counter() - began
        status = Status(scenario.robot, stack.GetOutputPort("status").Eval(context))
        if status.gait != Gait.WALKING:
            raise RuntimeError(f"the replayed walk is {status.gait.name}")
        return [took / len(moves)]

    run(range(round(1e3 * _SETTING_OFF)))
    return run
