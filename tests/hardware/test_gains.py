"""Every gain that is sent, on a 500 Hz servo whose torque is 2 ms late."""

import dataclasses

import numpy as np
import pytest

from seiko_drake import Settings
from seiko_drake.control.settings.motors import motor_gains
from seiko_drake.hardware.gains import (
    bearing_stiffness,
    hold_gains,
    passive_damping,
    with_stable_gains,
)


def growth(robot, kp, kd, rotor, seed):
    """Of the fastest-growing motion in a step, in the air, at a random posture."""
    plant, n, T = robot.plant, len(robot.joints), 0.002
    context, random = plant.CreateDefaultContext(), np.random.default_rng(seed)
    joints = random.uniform(robot.lower, robot.upper) if seed else robot.q_nominal[7:]
    plant.SetPositions(context, np.r_[robot.q_nominal[:7], joints])
    M = plant.CalcMassMatrix(context) + np.diag(np.r_[np.zeros(6), np.full(n, rotor)])
    one, zero, W = np.eye(n), np.zeros((n, n)), np.linalg.inv(M)[6:, 6:]
    P, D = -T * W * kp, -T * W * kd
    step = [[one, T * one, T * P, T * D], [zero, one, P, D]]  # of q, v, and those a step ago
    step += [[one, zero, zero, zero], [zero, one, zero, zero]]
    return np.abs(np.linalg.eigvals(np.block(step))).max()


def without(robot, *keys):
    kept = {key: value for key, value in robot.description["unitree"].items() if key not in keys}
    return dataclasses.replace(robot, description={"unitree": kept})


@pytest.mark.parametrize("name", ["g1", "go2"])
@pytest.mark.parametrize(
    ("unknown", "rotor"),
    [
        ((), 0.01),
        (("kp", "kd", "passive_kd"), 0.01),
        (("kp", "kd", "passive_kd", "rotor_inertia"), 0.0),
    ],
)
def test_they_are_stable(robots, name, unknown, rotor):
    robot = without(robots[name], *unknown)
    sets = [hold_gains(robot, Settings()), (0, passive_damping(robot, Settings()))]
    sets.append((bearing_stiffness(robot, sets[0]), sets[0][1]))
    for settings in (Settings(), Settings(motor_stiffness=20), Settings(motor_damping=0.3)):
        sets.append(motor_gains(robot, with_stable_gains(robot, settings)))
    for kp, kd in sets:
        assert np.min(kd) > 0
        assert max(growth(robot, kp, kd, rotor, seed) for seed in range(4)) < 1 + 1e-6
    assert growth(robot, 0, 10 * sets[1][1], rotor, 0) > 1.1


def test_the_shipped_robots_get_the_vendors_and_balance_with_the_defaults(robots):
    g1, go2 = robots["g1"], robots["go2"]
    held = dict(zip(g1.joints, hold_gains(g1, Settings()).T.tolist(), strict=True))
    parts = "left_hip_yaw", "right_knee", "right_ankle_roll", "waist_roll", "left_shoulder_roll"
    assert [held[f"{part}_joint"] for part in (*parts, "right_elbow", "right_wrist_roll")] == [
        *([100, 2], [150, 4], [40, 2], [300, 3], [100, 2], [50, 2], [20, 1])
    ]
    assert hold_gains(go2, Settings()).T.tolist() == [[60, 5]] * 12
    for robot in (g1, go2):
        assert (passive_damping(robot, Settings()) == 3).all()
        assert with_stable_gains(robot, Settings()) == Settings()


def test_a_joints_own_settings_come_first(robots):
    go2, own = robots["go2"], Settings(joints={"FL_hip_joint": {"stiffness": 900, "damping": 40}})
    assert hold_gains(go2, own)[:, :2].tolist() == [[900, 60], [40, 5]]
    assert passive_damping(go2, own)[:2].tolist() == [40, 3]
    assert np.array(motor_gains(go2, with_stable_gains(go2, own)))[:, 0].tolist() == [900, 40]
