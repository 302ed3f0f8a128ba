"""Reading what a scenario says of the simulated world, and of its goal."""

from __future__ import annotations

import dataclasses

import numpy as np

from seiko_drake.control.contact.terrain import Box, distances_to
from seiko_drake.files import Node
from seiko_drake.operator.script.commands import Vector
from seiko_drake.robot.grippers import without_fingers
from seiko_drake.robot.model import Robot
from seiko_drake.robot.stance import centers_at
from seiko_drake.scenario.commands import angles, force, point, seconds
from seiko_drake.scenario.model import (
    MAX_FORCE,
    MAX_LENGTH,
    Disturbance,
    Goal,
    Link,
    Noise,
    Payload,
)

MAX_ENTRIES = 10_000
"""Of disturbances, payloads, freezes and goals."""
MAX_BOXES = 500
MAX_DELAY = 5.0

_MOST_PAST_LIMIT = 0.2  # rad or m
MOST_OVERLAP = 0.005  # m, of the robot and the terrain at the start


def few(node: Node, limit: int = MAX_ENTRIES) -> list[Node]:
    if isinstance(node.value, list) and len(node.value) > limit:
        raise node.error(f"has {len(node.value)} entries, past the limit of {limit}")
    return node.elements()


def friction(node: Node) -> float:
    return node.number(at_least=0, at_most=100)


def read_start(node: Node, robot: Robot) -> np.ndarray:
    """The nominal posture with some joints replaced, and its lowest foot on the floor."""
    q = robot.q_nominal.copy()
    if not (entries := node.items(robot.joints, "joint")):
        return q
    for name, value in entries:
        j = robot.joints.index(name)
        q[7 + j] = value.number(
            at_least=robot.lower[j] - _MOST_PAST_LIMIT, at_most=robot.upper[j] + _MOST_PAST_LIMIT
        )
    feet = {effector.name for effector in robot.effectors if effector.in_contact}
    bearing = np.array([sphere.touches and sphere.effector in feet for sphere in robot.spheres])
    bottoms = centers_at(robot, q)[:, 2] - [sphere.radius for sphere in robot.spheres]
    q[6] -= bottoms[bearing].min()
    return q


def refuse_start_in_floor(root: Node, robot: Robot, q: np.ndarray) -> None:
    """Contact would throw the robot out of it."""
    has_links = root.get("link_collisions", True).boolean()
    collides = [sphere.touches or has_links for sphere in robot.spheres]
    part, depth = _deepest(robot, np.where(collides, centers_at(robot, q)[:, 2], np.inf))
    if depth > MOST_OVERLAP:
        key, fix = ("start", "these joints") if "start" in root else ("robot", "its `posture`")
        raise root[key].error(f"{part} starts {depth:.3f} m inside the floor; change {fix}")


def _deepest(robot: Robot, distances: np.ndarray) -> tuple[str, float]:
    """What is furthest inside a surface, given the distances of the spheres' centres from it."""
    depths = [sphere.radius for sphere in robot.spheres] - distances
    sphere = robot.spheres[depths.argmax()]
    return f"the effector {sphere.effector!r}" if sphere.touches else sphere.body, depths.max()


def read_terrain(
    root: Node, robot: Robot, q: np.ndarray
) -> tuple[tuple[Box, ...], tuple[Box, ...]]:
    """The boxes as the controllers are told of them, and as they are."""
    told: list[Box] = []
    true: dict[str, Box] = {}
    common_error = _shift(root.get("terrain_error", 0.0))
    nodes = few(root.get("terrain"), MAX_BOXES)
    centers = centers_at(robot, q) if nodes else np.empty((0, 3))
    for index, node in enumerate(nodes):
        node.mapping(["name", "size", "position", "rpy_deg", "friction", "error", "known"])
        name = node.get("name", f"box {index + 1}").text()
        if name in true:
            raise node.get("name").error(f"another box is named {name!r}; rename one")
        box = Box(
            name,
            node["size"].vector(3, above=0, at_most=MAX_LENGTH),
            point(node["position"]),
            angles(node.get("rpy_deg", [0, 0, 0])),
            friction(node.get("friction", 1.0)),
        )
        error = _shift(node["error"]) if "error" in node else common_error
        true[name] = dataclasses.replace(box, position=tuple(np.add(box.position, error).tolist()))
        refuse_overlap(node, true[name], robot, centers)
        if node.get("known", True).boolean():
            told.append(box)
    return tuple(told), tuple(true.values())


