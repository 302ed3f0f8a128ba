"""A scenario's `scene` and `objects`, ready to be put in a plant."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydrake import geometry
from pydrake.geometry import ProximityProperties, SceneGraph, Shape
from pydrake.math import RigidTransform
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import BodyIndex, RigidBody

from seiko_drake.control.contact.terrain import Box
from seiko_drake.files import Node
from seiko_drake.scenario.props.files import ModelFile
from seiko_drake.scenario.props.objects import Object, add_object
from seiko_drake.view.props import Drawing

FLOOR = Box("the floor", (2000.0, 2000.0, 2.0), (0.0, 0.0, -1.0))
"""A box, since Drake tests every sphere against a half-space at every step."""

_PLAIN = np.array([0.72, 0.60, 0.45, 1.0])

StandIns = Mapping[tuple[int, int], Sequence[tuple[RigidTransform, Shape]]]
"""By a body's index and a collision geometry's place on it: what is simulated instead, and X_BG."""


@dataclass(frozen=True, eq=False)
class Props:
    """They go into a plant first, so that their bodies have the same indices in every plant."""

    scene: ModelFile | None = None
    objects: tuple[Object, ...] = ()
    indices: tuple[int, ...] = ()
    """Of the bodies that are no terrain: those of `objects`, and the scene's that can move."""
    drawing: Drawing = field(default_factory=Drawing)
    terrain: tuple[Box, ...] = ()
    """The scene's fixed shapes, as the controllers know them."""
    stand_ins: StandIns = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        """Of `bodies`: `crate`, or `door::leaf` for a link of a model that has several."""
        return self.drawing.names

    def bodies(self, plant: MultibodyPlant) -> list[RigidBody]:
        return [plant.get_body(BodyIndex(index)) for index in self.indices]

    def describe(self) -> dict[str, Any]:
        """What a log keeps, to draw them again."""
        return self.drawing.describe()

    def add_to(
        self, plant: MultibodyPlant, scene_graph: SceneGraph, root: Node | None = None
    ) -> int:
        """Returns the index of the first body of `objects`. Problems are reported in `root`."""
        if self.scene is not None:
            with self.scene.parsing(None if root is None else root["scene"]):
                Parser(plant, scene_graph).AddModels(str(self.scene.copy))
        first = plant.num_bodies()
        nodes = None if root is None else root.get("objects").elements()
        for k, own in enumerate(self.objects):
            if nodes and plant.HasModelInstanceNamed(own.name):
                raise nodes[k].get("name").error(f"another model is named {own.name!r}; rename one")
            add_object(plant, own, k, nodes[k] if nodes else None)
        _show_bare_bodies(plant, scene_graph)
        _thicken_planes(plant, scene_graph)
        for (index, place), shapes in self.stand_ins.items():
            _replace(plant, scene_graph, plant.get_body(BodyIndex(index)), place, shapes)
        return first


def _show_bare_bodies(plant: MultibodyPlant, scene_graph: SceneGraph) -> None:
    inspector = scene_graph.model_inspector()
    for body in map(plant.get_body, map(BodyIndex, range(plant.num_bodies()))):
        if not plant.GetVisualGeometriesForBody(body):
            for k, solid in enumerate(plant.GetCollisionGeometriesForBody(body)):
                X_BG, shape = inspector.GetPoseInFrame(solid), inspector.GetShape(solid)
                plant.RegisterVisualGeometry(body, X_BG, shape, f"collision_{k}", _PLAIN)


def _thicken_planes(plant: MultibodyPlant, scene_graph: SceneGraph) -> None:
    inspector = scene_graph.model_inspector()
    for solid in inspector.GetAllGeometryIds(geometry.Role.kProximity):
        if isinstance(inspector.GetShape(solid), geometry.HalfSpace):
            X_BG = inspector.GetPoseInFrame(solid) @ FLOOR.pose
            scene_graph.ChangeShape(plant.get_source_id(), solid, geometry.Box(*FLOOR.size), X_BG)


def _replace(
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    body: RigidBody,
    place: int,
    shapes: Sequence[tuple[RigidTransform, Shape]],
) -> None:
    old, (X_BG, first) = plant.GetCollisionGeometriesForBody(body)[place], shapes[0]
    scene_graph.ChangeShape(plant.get_source_id(), old, first, X_BG)
    material = ProximityProperties(scene_graph.model_inspector().GetProximityProperties(old))
    for k, (X_BG, shape) in enumerate(shapes[1:]):
        plant.RegisterCollisionGeometry(body, X_BG, shape, f"piece_{place}_{k}", material)
