"""Adding a robot to a plant."""

from __future__ import annotations

import gc
import itertools
import logging
import math
from collections.abc import Collection

from pydrake.geometry import (
    AddContactMaterial,
    CollisionFilterDeclaration,
    GeometryId,
    GeometryInstance,
    GeometrySet,
    IllustrationProperties,
    Mesh,
    PerceptionProperties,
    ProximityProperties,
    Rgba,
    SceneGraph,
    Sphere,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import CoulombFriction, MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex

from seiko_drake.errors import InputError
from seiko_drake.robot.add_fingers import add_hulls, add_servos, find_body
from seiko_drake.robot.grippers import finger_links, with_fingers
from seiko_drake.robot.model import GRAVITY, Robot
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.skeleton import add_skeleton, set_default_positions
from seiko_drake.robot.visuals import robot_visuals

_log = logging.getLogger("seiko_drake")
_SINK = 1.2e-4  # m, of a standing robot's feet into a rigid floor


def add_robot(
    plant: MultibodyPlant,
    robot: Robot,
    *,
    name: str | None = None,
    pose: RigidTransform | None = None,
    visuals: bool = True,
    link_collisions: bool = True,
    scene_graph: SceneGraph | None = None,
    keep_bodies: Collection[str] | None = None,
) -> ModelInstanceIndex:
    """Adds a floating, torque-limited robot to a plant that is not yet finalized.

    Args:
        name: of the model instance. By default the robot's, numbered if that is taken.
        pose: of the spot on which the robot stands by default, in its nominal posture.
        visuals: whether to add the vendor's visuals, which are converted on first use.
        link_collisions: whether all of `robot.spheres` collide, or only the contact spheres.
        scene_graph: the plant's, in which all but `robot.collision_pairs` are filtered out.
            Left out, it is found if `AddMultibodyPlantSceneGraph` or the caller made it.
        keep_bodies: if given, welded bodies are merged into their parents, which makes the plant
            faster. These, the effectors' bodies and the IMU's stay.

    A plant that has no SceneGraph gets no geometry. Fingers are a second instance, NAME_fingers.
    """
    if plant.is_finalized():
        raise InputError("add_robot: the plant is finalized; add the robot before Finalize()")
    if name is None:
        numbered = (robot.name if k == 1 else f"{robot.name}_{k}" for k in itertools.count(1))
        name = next(free for free in numbered if not plant.HasModelInstanceNamed(free))
    elif plant.HasModelInstanceNamed(name):
        raise InputError(f"add_robot: the plant already holds a {name!r}; give another name")
    keep = {link.name for link in robot.tree.links} if keep_bodies is None else {*keep_bodies}
    keep |= {part.body for part in robot.effectors} | {sphere.body for sphere in robot.spheres}
    fingers = robot.fingers if plant.time_step() > 0 else ()
    tree, hosts = fuse(with_fingers(robot.tree, fingers), keep | {robot.imu.body})
    instance = add_skeleton(plant, name, tree, robot.effectors, finger_links(robot.tree, fingers))
    set_default_positions(plant, instance, robot.tree, robot.q_nominal, pose)
    if fingers:
        add_servos(plant, robot, instance)
    elif robot.fingers:
        _log.warning("The fingers of %s are welded, since they need a discrete plant.", name)
    if not plant.geometry_source_is_registered():
        return instance

    for k, visual in enumerate(robot_visuals(robot) if visuals else []):
        host, X_HB = hosts[visual.body]
        body, X_HG = find_body(plant, instance, host), RigidTransform(X_HB) @ visual.X_BG
        instance_G = GeometryInstance(X_HG, visual.shape, f"visual_{k}")
        looks = IllustrationProperties()
        if not isinstance(visual.shape, Mesh):  # which has its own colours, or a renderer warns
            looks.AddProperty("phong", "diffuse", Rgba(*visual.rgba))
        instance_G.set_illustration_properties(looks)
        instance_G.set_perception_properties(PerceptionProperties(looks))
        plant.RegisterVisualGeometry(body, instance_G)
    scene_graph = scene_graph or _scene_graph_of(plant)
    if scene_graph is None and link_collisions:
        # Unfiltered, the spheres that overlap around each joint would push the robot apart.
        _log.warning(
            "Only the effectors of %s will collide: pass `scene_graph=` to add_robot.", name
        )
        link_collisions = False
    material, ids = _contact_material(robot), {}
    for k, sphere in enumerate(robot.spheres):
        if link_collisions or sphere.touches:
            body, X_BG = plant.GetBodyByName(sphere.body, instance), RigidTransform(sphere.center)
            shape = Sphere(sphere.radius)
            ids[k] = plant.RegisterCollisionGeometry(body, X_BG, shape, f"sphere_{k}", material)
    if scene_graph is not None:
        _filter(scene_graph, ids, add_hulls(plant, robot, instance, hosts, material), robot)
    return instance


def sphere_shape(
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    robot: Robot,
    model: ModelInstanceIndex,
    k: int,
) -> GeometryId | None:
    """The geometry of `robot.spheres[k]`, if `add_robot` has added it."""
    name, body = scene_graph.model_inspector().GetName, robot.spheres[k].body
    shapes = plant.GetCollisionGeometriesForBody(plant.GetBodyByName(body, model))
    return next((shape for shape in shapes if name(shape).endswith(f"::sphere_{k}")), None)


def _contact_material(robot: Robot) -> ProximityProperties:
    """Point contact, near critically damped under the robot's own weight."""
    feet = {effector.name for effector in robot.effectors if effector.in_contact}
    bearing = sum(sphere.touches and sphere.effector in feet for sphere in robot.spheres)
    material = ProximityProperties()
    AddContactMaterial(
        properties=material,
        dissipation=2 / math.sqrt(GRAVITY * _SINK),
        point_stiffness=robot.weight / bearing / _SINK,
        friction=CoulombFriction(1.0, 1.0),
    )
    # The same damping for the contact approximation kSap, whose default is far softer.
    material.AddProperty("material", "relaxation_time", 2 * math.sqrt(_SINK / GRAVITY))
    return material


def _filter(
    scene_graph: SceneGraph, ids: dict[int, GeometryId], hulls: list[GeometryId], robot: Robot
) -> None:
    """The robot meets itself with its spheres, `ids`, alone."""
    declaration = CollisionFilterDeclaration()
    declaration.ExcludeBetween(GeometrySet(hulls), GeometrySet([*hulls, *ids.values()]))
    for i, geometry in ids.items():
        ignored = [ids[j] for j in ids if j > i and (i, j) not in robot.collision_pairs]
        declaration.ExcludeBetween(GeometrySet(geometry), GeometrySet(ignored))
    scene_graph.collision_filter_manager().Apply(declaration)


def _scene_graph_of(plant: MultibodyPlant) -> SceneGraph | None:
    """Finds the SceneGraph among the live objects, since pydrake has no way from a plant to it."""
    graphs = (candidate for candidate in gc.get_objects() if type(candidate) is SceneGraph)
    source = plant.get_source_id()
    return next((g for g in graphs if g.model_inspector().SourceIsRegistered(source)), None)
