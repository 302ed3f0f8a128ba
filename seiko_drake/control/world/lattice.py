"""A* over a lattice of poses, which can pause after any move.

Only the nodes that it meets are stored. Away from the boxes it moves by 2, 4, 8... cells at once,
so its work goes with the length of the boxes' outlines, and not with the area between them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from seiko_drake.control.world.passage import Passage, follow, travel_time
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, put, vec
from seiko_drake.kernels.struct import Struct

SEARCHING, FOUND, EXHAUSTED, FULL = range(4)
"""What `advance` returns."""
START, GOAL = 0, 1
"""The first two nodes."""

_HEADINGS = 8
_TURN = math.tau / _HEADINGS
_GREED = 1.2  # on the time that is left: the way may take that much longer than the quickest
_MOVES = 12  # to nine cells, two turns, and to the goal
_NODE = np.dtype(
    [
        *record(pose=3, time=1, level=1, stride=1).descr,
        *[(name, "i8") for name in ("key", "slot", "parent", "place")],  # `place` is in the heap
    ]
)
_ENTRY = np.dtype([("priority", "f8"), ("node", "i8")])
_HEAD = np.dtype(
    [
        *record(cell=1, yaw=1, goal=3, bounds=(2, 2), longest=1).descr,
        *[(name, "i8") for name in ("stored", "queued", "node", "move")],
    ]
)
_UNSEEN, _CLOSED = -1, -2  # a node's `place`


class Lattice(NamedTuple):
    """The search's memory. The start is a node of the lattice, whose axes are turned by `yaw`."""

    head: np.ndarray
    nodes: np.ndarray
    heap: np.ndarray
    table: np.ndarray
    """From a key's hash to its node. An entry counts if that node names it, so none is cleared."""
    trace: np.ndarray

    @classmethod
    def allocate(cls, nodes: int, trace: np.ndarray) -> Lattice:
        table = np.full(2 * nodes, START, np.int32)  # written, so that no tick waits for its pages
        return cls(
            np.zeros(1, _HEAD), np.zeros(nodes, _NODE), np.zeros(nodes, _ENTRY), table, trace
        )

    def begin(self, start: np.ndarray, level: float, stride: float, goal: np.ndarray) -> None:
        """The caller sets the head's `cell`, `yaw`, `bounds` and the `longest` time of interest."""
        head = self.head[0]
        self.nodes[START] = start, 0.0, level, stride, -1, -1, -1, _CLOSED
        self.nodes[GOAL] = goal, np.inf, level, stride, -1, -1, -1, _UNSEEN
        head["goal"], head["stored"], head["queued"] = goal, 2, 0
        head["node"], head["move"] = START, 0


@kernel
def advance(lattice: Struct[Lattice], passage: Struct[Passage], until: float) -> int:
    """Searches until `passage.work` reaches `until`."""
    while passage.work < until:
        if lattice.move == _MOVES:
            if lattice.queued == 0 or lattice.heap[0].priority > lattice.longest:
                return EXHAUSTED
            lattice.node, lattice.move = _pop(lattice), 0
            if lattice.node == GOAL:
                return FOUND
        if lattice.stored == len(lattice.nodes):
            return FULL
        passage.work += 2
        index, pose = _neighbour(lattice, passage, lattice.nodes[lattice.node], lattice.move)
        _relax(lattice, passage, index, pose)
        lattice.move += 1
    return SEARCHING


