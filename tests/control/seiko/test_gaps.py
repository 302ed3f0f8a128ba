"""Gaps between shapes, against finite differences and against Drake's distances."""

import numba
import numpy as np
import pytest
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import Convex, GeometryInstance, ProximityProperties, SceneGraph
from pydrake.math import RigidTransform
from scipy.spatial.transform import Rotation

from seiko_drake import Box
from seiko_drake.control.contact.terrain import box_records
from seiko_drake.control.seiko.safety.gaps import SPHERE, gap_between, gap_to_obstacle

BOX = Box("box", (0.3, 0.2, 0.4), (0.0, 0.0, 0.1), (10.0, 20.0, 30.0))


@pytest.fixture(scope="module")
def gaps():
    """Of the first sphere: to the second, to the floor, and to the box."""

    def measure(spheres, boxes):
        return (
            gap_between(spheres[0], spheres[1], True),
            gap_to_obstacle(spheres[0], boxes, 0, True),
            gap_to_obstacle(spheres[0], boxes, 1, True),
        )

    compiled = numba.njit(measure)
    return lambda spheres: compiled(spheres, box_records([BOX]))


def random_spheres(random):
    spheres = np.zeros(2, SPHERE)
    ways = random.normal(size=(2, 3))
    spheres["position"] = 0.5 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
    spheres["rotation"] = Rotation.from_rotvec(random.normal(size=(2, 3))).as_matrix()
    spheres["radius"], spheres["corner_count"] = 0.01, 12
    spheres["corners"] = random.uniform(-0.07, 0.07, spheres["corners"].shape)
    return spheres


def moved(spheres, spins, velocities, time):
    """Each link turns about the world's origin, and shifts."""
    after, turns = spheres.copy(), Rotation.from_rotvec(time * spins)
    after["position"] = turns.apply(spheres["position"].copy()) + time * velocities
    after["rotation"] = turns.as_matrix() @ spheres["rotation"]
    return after


def test_the_rates_are_the_finite_differences(gaps):
    random = np.random.default_rng(0)
    for _ in range(200):
        spheres, (w, v) = random_spheres(random), random.normal(size=(2, 2, 3))
        ahead, behind = (gaps(moved(spheres, w, v, time)) for time in (1e-7, -1e-7))
        for k, gap in enumerate(gaps(spheres)):
            rate = v[0] @ gap.force + w[0] @ gap.first_moment
            rate -= (k == 0) * (v[1] @ gap.force + w[1] @ gap.second_moment)
            assert rate == pytest.approx((ahead[k].distance - behind[k].distance) / 2e-7, abs=1e-3)


def true_distances(spheres):
    graph = SceneGraph()
    source, ids = graph.RegisterSource(), []
    corners = spheres["position"][:, :, None] + spheres["rotation"] @ spheres["corners"][
        :, :12
    ].transpose(0, 2, 1)
    shapes = [(RigidTransform(), Convex(points, f"hull{k}")) for k, points in enumerate(corners)]
    for k, (pose, shape) in enumerate([*shapes, (BOX.pose, BoxShape(*BOX.size))]):
        ids.append(graph.RegisterAnchoredGeometry(source, GeometryInstance(pose, shape, f"s{k}")))
        graph.AssignRole(source, ids[-1], ProximityProperties())
    context = graph.CreateDefaultContext()
    query = graph.get_query_output_port().Eval(context)
    to_hull, to_box = (query.ComputeSignedDistancePairClosestPoints(ids[0], b) for b in ids[1:])
    return to_hull.distance, corners[0, 2].min(), to_box.distance


def test_a_gap_is_never_more_than_the_distance_and_little_less(gaps):
    random = np.random.default_rng(1)
    for _ in range(40):
        spheres = random_spheres(random)
        for gap, distance in zip(gaps(spheres), true_distances(spheres), strict=True):
            assert distance - 0.04 < gap.distance < distance + 1e-5
