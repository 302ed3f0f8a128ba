"""Drake's geometry as boxes, checked by Drake's own distances."""

import numpy as np
import pytest
import trimesh
from pydrake import geometry
from pydrake.math import RigidTransform, RollPitchYaw
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction
from pydrake.planning import RobotDiagramBuilder
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import InputError, terrain_from_scene_graph
from seiko_drake.control.contact.terrain import nearest_surface
from seiko_drake.operator.script.swing import heights

TILTED = RigidTransform(RollPitchYaw(0.3, -0.5, 1.0), [1.0, 2.0, 1.5])
WEDGE = np.array([(x, y, z) for y in (-0.5, 0.5) for x, z in ((0, 0), (1.5, 0), (1.5, 0.3))])
ROCK = np.random.default_rng(1).normal(size=(30, 3)) * 0.15


def welded(shape, X_WB=TILTED, friction=1.0):
    """A diagram in which a body is welded to the world, and another is free."""
    builder = DiagramBuilder()
    plant, scene_graph = AddMultibodyPlantSceneGraph(builder, 1e-3)
    for name in ("fixed", "free"):
        body, mu = plant.AddRigidBody(name), CoulombFriction(friction, friction)
        plant.RegisterCollisionGeometry(body, RigidTransform(), shape, name, mu)
    plant.WeldFrames(plant.world_frame(), plant.GetFrameByName("fixed"), X_WB)
    plant.SetDefaultFloatingBaseBodyPose(body, RigidTransform([50, 0, 0]))
    plant.Finalize()
    return builder.Build(), scene_graph


def extruded(outline, triangles, width):
    """A profile in x and z, as a closed mesh."""
    mesh = trimesh.creation.extrude_triangulation(np.array(outline), np.array(triangles), width)
    return mesh.apply_transform(trimesh.transformations.rotation_matrix(np.pi / 2, [1, 0, 0]))


@pytest.fixture
def stairs(tmp_path):
    outline = [
        (1.9, 0),
        (1.9, 0.3),
        (1.6, 0.3),
        (1.6, 0.2),
        (1.3, 0.2),
        (1.3, 0.1),
        (1, 0.1),
        (1, 0),
    ]
    mesh = extruded(outline, [(0, k, k + 1) for k in range(1, 7)], 1.0)
    mesh.export(tmp_path / "stairs.obj")
    return geometry.Mesh(tmp_path / "stairs.obj")


