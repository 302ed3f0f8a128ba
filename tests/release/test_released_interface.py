"""A program written against a release keeps working. The interface may only grow."""

import json
import runpy
from pathlib import Path

import pytest
from pydrake.geometry import Meshcat, MeshcatParams

from seiko_drake import (
    MeshcatTeleop,
    Retargeter,
    Settings,
    Simulation,
    load_robot,
    scenario_from_data,
)

HERE = Path(__file__).parent
RELEASED = json.loads((HERE.parent / "fixtures" / "release-0.1" / "interface.json").read_text())


@pytest.fixture(scope="module")
def interface():
    return runpy.run_path(str(HERE / "interface.py"))


def takes_the_same_calls(old, new):
    """Positions and defaults are as they were, and what is new may be left out."""
    by_position = [p for p in old if p[1].startswith("POSITIONAL")]
    added = [p for p in new if p not in old]
    return (
        new[: len(by_position)] == by_position
        and all(p in new for p in old)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_the_check_of_parameters_can_fail():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert takes_the_same_calls([a], [a, b])
    assert not takes_the_same_calls([b], [b, a])
    assert not takes_the_same_calls([a, b], [b, a])
    assert not takes_the_same_calls([a, b], [a, [*b[:2], "2"]])


def test_names_and_parameters(interface):
    now = interface["names"]()
    assert [name for name in RELEASED["names"] if name not in now] == []
    for name, old in RELEASED["names"].items():
        if isinstance(old, list):
            assert takes_the_same_calls(old, now[name]), name
        else:
            assert now[name] == old, name


def test_ports_keep_their_names_and_indices(interface):
    now = interface["ports"]()
    for side, old in RELEASED["ports"].items():
        assert now[side][: len(old)] == old, side


def test_flags_and_their_defaults(interface):
    assert RELEASED["flags"].items() <= interface["flags"]().items()


def test_what_the_fixture_cannot_see():
    """Attributes that only an instance has, and the ports of a system that needs a server."""
    robot = load_robot("go2")
    simulation = Simulation(scenario_from_data({"robot": "go2"}))
    assert simulation.simulator.get_system() is simulation.diagram
    seiko = Retargeter(robot)
    assert seiko.robot is robot and seiko.settings == Settings()
    teleop = MeshcatTeleop(robot, Meshcat(MeshcatParams(host="127.0.0.1")))
    assert (teleop.get_input_port(0).get_name(), teleop.get_output_port(0).get_name()) == (
        "status",
        "command",
    )
