"""A diagram that is no longer used is freed, so that a long campaign's memory stays flat."""

import gc
import importlib
import pkgutil
import weakref

import pytest
from pydrake.systems.framework import Diagram, DiagramBuilder, LeafSystem

import seiko_drake
from seiko_drake import (
    Drive,
    HumanTeleop,
    OperatorPage,
    Simulation,
    UnitreeCommandSender,
    UnitreeLink,
    UnitreeStateReceiver,
    load_robot,
    load_scenario,
    scenario_from_data,
)
from seiko_drake.hardware.simulated import SimulatedRobot

SCENARIO = {
    "robot": "go2",
    "hardware": "realistic",
    "link": {"drop": 0.1},
    "disturbances": [{"at": 0.0, "over": 0.1, "body": "base", "force": [1, 0, 0]}],
}


def test_a_simulation_is_freed_and_its_log_stays():
    simulation = Simulation(scenario_from_data(SCENARIO))
    simulation.advance_to(0.02)
    log, systems = simulation.finish(), [*map(weakref.ref, simulation.diagram.GetSystems())]
    del simulation
    gc.collect()
    assert [system().get_name() for system in systems if system()] == []
    assert log.q_measured[-1, 6] > 0.2


def test_a_simulator_alone_keeps_its_systems():
    simulator = Simulation(scenario_from_data(SCENARIO)).simulator
    gc.collect()
    assert simulator.AdvanceTo(0.02).return_time() == 0.02


def owners():
    """Functions that each build and run systems, and return the diagram."""

    def drive():
        with OperatorPage() as page:
            return Drive("go2", page, say=len).simulation.diagram

    def simulated(data):
        simulation = Simulation(scenario_from_data(data))
        simulation.advance_to(0.02)
        return simulation.diagram

    def served():
        return SimulatedRobot(scenario_from_data({"robot": "go2"}))._diagram

    def linked():
        builder, link = DiagramBuilder(), UnitreeLink(load_robot("go2"), "lo", 101)
        builder.AddSystem(UnitreeStateReceiver(link))
        builder.AddSystem(UnitreeCommandSender(link))
        return builder.Build()

    def following():
        builder = DiagramBuilder()
        builder.AddSystem(HumanTeleop(load_robot("g1")))
        return builder.Build()

    def picking():
        return Simulation(load_scenario("b1-z1-pick")).diagram

    servos = {"robot": "go2", "hardware": {"motors": "position"}}
    simulations = lambda: simulated(SCENARIO), lambda: simulated(servos)
    return drive, *simulations, served, linked, following, picking


def inside(system):
    parts = system.GetSystems() if isinstance(system, Diagram) else ()
    return [system, *(inner for part in parts for inner in inside(part))]


@pytest.mark.slow
def test_one_of_every_kind_of_system_is_freed():
    seen = [(type(one), weakref.ref(one)) for owner in owners() for one in inside(owner())]
    gc.collect()
    assert [kind.__name__ for kind, system in seen if system()] == []

    for module in pkgutil.walk_packages(seiko_drake.__path__, "seiko_drake."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    kinds = {*LeafSystem.__subclasses__(), *Diagram.__subclasses__()} - {kind for kind, _ in seen}
    untried = [kind.__name__ for kind in kinds if kind.__module__.startswith("seiko_drake.")]
    assert not untried, "add a diagram with each of these to `owners`"
