"""Walking to a goal, round and over the terrain, and stopping short of what cannot be crossed."""

import numpy as np
import pytest

from seiko_drake import load_scenario

pytestmark = pytest.mark.slow


def box(name, size, x, y=0.0, **keys):
    return {"name": name, "size": size, "position": [x, y, size[2] / 2], **keys}


def assert_arrives(log, angles, x, y, yaw):
    summary = log.summary
    assert summary.ok and summary.terrain_collisions == summary.self_collisions == 0, str(summary)
    assert np.linalg.norm(log.q_measured[-1, 4:6] - [x, y]) < 0.05
    assert angles(log)[-1, 2] == pytest.approx(yaw, abs=5)


def test_valkyrie_goes_round_a_crate_and_leans_on_a_wall(run, assert_clean, angles):
    log = run("valkyrie-wall")
    assert_clean(log)
    arrived = np.flatnonzero(log.walking)[-1]
    assert np.linalg.norm(log.q_measured[arrived, 4:6] - [2.4, 0]) < 0.05
    assert abs(angles(log)[arrived, 2]) < 5 and abs(log.q_measured[:, 5]).max() > 0.4


def test_anymal_crosses_stairs_on_its_own_senses(run, angles):
    log = run(**load_scenario("anymal-stairs").data, hardware="realistic")
    assert_arrives(log, angles, 3.5, 0, 0)
    assert log.q_desired[:, [9, 12]].max() < 0.324  # the front knees never pass straight
    climbs = log.t < 5
    lowest = np.minimum.accumulate(log.position_measured[climbs, :4, 2][::-1])[::-1]
    in_the_air = log.position_measured[climbs, :4, 2] > lowest + 0.02
    assert not (in_the_air & log.in_contact[climbs, :4]).any()
    # No foot stamps on the way down.
    sinking = -np.diff(log.position_measured[:, :4, 2], axis=0) / np.diff(log.t)[:, None]
    pressed = log.wrench_measured[:, :4, 5] > 10
    assert 0.1 < sinking[:-1][pressed[2:] & ~pressed[1:-1]].max() < 0.7


def test_talos_keeps_its_shins_off_three_stairs(run, angles):
    terrain = [box(f"step{k}", [2.1 - 0.6 * k, 1.5, 0.15 * (k + 1)], 1.5) for k in range(3)]
    commands = [{"walk_to": [3.0, 0], "yaw_deg": 0}]
    log = run(robot="talos", hardware="realistic", terrain=terrain, commands=commands, seed=1)
    assert_arrives(log, angles, 3.0, 0, 0)


@pytest.mark.parametrize(("name", "hardware"), [("valkyrie", "realistic"), ("talos", "ideal")])
def test_stairs_of_15_cm_with_the_soles_clear_of_the_edges(name, hardware, run, angles):
    terrain = [box("low", [1.6, 1.5, 0.15], 1.25), box("high", [1.0, 1.5, 0.3], 1.25)]
    commands = [{"walk_to": [2.5, 0], "yaw_deg": 0}]
    log = run(robot=name, hardware=hardware, terrain=terrain, commands=commands, seed=1)
    assert_arrives(log, angles, 2.5, 0, 0)
    assert (abs(log.base_estimated[-1, 4:] - log.q_measured[-1, 4:7]) < [0.01, 0.01, 0.003]).all()
    soles = log.position_measured[:, :2][log.in_contact[:, :2]]
    for e in range(2):  # in each stance it lies flat on a tread, before it rises on its toe
        stances = np.split(
            log.position_measured[:, e, 2], np.flatnonzero(np.diff(log.in_contact[:, e]))
        )
        treads = np.array([heights.min() for heights in stances[::2]]) / 0.15
        assert treads == pytest.approx(treads.round(), abs=0.005 / 0.15) and treads.max() > 1.9
    half = log.meta["effectors"][0]["half_size"][0]
    assert abs(soles[:, :1] - [0.45, 0.75, 1.75, 2.05]).min() > half
    # A knee that runs out of torque in the climb would let the body fall back over the heel.
    for e in range(2):
        climbs = log.in_contact[:, e] & ~log.in_contact[:, 1 - e] & (log.q_measured[:, 4] < 1)
        assert (log.capture_point - log.position_measured[:, e])[climbs, 0].min() > -0.7 * half