@pytest.mark.parametrize(
    ("shape", "most_boxes", "tolerance"),
    [
        (geometry.Box(0.3, 0.4, 0.5), 1, 1e-6),
        (geometry.Cylinder(0.15, 2), 12, 0.004),
        (geometry.Cylinder(0.02, 2), 6, 0.004),
        (geometry.Cylinder(1.0, 0.2), 32, 0.006),
        (geometry.Sphere(0.2), 48, 0.012),
        (geometry.Capsule(0.1, 0.6), 48, 0.008),
        (geometry.Convex(ROCK.T, "rock"), 48, 0.02),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_hand_touches_the_boxes_where_it_touches_the_shape(shape, most_boxes, tolerance):
    diagram, scene_graph = welded(shape)
    terrain = terrain_from_scene_graph(scene_graph)
    assert 0 < len(terrain) <= most_boxes and {box.name for box in terrain} == {"fixed"}
    root = diagram.CreateDefaultContext()
    query = scene_graph.get_query_output_port().Eval(scene_graph.GetMyContextFromRoot(root))
    errors, angles = [], []
    for p_W in TILTED.translation() + np.random.default_rng(0).normal(size=(60, 3)) * 0.6:
        (near,) = query.ComputeSignedDistanceToPoint(p_W, 10.0)
        hand = p_W + (0.05 - near.distance) * near.grad_W
        distance, normal = nearest_surface(terrain, hand)
        errors.append(distance - 0.05)
        angles.append(np.degrees(np.arccos(min(normal @ near.grad_W, 1))))
    assert np.abs(errors).max() <= tolerance
    assert np.median(angles) < 30  # at an edge, the normal is one of its faces'


def test_a_ramp_keeps_its_slope_exactly():
    _, scene_graph = diagram = welded(geometry.Convex(WEDGE.T, "ramp"), RigidTransform([1, 0, 0]))
    terrain = terrain_from_scene_graph(scene_graph)
    xy = np.random.default_rng(0).uniform([1.01, -0.49], [2.49, 0.49], (300, 2))
    np.testing.assert_allclose(heights(terrain, xy), (xy[:, 0] - 1) * 0.2, atol=0.0032)
    assert np.median(np.abs(heights(terrain, xy) - (xy[:, 0] - 1) * 0.2)) < 1e-6
    assert not heights(terrain, np.array([[2.51, 0], [2, 0.505], [0.99, 0]])).any()
    del diagram


def test_a_concave_mesh_is_its_hull_as_in_drake_or_keeps_its_steps(stairs, caplog):
    _, scene_graph = diagram = welded(stairs, RigidTransform())
    treads = np.array([[1.25, -0.5], [1.55, -0.5], [1.85, -0.5]])
    assert heights(terrain_from_scene_graph(scene_graph), treads)[0] > 0.17
    assert "fixed is a concave mesh" in caplog.text and "concave=True" in caplog.text
    terrain = terrain_from_scene_graph(scene_graph, concave=True)
    assert len(terrain) == 3
    np.testing.assert_allclose(heights(terrain, treads), [0.1, 0.2, 0.3], atol=1e-6)
    del diagram


@pytest.mark.parametrize("closed", [True, False])
def test_a_room_stays_hollow(tmp_path, closed):
    inner = trimesh.creation.box(bounds=[(-2, -1, 0), (2, 1, 2.5)])
    inner.invert()
    outer = trimesh.creation.box(bounds=[(-2.1, -1.1, -0.1), (2.1, 1.1, 2.6)])
    (inner + outer if closed else inner).export(tmp_path / "room.obj")
    _, scene_graph = diagram = welded(geometry.Mesh(tmp_path / "room.obj"), RigidTransform())
    terrain = terrain_from_scene_graph(scene_graph, concave=True)
    assert len(terrain) == 5  # its floor is the floor
    for p_W, gap in ([1.7, 0, 1], 0.3), ([0, -0.8, 1], 0.2), ([0, 0, 2.4], 0.1):
        assert nearest_surface(terrain, p_W)[0] == pytest.approx(gap, abs=1e-5)
    del diagram


def test_a_curved_hollow_is_its_hull_with_a_warning(tmp_path, caplog):
    trimesh.creation.torus(0.3, 0.1).export(tmp_path / "ring.obj")
    _, scene_graph = diagram = welded(geometry.Mesh(tmp_path / "ring.obj"))
    terrain = terrain_from_scene_graph(scene_graph, concave=True)
    assert nearest_surface(terrain, TILTED.translation())[0] < 0
    assert "over 128 convex pieces" in caplog.text
    del diagram


@pytest.mark.parametrize(("friction", "told"), [(1.0, []), (0.25, [0.4])])
def test_a_ground_plane_counts_only_for_its_friction(friction, told):
    _, scene_graph = diagram = welded(geometry.HalfSpace(), RigidTransform(), friction)
    assert [box.friction for box in terrain_from_scene_graph(scene_graph)] == told
    del diagram


def test_a_plant_that_is_not_ready_is_named():
    builder = RobotDiagramBuilder()
    plant, scene_graph = builder.plant(), builder.scene_graph()
    shape = RigidTransform([1, 0, 0.5]), geometry.Box(1, 1, 1), "block", CoulombFriction(1, 1)
    plant.RegisterCollisionGeometry(plant.world_body(), *shape)
    with pytest.raises(InputError, match="Finalize"):
        terrain_from_scene_graph(scene_graph, plant)
    with pytest.raises(InputError, match="needs a SceneGraph, not a MultibodyPlant"):
        terrain_from_scene_graph(plant)
    plant.Finalize()
    assert [box.name for box in terrain_from_scene_graph(scene_graph, plant)] == ["block"]
