"""Steps that catch a push."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow


def assert_caught(log):
    assert log.summary.ok and log.summary.steps > 0, str(log.summary)
    assert not log.walking[-1] and log.summary.failed_solves == 0, str(log.summary)


def test_valkyrie_steps_back_and_obeys_again(run):
    log = run("valkyrie-catch")
    assert_caught(log)
    assert log.summary.catches == 1


@pytest.mark.parametrize(
    ("name", "speed", "degrees"),
    [
        ("valkyrie", 0.9, 90),
        ("talos", 0.9, 22),
        ("talos", 0.9, -90),
        ("g1", 0.9, 180),
        ("g1", 0.9, -45),
        ("g1", 0.9, 90),
        ("g1", 0.9, 135),
        ("go2", 1.5, 180),
        ("anymal", 1.5, 90),
    ],
)
def test_from_standing(name, speed, degrees, run, shove):
    assert_caught(run(robot=name, disturbances=shove(name, speed, degrees), duration=4))


@pytest.mark.parametrize(("name", "speed", "degrees"), [("g1", 0.6, 180), ("go2", 1.0, 90)])
def test_on_its_own_senses(name, speed, degrees, run, shove):
    pushes = shove(name, speed, degrees)
    log = run(robot=name, hardware="realistic", disturbances=pushes, duration=4)
    assert log.summary.ok and not log.walking[-1], str(log.summary)
    assert (log.summary.steps > 0) == (name == "g1")  # four feet bear theirs in place


@pytest.mark.parametrize(("name", "degrees"), [("g1", 90), ("g1", 180), ("go2", 90)])
def test_while_walking(name, degrees, run, shove):
    commands = [{"walk": [0.25, 0], "over": 3}]
    assert_caught(run(robot=name, commands=commands, disturbances=shove(name, 0.4, degrees, 1.5)))


def test_toward_the_foot_that_it_stands_on(run, shove):
    commands = [{"walk": [0.3, 0], "over": 2}]
    assert_caught(run(robot="talos", commands=commands, disturbances=shove("talos", 0.4, 90, 1.05)))


@pytest.mark.parametrize(
    ("name", "speed", "degrees"), [("valkyrie", 0.4, 0), ("g1", 0.5, 90), ("go2", 0.9, 90)]
)
def test_it_takes_no_step_that_it_does_not_need(name, speed, degrees, run, shove):
    log = run(robot=name, disturbances=shove(name, speed, degrees), duration=2)
    assert log.summary.ok and np.all(log.in_contact == log.in_contact[0])


def test_the_setting_turns_it_off(run, shove):
    log = run(
        robot="g1", settings={"catch_steps": False}, disturbances=shove("g1", 0.9, 180), duration=3
    )
    assert log.summary.fell and not log.walking.any()
