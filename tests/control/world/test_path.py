"""The search for a path, with each way checked by points all over the boxes."""

import itertools

import numpy as np
import pytest

from seiko_drake import load_robot
from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.walk.gait import tune_gait
from seiko_drake.control.walk.path import path_search, rate_terrain
from seiko_drake.control.world import path
from seiko_drake.control.world.path import Failure

START = np.zeros(3)


def box(x, y, *size, z=None, rpy=(0, 0, 0), friction=1.0):
    return Box("box", size, (x, y, size[2] / 2 if z is None else z), rpy, friction)


CRATE = [box(1.5, 0, 0.4, 0.4, 1)]
MAZE = [box(10.1, y, 22.2, 0.1, 1) for y in (-2.5, 2.5)] + [box(-1, 0, 0.1, 5, 1)]
MAZE += [box(1 + 1.6 * k, 0.75 * (-1) ** k, 0.1, 3.5, 1) for k in range(12)]
PEN = [box(x, 0, 0.01, 2, 1) for x in (1, 3)] + [box(2, y, 2, 0.01, 1) for y in (-1, 1)]


def gait_of(name):
    return tune_gait(resolve(load_robot(name)))


def searcher(name, terrain):
    return path_search(gait_of(name), rate_terrain(gait_of(name), terrain))


def find(name, terrain, *goal):
    return searcher(name, terrain).answer(START, 0.0, np.array([*goal, np.nan][:3]), 10**6)


def feet_along(name, way):
    """(poses, feet, 2), a few mm apart."""
    feet = gait_of(name).effectors
    offsets = feet["offset"][feet["group"] >= 0, :2] @ [1, 1j]
    legs = itertools.pairwise([START, *way])
    poses = np.vstack([np.linspace(a, b, 2 + int(300 * abs(b - a).sum())) for a, b in legs])
    places = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:]) * offsets
    return np.stack([places.real, places.imag], -1)


def least_distance(name, way, terrain):
    """From a foot to the outline of a box that is turned about the vertical alone."""
    places, least = feet_along(name, way).reshape(-1, 2), np.inf
    for one in terrain:
        local = (places - one.position[:2]) @ one.pose.rotation().matrix()[:2, :2]
        outside = np.maximum(abs(local) - np.divide(one.size[:2], 2), 0)
        least = min(least, np.linalg.norm(outside, axis=1).min())
    return least


def length(way):
    return np.linalg.norm(np.diff([START, *way], axis=0)[:, :2], axis=1).sum()


@pytest.mark.parametrize("name", ["g1", "go2"])
@pytest.mark.parametrize(
    ("terrain", "goal", "longest"),
    [(CRATE, (100, 0), 101), (CRATE, (9e5, 0), 9e5 + 1), (MAZE, (20.2, 0), 60)],
    ids=["100 m", "900 km", "maze"],
)
def test_a_way_that_exists_is_found(name, terrain, goal, longest):
    way, failure, _ = find(name, terrain, *goal)
    assert failure is None and tuple(way[-1, :2]) == goal and length(way) < longest
    near = way if goal[0] < 200 else [*way[:-1], way[-2] + (way[-1] - way[-2]) * 1e-5]
    assert least_distance(name, near, terrain) > 0.05


@pytest.mark.parametrize("name", ["g1", "talos", "valkyrie", "go2", "anymal"])
def test_it_goes_round_a_rail_or_a_board_however_thin(name):
    random, size = np.random.default_rng(0), load_robot(name).height
    for _ in range(8):
        thickness, top = 10 ** random.uniform(-3.5, -1.7), random.uniform(0.12, 1.2) * size
        tall = random.choice([thickness, top])
        rpy = 0, 0, random.uniform(-50, 50)
        terrain = [box(random.uniform(1.8, 2), 0, thickness, 2, tall, z=top - tall / 2, rpy=rpy)]
        way = find(name, terrain, 4, 0).way
        assert least_distance(name, way, terrain) > 0.05 * size


def test_what_is_low_or_overhead_is_no_obstacle():
    for terrain in ([box(1, 0, 0.02, 3, 0.015)], [box(1, 0, 0.02, 3, 0.02, z=1.5)]):
        assert find("g1", terrain, 2, 0).way.tolist() == [[2, 0, 0]]
    assert length(find("g1", [box(1, 0, 0.02, 3, 0.02, z=1.15)], 2, 0).way) > 3.5  # at its head


def test_tiles_smaller_than_a_foot_make_a_platform():
    tiles = [box(0.55 + 0.1 * i, 0.1 * j, 0.1, 0.1, 0.08) for i in range(8) for j in range(-5, 6)]
    assert find("g1", tiles, 2, 0).way.tolist() == [[2, 0, 0]]


@pytest.mark.parametrize("degrees", [0, 20])
def test_it_sidles_through_a_door_that_is_narrower_than_its_shoulders(degrees):
    turn = np.exp(1j * np.radians(degrees))
    middles = [(1.5 + 1j * side * 25.24) * turn for side in (-1, 1)]
    walls = [box(z.real, z.imag, 0.1, 50, 2, rpy=(0, 0, degrees)) for z in middles]
    way = find("g1", walls, 3, 0).way
    assert 3 <= length(way) < 5 and least_distance("g1", way, walls) > 0.05


def test_it_goes_round_ice_and_refuses_a_goal_on_it():
    ice = [box(2, 0, 1, 2, 0.1, z=-0.05, friction=0.05)]
    assert least_distance("g1", find("g1", ice, 4, 0).way, ice) > 0.1
    assert find("g1", CRATE + ice, 2.3, 0.6)[1:] == (Failure.LEGS_AT_GOAL, 1)


def test_it_can_leave_a_wall_that_it_all_but_touches():
    spheres = gait_of("go2").spheres
    wall = [box((spheres[:, 0] + spheres[:, 3]).max() + 0.051, 0, 0.1, 1, 1)]
    assert find("go2", wall, 2, 0).failure is None


def test_no_way_and_the_limits_are_told_apart(monkeypatch):
    assert find("go2", PEN, 2, 0).failure == Failure.NO_WAY
    monkeypatch.setattr(path, "MOST_WAYPOINTS", 1)
    assert find("go2", CRATE, 3, 0).failure == Failure.LIMIT
    monkeypatch.setattr(path, "MOST_POSES", 1000)
    assert find("go2", PEN, 2, 0).failure == Failure.LIMIT


def test_slices_are_bounded_and_depend_on_the_query_alone():
    search, goal, slices = searcher("g1", MAZE), np.array([5.0, 0, 1]), 1
    search.answer(START, 0.0, np.array([20.2, 0, 0]), 30)  # it leaves nodes behind
    while (answer := search.answer(START, 0.0, goal, slices)) is None:
        assert search._shape["work"] < 1.2 * search._work
        slices += 1
    assert slices > 10
    fresh = searcher("g1", MAZE)
    assert fresh.answer(START, 0.0, goal, slices - 1) is None
    assert (fresh.answer(START, 0.0, goal, slices).way == answer.way).all()
    assert fresh.answer(START, 0.0, goal, 1) is None
