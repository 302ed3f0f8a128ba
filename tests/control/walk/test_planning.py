"""What the gait plans on a terrain, with feet that land exactly as planned. No simulator."""

import functools
import itertools

import numpy as np
import pytest

from seiko_drake import Command, Desired, Retargeter, Settings, Status, load_robot
from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.walk import Gait, WalkLimit, WalkOutcome
from seiko_drake.control.walk.gait import tune_gait
from seiko_drake.control.walk.walker import Walker
from seiko_drake.control.world import path
from seiko_drake.scenario.settings import fit_friction

ROBOTS = ["g1", "talos", "valkyrie", "go2", "anymal"]
WALLS = [Box(f"wall {k}", (0.1, 4, 1), (1 + 1.5 * k, (-1) ** k, 0.5)) for k in range(2)]


@functools.cache
def nominal(name, floor_friction):
    robot = load_robot(name)
    resolved = resolve(robot, fit_friction(Settings(), robot, floor_friction))
    return robot, resolved, Retargeter(robot).desired.vector.copy()


class Bench:
    def __init__(self, name, terrain=(), floor_friction=1.0):
        robot, resolved, standing = nominal(name, floor_friction)
        self.command, self.estimate, self.plan = Command(robot), Estimate(robot), Plan(robot)
        self.status, desired = Status(robot, terrain=terrain), Desired(robot, standing)
        for key in ("position", "rotation"):
            self.estimate.effectors[key] = desired.effectors[key]
        self.estimate.head["com"], self.estimate.head["base_rotation"] = desired.com, np.eye(3)
        self.estimate.head["ready"] = self.plan.head["ready"] = 1
        self.plan.effectors["in_contact"] = desired.in_contact
        signals = self.command, desired, self.estimate, self.plan, self.status
        self.walker, self.gait = Walker(resolved, terrain, signals), tune_gait(resolved)
        self.desired, self.feet = desired, self.gait.effectors["group"] >= 0

    @property
    def searches(self):
        return self.status.walking["limit"][0] == WalkLimit.SEARCH

    def tick(self):
        self.walker.step()
        return self

    def march(self, most=60):
        """(steps, feet, 3): the footholds until it stands again."""
        memory, places = self.walker.memory, [self.estimate.effectors["position"].copy()]
        self.velocities, self.limits = [], set()
        while self.status.gait != Gait.STANDING and len(places) < most:
            if memory.steps["last"][0]:
                self.walker._on_settled()
                continue
            self.limits.add(self.status.walking["limit"][0])
            self.velocities.append(memory.steps["velocity"][1].copy())
            places.append(memory.footholds["position"][1].copy())
            self.estimate.effectors["position"] = places[-1]
            for robot in (self.estimate, self.desired):
                robot.head["com"][0, :2] = memory.steps["frame"][1, :2]
            self.status.walking["capture_point"] = memory.steps["dcm"][1]
            self.walker._on_touchdown()
        return np.array(places)[:, self.feet]


@pytest.mark.parametrize("name", ROBOTS)
def test_no_foot_passes_a_thin_obstacle_from_any_side(name):
    random, size = np.random.default_rng(1), load_robot(name).height
    for _ in range(6):
        heading, thickness = random.uniform(-np.pi, np.pi), 10 ** random.uniform(-3.5, -1.7)
        top, distance = random.uniform(0.2, 1.2) * size, random.uniform(1.8, 2.2) * size
        tall, way = random.choice([thickness, top]), np.array([np.cos(heading), np.sin(heading)])
        rpy = 0, random.uniform(-20, 20), np.degrees(heading) + random.uniform(-25, 25)
        rail = Box("the rail", (thickness, 9, tall), (*distance * way, top - tall / 2), rpy)
        bench = Bench(name, [rail])
        bench.command.walk(*way * random.uniform(0.2, 1), 0)
        places = bench.tick().march()
        assert bench.status.walk_message() == "walk refused: the rail is in the way"
        normal = np.cos(np.radians(rpy[2])), np.sin(np.radians(rpy[2]))
        gaps = (rail.position[:2] - places[..., :2]) @ normal
        assert 0.02 < gaps.min() < size and places[..., 2].max() < 0.04


@pytest.mark.parametrize(("name", "height"), [("g1", 0.005), ("go2", 0.015)])
def test_it_walks_over_a_low_strip_and_under_a_high_bar(name, height):
    size = load_robot(name).height
    strip = Box("strip", (0.02, 3, height), (1.5 * size, 0, height / 2))
    bench = Bench(name, [strip, Box("bar", (0.02, 3, 0.02), (1.5 * size, 0, 2.3 * size))])
    bench.command.walk(0.3, 0)
    assert bench.tick().march(25)[-1, :, 0].min() > 1.6 * size
    assert bench.status.walk_outcome == WalkOutcome.PENDING


