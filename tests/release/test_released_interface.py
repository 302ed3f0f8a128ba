"""A program that follows a release's user docs keeps working, or the changelog has its upgrade."""

import json
import runpy
from pathlib import Path

import pytest

import seiko_drake
from seiko_drake import Retargeter, Settings, Simulation, load_robot, scenario_from_data

HERE = Path(__file__).parent
RELEASED = json.loads((HERE.parent / "fixtures" / "release-0.1" / "interface.json").read_text())
WITHDRAWN = ("seiko_drake.MeshcatTeleop", "seiko_drake.Settings.catch_margins")


@pytest.fixture(scope="module")
def interface():
    return runpy.run_path(str(HERE / "interface.py"))


def takes_the_same_calls(old, new):
    """Each is a list of [name, by position, optional]. An old name of None was not documented."""
    positional = [p for p in new if p[1]]
    matched = []
    for k, (name, by_position, optional) in enumerate(old):
        found = positional[k : k + 1] if by_position else [p for p in new if p[0] == name]
        if not found or name not in (None, found[0][0]) or optional > found[0][2]:
            return False
        matched += found
    return all(p[2] for p in new if p not in matched)


def test_the_check_of_parameters_can_fail():
    a, b, key = ["a", True, False], ["b", True, True], ["key", False, True]
    assert takes_the_same_calls([a, key], [a, b, key])
    assert takes_the_same_calls([[None, True, False]], [a])
    assert not takes_the_same_calls([b], [b, a])
    assert not takes_the_same_calls([a, b], [b, a])
    assert not takes_the_same_calls([a, key], [a])
    assert not takes_the_same_calls([a, b], [a, ["b", True, False]])


def test_names_and_parameters(interface):
    now = interface["names"]()
    kept = {name: old for name, old in RELEASED["names"].items() if not name.startswith(WITHDRAWN)}
    assert [name for name in kept if name not in now] == []
    for name, old in kept.items():
        if isinstance(old, list):
            old = [
                one for one in old if f"{name.removesuffix('__init__')}{one[0]}" not in WITHDRAWN
            ]
            assert takes_the_same_calls(old, now[name]), name
        elif old is not None:
            assert now[name] == old, name


def test_every_public_name_has_a_docstring():
    assert [name for name in seiko_drake.__all__ if not getattr(seiko_drake, name).__doc__] == []


def test_ports_keep_their_names_and_indices(interface):
    now = interface["ports"]()
    for side, old in RELEASED["ports"].items():
        assert now[side][: len(old)] == old, side


def test_flags_and_their_defaults(interface):
    assert RELEASED["flags"].items() <= interface["flags"]().items()


def test_what_the_fixture_cannot_see():
    """Attributes that only an instance has."""
    robot = load_robot("go2")
    simulation = Simulation(scenario_from_data({"robot": "go2"}))
    assert simulation.simulator.get_system() is simulation.diagram
    seiko = Retargeter(robot)
    assert seiko.robot is robot and seiko.settings == Settings()
