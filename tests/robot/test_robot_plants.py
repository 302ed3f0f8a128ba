"""The shipped robots against Pinocchio, and in a user's plant."""

import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from pydrake.geometry import Box, Role
from pydrake.math import RigidTransform, RollPitchYaw
from pydrake.multibody.plant import (
    AddMultibodyPlantSceneGraph,
    ContactModel,
    CoulombFriction,
    MultibodyPlant,
)
from pydrake.multibody.tree import PdControllerGains, SpatialInertia
from pydrake.planning import RobotDiagramBuilder
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.errors import InputError
from seiko_drake.robot import (
    add_robot,
    load_robot,
    robot_from_description,
    robot_visuals,
    shipped_robots,
)
from seiko_drake.robot.model_file.vendor import find_file

load = functools.cache(load_robot)
every_robot = pytest.mark.parametrize("name", shipped_robots())


def sphere_geometry_ids(plant, instance, robot):
    """By the sphere's index. They are registered in order, and contact spheres come first."""
    ids = {}
    for name in dict.fromkeys(sphere.body for sphere in robot.spheres):
        registered = plant.GetCollisionGeometriesForBody(plant.GetBodyByName(name, instance))
        indices = [k for k, sphere in enumerate(robot.spheres) if sphere.body == name]
        ids.update(zip(indices, registered, strict=False))
    return dict(sorted(ids.items()))


def test_the_shipped_robots_and_their_effectors():
    biped = ["left_foot", "right_foot", "left_hand", "right_hand"]
    feet = ["lf_foot", "rf_foot", "lh_foot", "rh_foot"]
    names = {name: [e.name for e in load(name).effectors] for name in shipped_robots()}
    assert names.pop("g1-hands") == biped and names.pop("b1-z1") == [*feet, "hand"]
    assert names == dict(valkyrie=biped, talos=biped, g1=biped, go2=feet, anymal=[*feet, "hand"])
    assert load("valkyrie").plant.num_velocities() == 32


@every_robot
def test_kinematics_and_inertia_are_the_vendors(name):
    robot, rng = load(name), np.random.default_rng(0)
    urdf = find_file(robot.description["urdf"], Path(), {})
    model = pin.buildModelFromUrdf(str(urdf), pin.JointModelFreeFlyer())
    data, context = model.createData(), robot.plant.CreateDefaultContext()
    assert robot.mass == pytest.approx(pin.computeTotalMass(model), abs=1e-9)
    columns = [model.joints[model.getJointId(joint)].idx_v for joint in robot.joints]
    assert robot.effort_limit == pytest.approx(model.effortLimit[columns])

    for _ in range(3):
        q = np.r_[rng.normal(size=7), rng.uniform(robot.lower, robot.upper)]
        q[:4] /= np.linalg.norm(q[:4])
        robot.plant.SetPositions(context, q)
        turn = np.zeros(model.nv)
        for joint, value in [*zip(robot.joints, q[7:], strict=True), *robot.locked_joints.items()]:
            turn[model.joints[model.getJointId(joint)].idx_v] = value
        q_pin = pin.integrate(model, pin.neutral(model), turn)
        q_pin[:7] = [*q[4:7], *q[1:4], q[0]]
        pin.framesForwardKinematics(model, data, q_pin)
        for effector in robot.effectors:
            X_WB = data.oMf[model.getFrameId(effector.body, pin.BODY)]
            ours = robot.effector_frame(effector.name).CalcPoseInWorld(context).translation()
            assert ours == pytest.approx(X_WB.act(np.array(effector.position)), abs=1e-9)
        com = robot.plant.CalcCenterOfMassPositionInWorld(context)
        assert com == pytest.approx(pin.centerOfMass(model, data, q_pin), abs=1e-9)
        gravity = pin.computeGeneralizedGravity(model, data, q_pin)[columns]
        ours = -robot.plant.CalcGravityGeneralizedForces(context)[6:]
        assert ours == pytest.approx(gravity, abs=1e-8)
        M = pin.crba(model, data, q_pin)[np.ix_(columns, columns)]
        M += np.diag(robot.armature)
        # Within what mending the invalid rotational inertias adds.
        assert robot.plant.CalcMassMatrix(context)[6:, 6:] == pytest.approx(M, abs=2e-3)


@every_robot
@pytest.mark.parametrize("model", [ContactModel.kPoint, ContactModel.kHydroelasticWithFallback])
def test_a_robot_stands_on_its_feet_alone(name, model):
    robot, builder = load(name), DiagramBuilder()
    plant, _ = AddMultibodyPlantSceneGraph(builder, 1e-3)
    plant.set_contact_model(model)
    floor = RigidTransform([0, 0, -0.5]), Box(9, 9, 1), "floor", CoulombFriction(1, 1)
    plant.RegisterCollisionGeometry(plant.world_body(), *floor)
    instance = add_robot(plant, robot, visuals=False)
    for joint, effort in zip(robot.joints, robot.effort_limit, strict=True):
        plant.GetJointActuatorByName(joint).set_controller_gains(
            PdControllerGains(p=500 * effort, d=effort)
        )
    plant.Finalize()
    simulator = Simulator(builder.Build())
    context = plant.GetMyContextFromRoot(simulator.get_mutable_context())
    desired = np.r_[robot.q_nominal[7:], np.zeros(len(robot.joints))]
    plant.get_desired_state_input_port(instance).FixValue(context, desired)
    if robot.grippers:
        held = [finger.open for finger in robot.fingers]
        servos = plant.get_desired_state_input_port(plant.GetModelInstanceByName(f"{name}_fingers"))
        servos.FixValue(context, np.pad(held, (0, len(held))))
    simulator.AdvanceTo(0.4)

    results = plant.get_contact_results_output_port().Eval(context)
    contacts = [
        results.point_pair_contact_info(k) for k in range(results.num_point_pair_contacts())
    ]
    feet = {effector.name for effector in robot.effectors if effector.in_contact}
    assert len(contacts) == sum(s.touches and s.effector in feet for s in robot.spheres)
    assert 1e-4 < np.mean([contact.point_pair().depth for contact in contacts]) < 3.5e-4
    carried = sum(abs(contact.contact_force()[2]) for contact in contacts)
    assert carried == pytest.approx(robot.mass * 9.81, rel=0.02)