@pytest.mark.parametrize("name", ROBOTS)
def test_the_described_friction_costs_little_speed(name):
    """ANYmal's feet are described with 0.3, which is a little short for its fastest trot."""
    for axis, velocity in enumerate(((9, 0), (0, 9))):
        bench = Bench(name)
        bench.command.walk(*velocity)
        bench.tick().march(12)
        assert name == "anymal" or WalkLimit.FRICTION not in bench.limits
        assert bench.velocities[-1][axis] > 0.85 * bench.gait.head["top_speed"][0, axis]


@pytest.mark.parametrize(("name", "friction"), [("g1", 0.28), ("go2", 0.15)])
def test_it_has_slowed_by_its_first_step_onto_a_slippery_box(name, friction):
    def speeds(*terrain, **keys):
        bench = Bench(name, terrain, **keys)
        bench.command.walk(0, 9)
        places = bench.tick().march(30)
        return np.array(bench.velocities)[:, 1], places[1:, :, 1].max(axis=1), bench

    everywhere, _, bench = speeds(floor_friction=friction)
    assert bench.status.walk_message() == "walking, limited by the friction"
    top = bench.gait.head["top_speed"][0, 1]
    assert 0 < everywhere.max() < 0.75 * top
    speed, front, _ = speeds(Box("wet", (9, 9, 0.1), (0, 6, -0.05), friction=friction))
    assert speed[front < 1.5].max() == pytest.approx(top)
    assert speed[front > 1.5] == pytest.approx(everywhere.max(), rel=0.05) and (front > 1.5).any()


@pytest.mark.parametrize("name", ROBOTS)
def test_it_sets_no_foot_on_ice(name):
    ice = Box("the ice", (3, 9, 0.1), (2.5, 0, -0.05), friction=0.02)
    for goal, terrain, floor in itertools.product((False, True), ([ice], []), (1.0, 0.0)):
        if terrain or not floor:
            bench = Bench(name, terrain, floor)
            bench.command.walk_to([2.5, 0]) if goal else bench.command.walk(9, 0)
            while bench.tick().searches:
                pass
            assert bench.march()[..., 0].max() < 1
            where = "the ice" if floor else "the terrain"
            assert bench.status.walk_message().endswith(f"too little friction on {where}")


def test_a_slope_takes_its_share_of_the_friction():
    def outcome(friction):
        ramp = Box("ramp", (3, 3, 0.1), (1.5, 0, 0.2), (0, -12, 0), friction)
        bench = Bench("go2", [ramp])
        bench.command.walk(0.5, 0)
        bench.tick().march(30)
        return bench.status.walk_outcome

    assert (outcome(0.2), outcome(0.4)) == (WalkOutcome.SLIPPERY, WalkOutcome.PENDING)


def searching():
    bench = Bench("go2", WALLS)
    bench.command.walk_to([3.5, 0])
    assert bench.tick().tick().searches and bench.status.walk_outcome == WalkOutcome.PENDING
    assert bench.status.walk_message() == "standing, and looking for a path"
    return bench


@pytest.mark.parametrize(
    ("end", "outcome"),
    [
        (lambda bench: bench.command.walk(0, 0), WalkOutcome.DONE),
        (lambda bench: bench.plan.head["stop"].fill(1), WalkOutcome.STOPPED),
        (lambda bench: bench.command.vector.fill(0), WalkOutcome.LINK_LOST),
        (lambda bench: bench.plan.effectors["in_contact"][:1].fill(0), WalkOutcome.FOOT_LIFTED),
    ],
)
def test_what_ends_a_walk_ends_its_search(end, outcome):
    end(bench := searching())
    assert not bench.tick().searches and bench.status.walk_outcome == outcome
    assert bench.tick().status.gait == Gait.STANDING


def test_a_goal_that_is_sent_at_every_tick_is_reached():
    bench = searching()
    for _ in range(2000):
        bench.command.walk_to([3.5, 0])
        if not bench.tick().searches:
            break
    assert bench.march(200)[-1, :, :2].mean(axis=0) == pytest.approx([3.5, 0], abs=0.04)
    assert bench.status.walk_outcome == WalkOutcome.DONE


def test_a_walk_comes_to_a_stand_if_the_search_for_its_new_goal_is_long():
    bench = Bench("go2", WALLS)
    bench.command.walk(0, 0.3)
    bench.tick().march(5)
    bench.command.walk_to([3.5, 0])
    assert bench.tick().searches
    bench.march()
    assert bench.status.gait == Gait.STANDING and bench.status.walk_outcome == WalkOutcome.PENDING
    while bench.tick().searches:
        pass
    assert bench.march(200)[-1, :, :2].mean(axis=0) == pytest.approx([3.5, 0], abs=0.04)


def test_the_message_names_the_limit_of_the_search(monkeypatch):
    monkeypatch.setattr(path, "MOST_POSES", 2000)
    bench = searching()
    while bench.tick().searches:
        pass
    assert "limit of 500,000 poses" in bench.status.walk_message()