def _shift(node: Node) -> Vector:
    """A displacement, or a height alone."""
    if isinstance(node.plain(), list):
        return point(node)
    return (0.0, 0.0, node.number(at_least=-MAX_LENGTH, at_most=MAX_LENGTH))


def refuse_overlap(node: Node, box: Box, robot: Robot, centers: np.ndarray) -> None:
    part, depth = _deepest(robot, distances_to(box, centers))
    if depth > MOST_OVERLAP:
        raise node.error(
            f"{box.name} is {depth:.3f} m inside {part} at the start; "
            "move it, since the robot starts on the floor above the origin"
        )


def _place(node: Node, robot: Robot) -> tuple[str, Vector | None]:
    """A body, and the point of it that `effector` or `position` gives."""
    if "effector" in node:
        if "body" in node or "position" in node:
            raise node.error("give either `effector`, or `body` and an optional `position`")
        effectors = {effector.name: effector for effector in robot.effectors}
        effector = effectors[node["effector"].name(effectors, "effector")]
        return effector.body, effector.position
    bodies = [link.name for link in without_fingers(robot.tree, robot.grippers).links]
    body = node["body"].name(bodies, "body")
    return body, point(node["position"]) if "position" in node else None


def read_disturbance(node: Node, robot: Robot) -> Disturbance:
    node.mapping(["at", "over", "body", "effector", "position", "force", "torque", "ramp"])
    body, position = _place(node, robot)
    node["over"].number(above=0)
    return Disturbance(
        at=seconds(node.get("at", 0.0)),
        over=seconds(node["over"]),
        body=body,
        position=position,
        force=force(node.get("force", [0, 0, 0]) if "torque" in node else node["force"]),
        torque=force(node.get("torque", [0, 0, 0])),
        ramp=seconds(node.get("ramp", 0.0)),
    )


def read_payload(node: Node, robot: Robot) -> Payload:
    node.mapping(["body", "effector", "position", "mass"])
    return Payload(*_place(node, robot), node["mass"].number(above=0, at_most=1e4))


def read_noise(node: Node, robot: Robot) -> Noise:
    if isinstance(node.value, str):
        node.name(["encoder"], "noise")
        # A 15-bit encoder's step is 2e-4 rad. Force sensors are sized to the robot.
        newtons = 0.01 * robot.mass
        return Noise(1e-4, 1e-2, 1e-4, 1e-4, 2e-3, newtons, 0.05 * robot.height * newtons)
    levels = node.items([spec.name for spec in dataclasses.fields(Noise)], "key")
    return Noise(**{key: level.number(at_least=0, at_most=MAX_FORCE) for key, level in levels})


def read_link(node: Node) -> Link:
    node.mapping(["delay", "drop", "packet", "freeze"])
    freezes = []
    for freeze in few(node.get("freeze")):
        start = seconds(freeze.mapping(["at", "over"])["at"])
        freezes.append((start, start + seconds(freeze["over"]) if "over" in freeze else np.inf))
    return Link(
        delay=node.get("delay", 0.0).number(at_least=0, at_most=MAX_DELAY),
        drop=node.get("drop", 0.0).number(at_least=0, at_most=1),
        packet=node.get("packet", Link.packet).number(at_least=0.001, at_most=10),
        freezes=tuple(freezes),
    )


def read_goal(node: Node, robot: Robot) -> Goal:
    kinds = ["advance", "peak", "force", "in_contact"]
    node.mapping(["effector", "object", *kinds])
    given = [kind for kind in kinds if kind in node]
    if len(given) != 1:
        raise node.error(f"give exactly one of {', '.join(kinds)}")
    effector = None
    if "effector" in node or given[0] in ("force", "in_contact"):
        effector = node["effector"].name([e.name for e in robot.effectors], "effector")
    value = node[given[0]]
    if given[0] == "force":
        return Goal(effector, force=value.number(above=0))
    if given[0] == "in_contact":
        return Goal(effector, in_contact=value.boolean())
    if not np.linalg.norm(way := point(value)):
        raise value.error("is zero; give the least displacement, such as [0.4, 0, 0]")
    return Goal(effector, advance=way) if given[0] == "advance" else Goal(effector, peak=way)
