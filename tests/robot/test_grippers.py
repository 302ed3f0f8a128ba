"""Grippers: their description, their plant, and the one number that moves them."""

from pathlib import Path

import numpy as np
import pytest
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import (
    Command,
    InputError,
    Simulation,
    Status,
    add_robot,
    load_robot,
    load_scenario,
    scenario_from_data,
)
from seiko_drake.files import Node
from seiko_drake.hardware.balance import StackBalance
from seiko_drake.robot.guess.guess import guess
from seiko_drake.robot.model_file.vendor import read_vendor
from seiko_drake.systems.grippers import GripperController

MASS = '<inertial><mass value="0.05"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4"/></inertial>'
PAD = '<collision><geometry><box size="0.04 0.01 0.04"/></geometry></collision>'
# On the quadruped's nose. At 0 the two pads touch, and at 0.04 they are 0.08 m apart.
# The mimic has no mass, as in many vendors' linkages.
JAWS = "".join(
    f"""<link name="{name}">{MASS * (side > 0)}{PAD}</link>
    <joint name="{name}" type="prismatic"><parent link="trunk"/><child link="{name}"/>
      <origin xyz="0.3 {0.005 * side} 0"/><axis xyz="0 1 0"/>{more}</joint>"""
    for name, side, more in (
        ("left", 1, '<limit lower="0" upper="0.04" effort="100" velocity="1"/>'),
        ("right", -1, '<limit lower="-0.04" upper="0"/><mimic joint="left" multiplier="-1"/>'),
    )
)
GRIPPER = "grippers: {nose: {joints: {left: [0.04, 0]}, max_force: 8}}"


@pytest.fixture
def described(describe, quadruped):
    def described(more=GRIPPER, body="trunk"):
        path = describe(quadruped.replace("</robot>", JAWS + "</robot>"), more)
        nose = f"  nose: {{body: {body}, position: [0.3, 0, 0], kind: point, radius: 0.03}}\n"
        path.write_text(path.read_text() + nose)
        return path

    return described


def test_a_mimic_follows_and_the_squeeze_is_the_force_limit(described):
    robot = load_robot(path := described(GRIPPER + "\nlocked_joints: {left: 0, right: 0}"))
    assert len(robot.joints) == 12 and robot.finger_joints == ("left", "right")
    place = robot.effector_frame("nose").CalcPoseInWorld(robot.plant.CreateDefaultContext())
    post = {"box": [0.02, 0.03, 0.2], "position": place.translation(), "fixed": True}
    commands = [{"effector": "nose", "grip": 1}, {"effector": "nose", "grip": 0.25}]
    keys = {"robot": str(path), "objects": [post], "commands": commands, "duration": 1.4}
    simulation = Simulation(scenario_from_data(keys))
    simulation.advance_to(0.6)
    context = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())
    results = simulation.plant.get_contact_results_output_port().Eval(context)
    patches = map(results.hydroelastic_contact_info, range(results.num_hydroelastic_contacts()))
    assert [abs(patch.F_Ac_W().translational()[1]) for patch in patches] == pytest.approx(
        [8, 8], rel=0.1
    )
    log = simulation.run()
    assert log.summary.ok and not log.summary.unfinished and not log.summary.collisions
    np.testing.assert_allclose(log.q_fingers[:, 0], -log.q_fingers[:, 1], atol=1e-4)
    assert log.q_fingers[:, 0].min() == pytest.approx(0.015, abs=1e-3)
    assert log.grip_measured[-1, 4] == pytest.approx(0.25, abs=0.01)


