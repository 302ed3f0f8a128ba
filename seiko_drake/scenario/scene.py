"""Reading a scenario's `scene` and `objects`: they are tried out in a plant of their own."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from pydrake import geometry
from pydrake.geometry import GeometryId, Shape
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction, MultibodyPlant
from pydrake.multibody.tree import BodyIndex, RigidBody
from pydrake.systems.framework import Context, DiagramBuilder

from seiko_drake.control.contact.terrain import Box
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.robot import Robot, Visual
from seiko_drake.robot.model_file.tree import GREY
from seiko_drake.robot.stance import centers_at
from seiko_drake.scenario import world
from seiko_drake.scenario.objects import read_object
from seiko_drake.scenario.props.files import ModelFile
from seiko_drake.scenario.props.props import FLOOR, Props, StandIns
from seiko_drake.scenario.shapes.anchored import (
    Anchored,
    above_floor,
    anchored_shapes,
    body_name,
    lift_off_floor,
)
from seiko_drake.scenario.shapes.cover import cover
from seiko_drake.view.props import Drawing, as_numbers

MAX_OBJECTS = 200


def read_props(
    root: Node, folder: Path, robot: Robot, q: np.ndarray, boxes: Sequence[Box]
) -> Props:
    """Nothing may start inside the robot at `q`, and no object inside the true `boxes`."""
    nodes = world.few(root.get("objects"), MAX_OBJECTS)
    if not nodes and "scene" not in root:
        return Props()
    props = Props(
        scene=ModelFile(root["scene"], folder) if "scene" in root else None,
        objects=tuple(read_object(node, k, folder) for k, node in enumerate(nodes)),
    )
    where = root["objects" if nodes else "scene"]
    trial = _Trial(props, root, where)
    if props.scene is not None:
        try:
            shapes = anchored_shapes(trial.scene_graph, trial.plant, True, trial.scenery)
        except InputError as error:
            raise root["scene"].error(str(error)) from None
        stand_ins = trial.stand_ins(shapes)
        props = dataclasses.replace(props, terrain=above_floor(shapes), stand_ins=stand_ins)
        centers = centers_at(robot, q)
        for box in props.terrain:
            world.refuse_overlap(root["scene"], box, robot, centers)
    indices = tuple(int(body.index()) for body in trial.bodies)
    props = dataclasses.replace(props, indices=indices, drawing=trial.drawing())
    if indices:
        trial = _Trial(props, None, where, [FLOOR, *boxes])
        trial.refuse_no_mass()
        trial.refuse_overlaps(robot, q)
    return props


class _Trial:
    """The props at their start."""

    def __init__(
        self, props: Props, root: Node | None, where: Node, boxes: Sequence[Box] = ()
    ) -> None:
        builder, self._where = DiagramBuilder(), where
        plant, self.scene_graph = AddMultibodyPlantSceneGraph(builder, 1e-3)
        self.plant: MultibodyPlant = plant
        self._inspector, ground = self.scene_graph.model_inspector(), plant.world_body()
        first = props.add_to(plant, self.scene_graph, root)
        self._box_names = {
            plant.RegisterCollisionGeometry(
                ground, box.pose, geometry.Box(*box.size), f"box_{k}", CoulombFriction()
            ): box.name
            for k, box in enumerate(boxes)
        }
        try:
            plant.Finalize()
            self._diagram = builder.Build()
            self._root = self._diagram.CreateDefaultContext()
        except RuntimeError as error:
            raise where.error(f"Drake refuses it: {str(error).splitlines()[0]}") from None
        self._context: Context = plant.GetMyContextFromRoot(self._root)
        welded = {int(body.index()) for body in plant.GetBodiesWeldedTo(ground)}
        self.scenery: list[RigidBody] = []
        self.bodies: list[RigidBody] = []
        for k in range(plant.num_bodies()):
            kind = self.scenery if k < first and k in welded else self.bodies
            kind.append(plant.get_body(BodyIndex(k)))

    def drawing(self) -> Drawing:
        names = tuple(body_name(self.plant, body) for body in self.bodies)
        start = [as_numbers(body.EvalPoseInWorld(self._context)) for body in self.bodies]
        visuals = [v for body in self.scenery for v in self._visuals(body, "")]
        for body, name in zip(self.bodies, names, strict=True):
            visuals += self._visuals(body, name)
        return Drawing(names, np.reshape(start, (-1, 7)), tuple(visuals))

    def _visuals(self, body: RigidBody, name: str) -> Iterator[Visual]:
        X_OB = RigidTransform() if name else body.EvalPoseInWorld(self._context)
        for own in self.plant.GetVisualGeometriesForBody(body):
            looks, shape = self._inspector.GetIllustrationProperties(own), self._shape(own)
            if looks is not None and not isinstance(shape, geometry.HalfSpace):
                rgba = looks.GetPropertyOrDefault("phong", "diffuse", geometry.Rgba(*GREY)).rgba
                X_OG = X_OB @ self._inspector.GetPoseInFrame(own)
                yield Visual(name, X_OG, shape, tuple(rgba.tolist()))

    def _shape(self, own: GeometryId) -> Shape:
        return self._inspector.GetShape(own).Clone()

    def _body(self, own: GeometryId) -> RigidBody:
        return self.plant.GetBodyFromFrameId(self._inspector.GetFrameId(own))

    def stand_ins(self, shapes: list[Anchored]) -> StandIns:
        """Drake would take a concave mesh as its hull, and let the floor share a flush shape."""
        found = {}
        for own in shapes:
            body, lift = self._body(own.geometry), lift_off_floor(own.boxes)
            X_BG = body.EvalPoseInWorld(self._context).inverse() @ lift @ own.X_WG
            place = self.plant.GetCollisionGeometriesForBody(body).index(own.geometry)
            pieces = [(X_BG @ X_GP, shape) for X_GP, shape in map(_solid, own.pieces)]
            if pieces or lift.translation().any():
                found[int(body.index()), place] = pieces or [(X_BG, self._shape(own.geometry))]
        return found

    def refuse_no_mass(self) -> None:
        inertia = np.diag(self.plant.CalcMassMatrix(self._context))
        for joint in map(self.plant.get_joint, self.plant.GetJointIndices()):
            if not (inertia[joint.velocity_start() :][: joint.num_velocities()] > 0).all():
                name = body_name(self.plant, joint.child_body())
                raise self._where.error(f"{name} can move, and has no inertia; give it some")

    def refuse_overlaps(self, robot: Robot, q: np.ndarray) -> None:
        """Contact would fling them apart. A thing may start between a gripper's fingers."""
        query = self.plant.get_geometry_query_input_port().Eval(self._context)
        found: list[tuple] = [
            (pair.depth, *map(self._name, sorted([pair.id_A, pair.id_B], key=self._is_fixed)))
            for pair in query.ComputePointPairPenetration()
        ]
        gripping = {gripper.effector for gripper in robot.grippers}
        for sphere, centre in zip(robot.spheres, centers_at(robot, q), strict=True):
            for near in query.ComputeSignedDistanceToPoint(centre, sphere.radius):
                if not self._is_fixed(near.id_G) and sphere.effector not in gripping:
                    part = f"the robot's {sphere.body}"
                    found.append((sphere.radius - near.distance, self._name(near.id_G), part))
        depth, name, other = max(found, default=(0.0, "", ""))
        if depth > world.MOST_OVERLAP:
            raise self._where.error(f"{name} starts {depth:.3f} m inside {other}; move it")

    def _is_fixed(self, own: GeometryId) -> bool:
        return any(self._body(own).index() == body.index() for body in self.scenery)

    def _name(self, own: GeometryId) -> str:
        return self._box_names.get(own) or body_name(self.plant, self._body(own))


def _solid(points: np.ndarray) -> tuple[RigidTransform, Shape]:
    """The convex hull of points. A box is given as one, since its contacts are exact and quick."""
    if len(points) == 8 and len(blocks := cover(points)[0]) == 1:
        R_GB, centre, size = blocks[0]
        return RigidTransform(RotationMatrix(R_GB), centre), geometry.Box(size)
    return RigidTransform(), geometry.Convex(points.T, "piece")
