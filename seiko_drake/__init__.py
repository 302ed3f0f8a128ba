"""Safe multi-contact teleoperation of legged robots, as Drake systems.

The names in `__all__` are the public interface. All else may change between releases.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seiko_drake.control.contact.terrain import Box as Box
    from seiko_drake.control.retargeter import Retargeter as Retargeter
    from seiko_drake.control.seiko.extension import RetargetingProgram as RetargetingProgram
    from seiko_drake.control.settings.settings import EffectorSettings as EffectorSettings
    from seiko_drake.control.settings.settings import JointSettings as JointSettings
    from seiko_drake.control.settings.settings import Settings as Settings
    from seiko_drake.control.signals.command import Command as Command
    from seiko_drake.control.signals.desired import Desired as Desired
    from seiko_drake.control.signals.status import Hold as Hold
    from seiko_drake.control.signals.status import Outcome as Outcome
    from seiko_drake.control.signals.status import Phase as Phase
    from seiko_drake.control.signals.status import Status as Status
    from seiko_drake.errors import InputError as InputError
    from seiko_drake.errors import SeikoError as SeikoError
    from seiko_drake.hardware.systems import UnitreeCommandSender as UnitreeCommandSender
    from seiko_drake.hardware.systems import UnitreeStateReceiver as UnitreeStateReceiver
    from seiko_drake.hardware.unitree.link import UnitreeLink as UnitreeLink
    from seiko_drake.learning.dataset.write import write_dataset as write_dataset
    from seiko_drake.learning.env import TeleopEnv as TeleopEnv
    from seiko_drake.log.file import Log as Log
    from seiko_drake.log.file import load_log as load_log
    from seiko_drake.operator.human.person import Person as Person
    from seiko_drake.operator.human.teleop import HumanTeleop as HumanTeleop
    from seiko_drake.operator.live.page.page import OperatorPage as OperatorPage
    from seiko_drake.operator.live.page.teleop import PageTeleop as PageTeleop
    from seiko_drake.operator.live.page.viewer import Viewer as Viewer
    from seiko_drake.operator.script.teleop import ScriptedTeleop as ScriptedTeleop
    from seiko_drake.qp.daqp_solver import DaqpSolver as DaqpSolver
    from seiko_drake.report import write_report as write_report
    from seiko_drake.robot import Robot as Robot
    from seiko_drake.robot import add_robot as add_robot
    from seiko_drake.robot import load_robot as load_robot
    from seiko_drake.robot.add_fingers import allow_grasp as allow_grasp
    from seiko_drake.scenario import Scenario as Scenario
    from seiko_drake.scenario import load_scenario as load_scenario
    from seiko_drake.scenario import save_scenario as save_scenario
    from seiko_drake.scenario import scenario_from_data as scenario_from_data
    from seiko_drake.scenario.shapes.anchored import (
        terrain_from_scene_graph as terrain_from_scene_graph,
    )
    from seiko_drake.simulation.cameras import add_camera as add_camera
    from seiko_drake.simulation.drive import Drive as Drive
    from seiko_drake.simulation.run import Simulation as Simulation
    from seiko_drake.simulation.run import simulate as simulate
    from seiko_drake.simulation.sensors import ContactWrenchSensor as ContactWrenchSensor
    from seiko_drake.systems.estimator import StateEstimator as StateEstimator
    from seiko_drake.systems.onboard import OnboardStack as OnboardStack
    from seiko_drake.systems.retargeter import SeikoRetargeter as SeikoRetargeter
    from seiko_drake.systems.scheduler import ContactScheduler as ContactScheduler
    from seiko_drake.systems.stack import SeikoStack as SeikoStack
    from seiko_drake.systems.tracker import InverseDynamicsQp as InverseDynamicsQp

# Each name is imported on first use, so that the command line starts, and fails, at once.
_MODULES = {
    "control.contact.terrain": ["Box"],
    "control.retargeter": ["Retargeter"],
    "control.seiko.extension": ["RetargetingProgram"],
    "control.settings.settings": ["EffectorSettings", "JointSettings", "Settings"],
    "control.signals.command": ["Command"],
    "control.signals.desired": ["Desired"],
    "control.signals.status": ["Hold", "Outcome", "Phase", "Status"],
    "errors": ["InputError", "SeikoError"],
    "hardware.systems": ["UnitreeCommandSender", "UnitreeStateReceiver"],
    "hardware.unitree.link": ["UnitreeLink"],
    "log.file": ["Log", "load_log"],
    "operator.human.person": ["Person"],
    "operator.human.teleop": ["HumanTeleop"],
    "operator.live.page.page": ["OperatorPage"],
    "operator.live.page.teleop": ["PageTeleop"],
    "operator.live.page.viewer": ["Viewer"],
    "operator.script.teleop": ["ScriptedTeleop"],
    "qp.daqp_solver": ["DaqpSolver"],
    "report": ["write_report"],
    "robot": ["Robot", "add_robot", "load_robot"],
    "robot.add_fingers": ["allow_grasp"],
    "scenario": ["Scenario", "load_scenario", "save_scenario", "scenario_from_data"],
    "scenario.shapes.anchored": ["terrain_from_scene_graph"],
    "simulation.cameras": ["add_camera"],
    "simulation.drive": ["Drive"],
    "simulation.run": ["Simulation", "simulate"],
    "simulation.sensors": ["ContactWrenchSensor"],
    "systems.estimator": ["StateEstimator"],
    "systems.onboard": ["OnboardStack"],
    "systems.retargeter": ["SeikoRetargeter"],
    "systems.scheduler": ["ContactScheduler"],
    "systems.stack": ["SeikoStack"],
    "systems.tracker": ["InverseDynamicsQp"],
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)
# Public too, but they need the extra `learning`, which `import *` must not.
_HOME |= {"TeleopEnv": "learning.env", "write_dataset": "learning.dataset.write"}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
