"""Walking in a second simulator, on encoders and an IMU, with a real robot's faults."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import scenario_from_data
from seiko_drake.control.signals.walk import Gait

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[2] / "diagrams" / "mujoco_loop.py"


@pytest.mark.parametrize(("name", "speed", "delay"), [("g1", 0.6, 4), ("go2", 1.0, 6)])
def test_it_walks_2_m_turns_and_catches_a_shove(name, speed, delay):
    example = runpy.run_path(str(EXAMPLE))
    commands = [{"at": 0.3, "walk_to": [2, 0], "yaw_deg": 90}]
    scenario = scenario_from_data({"robot": name, "commands": commands})
    robot = scenario.robot
    machine = example["MujocoRobot"](robot, delay, seed=delay)
    state, ticks = machine.data, example["drive"](scenario, machine)
    for estimate, _, done in ticks:
        assert state.qpos[2] > 0.7 * robot.q_nominal[6] and state.time < 20
        drift = np.linalg.norm(estimate[4:7] - state.qpos[:3])
        if done:
            break
    yaw = Rotation.from_quat(state.qpos[3:7], scalar_first=True).as_euler("xyz", degrees=True)[2]
    assert np.linalg.norm(state.qpos[:2] - [2, 0]) < 0.05 and yaw == pytest.approx(90, abs=5)
    assert drift < 0.03 * 2

    shoved, gaits = state.time + 0.3, []
    for _, status, _ in ticks:
        pushing = 0 <= state.time - shoved < 0.1
        force = robot.mass * speed / 0.1 * pushing
        state.body(robot.tree.root).xfrc_applied[:2] = force * np.array(
            [0.87, -0.5] if name == "go2" else [0, -1]
        )
        gaits.append(status.gait)
        assert state.qpos[2] > 0.7 * robot.q_nominal[6], f"it fell at {state.time:.2f} s"
        if state.time > shoved + 3.5:
            break
    assert gaits[-1] == Gait.STANDING and status.failures == 0
    assert name == "go2" or Gait.CATCHING in gaits
