"""The terrain that a SceneGraph's anchored collision geometry makes."""

from __future__ import annotations

import functools
import gc
import io
import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydrake import geometry
from pydrake.geometry import GeometryId, Role, SceneGraph
from pydrake.math import RigidTransform, RollPitchYaw, RotationMatrix
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import RigidBody

from seiko_drake.control.contact.terrain import Box
from seiko_drake.errors import InputError
from seiko_drake.scenario.props.props import FLOOR
from seiko_drake.scenario.shapes.cover import Block, cover
from seiko_drake.scenario.shapes.pieces import MOST_PIECES, TooIntricate, convex_pieces

MAX_BOXES = 2000

_log = logging.getLogger("seiko_drake")
_COARSE = 0.02  # m: the user is told of boxes that are further than this from their shape
_FLUSH = 1e-6  # m
_PROUD = 5e-4  # m: more than a foot sinks


@dataclass(frozen=True)
class Anchored:
    """A collision geometry G that cannot move."""

    name: str
    geometry: GeometryId
    X_WG: RigidTransform
    boxes: list[Box]
    pieces: list[np.ndarray]
    """In G: the vertices of a concave mesh's convex pieces. Any other shape has none."""


def terrain_from_scene_graph(
    scene_graph: SceneGraph, plant: MultibodyPlant | None = None, *, concave: bool = False
) -> tuple[Box, ...]:
    """The anchored collision geometry of a diagram, as `terrain=` takes it.

    A shape that is no box becomes a few, which bear its name.

    Args:
        plant: the finalized plant that says which bodies are welded to the world. Left out, it is
            found if `AddMultibodyPlantSceneGraph` or the caller made it.
        concave: whether a mesh keeps its hollows. By default it is its convex hull, as it is in
            Drake's point contact.
    """
    if not isinstance(scene_graph, SceneGraph):
        kind = type(scene_graph).__name__
        raise InputError(f"terrain_from_scene_graph needs a SceneGraph, not a {kind}")
    return above_floor(anchored_shapes(scene_graph, plant or _plant_of(scene_graph), concave))


def anchored_shapes(
    scene_graph: SceneGraph,
    plant: MultibodyPlant | None,
    concave: bool,
    bodies: Iterable[RigidBody] | None = None,
) -> list[Anchored]:
    """Of the world and of `bodies`, which by default are all that are welded to it."""
    inspector, shapes, count = scene_graph.model_inspector(), [], 0
    usual = scene_graph.get_config().default_proximity_properties.dynamic_friction
    for name, identifier, X_WG in _placed(scene_graph, plant, bodies):
        material = inspector.GetProximityProperties(identifier)
        own = usual
        if material.HasProperty("material", "coulomb_friction"):
            own = material.GetProperty("material", "coulomb_friction").dynamic_friction()
        blocks, pieces = _blocks(name, inspector.GetShape(identifier), X_WG, concave)
        friction = 2 * own / (1 + own)  # Drake's harmonic mean, with the robot's 1
        boxes = [_box(name, block, friction) for block in blocks]
        shapes.append(Anchored(name, identifier, X_WG, boxes, pieces))
        if (count := count + len(boxes)) > MAX_BOXES:
            raise InputError(
                f"with {name}, the fixed shapes take more boxes than the limit of {MAX_BOXES}; "
                "give round shapes and meshes a box as their collision shape"
            )
    return shapes


def above_floor(shapes: list[Anchored]) -> tuple[Box, ...]:
    """Their boxes, but for those that say no more than the floor does."""
    tops = {shape.name: max(map(top_of, shape.boxes)) for shape in shapes}
    sunk = [name for name, top in tops.items() if top < -_PROUD]
    if sunk and not any(abs(top) <= _PROUD for top in tops.values()):
        _log.warning("%s is below z = 0, where the floor is. Raise the scene.", sunk[0])
    boxes = (box for shape in shapes for box in shape.boxes)
    return tuple(box for box in boxes if top_of(box) > (-_FLUSH if box.friction < 1 else _FLUSH))


def top_of(box: Box) -> float:
    return box.position[2] + np.abs(box.pose.rotation().matrix()[2]) @ box.size / 2


def lift_off_floor(boxes: Iterable[Box]) -> RigidTransform:
    """Raises a shape that is flush with the floor, which would else share each load with it."""
    top = max(map(top_of, boxes))
    return RigidTransform([0, 0, _PROUD - top if -_FLUSH < top < _PROUD else 0.0])


def body_name(plant: MultibodyPlant, body: RigidBody) -> str:
    """Its model's name, and its own too if the model has several bodies."""
    model = body.model_instance()
    if int(model) < 2:  # the world's, or the default one
        return body.name()
    alone = len(plant.GetBodyIndices(model)) == 1
    return plant.GetModelInstanceName(model) + ("" if alone else f"::{body.name()}")


def _plant_of(scene_graph: SceneGraph) -> MultibodyPlant | None:
    """Finds it among the live objects, since a SceneGraph does not know which frames are welded."""
    inspector = scene_graph.model_inspector()
    for plant in (found for found in gc.get_objects() if type(found) is MultibodyPlant):
        source = plant.get_source_id()
        if source is not None and inspector.SourceIsRegistered(source):
            return plant
    if inspector.num_frames() > 1:
        raise InputError("terrain_from_scene_graph: the plant was not found; pass `plant=` too")
    return None


