"""A summary claims no success that did not happen."""

import dataclasses

import numpy as np
import pytest

from seiko_drake import Simulation, Status, scenario_from_data
from seiko_drake.control.signals.walk import Gait
from seiko_drake.log.summary import Summary
from seiko_drake.simulation.judge.gait import GaitWatch
from seiko_drake.simulation.recorder import Chunk

LETTERS = {"_": Gait.STANDING, "w": Gait.WALKING, "s": Gait.STOPPING, "c": Gait.CATCHING}


@pytest.fixture(scope="module")
def stage():
    return scenario_from_data({"robot": "go2"})


@pytest.mark.parametrize("rows_a_chunk", [1, 3, 20])
@pytest.mark.parametrize(
    ("gaits", "fell", "caught", "catches"),
    [
        ("_cc_", False, 1, 1),
        ("_cc", False, 0, 1),
        ("_cc", True, 0, 1),
        ("_cc__", True, 0, 1),
        ("_cssssss", True, 0, 1),
        ("_c_c_c", True, 0, 3),
        ("_c_c_", False, 2, 2),
        ("wcwwwwwc", True, 1, 2),
        ("_c______", True, 1, 1),
    ],
)
def test_a_push_is_caught_once_the_robot_stays_up(
    stage, gaits, fell, caught, catches, rows_a_chunk
):
    """A letter lasts 0.3 s."""
    status = np.zeros(len(gaits), Status.layout(stage.robot))
    status["walking"]["gait"][:, 0] = [LETTERS[letter] for letter in gaits]
    watch, t = GaitWatch(stage), 0.3 * np.arange(len(gaits))
    for first in range(0, len(t), rows_a_chunk):
        rows = slice(first, first + rows_a_chunk)
        arrays = {"t": t[rows], "q_measured": np.zeros((len(t[rows]), 7))}
        watch.update(Chunk(arrays, status[rows], np.zeros(0)))
    assert (watch.caught(fell), watch.catches) == (caught, catches)


def test_a_shove_that_fells_the_robot_was_not_caught(run):
    shove = {"at": 0.1, "over": 0.1, "body": "base", "force": [0, 900, 0]}
    summary = run(robot="go2", duration=2, disturbances=[shove]).summary
    assert summary.fell and not summary.at_rest
    assert "pushes caught: 0 of 1" in str(summary)


@pytest.mark.parametrize(
    ("fields", "said", "unsaid"),
    [
        ({"catches": 1, "caught": 0}, "still catching a push", "stayed up"),
        ({"estimated": True}, "never balanced", "stayed up"),
        ({"link_collisions": False}, "collisions not simulated", "0 with itself"),
        ({"catches": 1, "fell": True}, "caught: 0 of 1", "stayed up"),  # an earlier release's
    ],
)
def test_what_is_unknown_is_not_told_as_a_success(fields, said, unsaid):
    text = str(Summary.from_data(fields))
    assert said in text and unsaid not in text


def test_no_figure_depends_on_when_the_summary_is_asked_for():
    commands = [{"at": 0.05, "effector": "lf_foot", "contact": "remove"}]
    goal = [{"effector": "lf_foot", "force": 1000}]
    data = {"robot": "go2", "duration": 0.9, "commands": commands, "goal": goal}
    alone, asked = (Simulation(scenario_from_data(data)) for _ in range(2))
    for t in np.sort(np.random.default_rng(0).integers(1, 45, 12)) * 0.02:
        asked.advance_to(t)
        asked.finish()
    one, other = (dataclasses.asdict(simulation.run().summary) for simulation in (alone, asked))
    assert one["events"] and "N at most" in one["missed"][0]
    for key in ("slips", "tracking_rms"):  # sums, which round by their order
        assert one.pop(key) == pytest.approx(other.pop(key))
    assert one | {"wall_time": 0} == other | {"wall_time": 0}
