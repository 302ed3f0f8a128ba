"""A diagram that is no longer used is freed, so that a long campaign's memory stays flat."""

import gc
import importlib
import pkgutil
import weakref

from pydrake.systems.framework import Diagram, LeafSystem

import seiko_drake
from seiko_drake import Simulation, scenario_from_data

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


def test_every_system_can_be_freed():
    for module in pkgutil.walk_packages(seiko_drake.__path__, "seiko_drake."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    kinds = [*LeafSystem.__subclasses__(), *Diagram.__subclasses__()]
    ours = [kind for kind in kinds if kind.__module__.startswith("seiko_drake.")]
    assert len(ours) > 15
    assert [kind.__name__ for kind in ours if "__slots__" not in vars(kind)] == []
