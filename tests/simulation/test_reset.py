"""Starting a scene again, with its objects placed at random, and takes."""

import numpy as np
import pytest

from seiko_drake import InputError, Simulation, load_log, scenario_from_data

RANGES = {"x": [0.8, 1.1], "y": [-0.1, 0.1]}
BALL = {"name": "ball", "sphere": 0.06, "mass": 1, "position": [1, 0, 0.06], "random": RANGES}
BRICK = {"name": "brick", "box": [0.1, 0.1, 0.1], "mass": 1, "position": [1, 0.5, 0.05]}
STAGE = {"robot": "go2", "objects": [BALL, BRICK | {"random": RANGES | {"yaw_deg": [10, 40]}}]}


def test_objects_are_placed_within_their_ranges_and_clear_of_each_other():
    simulation = Simulation(scenario_from_data(STAGE))
    port = simulation.parts.object_poses

    def places(seed):
        context = port.get_system().GetMyContextFromRoot(simulation.create_context(seed))
        return port.Eval(context).reshape(2, 7).copy()

    poses = np.array([places(seed) for seed in range(40)])
    x, y, yaw = poses[..., 4], poses[..., 5], 2 * np.degrees(np.arcsin(poses[:, 1, 3]))
    assert 0.8 <= x.min() < 0.83 and 1.07 < x.max() <= 1.1 and 0.08 < abs(y).max() <= 0.1
    assert 10 <= yaw.min() < 15 and 35 < yaw.max() <= 40 and np.ptp(poses[..., 6], 0).max() < 1e-12
    assert np.linalg.norm(poses[:, 0, 4:6] - poses[:, 1, 4:6], axis=1).min() > 0.107
    assert np.array_equal(places(3), poses[3]) and places(None)[1, 5] == 0.5


def test_a_scene_runs_the_same_after_a_reset_and_its_log_goes_on(tmp_path):
    lift = [{"at": 0.02, "effector": "lf_foot", "contact": "remove"}]
    goal = [{"object": "brick", "at": [0.95, 0, 0.05], "within": 0.2}]
    scenario = scenario_from_data(STAGE | {"hardware": "realistic", "commands": lift, "goal": goal})
    with Simulation(scenario, log=tmp_path / "a.npz") as simulation:
        for kept in (True, False):
            simulation.reset(5)
            simulation.advance_to(0.04)
            simulation.start_take()
            simulation.advance_to(0.1)
            simulation.end_take(kept)
    log = load_log(tmp_path / "a.npz")
    assert np.array_equal(*np.split(log.q_measured, 2)) and (np.diff(log.t) > 0).all()
    assert [take.outcome for take in log.summary.takes] == ["kept", "discarded"]
    assert (log.summary.takes[1].start, log.summary.duration) == pytest.approx((0.14, 0.2))
    assert log.summary.ok  # though the brick was nowhere near its goal before the first reset
    first, second = (event.t for event in log.summary.events if event.kind == "requested")
    assert second - first == pytest.approx(0.1) and "1 kept, 1 discarded" in str(log.summary)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"random": {"x": [1.1, 0.8]}}, r"random.x: give the least value first: \[0.8, 1.1\]"),
        ({"random": {"yaw": [0, 1]}}, "yaw_deg"),
        ({"random": {"x": 0.1}}, "a list of 2 numbers"),
        ({"fixed": True}, "a fixed object cannot"),
        ({"random": {"z": [-0.1, 0]}}, "no clear place; the last had ball inside the terrain"),
    ],
)
def test_wrong_ranges_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        Simulation(scenario_from_data({"robot": "go2", "objects": [BALL | changes]})).reset(0)