def _placed(
    scene_graph: SceneGraph, plant: MultibodyPlant | None, bodies: Iterable[RigidBody] | None
) -> Iterator[tuple[str, GeometryId, RigidTransform]]:
    inspector = scene_graph.model_inspector()
    for identifier in inspector.GetGeometries(inspector.world_frame_id(), Role.kProximity):
        yield inspector.GetName(identifier), identifier, inspector.GetPoseInFrame(identifier)
    if plant is None:
        return
    if not plant.is_finalized():
        raise InputError("terrain_from_scene_graph: call the plant's Finalize() first")
    context, world = plant.CreateDefaultContext(), plant.world_body()
    for body in plant.GetBodiesWeldedTo(world) if bodies is None else bodies:
        for identifier in plant.GetCollisionGeometriesForBody(body) if int(body.index()) else ():
            X_WG = body.EvalPoseInWorld(context) @ inspector.GetPoseInFrame(identifier)
            yield body_name(plant, body), identifier, X_WG


def _box(name: str, block: Block, friction: float) -> Box:
    rpy_deg = np.degrees(RollPitchYaw(RotationMatrix(block.R_FB)).vector())
    size, position, angles = (
        tuple(vector.round(9).tolist()) for vector in (block.size, block.centre, rpy_deg)
    )
    return Box(name, size, position, angles, friction)


def _blocks(
    name: str, shape: geometry.Shape, X_WG: RigidTransform, concave: bool
) -> tuple[list[Block], list[np.ndarray]]:
    """The shape's boxes in the world, and its `Anchored.pieces`."""
    R_WG, p_WG = X_WG.rotation().matrix(), X_WG.translation()
    if isinstance(shape, geometry.Box):
        return [Block(R_WG, p_WG, shape.size())], []
    if isinstance(shape, geometry.HalfSpace):
        return [Block(R_WG, p_WG - R_WG[:, 2], np.array(FLOOR.size))], []
    if isinstance(shape, geometry.Mesh | geometry.Convex):
        pieces = _pieces(name, shape, concave) if isinstance(shape, geometry.Mesh) else []
        hull = shape.GetConvexHull()
        solids = pieces or [np.array([hull.vertex(k) for k in range(hull.num_vertices())])]
        covers = [cover(points @ R_WG.T + p_WG, on_floor=True) for points in solids]
        blocks, error = [b for own, _ in covers for b in own], max(own for _, own in covers)
    else:
        own, error = _round_cover(*_round_measures(shape))
        blocks, pieces = [Block(R_WG @ R, R_WG @ p + p_WG, size) for R, p, size in own], []
    if error > _COARSE:
        _log.warning("%s: the controllers know its shape only to within %.3f m.", name, error)
    return blocks, pieces


def _round_measures(shape: geometry.Shape) -> tuple[tuple[float, ...], float]:
    """An ellipsoid's radii, and the length over which it is swept along z."""
    if isinstance(shape, geometry.Ellipsoid):
        return (shape.a(), shape.b(), shape.c()), 0.0
    r = shape.radius()
    length = 0.0 if isinstance(shape, geometry.Sphere) else shape.length()
    return (r, r, 0.0 if isinstance(shape, geometry.Cylinder) else r), length


@functools.lru_cache(maxsize=256)
def _round_cover(radii: tuple[float, ...], length: float) -> tuple[list[Block], float]:
    sides = 24 if radii[2] else 48
    around = (np.arange(sides) + 0.5) * 2 * np.pi / sides  # so that a face is square to each axis
    up = (np.arange(12) - 5.5) * np.pi / 12 if radii[2] else np.zeros(1)
    a, u = (grid.ravel() for grid in np.meshgrid(around, up))
    ball = np.column_stack([np.cos(u) * np.cos(a), np.cos(u) * np.sin(a), np.sin(u)]) * radii
    return cover(np.vstack([ball + np.array([0, 0, z]) for z in {-length / 2, length / 2}]))


def _pieces(name: str, shape: geometry.Mesh, concave: bool) -> list[np.ndarray]:
    """Empty if the mesh's convex hull stands for it."""
    mesh = _read(shape)
    try:
        pieces = [] if mesh is None else convex_pieces(mesh)
    except TooIntricate:
        fix = f"It has over {MOST_PIECES} convex pieces; simplify it, or cut it up."
    else:
        if concave or len(pieces) < 2:
            return pieces if len(pieces) > 1 or not (mesh and mesh.is_watertight) else []
        fix = "So it is in Drake's point contact. To keep its hollows, pass `concave=True`."
    _log.warning("%s is a concave mesh, and is taken as its convex hull. %s", name, fix)
    return []


def _read(shape: geometry.Mesh) -> Any:
    """As a `trimesh.Trimesh` in the shape's frame. None for a volume mesh."""
    import trimesh

    source, kind = shape.source(), shape.extension()[1:]
    if kind == "vtk":
        return None
    file = (
        source.path() if source.is_path() else io.BytesIO(source.in_memory().mesh_file.contents())
    )
    drawn = trimesh.load_mesh(file, file_type=kind, skip_materials=True)
    x, y, z = drawn.vertices.T
    upright = np.column_stack([x, -z, y] if kind == "gltf" else [x, y, z])
    return trimesh.Trimesh(upright, drawn.faces).apply_scale(shape.scale3())
