"""Finds a way to a goal, round what the gait cannot cross, and steers along it."""

from __future__ import annotations

import itertools
import math

import numpy as np

from seiko_drake.control.signals.walk import WalkOutcome
from seiko_drake.control.walk.ground import LEAST_UPWARD, body_gaps, drop_points
from seiko_drake.control.walk.state import MOST_WAYPOINTS, GaitTuning, Walk
from seiko_drake.control.walk.steps import rotation, wrapped

GOAL_MARGIN = 0.03
"""Robot heights that the body keeps from a box at the goal, and at the least on its way."""
CRUISE = 0.75
"""Share of the top speeds at which it goes to a goal."""

_CLIFF_MARGIN = 0.16  # robot heights from a leg to a drop or rise that is too high to step
_HEADINGS = 8
_MAP_CELLS, _LATTICE_CELLS = 300, 70  # along the longer side, at most: they bound the search's time
_MAP_CELL, _LATTICE_CELL = 0.03, 0.12  # robot heights, at least
_BORDER = 1.5  # robot heights of floor around the boxes, the start and the goal
_BACKWARD_COST = 1.5  # it would sooner see where it goes
_NEAR = 1.0  # robot heights from the start or the goal, within which the margins shrink to theirs
_ARRIVED = 0.012, math.radians(1.0)  # m and rad
_SLOWING = 0.6  # share of the gait's acceleration with which it plans to brake


def miss(frame: np.ndarray, goal: np.ndarray) -> float:
    """How far a pose is from the goal, with 1 as near enough."""
    return max(math.dist(frame[:2], goal[:2]) / _ARRIVED[0], abs(frame[2] - goal[2]) / _ARRIVED[1])


