"""Free and jointed objects in a simulation."""

import pickle

import numpy as np
import pytest
from pydrake.geometry import Sphere
from pydrake.math import RigidTransform
from pydrake.multibody.plant import ContactModel, CoulombFriction
from pydrake.multibody.tree import SpatialInertia

from seiko_drake import InputError, Simulation, scenario_from_data
from seiko_drake.simulation.objects import set_object_poses

TABLE = {"name": "table", "size": [0.4, 0.6, 0.3], "position": [1, 0, 0.15]}
CRATE = {"name": "crate", "box": [0.2, 0.3, 0.2], "mass": 2, "position": [1, 0, 0.402]}
LINK = """<link name="{}"><inertial><mass value="2"/>
  <inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial>
  <collision><origin xyz="0 {} 0"/><geometry><box size="0.04 {} 0.5"/></geometry></collision>
  </link>"""
# Its hinge is level, so it swings down by itself.
FLAP = f"""<robot name="flap"><link name="world"/>{LINK.format("frame", -0.05, 0.05)}
  {LINK.format("leaf", 0.2, 0.4)}
  <joint name="weld" type="fixed"><parent link="world"/><child link="frame"/></joint>
  <joint name="hinge" type="continuous"><parent link="frame"/><child link="leaf"/>
    <axis xyz="1 0 0"/></joint></robot>"""


def scenario(folder=".", **keys):
    return scenario_from_data({"robot": "go2", "duration": 0.4} | keys, folder=folder)


def poses(simulation):
    port, root = simulation.parts.object_poses, simulation.simulator.get_context()
    return port.Eval(port.get_system().GetMyContextFromRoot(root)).reshape(-1, 7).copy()


def test_a_box_comes_to_rest_and_its_goals_are_judged():
    goals = [
        {"object": "crate", "at": [1, 0, 0.4], "within": 0.001, "upright": True, "within_deg": 0.1},
        {"object": "crate", "at": [1, 0.2, 0.4]},
        {"object": "crate", "rpy_deg": [0, 0, 30]},
    ]
    own = scenario(terrain=[TABLE], objects=[CRATE], goal=goals, hardware="realistic")
    simulation = Simulation(pickle.loads(pickle.dumps(own)))
    summary = simulation.run().summary
    assert summary.missed == [
        "crate ended 0.200 m from [1.0, 0.2, 0.4], not within 0.05",
        "crate ended 30° from [0.0, 0.0, 30.0], not within 10",
    ]
    assert not summary.collisions and not summary.fell and summary.slip < 1e-3
    context = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())
    (crate,) = own.props.bodies(simulation.plant)
    assert np.abs(crate.EvalSpatialVelocityInWorld(context).get_coeffs()).max() < 1e-4
    assert crate.default_mass() == pytest.approx(2)


@pytest.mark.parametrize(("friction", "slides"), [(0.3, True), (0.4, False)])
def test_an_objects_friction_is_that_of_its_contact(friction, slides):
    angle = np.arctan(0.35)
    slope = {"size": [1, 1, 0.1], "position": [2, 0, 0.5], "rpy_deg": [0, np.degrees(angle), 0]}
    start = np.array([2, 0, 0.5]) + 0.075 * np.array([np.sin(angle), 0, np.cos(angle)])
    tile = {"box": [0.2, 0.2, 0.05], "mass": 1, "friction": friction, "position": start}
    simulation = Simulation(
        scenario(terrain=[slope], objects=[tile | {"rpy_deg": slope["rpy_deg"]}])
    )
    simulation.advance_to(0.4)
    expected = 9.81 * np.cos(angle) * (0.35 - friction) * 0.4**2 / 2 * slides
    assert np.linalg.norm(poses(simulation)[0, 4:] - start) == pytest.approx(expected, abs=0.003)


