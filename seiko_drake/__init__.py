"""Safe multi-contact teleoperation of legged robots, as Drake systems.

The names in `__all__` are the public interface. All else may change between releases.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seiko_drake.control.command import Command as Command
    from seiko_drake.control.daqp_solver import DaqpSolver as DaqpSolver
    from seiko_drake.control.desired import Desired as Desired
    from seiko_drake.control.retargeter import Retargeter as Retargeter
    from seiko_drake.control.seiko.extension import RetargetingProgram as RetargetingProgram
    from seiko_drake.control.settings import EffectorSettings as EffectorSettings
    from seiko_drake.control.settings import JointSettings as JointSettings
    from seiko_drake.control.settings import Settings as Settings
    from seiko_drake.control.status import Outcome as Outcome
    from seiko_drake.control.status import Phase as Phase
    from seiko_drake.control.status import Status as Status
    from seiko_drake.control.terrain import Box as Box
    from seiko_drake.errors import InputError as InputError
    from seiko_drake.errors import SeikoError as SeikoError
    from seiko_drake.report import write_report as write_report
    from seiko_drake.robot import Robot as Robot
    from seiko_drake.robot import add_robot as add_robot
    from seiko_drake.robot import load_robot as load_robot
    from seiko_drake.scenario import Log as Log
    from seiko_drake.scenario import Scenario as Scenario
    from seiko_drake.scenario import Simulation as Simulation
    from seiko_drake.scenario import load_log as load_log
    from seiko_drake.scenario import load_scenario as load_scenario
    from seiko_drake.scenario import save_scenario as save_scenario
    from seiko_drake.scenario import scenario_from_data as scenario_from_data
    from seiko_drake.scenario import simulate as simulate
    from seiko_drake.scenario.live import Drive as Drive
    from seiko_drake.systems.retargeter import SeikoRetargeter as SeikoRetargeter
    from seiko_drake.systems.scheduler import ContactScheduler as ContactScheduler
    from seiko_drake.systems.scripted import ScriptedTeleop as ScriptedTeleop
    from seiko_drake.systems.sensors import ContactWrenchSensor as ContactWrenchSensor
    from seiko_drake.systems.stack import SeikoStack as SeikoStack
    from seiko_drake.systems.teleop import MeshcatTeleop as MeshcatTeleop
    from seiko_drake.systems.tracker import InverseDynamicsQp as InverseDynamicsQp

# Each name is imported on first use, so that the command line starts, and fails, at once.
_MODULES = {
    "errors": ["InputError", "SeikoError"],
    "robot": ["Robot", "add_robot", "load_robot"],
    "control.command": ["Command"],
    "control.daqp_solver": ["DaqpSolver"],
    "control.desired": ["Desired"],
    "control.retargeter": ["Retargeter"],
    "control.seiko.extension": ["RetargetingProgram"],
    "control.settings": ["EffectorSettings", "JointSettings", "Settings"],
    "control.status": ["Outcome", "Phase", "Status"],
    "control.terrain": ["Box"],
    "systems.retargeter": ["SeikoRetargeter"],
    "systems.scheduler": ["ContactScheduler"],
    "systems.scripted": ["ScriptedTeleop"],
    "systems.sensors": ["ContactWrenchSensor"],
    "systems.stack": ["SeikoStack"],
    "systems.teleop": ["MeshcatTeleop"],
    "systems.tracker": ["InverseDynamicsQp"],
    "scenario": [
        "Log",
        "Scenario",
        "Simulation",
        "load_log",
        "load_scenario",
        "save_scenario",
        "scenario_from_data",
        "simulate",
    ],
    "scenario.live": ["Drive"],
    "report": ["write_report"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