@inline
def _neighbour(
    lattice: Struct[Lattice], passage: Struct[Passage], node: Record, move: int
) -> tuple[int, Vector]:
    """The node that a move leads to, and its pose. If there is none, the start, which is closed."""
    pose, goal, origin = vec(node.pose), vec(lattice.goal), lattice.nodes[START].pose
    left, cells = np.hypot(goal[0] - pose[0], goal[1] - pose[1]), 1
    while 2 * cells * lattice.cell <= min(node.stride, left / 2):
        cells *= 2
    if move == _MOVES - 1:
        turn = 0.0 if np.isnan(goal[2]) else (goal[2] - pose[2] + np.pi) % math.tau - np.pi
        return GOAL if left < 2 * lattice.cell else START, (goal[0], goal[1], pose[2] + turn)
    c, s = np.cos(lattice.yaw), np.sin(lattice.yaw)
    x, y = (pose[0] - origin[0]) / lattice.cell, (pose[1] - origin[1]) / lattice.cell
    i, j = round(c * x + s * y), round(c * y - s * x)
    heading = round((pose[2] - lattice.yaw) / _TURN)
    if move < 9:  # onto multiples of the stride, so that ways meet again
        i, j = (round(i / cells) + move % 3 - 1) * cells, (round(j / cells) + move // 3 - 1) * cells
    else:
        heading += 1 if move == 9 else -1
    x, y = origin[0] + lattice.cell * (c * i - s * j), origin[1] + lattice.cell * (s * i + c * j)
    low, high = lattice.bounds[0], lattice.bounds[1]
    if not (low[0] <= x <= high[0] and low[1] <= y <= high[1]):
        return START, pose
    storey = int(node.level / passage.headroom) % 256
    key = ((i % (1 << 26) << 26 | j % (1 << 26)) << 8 | storey) << 3 | heading % _HEADINGS
    return _find(lattice, key), (x, y, lattice.yaw + heading * _TURN)


@inline
def _find(lattice: Struct[Lattice], key: int) -> int:
    """The node with this key, which is added if it is new. Open addressing."""
    mixed = (key ^ key >> 29) * 0x2545F4914F6CDD1D  # it wraps round
    slot = (mixed >> 32) % len(lattice.table)
    while True:
        index = np.int64(lattice.table[slot])
        if index >= lattice.stored or lattice.nodes[index].slot != slot:
            break
        if lattice.nodes[index].key == key:
            return int(index)
        slot = (slot + 1) % len(lattice.table)
    lattice.table[slot], node = lattice.stored, lattice.nodes[lattice.stored]
    node.key, node.slot, node.time, node.place = key, slot, np.inf, _UNSEEN
    lattice.stored += 1
    return lattice.stored - 1


@inline
def _relax(lattice: Struct[Lattice], passage: Struct[Passage], index: int, pose: Vector) -> None:
    """Leads to a node from the present one, if that is the quickest way there so far."""
    source, node, trace = lattice.nodes[lattice.node], lattice.nodes[index], lattice.trace[0]
    if node.place == _CLOSED:
        return
    if source.time + travel_time(passage, vec(source.pose), pose) >= node.time - 1e-9:
        return
    put(trace.start, vec(source.pose))
    put(trace.end, pose)
    trace.done, trace.level, trace.stride, trace.time = (
        0.0,
        source.level,
        source.stride,
        source.time,
    )
    follow(passage, trace, np.inf)
    if trace.time < node.time:
        put(node.pose, pose)
        node.time, node.level, node.stride = trace.time, trace.level, trace.stride
        node.parent = lattice.node
        if node.place == _UNSEEN:
            node.place = lattice.queued
            lattice.queued += 1
        left = np.hypot(lattice.goal[0] - pose[0], lattice.goal[1] - pose[1])
        _sift_up(lattice, node.place, node.time + _GREED * left / passage.speeds[0], index)


@inline
def _place(lattice: Struct[Lattice], place: int, priority: float, index: int) -> None:
    lattice.heap[place].priority, lattice.heap[place].node = priority, index
    lattice.nodes[index].place = place


@inline
def _sift_up(lattice: Struct[Lattice], place: int, priority: float, index: int) -> None:
    while place > 0 and lattice.heap[(place - 1) // 2].priority > priority:
        above = lattice.heap[(place - 1) // 2]
        _place(lattice, place, above.priority, above.node)
        place = (place - 1) // 2
    _place(lattice, place, priority, index)


@inline
def _pop(lattice: Struct[Lattice]) -> int:
    """Takes the node of least priority off the binary heap."""
    heap, first, place = lattice.heap, lattice.heap[0].node, 0
    lattice.queued -= 1
    while 2 * place + 1 < lattice.queued:
        left, right = 2 * place + 1, min(2 * place + 2, lattice.queued - 1)
        child = right if heap[right].priority < heap[left].priority else left
        _place(lattice, place, heap[child].priority, heap[child].node)
        place = child
    _sift_up(lattice, place, heap[lattice.queued].priority, heap[lattice.queued].node)
    lattice.nodes[first].place = _CLOSED
    return first
