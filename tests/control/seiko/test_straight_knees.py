"""From straight knees, where the Jacobian shows no way down, the retargeter still crouches."""

import numpy as np
import pytest

from seiko_drake import load_robot, scenario_from_data, simulate
from seiko_drake.files import read_yaml, shipped
from seiko_drake.robot.knees import find_knees


@pytest.mark.parametrize("name", ["g1", "anymal"])
def test_a_leg_is_longest_where_its_knee_is_said_to_be_straight(name):
    robot = load_robot(name)
    knee, plant = next(find_knees(robot)), robot.plant
    context, q = plant.CreateDefaultContext(), robot.q_nominal.copy()
    hip = plant.GetJointByName(robot.joints[knee.joint - (3 if name == "g1" else 1)])
    end = robot.effector_frame(robot.effectors[0].name)
    if name == "g1":
        end = plant.GetJointByName(robot.joints[knee.joint + 1]).frame_on_child()
    lengths, angles = [], np.linspace(-1, 1, 101)
    for angle in angles:
        q[7 + knee.joint] = angle
        plant.SetPositions(context, q)
        lengths.append(np.linalg.norm(end.CalcPose(context, hip.frame_on_child()).translation()))
    assert knee.straight == pytest.approx(angles[np.argmax(lengths)], abs=0.02)
    assert knee.flexion == np.sign(robot.q_nominal[7 + knee.joint])


@pytest.mark.slow
@pytest.mark.parametrize(("rise", "least", "most"), [(-0.1, 0.5, 1.2), (0.02, -0.1, 0.15)])
def test_straight_knees_bend_only_to_go_down(tmp_path, rise, least, most):
    lines = (shipped("models") / "g1.yaml").read_text().splitlines()
    path = tmp_path / "straight.yaml"
    path.write_text(
        "\n".join(x for x in lines if not any(j in x for j in ("hip_p", "knee", "ankle_p")))
    )
    assert "left_knee_joint" not in read_yaml(path)["posture"]
    scenario = {
        "robot": str(path),
        "duration": 2.0 if rise < 0 else 0.7,
        "effectors": {"pelvis": {"body": "pelvis", "kind": "free"}},
        "commands": [
            {"at": 0, "effector": "left_hand", "release": True},
            {"at": 0, "effector": "right_hand", "release": True},
            {"at": 0, "effector": "pelvis", "move_by": [0, 0, rise]},
        ],
    }
    log = simulate(scenario_from_data(scenario))
    assert log.summary.ok and log.summary.failed_solves == 0
    assert least < log.q_desired[-1, 7 + log.meta["joints"].index("left_knee_joint")] < most
