"""The scenario file format."""

from seiko_drake.scenario.file import (
    load_scenario,
    save_scenario,
    scenario_from_data,
    shipped_scenarios,
)
from seiko_drake.scenario.model import Scenario

__all__ = ["Scenario", "load_scenario", "save_scenario", "scenario_from_data", "shipped_scenarios"]
