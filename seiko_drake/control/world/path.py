"""Finds a way to a goal, in slices of bounded work.

A slice is measured in tests of a box, never by a clock. So the way, and the slice in which it is
found, depend on the query alone.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seiko_drake.control.signals.walk import MOST_POSES, MOST_WAYPOINTS
from seiko_drake.control.world import lattice
from seiko_drake.control.world.lattice import GOAL, START, Lattice
from seiko_drake.control.world.passage import TRACE, Passage, follow_trace, open_time
from seiko_drake.kernels.struct import Struct

_CELLS = 6  # of the lattice, in the robot's radius
_CALL = 300  # the work that a call from Python stands for
_MISSES = 6  # waypoints in a row that a shortcut may fail to reach, before it is given up


class Failure(Enum):
    BODY_AT_GOAL = auto()
    """The body would be too near a box."""
    LEGS_AT_GOAL = auto()
    NO_WAY = auto()
    LIMIT = auto()
    """The search has used up its nodes, or the way has too many bends."""


class Answer(NamedTuple):
    way: np.ndarray
    """(k, 3): the waypoints after the start. None of them, if it has failed."""
    failure: Failure | None = None
    box: int = 0
    """The one that is in the way at the goal."""


class _Stop(NamedTuple):
    """A pose, and what it takes to go on from there."""

    pose: np.ndarray
    time: float
    level: float
    stride: float


class PathSearch:
    """Holds the one search that is under way. That is only a cache: no answer depends on it."""

    def __init__(self, passage: Passage, work: float) -> None:
        """`work` is that of one slice."""
        self._shape, self._boxes, self._work = passage.head[0], passage.boxes, work
        self._least_gap = float(self._shape["least_gap"])
        self._rooms = self._shape[["body_room", "radius"]].item()
        self._traces = np.zeros(1, TRACE)
        self._trace = self._traces[0]
        self._lattice = Lattice.allocate(MOST_POSES if len(self._boxes) else 2, self._traces)
        self._passage, self._compiled = Struct(passage), Struct(self._lattice)
        self._query, self._slices = b"", 0
        self._answer: Answer | None = None

        arms = self._boxes["rotation"] * self._boxes["half_size"][:, None]
        extents = np.abs(arms).sum(axis=2)
        corners = [self._boxes["position"] + side * extents for side in (-1, 1)]
        self._corners = np.vstack(corners)[:, :2]
        # The lattice lies along the boxes, so that it leads straight through their doors.
        sides = arms[:, 0] + 1j * arms[:, 1]
        head = self._lattice.head[0]
        head["yaw"] = np.angle(np.sum(np.abs(sides) * np.exp(4j * np.angle(sides)))) / 4
        head["cell"] = self._shape["radius"] / _CELLS

        # No tick is to wait for a kernel to be loaded.
        lattice.advance(self._compiled, self._passage, -math.inf)
        follow_trace(self._passage, self._traces, -math.inf)
        open_time(self._passage, np.zeros(3), np.zeros(3))

    def answer(
        self, start: np.ndarray, level: float, goal: np.ndarray, slices: int, bulk: float = 0.0
    ) -> Answer | None:
        """What is known after so many slices. The goal's yaw may be NaN, for any.

        The body counts as larger by `bulk`, m, where there is room for that.
        It takes one slice's time if the last call had the same query and one slice fewer.
        """
        query = np.concatenate([start, [level], goal, [bulk]])
        if query.tobytes() != self._query or slices < self._slices:
            self._query, self._slices, self._answer = query.tobytes(), 0, None
            self._run = self._find(query[:3], level, query[4:7])
            self._shape["body_room"], self._shape["radius"] = np.add(self._rooms, bulk)
        while self._answer is None and self._slices < slices:
            self._slices, self._shape["work"] = self._slices + 1, 0
            try:
                next(self._run)
            except StopIteration as end:
                self._answer = end.value
        return self._answer

    def _find(
        self, pose: np.ndarray, level: float, goal: np.ndarray
    ) -> Generator[None, None, Answer]:
        facing = pose[2]
        if math.dist(pose[:2], goal[:2]) > self._shape["radius"]:
            facing += math.remainder(math.atan2(*(goal - pose)[1::-1]) - facing, math.tau)
        any_yaw = math.isnan(goal[2])
        yaw = facing if any_yaw else facing + math.remainder(goal[2] - facing, math.tau)
        end = np.append(goal[:2], yaw)

        # A robot that stands too near a box may keep that distance until it is away.
        self._shape["least_gap"] = self._least_gap
        here = _Stop(pose, 0.0, level, math.inf)
        while (start := (yield from self._go(here, pose))).time == math.inf:
            if self._trace["by_legs"] or self._shape["least_gap"] < -self._shape["body_room"]:
                start = here._replace(stride=self._shape["foot"][1])
                break
            self._shape["least_gap"] -= self._least_gap / 2

        way = [start]
        for waypoint in (np.append(pose[:2], facing), np.append(goal[:2], facing), end):
            way.append((yield from self._go(way[-1], waypoint)))
        way = yield from self._shorten(way)
        unhindered = sum(open_time(self._passage, a.pose, b.pose) for a, b in pairwise(way))
        if way[-1].time > unhindered * (1 + 1e-9) + 1e-9:
            if refusal := (yield from self._judge_goal(end, level, any_yaw)):
                return refusal
            found = yield from self._search(start, goal, way[-1].time)
            if not isinstance(found, Failure):
                way = yield from self._shorten(found)
            elif way[-1].time == math.inf:
                return Answer(np.empty((0, 3)), found)
        if len(way) - 1 > MOST_WAYPOINTS:
            return Answer(np.empty((0, 3)), Failure.LIMIT)
        return Answer(np.array([stop.pose for stop in way[1:]]))

    def _spend(self, work: float) -> Generator[None, None, None]:
        self._shape["work"] += work
        if self._shape["work"] >= self._work:
            yield

    def _go(self, stop: _Stop, pose: np.ndarray) -> Generator[None, None, _Stop]:
        """Straight on to a pose. The time is infinite if the way is blocked."""
        yield from self._spend(_CALL)
        self._traces[0] = stop.pose, pose, 0.0, stop.level, stop.stride, stop.time, 0, 0
        while not follow_trace(self._passage, self._traces, self._work):
            yield
        return _Stop(pose, self._trace["time"], self._trace["level"], self._trace["stride"])

    def _judge_goal(
        self, end: np.ndarray, level: float, any_yaw: bool
    ) -> Generator[None, None, Answer | None]:
        """Why the robot cannot stand at the goal, if it cannot."""
        refusal = None
        headings = self._lattice.head["yaw"] + np.linspace(0, math.tau, 8 * any_yaw, endpoint=False)
        for yaw in (end[2], *headings) if any_yaw else end[2:]:
            pose = np.append(end[:2], yaw)
            if (yield from self._go(_Stop(pose, 0.0, level, math.inf), pose)).time < math.inf:
                return None
            if refusal is None or self._trace["by_legs"]:
                failure = Failure.LEGS_AT_GOAL if self._trace["by_legs"] else Failure.BODY_AT_GOAL
                refusal = Answer(np.empty((0, 3)), failure, int(self._trace["box"]))
        return refusal

    def _search(
        self, start: _Stop, goal: np.ndarray, longest: float
    ) -> Generator[None, None, list[_Stop] | Failure]:
        """The bends of a way over the lattice that takes less than `longest`."""
        head, nodes = self._lattice.head[0], self._lattice.nodes
        points = np.vstack([self._corners, start.pose[:2], goal[:2]])
        border = 2 * self._shape["radius"]
        head["bounds"] = points.min(axis=0) - border, points.max(axis=0) + border
        head["longest"] = longest
        self._lattice.begin(start.pose, start.level, start.stride, goal)
        while not (state := lattice.advance(self._compiled, self._passage, self._work)):
            yield
        if state != lattice.FOUND:
            return Failure.LIMIT if state == lattice.FULL else Failure.NO_WAY
        chain, parents = [GOAL], nodes["parent"]
        while chain[-1] != START:
            chain.append(int(parents[chain[-1]]))
            yield from self._spend(_CALL / 8)
        passed = nodes[chain[::-1]]
        bends = np.abs(np.diff(passed["pose"], 2, axis=0)).sum(axis=1) > 1e-9
        way = []
        for node in passed[np.r_[True, bends, True]]:
            way.append(_Stop(node["pose"], node["time"], node["level"], node["stride"]))
            yield from self._spend(_CALL / 4)
        return way

    def _shorten(self, way: list[_Stop]) -> Generator[None, None, list[_Stop]]:
        """Skips the waypoints that cost time and avoid nothing."""
        kept, i = [way[0]], 0
        while i < len(way) - 1:
            # Times count from the longer way's, so that the two compare.
            source, best, reached, j = kept[-1]._replace(time=way[i].time), way[i + 1], i + 1, i + 2
            while j < min(len(way), reached + 1 + _MISSES):
                stop = yield from self._go(source, way[j].pose)
                if stop.time < way[j].time + 1e-9:
                    best, reached = stop, j
                j += 1
            time = kept[-1].time + best.time - source.time if best.time < math.inf else math.inf
            kept.append(best._replace(time=time))
            i = reached
        return kept
