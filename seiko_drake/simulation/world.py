"""The simulated plant: the robot, the floor and the terrain, as they really are."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import (
    AddContactMaterial,
    ProximityProperties,
    RoleAssign,
    SceneGraph,
    Sphere,
)
from pydrake.geometry import Box as BoxShape
from pydrake.math import RigidTransform
from pydrake.multibody.plant import (
    AddMultibodyPlant,
    CoulombFriction,
    MultibodyPlant,
    MultibodyPlantConfig,
)
from pydrake.multibody.tree import ModelInstanceIndex, SpatialInertia, UnitInertia
from pydrake.systems.framework import Context, DiagramBuilder

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.robot import add_robot
from seiko_drake.scenario.model import MAX_LENGTH, Payload, Scenario
from seiko_drake.simulation.hardware.wiring import fit_joints

TIME_STEP = 0.001

# Regularised friction lets a loaded foot creep at a share of this speed, m/s.
_STICTION = 1e-5
_RIGID = 1e10  # N/m: the robot's own compliance decides
_PROUD = 5e-4  # m: more than a foot sinks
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
    builder: DiagramBuilder, scenario: Scenario, *, visuals: bool
) -> tuple[MultibodyPlant, SceneGraph, ModelInstanceIndex]:
    """Adds a finalized plant whose default state is the scenario's start."""
    config = MultibodyPlantConfig(
        time_step=time_step(scenario.settings),
        contact_model="point",
        # `lagged` gives a foot no friction in the step in which it takes weight, so it skids.
        discrete_contact_approximation="similar",
        stiction_tolerance=_STICTION,
    )
    plant, scene_graph = AddMultibodyPlant(config, builder)
    model = add_robot(
        plant,
        scenario.robot,
        visuals=visuals,
        link_collisions=scenario.link_collisions,
        scene_graph=scene_graph,
        keep_bodies=[d.body for d in scenario.disturbances] + [p.body for p in scenario.payloads],
    )
    robot_friction = max(1.0, scenario.floor_friction, *(b.friction for b in scenario.true_terrain))
    if robot_friction > 1:
        _set_friction(plant, scene_graph, robot_friction)

    world, ground = plant.world_body(), _material(scenario.floor_friction, robot_friction)
    # A box, since Drake tests every sphere against a half-space at every step.
    floor, X_WF = BoxShape(2 * MAX_LENGTH, 2 * MAX_LENGTH, 2.0), RigidTransform([0, 0, -1.0])
    plant.RegisterCollisionGeometry(world, X_WF, floor, "floor", ground)
    for k, box in enumerate(scenario.true_terrain):
        material, shape = _material(box.friction, robot_friction), BoxShape(*box.size)
        plant.RegisterCollisionGeometry(world, _proud_of_floor(box), shape, f"box_{k}", material)
        if visuals:
            plant.RegisterVisualGeometry(world, box.pose, shape, f"box_{k}", _BOX_COLOURS[k % 2])
    if visuals:
        slab, X_WS = BoxShape(_FLOOR_SIDE, _FLOOR_SIDE, 0.02), RigidTransform([0, 0, -0.0105])
        plant.RegisterVisualGeometry(world, X_WS, slab, "floor", _FLOOR_COLOUR)
        for k, payload in enumerate(scenario.payloads):
            ball = Sphere((3 * payload.mass / (4 * np.pi * _PAYLOAD_DENSITY)) ** (1 / 3))
            body = plant.GetBodyByName(payload.body, model)
            X_BP = RigidTransform(_payload_position(plant, model, payload))
            plant.RegisterVisualGeometry(body, X_BP, ball, f"payload_{k}", _PAYLOAD_COLOUR)
    _widen_stops(plant, model, scenario)
    fit_joints(plant, model, scenario)
    plant.Finalize()
    plant.SetDefaultPositions(model, scenario.q_start)
    return plant, scene_graph, model


def set_true_masses(
    plant: MultibodyPlant, context: Context, model: ModelInstanceIndex, scenario: Scenario
) -> None:
    """Puts the mass error and the payloads into the plant's parameters."""
    if scenario.mass_error:
        for index in plant.GetBodyIndices(model):
            body = plant.get_body(index)
            body.SetMass(context, body.default_mass() * (1 + scenario.mass_error))
    for payload in scenario.payloads:
        body = plant.GetBodyByName(payload.body, model)
        inertia = body.CalcSpatialInertiaInBodyFrame(context)
        p_BP = _payload_position(plant, model, payload)
        inertia += SpatialInertia(payload.mass, p_BP, UnitInertia.PointMass(p_BP))
        body.SetSpatialInertiaInBodyFrame(context, inertia)


def _proud_of_floor(box: Box) -> RigidTransform:
    """The box's pose. A flush one is raised, or the floor and its friction would share the load."""
    X_WB = box.pose
    top = box.position[2] + np.abs(X_WB.rotation().matrix()[2]) @ box.size / 2
    return RigidTransform([0, 0, _PROUD - top]) @ X_WB if -1e-6 < top < _PROUD else X_WB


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


def _material(friction: float, robot_friction: float) -> ProximityProperties:
    """A surface on which the robot gets `friction`. Drake takes the two's harmonic mean."""
    own = friction * robot_friction / (2 * robot_friction - friction)
    material = ProximityProperties()
    AddContactMaterial(
        properties=material,
        dissipation=0.0,
        point_stiffness=_RIGID,
        friction=CoulombFriction(own, own),
    )
    return material


def _set_friction(plant: MultibodyPlant, scene_graph: SceneGraph, friction: float) -> None:
    """A harmonic mean stays under twice the smaller number, so the robot's must keep up."""
    inspector = scene_graph.model_inspector()
    for geometry in inspector.GetAllGeometryIds():
        if (old := inspector.GetProximityProperties(geometry)) is not None:
            new = ProximityProperties(old)
            new.UpdateProperty("material", "coulomb_friction", CoulombFriction(friction, friction))
            scene_graph.AssignRole(plant.get_source_id(), geometry, new, RoleAssign.kReplace)