class PathPlanner:
    """Poses are (x, y, yaw). Between two waypoints all three change evenly."""

    def __init__(self, gait: GaitTuning, walk: Walk, boxes: np.ndarray) -> None:
        self._gait, self._walk, self._boxes = gait.head[0], walk, boxes
        self._feet = gait.effectors[gait.effectors["group"] >= 0]
        self._speeds = CRUISE * self._gait["top_speed"]
        self.obstacle = 0

    def find(self, start: np.ndarray, goal: np.ndarray, height: float) -> np.ndarray | WalkOutcome:
        """The waypoints after `start`, or why there are none. A goal's yaw may be NaN: any."""
        facing = start[2]
        if math.dist(start[:2], goal[:2]) > _NEAR * self._gait["size"] / 2:
            facing += wrapped(math.atan2(*(goal - start)[1::-1]) - start[2])
        end = np.append(
            goal[:2], facing if math.isnan(goal[2]) else facing + wrapped(goal[2] - facing)
        )
        turned = [start, [*start[:2], facing], [*end[:2], facing], end]
        ground = _Ground(self._gait, self._feet, self._walk, self._boxes, (start, end), height)
        way = self._shorten(np.array(turned), ground)
        if all(ground.is_passable(a, b) for a, b in itertools.pairwise(way)):
            return way[1:]
        ends = [end]
        if math.isnan(goal[2]):
            ends += [np.append(goal[:2], k * math.tau / _HEADINGS) for k in range(_HEADINGS)]
        trouble, self.obstacle = ground.judge_goal(np.array(ends))
        if trouble:
            return trouble
        found = self._search(start, np.array(ends), ground)
        if found is None or len(way := self._shorten(found, ground)) > MOST_WAYPOINTS:
            return WalkOutcome.NO_PATH
        return way[1:]

    def _times(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """About how long it takes from the poses a to the poses b, s."""
        way, yaw = b - a, (a[..., 2] + b[..., 2]) / 2
        ahead = np.cos(yaw) * way[..., 0] + np.sin(yaw) * way[..., 1]
        aside = np.cos(yaw) * way[..., 1] - np.sin(yaw) * way[..., 0]
        ahead = np.where(ahead < 0, _BACKWARD_COST * ahead, ahead)
        parts = np.stack([ahead, _BACKWARD_COST * aside, way[..., 2]], axis=-1)
        return np.linalg.norm(parts / self._speeds, axis=-1)

    def _shorten(self, way: np.ndarray, ground: _Ground) -> np.ndarray:
        """Skips the waypoints that cost time and avoid nothing."""
        elapsed = np.append(0.0, np.cumsum(self._times(way[:-1], way[1:])))
        kept = [0]
        while (i := kept[-1]) < len(way) - 1:
            quicker = self._times(way[i], way) <= elapsed - elapsed[i] + 1e-9
            further = (j for j in range(len(way) - 1, i + 1, -1) if quicker[j])
            kept.append(next((j for j in further if ground.is_passable(way[i], way[j])), i + 1))
        return way[kept]

    def _search(self, start: np.ndarray, ends: np.ndarray, ground: _Ground) -> np.ndarray | None:
        """The quickest way over a lattice of poses that has `start` as a node."""
        from scipy.sparse import csgraph, csr_array  # slow to import

        cell = max(
            _LATTICE_CELL * self._gait["size"], np.ptp(ground.bounds, axis=0).max() / _LATTICE_CELLS
        )
        first, last = np.trunc((ground.bounds - start[:2]) / cell).astype(int)
        axes = [start[k] + cell * np.arange(first[k], last[k] + 1) for k in (0, 1)]
        turn = math.tau / _HEADINGS
        poses = np.stack(
            np.meshgrid(*axes, start[2] + turn * np.arange(_HEADINGS), indexing="ij"), -1
        )
        free = ground.is_free(poses.reshape(-1, 3)).reshape(poses.shape[:3])
        free[[0, -1]] = free[:, [0, -1]] = False  # so that no edge wraps round the map
        free[-first[0], -first[1], 0] = True
        nodes, edges = np.arange(free.size).reshape(free.shape), []
        for move in [(0, 0, 1), (0, 0, -1), *itertools.product((-1, 0, 1), (-1, 0, 1), [0])]:
            to = np.roll(nodes, np.negative(move), (0, 1, 2))
            both = free & free.ravel()[to]
            step = np.multiply(move, [cell, cell, turn])
            if cell > _CLIFF_MARGIN * self._gait["size"] and move[2] == 0:
                both[both] = ground.is_free(poses[both] + step / 2)
            edges.append((self._times(poses[both], poses[both] + step), nodes[both], to[both]))
        costs, sources, targets = map(np.concatenate, zip(*edges, strict=True))
        graph = csr_array((costs, (sources, targets)), shape=(free.size, free.size))
        origin, poses = nodes[-first[0], -first[1], 0], poses.reshape(-1, 3)
        times, previous = csgraph.dijkstra(graph, indices=origin, return_predecessors=True)

        near = np.linalg.norm(poses[:, :2] - ends[0, :2], axis=1) < 2 * cell
        arrivals = []
        for node, end in itertools.product(np.flatnonzero(near & np.isfinite(times)), ends):
            there = np.append(end[:2], poses[node, 2] + wrapped(end[2] - poses[node, 2]))
            arrivals.append((times[node] + self._times(poses[node], there), node, there))
        for _, node, there in sorted(arrivals, key=lambda arrival: arrival[0]):
            if ground.is_passable(poses[node], there):
                way = [there]
                while node >= 0:
                    way.append(poses[node])
                    node = previous[node]
                found = np.array(way[::-1])
                found[:, 2] = np.unwrap(found[:, 2])
                return found
        return None

    def steer(
        self, frame: np.ndarray, way: np.ndarray, step_time: float, lenience: float
    ) -> np.ndarray:
        """The velocity toward the first waypoint, slow enough to stop at the last."""
        gap = way[0] - frame
        if len(way) == 1 and miss(frame, way[0]) < lenience:
            return np.zeros(3)
        local = np.append(gap[:2] @ rotation(frame[2]), gap[2])
        time = max(np.linalg.norm(local / self._speeds), step_time)
        left = math.hypot(*gap[:2]) + np.linalg.norm(np.diff(way[:, :2], axis=0), axis=1).sum()
        braking = math.sqrt(2 * _SLOWING * self._gait["speed_change"][0] / step_time * left)
        velocity = local / max(time, math.hypot(*gap[:2]) / (braking + 1e-9))
        velocity[:2] = velocity[:2] @ rotation(velocity[2] * step_time / 2)
        return velocity

    def has_passed(self, frame: np.ndarray, waypoint: np.ndarray, step_time: float) -> bool:
        """Whether a waypoint is less than half a step away."""
        gap = waypoint - frame
        local = np.append(gap[:2] @ rotation(frame[2]), gap[2])
        return bool(np.linalg.norm(local / self._speeds) < step_time / 2)


class _Ground:
    """A height map around the boxes and the two ends of a way, and the poses that it allows."""

    def __init__(
        self,
        gait: np.void,
        feet: np.ndarray,
        walk: Walk,
        boxes: np.ndarray,
        ends: tuple[np.ndarray, np.ndarray],
        height: float,
    ) -> None:
        self._size, self._feet, self._walk = float(gait["size"]), feet, walk
        self._most_rise, self._margin = float(gait["most_rise"]), float(gait["way_margin"])
        shins = np.abs(feet["shin"][..., 1]) + feet["shin"][..., 3]
        self._half_width = max(feet["sole"][:, 1].max(), shins.max())  # of a leg
        self._ends, self._empty = np.array(ends), not len(boxes)
        if self._empty:
            return
        from scipy import ndimage  # slow to import

        # Boxes that reach further than the way is long, and then some, are not walked round.
        middle, span = (
            self._ends[:, :2].mean(axis=0),
            math.dist(*self._ends[:, :2]) + 8 * self._size,
        )
        extents = np.einsum("bij,bj->bi", np.abs(boxes["rotation"]), boxes["half_size"])
        points = np.vstack([boxes["position"] - extents, boxes["position"] + extents, *ends])[:, :2]
        points = np.clip(points, middle - span, middle + span)
        border = _BORDER * self._size + gait["extent"]
        self.bounds = np.array([points.min(axis=0) - border, points.max(axis=0) + border])
        self._cell = max(_MAP_CELL * self._size, np.ptp(self.bounds, axis=0).max() / _MAP_CELLS)
        axes = [np.arange(low, high, self._cell) for low, high in self.bounds.T]
        samples = np.stack(np.meshgrid(*axes, [height], [0.0], indexing="ij"), -1)[
            :, :, 0, 0
        ].copy()
        drop_points(walk, samples.reshape(-1, 4))
        self._heights = samples[..., 2]
        rise = ndimage.maximum_filter(self._heights, 2) - ndimage.minimum_filter(self._heights, 2)
        cliffs = (rise > gait["most_rise"]) | (samples[..., 3] < LEAST_UPWARD)
        self._room = np.full(cliffs.shape, np.inf)
        if cliffs.any():
            self._room = ndimage.distance_transform_edt(~cliffs) * self._cell
        self._end_gaps, self._end_rooms, _ = self._measure(self._ends)

    def _measure(self, poses: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """For each pose, the body's gap to the boxes and the feet's to the cliffs; and the box."""
        offsets = np.vstack([self._feet["offset"][:, :2], [0.0, 0.0]]) @ [1, 1j]
        places = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:]) * offsets
        cells = np.rint((np.stack([places.real, places.imag], -1) - self.bounds[0]) / self._cell)
        i, j = np.clip(cells.astype(int), 0, np.array(self._room.shape) - 1).transpose(2, 0, 1)
        # The body is over its highest foot, unless that is on top of a wall.
        under = self._heights[i, j][:, :-1]
        top = np.minimum(under.max(axis=1), under.min(axis=1) + 3 * self._most_rise)
        standing, gaps = (
            np.column_stack([poses, top]),
            np.zeros(len(poses)),
        )
        nearest = body_gaps(self._walk, standing, self._margin, gaps)
        return gaps, self._room[i, j].min(axis=1) - self._half_width, nearest

    def is_free(self, poses: np.ndarray) -> np.ndarray:
        """Near either end, a pose may be as close to things as that end is."""
        gaps, rooms, _ = self._measure(poses)
        away = np.linalg.norm(poses[:, None, :2] - self._ends[:, :2], axis=2) / (_NEAR * self._size)
        far, slack = np.minimum(away, 1.0) ** 2, 0.01 * self._size
        floors = np.array([self._end_gaps[0], max(self._end_gaps[1], GOAL_MARGIN * self._size)])
        least_gap = (floors + far * (self._margin - floors)).min(axis=1)
        floors = np.clip(self._end_rooms - self._cell, self._cell, _CLIFF_MARGIN * self._size)
        least_room = (floors + far * (_CLIFF_MARGIN * self._size - floors)).min(axis=1)
        return (gaps >= least_gap - slack) & (rooms >= least_room)

    def is_passable(self, a: np.ndarray, b: np.ndarray) -> bool:
        if self._empty:
            return True
        length = math.dist(a[:2], b[:2]) + abs(b[2] - a[2]) * self._size / 2
        return bool(self.is_free(np.linspace(a, b, int(length / self._cell) + 2)[1:]).all())

    def judge_goal(self, ends: np.ndarray) -> tuple[WalkOutcome, int]:
        """Why none of these poses can be stood in, and the box in the way of the first."""
        gaps, rooms, _ = self._measure(ends)
        clear = gaps >= GOAL_MARGIN * self._size
        if not clear.any():
            return WalkOutcome.GOAL_BLOCKED, self._measure(ends[:1])[2]
        return WalkOutcome.NONE if (
            rooms[clear] >= self._cell
        ).any() else WalkOutcome.GOAL_UNEVEN, 0
