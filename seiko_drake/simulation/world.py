"""The simulated plant: the robot, the floor, the terrain and the objects, as they really are."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import GeometryId, SceneGraph, Sphere
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlant, MultibodyPlant, MultibodyPlantConfig
from pydrake.multibody.tree import BodyIndex, ModelInstanceIndex, SpatialInertia, UnitInertia
from pydrake.systems.framework import Context, DiagramBuilder

from seiko_drake.control.settings.settings import Settings
from seiko_drake.errors import InputError
from seiko_drake.robot import Robot, add_robot
from seiko_drake.robot.add import sphere_shape
from seiko_drake.robot.add_fingers import allow_grasp, finger_model, robot_bodies
from seiko_drake.scenario.model import Payload, Scenario
from seiko_drake.scenario.props.props import FLOOR
from seiko_drake.scenario.shapes.anchored import lift_off_floor
from seiko_drake.simulation.hardware.wiring import fit_joints
from seiko_drake.simulation.materials import Materials, surface
from seiko_drake.simulation.objects import set_object_poses
from seiko_drake.simulation.soles import add_plates

Hook = Callable[[MultibodyPlant, SceneGraph, ModelInstanceIndex], object]
"""Gets the plant, its scene graph and the robot's model instance."""

TIME_STEP = 0.001

# Regularised friction lets a loaded foot creep at a share of this speed, m/s.
_STICTION = 1e-5
_FLOOR_SIDE = 12.0  # m, as it is drawn
_FLOOR_COLOUR = np.array([0.82, 0.83, 0.85, 1.0])
_BOX_COLOURS = np.array([[0.72, 0.60, 0.45, 1.0], [0.62, 0.52, 0.40, 1.0]])
_PAYLOAD_COLOUR = np.array([0.2, 0.2, 0.22, 1.0])
_PAYLOAD_DENSITY = 7800.0  # kg/m³: it is drawn as a steel ball


def time_step(settings: Settings) -> float:
    """The tracker's period by default. A given `period` leaves the plant at 1 kHz or more."""
    if settings.tracking_period > settings.period:
        return settings.tracking_period
    return min(TIME_STEP, settings.period)


def add_world(
    builder: DiagramBuilder,
    scenario: Scenario,
    *,
    visuals: bool,
    before_finalize: Hook | None = None,
) -> tuple[MultibodyPlant, SceneGraph, ModelInstanceIndex]:
    """Adds a finalized plant whose default state is the scenario's start."""
    robot = scenario.robot
    has_objects = bool(scenario.props.names) or before_finalize is not None
    has_edges = has_objects or bool(scenario.true_terrain or scenario.props.terrain)
    has_patches = has_objects or (has_edges and any(e.kind == "plane" for e in robot.effectors))
    config = MultibodyPlantConfig(
        time_step=time_step(scenario.settings),
        contact_model="hydroelastic_with_fallback" if has_patches else "point",
        # `lagged` gives a foot no friction in the step in which it takes weight, so it skids.
        discrete_contact_approximation="similar",
        stiction_tolerance=_STICTION,
    )
    plant, scene_graph = AddMultibodyPlant(config, builder)
    materials = Materials(plant, scene_graph)
    scenario.props.add_to(plant, scene_graph)
    props, objects = materials.all(), scenario.props.bodies(plant)
    movable = {shape for body in objects for shape in plant.GetCollisionGeometriesForBody(body)}
    materials.harden(props, movable)
    model = add_robot(
        plant,
        robot,
        visuals=visuals,
        link_collisions=scenario.link_collisions,
        scene_graph=scene_graph,
        keep_bodies=[d.body for d in scenario.disturbances] + [p.body for p in scenario.payloads],
    )
    own = materials.all() - props
    # A harmonic mean stays under twice the smaller number, so the robot's must keep up.
    robot_friction = max(1.0, scenario.floor_friction, *(b.friction for b in scenario.true_terrain))
    if robot_friction > 1:
        materials.set_friction(own, robot_friction)
    floor = _add_terrain(plant, scenario, robot_friction)
    if has_patches:
        add_plates(plant, scene_graph, robot, model, ignored=[floor, *own])
        hands = contact_shapes(plant, scene_graph, robot, model, feet=False)
        materials.add_patches(materials.all() - own | (hands if has_objects else set()), movable)
    if visuals:
        _add_visuals(plant, model, scenario)
    _widen_stops(plant, model, scenario)
    fit_joints(plant, model, scenario)
    if before_finalize is not None:
        first = plant.num_bodies()
        before_finalize(plant, scene_graph, model)
        objects += [plant.get_body(BodyIndex(k)) for k in range(first, plant.num_bodies())]
        if plant.is_finalized():
            raise InputError("before_finalize has finalized the plant; leave that to Simulation")
    allow_grasp(plant, scene_graph, robot, model, objects)
    plant.Finalize()
    plant.SetDefaultPositions(model, scenario.q_start)
    return plant, scene_graph, model