def test_a_stop_freezes_the_grip_and_a_bad_one_is_counted(described):
    robot = load_robot(described())
    system, command = GripperController(robot, 0.002), Command(robot)
    context = system.CreateDefaultContext()
    system.GetInputPort("finger_state").FixValue(context, [0.04, -0.04, 0, 0])

    def run(ticks):
        system.GetInputPort("command").FixValue(context, command.vector)
        for _ in range(ticks):
            context.SetDiscreteState(system.EvalUniquePeriodicDiscreteUpdate(context))
        return Status(robot, system.in_status() @ system.GetOutputPort("memory").Eval(context))

    command.grip("nose", 1)
    assert run(25).effectors["grip_moving"][4]
    # The finger is blocked, so its servo's target stays a tenth of the stroke ahead.
    assert system.GetOutputPort("finger_targets").Eval(context) == pytest.approx([0.036, 0])
    command.stop()
    run(5)
    command.stop(False)
    seen = run(25).effectors[4]
    assert seen["grip_target"] == pytest.approx(0.4) and not seen["grip_moving"]
    command.effectors["grip"][4] = np.nan
    assert run(3).head["bad_commands"] == 3
    command.grip("nose", 0.9)
    assert run(1).effectors["grip_target"][4] == 0.9
    with pytest.raises(InputError, match="give 0"):
        command.grip("nose", 50)
    with pytest.raises(InputError, match="f0 has no gripper; these have: nose"):
        command.grip("f0", 1)


@pytest.mark.parametrize(
    ("more", "body", "message"),
    [
        (GRIPPER.replace("nose", "hand"), "trunk", "grippers.hand: unknown effector"),
        (GRIPPER.replace("left", "right"), "trunk", "right mimics left"),
        (GRIPPER.replace("0.04", "0"), "trunk", "none moves"),
        (GRIPPER.replace("0.04", "40"), "trunk", "outside the limits of 'left'"),
        (GRIPPER.replace("nose", "f0"), "trunk", "left is not on the rigid link of f0"),
        (GRIPPER, "left", "moves the effector nose; put that on trunk"),
    ],
)
def test_a_wrong_gripper_is_named(described, more, body, message):
    with pytest.raises(InputError, match=message):
        load_robot(described(more, body))


def test_the_fingers_are_an_instance_of_their_own_in_the_stated_order():
    robot = load_robot("g1-hands")
    plant, _ = AddMultibodyPlantSceneGraph(DiagramBuilder(), 1e-3)
    model = add_robot(plant, robot, visuals=False)
    plant.Finalize()
    fingers = plant.GetModelInstanceByName("g1-hands_fingers")
    for instance, joints in ((model, robot.joints), (fingers, robot.finger_joints)):
        places = plant.GetPositionsFromArray(instance, np.arange(plant.num_positions()))
        starts = [plant.GetJointByName(joint).position_start() for joint in joints]
        assert places[-len(joints) :].tolist() == starts
        assert plant.GetActuatorNames(instance) == list(joints)
    assert robot.joints == load_robot("g1").joints and len(robot.finger_joints) == 14


@pytest.mark.parametrize(
    ("model", "hand", "joint", "stroke"),
    [
        ("b1_description/urdf/b1-z1", "hand", "jointGripper", [-1.57, 0]),
        ("talos_data/robots/talos_full_v2", "left_hand", "gripper_left_joint", [0, -0.96]),
        (
            "g1_description/urdf/g1_29dof_with_hand_rev_1_0",
            "left_hand",
            "left_hand_index_0_joint",
            [0, -1.18],
        ),
    ],
)
def test_init_finds_a_vendors_gripper_and_which_way_it_closes(model, hand, joint, stroke):
    address = f"package://example-robot-data/robots/{model}.urdf"
    found = guess(read_vendor(Node({"urdf": address}), Path())).data()
    assert found["grippers"][hand]["joints"][joint] == pytest.approx(stroke, abs=0.1)


@pytest.mark.slow
def test_b1_moves_a_bottle_to_another_table(run, assert_clean):
    assert_clean(log := run("b1-z1-pick"))
    assert not log.summary.unfinished and log.object_pose[:, 0, 6].max() > 0.9


def test_connect_says_that_it_drives_no_gripper():
    with pytest.raises(InputError, match="`connect` does not drive the grippers of g1-hands"):
        StackBalance(load_scenario("g1-hands-pick"), scripted=True)
