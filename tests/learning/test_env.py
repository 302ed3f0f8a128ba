import warnings

import gymnasium
import numpy as np
import pyarrow.parquet as pq
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from scipy.spatial.transform import Rotation

from seiko_drake import InputError, scenario_from_data
from seiko_drake.learning.dataset.write import write_dataset
from seiko_drake.learning.env import TeleopEnv

BALL = {"name": "ball", "sphere": 0.08, "mass": 1, "position": [0.9, 0, 0.08]}
STAGE = {
    "robot": "go2",
    "hardware": "realistic",
    "cameras": {"head": {"size": [64, 48]}},
    "objects": [BALL | {"random": {"y": [-0.2, 0.2]}}],
    "duration": 0.2,
}


@pytest.fixture(scope="module")
def anymal():
    return TeleopEnv("anymal-reach", cameras=[])


def changed(env, **values):
    action = env.current_action()
    for name, value in values.items():
        action[env.action_names.index(name.replace("_", ".", 1))] = value
    return action


@pytest.mark.slow
def test_it_passes_gymnasiums_checker():
    options = {"scenario": scenario_from_data(STAGE), "depth": True, "effectors": ["lf_foot"]}
    env = gymnasium.make("SeikoTeleop-v0", **options).unwrapped
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*symmetric and normalized")  # they are in SI units
        warnings.filterwarnings("ignore", ".*observation is an image|.*as an image")  # depths
        check_env(env)


@pytest.mark.slow
def test_a_seed_repeats_exactly_whatever_came_before_and_in_a_vector():
    def make():
        return TeleopEnv(scenario, action="joints", cameras=[])

    scenario = scenario_from_data(STAGE)
    vector, env = gymnasium.vector.SyncVectorEnv([make, make]), make()
    vector.action_space.seed(0)
    actions = [vector.action_space.sample() for _ in range(7)]
    both = [vector.reset(seed=[1, 2]), *map(vector.step, actions)]
    assert [step[3].all() for step in both[1:]] == [False] * 5 + [True, False]  # it starts again
    states = np.array([step[0]["observation.state"] for step in both[:7]])
    for k in (0, 1, 0):
        alone = [env.reset(seed=k + 1), *(env.step(action[k]) for action in actions[:6])]
        assert np.array_equal([step[0]["observation.state"] for step in alone], states[:, k])
    assert not np.array_equal(*both[0][1]["object_pose"])


@pytest.mark.slow
def test_its_log_gives_a_dataset_with_its_own_observations_and_actions(tmp_path):
    data = STAGE | {"robot": "anymal", "objects": []}
    with TeleopEnv(scenario_from_data(data), log=tmp_path / "a.npz") as env:
        seen, sent = [env.reset(seed=0)[0]], []
        for k in range(6):
            sent.append(changed(env, hand_x=0.7 + 0.01 * k, hand_rz=0.1 * k))
            seen.append(env.step(sent[-1])[0])
    info = write_dataset(tmp_path / "a.npz", tmp_path / "dataset", "reach")
    assert set(env.observation_space) == {key for key in info["features"] if "observation" in key}
    assert info["features"]["action"]["names"] == env.action_names
    data = pq.read_table(tmp_path / "dataset/data").to_pydict()
    states = [one["observation.state"] for one in seen[:6]]
    assert data_equivalence(np.float32(data["observation.state"]), np.array(states), exact=True)
    assert np.array(data["action"]) == pytest.approx(np.array(sent), abs=1e-5)


@pytest.mark.slow
def test_a_far_target_is_held_back_and_the_goal_is_the_reward(anymal):
    anymal.reset(seed=0)
    action, rewards, terminated = changed(anymal, hand_x=3.0), [], False
    while not terminated:
        _, reward, terminated, truncated, info = anymal.step(action)
        rewards.append(reward)
        assert not truncated
    assert rewards[-1] == sum(rewards) == 1 and info["is_success"] and not info["fell"]
    assert info["shortfall"]["hand"] > 1.5 and info["missed"] == ()