def contact_shapes(
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    robot: Robot,
    model: ModelInstanceIndex,
    feet: bool = True,
) -> set[GeometryId]:
    """The effectors' contact spheres: all, or else only the hands'."""
    kept = {e.name for e in robot.effectors if feet or (e.kind == "point" and not e.in_contact)}
    return {
        sphere_shape(plant, scene_graph, robot, model, k)
        for k, sphere in enumerate(robot.spheres)
        if sphere.touches and sphere.effector in kept
    }


def pose_world(
    plant: MultibodyPlant,
    context: Context,
    scenario: Scenario,
    model: ModelInstanceIndex,
    q: np.ndarray,
    q_fingers: np.ndarray,
    object_pose: np.ndarray,
) -> None:
    """Puts a world of `add_world` where a row of a log has it."""
    plant.SetPositions(context, model, q)
    if len(q_fingers):
        plant.SetPositions(context, finger_model(plant, model), q_fingers)
    set_object_poses(plant, context, scenario.props.bodies(plant), object_pose)


def _add_terrain(plant: MultibodyPlant, scenario: Scenario, robot_friction: float) -> GeometryId:
    """Returns the floor."""
    world, ground = plant.world_body(), surface(scenario.floor_friction, robot_friction)
    shape = BoxShape(*FLOOR.size)
    floor = plant.RegisterCollisionGeometry(world, FLOOR.pose, shape, "floor", ground)
    for k, box in enumerate(scenario.true_terrain):
        X_WB, material = lift_off_floor([box]) @ box.pose, surface(box.friction, robot_friction)
        plant.RegisterCollisionGeometry(world, X_WB, BoxShape(*box.size), f"box_{k}", material)
    return floor


def _add_visuals(plant: MultibodyPlant, model: ModelInstanceIndex, scenario: Scenario) -> None:
    world = plant.world_body()
    for k, box in enumerate(scenario.true_terrain):
        shape = BoxShape(*box.size)
        plant.RegisterVisualGeometry(world, box.pose, shape, f"box_{k}", _BOX_COLOURS[k % 2])
    slab, X_WS = BoxShape(_FLOOR_SIDE, _FLOOR_SIDE, 0.02), RigidTransform([0, 0, -0.0105])
    plant.RegisterVisualGeometry(world, X_WS, slab, "floor", _FLOOR_COLOUR)
    for k, payload in enumerate(scenario.payloads):
        ball = Sphere((3 * payload.mass / (4 * np.pi * _PAYLOAD_DENSITY)) ** (1 / 3))
        body = plant.GetBodyByName(payload.body, model)
        X_BP = RigidTransform(_payload_position(plant, model, payload))
        plant.RegisterVisualGeometry(body, X_BP, ball, f"payload_{k}", _PAYLOAD_COLOUR)


def set_true_masses(
    plant: MultibodyPlant, context: Context, model: ModelInstanceIndex, scenario: Scenario
) -> None:
    """Puts the mass error and the payloads into the plant's parameters."""
    if scenario.mass_error:
        for index in robot_bodies(plant, model):
            body = plant.get_body(index)
            body.SetMass(context, body.default_mass() * (1 + scenario.mass_error))
    for payload in scenario.payloads:
        body = plant.GetBodyByName(payload.body, model)
        inertia = body.CalcSpatialInertiaInBodyFrame(context)
        p_BP = _payload_position(plant, model, payload)
        inertia += SpatialInertia(payload.mass, p_BP, UnitInertia.PointMass(p_BP))
        body.SetSpatialInertiaInBodyFrame(context, inertia)


def _widen_stops(plant: MultibodyPlant, model: ModelInstanceIndex, scenario: Scenario) -> None:
    """A joint that starts past its limit has its stop further out, or that would fling it back."""
    robot = scenario.robot
    for name, q, lower, upper in zip(
        robot.joints, scenario.q_start[7:], robot.lower, robot.upper, strict=True
    ):
        if not lower <= q <= upper:
            plant.GetJointByName(name, model).set_position_limits([min(lower, q)], [max(upper, q)])


def _payload_position(
    plant: MultibodyPlant, model: ModelInstanceIndex, payload: Payload
) -> np.ndarray:
    if payload.position is None:
        return plant.GetBodyByName(payload.body, model).default_com()
    return np.array(payload.position)
