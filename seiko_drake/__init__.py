"""Safe multi-contact teleoperation of legged robots, as Drake systems.

The names in `__all__` are the public interface. All else may change between releases.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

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
