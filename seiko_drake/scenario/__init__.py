"""Scenario files, the simulation diagram, and logs."""

from seiko_drake.scenario.diagram import Parts
from seiko_drake.scenario.log import Log, load_log
from seiko_drake.scenario.model import Scenario
from seiko_drake.scenario.read import (
    load_scenario,
    save_scenario,
    scenario_from_data,
    shipped_scenarios,
)
from seiko_drake.scenario.simulation import Simulation, simulate
from seiko_drake.scenario.summary import Summary

__all__ = [
    "Log",
    "Parts",
    "Scenario",
    "Simulation",
    "Summary",
    "load_log",
    "load_scenario",
    "save_scenario",
    "scenario_from_data",
    "shipped_scenarios",
    "simulate",
]