@pytest.mark.slow
def test_the_bases_frame_turns_with_a_walk(anymal):
    start = anymal.reset(seed=0)[0]["observation.state"]
    still, turn = anymal.current_action(), changed(anymal, walk_yaw_rate=0.6)
    for action in [turn] * 45 + [still + 1e-3] * 150:  # a policy's zero is not exact
        state, *_, info = anymal.step(action)
        if info["walk"] == "standing" and action is not turn:
            break
    row, hand = anymal._row, anymal.state_names.index("hand.x")
    assert Rotation.from_quat(row["q_measured"][:4], scalar_first=True).as_rotvec()[2] > 0.3
    assert info["walk"] == "standing"
    assert state["observation.state"][hand:][:6] == pytest.approx(start[hand:][:6], abs=0.05)


def test_an_action_that_stays_the_same_counts_again_after_a_switch(anymal):
    anymal.reset(seed=0)
    beside = anymal._row["position_measured"][-1] + (0.12, 0, 0)
    data = {"robot": "anymal", "terrain": [{"size": [0.1, 0.4, 0.4], "position": beside}]}
    env = TeleopEnv(scenario_from_data(data, robot=anymal.scenario.robot), cameras=[])
    env.reset(seed=0)
    up, felt = changed(env, hand_z=env.current_action()[2] + 0.1), []
    for contact in (1, 1, 0, 0):
        up[env.action_names.index("hand.contact")] = contact
        env.step(up)
        felt.append(env.current_action()[env.action_names.index("hand.contact")])
    assert felt == [1, 1, 0, 0] and env.current_action() == pytest.approx(up, abs=1e-5)


def test_a_refusal_is_told_and_a_fall_ends_it():
    shove = {"at": 0.2, "over": 0.2, "body": "base", "torque": [300, 0, 0]}
    data = {"robot": "go2", "disturbances": [shove], "settings": {"walking": False}}
    env = TeleopEnv(scenario_from_data(data), cameras=[])
    env.reset()
    steps = [env.step([0.3, 0, 0]) for _ in range(12)]
    assert "the setting `walking` is off" in steps[2][4]["refusals"][0] and not steps[2][2]
    assert steps[-1][1:4] == (0, True, False) and steps[-1][4]["fell"]


def test_wrong_calls_are_named(anymal):
    anymal.reset()
    for call, message in (
        (lambda: anymal.step(changed(anymal, hand_y=np.nan)), "the action's hand.y is nan"),
        (lambda: anymal.step([0.0]), r"the shape \(1,\), not \(11,\)"),
        (lambda: anymal.reset(options={"object_pose": [1]}), "a quaternion and a position"),
        (lambda: TeleopEnv(anymal.scenario, action="joint"), "unknown kind of action 'joint'"),
        (lambda: TeleopEnv(anymal.scenario, fps=0), "fps: must be at least 1"),
    ):
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.parametrize(
    ("keys", "fps", "step"),
    [
        ({}, 30, 0.004),
        ({}, 100, 0.002),
        ({"settings": {"tracking_rate": 500}}, 30, 0.002),
        ({"objects": [BALL]}, 30, 0.002),
        ({"settings": "paper"}, 30, 0.001),
        ({"hardware": {"motors": "impedance"}}, 30, 0.002),
    ],
)
def test_ideal_hardware_runs_at_half_the_rate_and_its_log_says_so(keys, fps, step):
    env = TeleopEnv(scenario_from_data({"robot": "go2", **keys}), cameras=[], fps=fps)
    assert env.simulation.plant.time_step() == step
    assert scenario_from_data(env.scenario.data).settings.tracking_period == step


def test_a_hold_a_grasp_and_joint_targets_reach_the_controllers():
    env = TeleopEnv("g1-hands", action="joints", cameras=[])
    env.reset(seed=0)
    names, action = env.action_names, env.current_action()
    yaw = names.index("left_shoulder_yaw_joint.pos")
    action[yaw] += 0.3
    for _ in range(15):
        joints = env.step(action)[4]["joint_targets"]
    assert joints == pytest.approx(action[: len(joints)], abs=0.08)
    for asked in ({"hold": 1, "hold.squeeze": 30}, {"left_hand.contact": 1, "left_hand.grasp": 1}):
        env.reset(seed=0)
        action, places = env.current_action(), [*map(names.index, asked)]
        action[places] = [*asked.values()]
        env.step(action)
        assert env.current_action()[places] == pytest.approx(action[places])
