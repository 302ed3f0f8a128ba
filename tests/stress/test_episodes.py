"""Random episodes on realistic hardware that each showed a fault, up to just after it."""

import runpy
from pathlib import Path

import pytest

from seiko_drake import load_robot
from seiko_drake.stress.campaign import episode_data, run_episode
from seiko_drake.stress.mixes import MIXES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "seed", "until"),
    [
        pytest.param("talos", 20014, 5.0, id="a wrist sags under its load in a walk"),
        pytest.param("talos", 20019, 4.4, id="a toe swings past the corner of a block"),
        pytest.param("g1", 20019, 5.0, id="a sidestep has a block in its way"),
        pytest.param("anymal", 20007, 7.8, id="a shin leans sideways beside a block"),
        pytest.param("talos", 50003, 8.4, id="a stance leg's shin comes near a block"),
        pytest.param("valkyrie", 20025, 9.0, id="a light shove on one foot, at a wall"),
        pytest.param("talos", 60021, 11.8, id="friction hides the weight that sinks an arm"),
        pytest.param("valkyrie", 80023, 10.0, id="a wrist leads its hand to a misplaced wall"),
        pytest.param("anymal", 80010, 14.0, id="a shank swings along the end of a block"),
        pytest.param("talos", 70013, 10.8, id="a hand meets a misplaced wall in a walk"),
    ],
)
def test_no_fall_and_no_collision(name, seed, until):
    base = {"robot": name, "hardware": "realistic"}
    data = episode_data(load_robot(name), base, seed, 15.0, MIXES)
    data["commands"] = [command for command in data["commands"] if command["at"] < until]
    data["disturbances"] = [shove for shove in data["disturbances"] if shove["at"] < until]
    assert run_episode((seed, data | {"duration": until})).faults == []


def test_a_shin_that_is_wider_than_its_sole_keeps_off_a_block():
    wild = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "wild_walks.py"))
    data = wild["episode"](load_robot("talos"), {"robot": "talos", "hardware": "realistic"}, 40006)
    data["commands"] = [command for command in data["commands"] if command["at"] < 2.4]
    assert run_episode((40006, data | {"duration": 2.4})).faults == []
