"""The scenario file format."""

from importlib import import_module
from typing import Any

from seiko_drake.scenario.file import (
    load_scenario,
    save_scenario,
    scenario_from_data,
    shipped_scenarios,
)
from seiko_drake.scenario.model import Scenario

__all__ = ["Scenario", "load_scenario", "save_scenario", "scenario_from_data", "shipped_scenarios"]

# Release 0.1 offered these here too. They are found on use, since they lie in higher layers.
_ELSEWHERE = {
    "Log": "log.file",
    "load_log": "log.file",
    "Summary": "log.summary",
    "Parts": "simulation.diagram",
    "Simulation": "simulation.run",
    "simulate": "simulation.run",
}


def __getattr__(name: str) -> Any:
    if name not in _ELSEWHERE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"seiko_drake.{_ELSEWHERE[name]}"), name)