def test_order_and_filters_hold_among_other_models():
    builder = DiagramBuilder()
    plant, scene_graph = AddMultibodyPlantSceneGraph(builder, 1e-3)
    X_WS = RigidTransform(RollPitchYaw(0, 0, 1), [3, 0, 0.2])
    plant.AddRigidBody(
        "box", plant.AddModelInstance("box"), SpatialInertia.SolidBoxWithMass(1, 1, 1, 1)
    )
    robots = [load("anymal"), load("valkyrie"), load("valkyrie")]
    instances = [
        add_robot(plant, robots[0], visuals=False, link_collisions=False),
        add_robot(plant, robots[1], visuals=False),
        add_robot(plant, robots[2], visuals=False, pose=X_WS, scene_graph=scene_graph),
    ]
    with pytest.raises(InputError, match="another name"):
        add_robot(plant, robots[0], name="box")
    plant.Finalize()
    inspector = scene_graph.model_inspector()
    for robot, instance in zip(robots, instances, strict=True):
        joints = [plant.GetJointByName(joint, instance) for joint in robot.joints]
        assert set(np.diff([joint.position_start() for joint in joints])) == {1}
        assert tuple(plant.GetActuatorNames(instance)) == robot.joints
        assert plant.GetDefaultPositions(instance)[7:] == pytest.approx(robot.q_nominal[7:])
        ids = sphere_geometry_ids(plant, instance, robot)
        assert len(ids) == (5 if robot.name == "anymal" else len(robot.spheres))
        for k, geometry in ids.items():
            assert (
                tuple(inspector.GetPoseInFrame(geometry).translation()) == robot.spheres[k].center
            )
        pairs = {(i, j) for i in ids for j in ids if i < j}
        colliding = {(i, j) for i, j in pairs if not inspector.CollisionFiltered(ids[i], ids[j])}
        assert colliding == robot.collision_pairs & pairs
    assert plant.GetDefaultPositions(instances[2])[4:7] == pytest.approx(
        X_WS @ robots[2].q_nominal[4:7]
    )
    assert inspector.NumGeometriesWithRole(Role.kIllustration) == 0
    with pytest.raises(InputError, match="before Finalize"):
        add_robot(plant, robots[0])


def test_links_do_not_collide_when_they_cannot_be_filtered(caplog):
    plant, robot = RobotDiagramBuilder(1e-3).plant(), load("go2")
    instance = add_robot(plant, robot, visuals=False)
    assert list(sphere_geometry_ids(plant, instance, robot)) == [0, 1, 2, 3]
    assert "scene_graph=" in caplog.text


def test_a_plant_needs_no_scene_graph():
    plant = MultibodyPlant(2e-3)
    add_robot(plant, load("go2"))
    plant.Finalize()
    assert plant.GetDefaultPositions() == pytest.approx(load("go2").q_nominal)


def test_a_robot_survives_pickle_and_json():
    robot = load_robot("valkyrie", effectors={"head": {"body": "head", "kind": "free"}})
    assert robot.spheres == load("valkyrie").spheres
    assert "urdf_text" not in robot.description
    stored = json.loads(json.dumps(robot.description))
    for copy in (pickle.loads(pickle.dumps(robot)), robot_from_description(stored)):
        assert (copy.name, copy.effectors) == ("valkyrie", robot.effectors)
        assert copy.collision_pairs == robot.collision_pairs
        assert copy.plant.GetDefaultPositions() == pytest.approx(robot.q_nominal)


@pytest.mark.parametrize(("name", "body"), [("valkyrie", "torso"), ("anymal", "base")])
def test_every_visual_is_converted_with_its_texture(name, body, caplog):
    robot = load(name)
    visuals = robot_visuals(robot)
    assert len(visuals) == sum(len(link.visuals) for link in robot.tree.links)
    assert not caplog.records
    path = next(visual.shape.source().path() for visual in visuals if visual.body == body)
    assert json.loads(path.read_text())["images"]


def test_merging_welded_bodies_changes_no_dynamics():
    robot = load_robot("valkyrie")
    plant = MultibodyPlant(1e-3)
    add_robot(plant, robot, keep_bodies=["head"])
    plant.Finalize()
    assert plant.HasBodyNamed("head") and plant.num_bodies() < robot.plant.num_bodies() / 2
    matrices = [p.CalcMassMatrix(p.CreateDefaultContext()) for p in (plant, robot.plant)]
    np.testing.assert_allclose(*matrices, atol=1e-10)
