"""The contenders of speed.py that are whole diagrams. Each returns the mean time of its ticks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from time import perf_counter
from unittest.mock import ANY, patch

import numpy as np
from contenders import PERIOD, SWING, Contender
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import ContactWrenchSensor, Scenario, Simulation, scenario_from_data
from seiko_drake.control.body import kinematics
from seiko_drake.control.schedule import scheduler
from seiko_drake.control.seiko import step
from seiko_drake.control.seiko.safety.proximity import Proximity
from seiko_drake.control.track import tracker
from seiko_drake.qp import program as qp
from seiko_drake.simulation.world import add_world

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


def _nothing(*_: object) -> int:
    return 0


def _always_update(model: kinematics.Kinematics, q: np.ndarray) -> None:
    """SEIKO asks twice a tick, and its posture changes once."""
    model.asked = not getattr(model, "asked", False)
    if model.asked:
        model.plant.SetPositions(model.context, q)
        model._evaluate(q)


_HOLLOW = [
    *((step, name, _nothing) for name in ("prepare", "integrate", "publish")),
    (step, "assemble", lambda *_: ANY),  # passes for any count of rows
    *((tracker, name, _nothing) for name in ("_assemble", "_torques")),
    (scheduler, "_schedule", _nothing),
    (Proximity, "step", _nothing),
    (kinematics, "_derive", _nothing),
    (kinematics.Kinematics, "update", _always_update),
    (qp.Qp, "_solve_with", lambda *_: qp.FOUND),
]


def hollow_diagram(sensor: bool) -> Contender:
    """The diagram with no QP assembled or solved and no collision search: the torques are held.

    The plant, the ports, the log, Drake's kinematics and the programs' updates are left.
    """
    with ExitStack() as stack:
        for name in () if sensor else ("_calc_wrenches", "_calc_poses"):
            stack.enter_context(patch.object(ContactWrenchSensor, name, _nothing))
        simulation = Simulation(swinging_scenario(1))
    simulation.advance_to(0.4)
    simulator = simulation.simulator
    start = simulator.get_context().Clone()

    def restart() -> None:
        simulator.get_mutable_context().SetTimeStateAndParametersFrom(start)
        simulator.Initialize()

    def run(moves: np.ndarray) -> list[float]:
        with ExitStack() as stack:
            for replacement in _HOLLOW:
                stack.enter_context(patch.object(*replacement))
            return _bursts(simulator, restart, len(moves))

    return run