def test_a_jointed_model_is_placed_named_and_posed_again(tmp_path):
    (tmp_path / "flap.urdf").write_text(FLAP)
    flap = {"name": "a <b>", "model": "flap.urdf", "position": [2, 0, 1], "rpy_deg": [0, 0, 90]}
    own = scenario(tmp_path, objects=[flap, flap | {"name": "go2", "position": [4, 0, 1]}])
    links = ["frame", "leaf", "anchor"]
    assert own.props.names == tuple(f"{name}::{k}" for name in ("a <b>", "go2") for k in links)
    assert own.data["objects"][0]["model"] == str(tmp_path / "flap.urdf")
    simulation = Simulation(own)
    simulation.advance_to(0.2)
    seen = poses(simulation)
    np.testing.assert_allclose(seen[0], [0.5**0.5, 0, 0, 0.5**0.5, 2, 0, 1], atol=1e-9)
    other = Simulation(own)
    context = other.plant.GetMyContextFromRoot(other.simulator.get_context())
    set_object_poses(other.plant, context, own.props.bodies(other.plant), seen)
    np.testing.assert_allclose(poses(other), seen, atol=1e-9)


def test_a_link_that_is_hit_is_a_collision():
    ball = {"name": "ball", "sphere": 0.05, "mass": 0.2, "position": [0, 0, 0.55]}
    summary = Simulation(scenario(objects=[ball])).run().summary
    assert summary.collisions == ["base met the object ball"] and not summary.self_collisions


def test_with_no_object_nothing_is_added():
    simulation = Simulation(scenario(terrain=[TABLE]))
    assert simulation.plant.get_contact_model() == ContactModel.kPoint
    assert simulation.parts.object_poses is None and simulation.plant.num_velocities() == 18


def test_a_hook_adds_to_the_plant_before_it_is_finalized():
    def add_ball(plant, scene_graph, model):
        assert plant.HasBodyNamed("base", model) and not plant.is_finalized()
        inertia = SpatialInertia.SolidSphereWithMass(1, 0.1)
        ball = plant.AddRigidBody("ball", plant.AddModelInstance("own"), inertia)
        friction = CoulombFriction(1, 1)
        plant.RegisterCollisionGeometry(ball, RigidTransform(), Sphere(0.1), "ball", friction)
        plant.SetDefaultFloatingBaseBodyPose(ball, RigidTransform([2, 0, 0.12]))

    simulation = Simulation(scenario(hardware="realistic"), before_finalize=add_ball)
    assert simulation.run().summary.ok
    context = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())
    X_WB = simulation.plant.GetBodyByName("ball").EvalPoseInWorld(context)
    assert X_WB.translation() == pytest.approx([2, 0, 0.1], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"objects": [CRATE | {"sphere": 1}]}, r"objects\[0\]: give exactly one of box"),
        ({"objects": [CRATE | {"mass": None}]}, r"objects\[0\].mass: has no value"),
        ({"objects": [CRATE, CRATE]}, r"objects\[1\].name: another model is named 'crate'"),
        ({"objects": [CRATE | {"position": [1, 0, 0]}]}, "crate starts 0.100 m inside the floor"),
        ({"objects": [CRATE | {"position": [0, 0, 0.4]}]}, "crate starts .* the robot's base"),
        ({"objects": [{"model": "none.sdf", "position": [1, 0, 0]}]}, "model: no such file"),
        ({"objects": [CRATE], "goal": [{"object": "crat", "upright": True}]}, "nearest is 'crate'"),
        ({"objects": [CRATE], "goal": [{"object": "crate"}]}, "give `at`"),
        ({"goal": [{"object": "crate", "upright": True}]}, "has no `objects`"),
    ],
)
def test_a_wrong_object_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**keys)


def test_a_hand_bears_on_an_object_over_a_patch_and_that_is_no_collision():
    post = {"box": [0.2, 0.3, 0.3], "position": [0.41, -0.25, 0.7], "fixed": True}
    hand = {"effector": "right_hand"}
    commands = [hand | {"contact": "add", "normal": [-1, 0, 0]}, hand | {"push": 30, "over": 0.2}]
    simulation = Simulation(scenario(robot="g1", objects=[post], commands=commands, duration=2))
    log = simulation.run()
    assert log.summary.ok and not log.summary.collisions, str(log.summary)
    assert log.wrench_measured[-1, 3, 3] == pytest.approx(-30, rel=0.2)
    context = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())
    results = simulation.plant.get_contact_results_output_port().Eval(context)
    assert results.hydroelastic_contact_info(0).contact_surface().total_area() > 2e-4