def test_a_hind_foot_that_a_knee_holds_back_still_clears_the_stairs(run, angles):
    terrain = [box(f"step{k}", [2.02 - 0.56 * k, 1.5, 0.08 * (k + 1)], 1.71) for k in range(3)]
    commands = [{"walk_to": [3.42, 0], "yaw_deg": 0}]
    log = run(robot="anymal", hardware="realistic", terrain=terrain, commands=commands, seed=1)
    assert_arrives(log, angles, 3.42, 0, 0)
    assert log.summary.slip < 0.03


def test_a_ramp_on_its_own_senses(run, angles):
    ramp = {
        "name": "ramp",
        "size": [0.9, 1.2, 0.1],
        "position": [0.8, 0, 0.045],
        "rpy_deg": [0, -12, 0],
    }
    terrain = [ramp, box("top", [2, 1.2, 0.187], 2.23)]
    log = run(robot="g1", hardware="realistic", terrain=terrain, commands=[{"walk_to": [1.6, 0]}])
    assert_arrives(log, angles, 1.6, 0, 0)


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize("name", ["g1", "go2"])
def test_ground_that_is_2_cm_off(name, error, run, angles):
    terrain = [box("block", [0.6, 1.2, 0.04], 0.7, error=error)]
    log = run(robot=name, terrain=terrain, commands=[{"walk_to": [1.45, 0], "yaw_deg": 0}])
    assert_arrives(log, angles, 1.45, 0, 0)


def test_a_whole_sole_is_over_a_low_block_before_it_comes_down(run):
    terrain = [box("block", [0.6, 1.5, 0.04], 0.75, error=0.02)]
    log = run(robot="valkyrie", terrain=terrain, commands=[{"walk_to": [1.5, 0]}], duration=2.5)
    on_it = log.in_contact[:, :2] & (log.position_measured[:, :2, 0] > 0.45)
    assert log.position_measured[:, :2][on_it][:, 0].min() > 0.59


def test_it_stops_short_of_a_wall_and_can_walk_away(run):
    commands = [{"walk": [0.5, 0], "over": 9}, {"walk": [-0.3, 0], "over": 1}]
    log = run(robot="go2", terrain=[box("shelf", [0.1, 2, 0.5], 1.0)], commands=commands)
    (missed,) = log.summary.missed
    assert "shelf is in the way" in missed and log.summary.terrain_collisions == 0
    assert log.q_measured[-1, 4] < log.q_measured[:, 4].max() - 0.2


@pytest.mark.parametrize(("name", "rise", "duration"), [("g1", 0.08, 15), ("go2", 0.05, 8)])
def test_it_climbs_two_steps_and_stops_short_of_the_drop(name, rise, duration, run):
    terrain = [box("step", [1.2, 2, rise], 1.0), box("stage", [0.9, 2, 2 * rise], 1.15)]
    log = run(
        robot=name, terrain=terrain, commands=[{"walk": [0.5, 0], "over": 15}], duration=duration
    )
    assert not log.walking[-1]  # it does not mark time at the edge
    assert not log.summary.fell and "an edge ahead" in log.summary.missed[0]
    assert 1.3 < log.position_measured[log.in_contact][:, 0].max() < 1.6


PEN = [box(f"side {k}", [0.1, 2, 1], x) for k, x in enumerate((1, 3))]
PEN += [box(f"end {k}", [2, 0.1, 1], 2, y) for k, y in enumerate((-1, 1))]


@pytest.mark.parametrize(("goal", "reason"), [([2, 0], "no path"), ([0.92, 0], "too near side 0")])
def test_a_goal_that_cannot_be_reached_is_refused(goal, reason, run):
    log = run(robot="go2", terrain=PEN, commands=[{"walk_to": goal}])
    assert not log.walking.any() and reason in log.summary.missed[0]


def test_its_shanks_keep_clear_of_a_low_box_that_it_goes_round(run, angles):
    terrain = [box("pallet", [1.6, 1.2, 0.2], 1.7, 0.2)]
    log = run(robot="anymal", terrain=terrain, commands=[{"walk_to": [3.5, 0], "yaw_deg": 0}])
    assert_arrives(log, angles, 3.5, 0, 0)


def test_a_long_step_down_in_a_trot_is_not_taken_for_a_fall(run):
    terrain = [box(f"step{k}", [1.7 - 0.4 * k, 1.5, 0.05 * (k + 1)], 1.3) for k in range(3)]
    commands = [{"walk_to": [2.6, 0], "yaw_deg": 0}]
    log = run(robot="go2", hardware="realistic", terrain=terrain, commands=commands, seed=1)
    assert log.summary.catches == 0 and not log.summary.fell, str(log.summary)
    assert log.q_measured[-1, 4:6] == pytest.approx([2.6, 0], abs=0.05)
