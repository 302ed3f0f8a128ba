"""Reading the channel's messages. They take a scenario's words, and become its commands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake.control.contact.terrain import Box, nearest_surface
from seiko_drake.control.signals.command import Request
from seiko_drake.files import Node
from seiko_drake.operator.human.person import HANDS, PARTS, Person
from seiko_drake.operator.live.driver import TURN, Notice
from seiko_drake.operator.script import commands as script
from seiko_drake.operator.script import reading
from seiko_drake.operator.script.swing import SNAP
from seiko_drake.robot import Robot

_FARTHEST = 1000.0  # m, as in a scenario
_LONGEST = 7200.0  # s, as in a scenario
_STRONGEST = 10.0  # robot weights
_FASTEST = 1.0  # m/s of a jogged target; `TURN` times that in rad/s, and one weight a second

_PLACES = ("position", "move_to", "move_by")
_TURNS = ("quaternion", "rpy_deg")
_MOVE = (*_PLACES, *_TURNS)
_JOG = ("velocity", "angular_velocity", "push_rate")
_PERSON = (*PARTS, "walk", "turn_deg", "forward_deg", "height")
_POSE, _BUTTONS = ("position", "quaternion"), ("clutch", "grip", "contact")
# The key that says what an order is, and the keys that may go with it.
_KEYS = {
    "stop": (),
    "resume": (),
    "home": (),
    "leave": (),
    "button": (),
    "held": (),
    "person": (),
    "contact": ("effector", "normal", *_MOVE, "over"),
    "step_to": ("effector", "normal", "yaw_deg"),
    "walk": ("turn_deg", "over"),
    "walk_to": ("yaw_deg",),
    "push": ("effector", "over"),
    "grip": ("effector", "over"),
    "hold": ("squeeze",),
    "joints": ("over",),
    "reach_for": ("width",),
    "release": ("effector",),
    **dict.fromkeys(_MOVE, ("effector", *_MOVE, "over")),
    **dict.fromkeys(_JOG, ("effector", *_JOG)),
}
_ALL_KEYS = dict.fromkeys([*_KEYS, *(key for keys in _KEYS.values() for key in keys)])


@dataclass(frozen=True, kw_only=True)
class Jog(script.Action):
    """Drives a target and a push at these rates, until the next order for the effector."""

    effector: str
    rates: script.Vector
    """m/s along x, y and z, rad/s about them, and N/s."""


@dataclass(frozen=True, kw_only=True)
class Held(script.Action):
    """All that the operator holds down now. What was held before, and is not here, has ended."""

    motions: tuple[Jog | script.Walk, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Sample(script.Action):
    """Of a person whom the robot follows. Without one, they have gone."""

    person: Person | None = None


@dataclass(frozen=True, kw_only=True)
class ReachFor(script.Action):
    """Brings the free hands to an object."""

    centre: script.Vector
    width: float


@dataclass(frozen=True, kw_only=True)
class Halt(script.Action):
    """A stop that nobody ordered, which the next order ends."""

    cause: Notice


@dataclass(frozen=True, kw_only=True)
class Click(script.Action):
    """On one of the host's buttons."""

    button: str


class OrderReader:
    """Checks a message against a robot and its terrain."""

    def __init__(self, robot: Robot, terrain: Sequence[Box] = ()) -> None:
        self._effectors = {effector.name: effector for effector in robot.effectors}
        self._weight, self._terrain = robot.weight, terrain
        self._robot = robot

    def read(self, message: dict[str, Any]) -> script.Action:
        """Raises `InputError`, which names the key and the mend."""
        node = Node(message, "message")
        keys = [key for key, _ in node.items(_ALL_KEYS, "key")]
        kind = next((kind for kind in _KEYS if kind in keys), None)
        if kind is None:
            raise node.error(f"says nothing to do; add one of {', '.join(_KEYS)}")
        for key in keys:
            if key not in (kind, *_KEYS[kind]):
                raise node.get(key).error(
                    f"does not go with {kind!r}; send it apart, or not at all"
                )
            if key != "push":
                node[key]  # a null is a fault of the sender's, not a key left out
        kind = "move" if kind in _MOVE else "jog" if kind in _JOG else kind
        return getattr(self, f"_{kind}")(node)

    def _effector(self, node: Node, bears: bool = False) -> str:
        name = node["effector"].name(self._effectors, "effector")
        if bears and self._effectors[name].kind == "free":
            raise node["effector"].error(f"{name} has no contact surface; choose a hand or a foot")
        return name

    def _stop(self, node: Node) -> script.Stop:
        return script.Stop(active=node["stop"].boolean())

    def _resume(self, node: Node) -> script.Stop:
        _require_true(node["resume"])
        return script.Stop(active=False)

    def _home(self, node: Node) -> script.Home:
        return script.Home(active=node["home"].boolean())

    def _leave(self, node: Node) -> Halt:
        _require_true(node["leave"])
        return Halt(cause=Notice.LEFT)

    def _button(self, node: Node) -> Click:
        return Click(button=node["button"].text())

    def _held(self, node: Node) -> Held:
        held = node["held"]
        keys = {key for key, _ in held.items(("effector", *_JOG, "walk", "turn_deg"), "key")}
        jog = [self._jog(held)] if keys - {"walk", "turn_deg"} else []
        walk = [self._walk(held)] if keys & {"walk", "turn_deg"} else []
        return Held(motions=(*jog, *walk))

    def _person(self, node: Node) -> Sample:
        given, person = node["person"].mapping(_PERSON), Person()
        for part in (part for part in PARTS if part in given):
            entry = given[part].mapping(_POSE + _BUTTONS if part in HANDS else _POSE)
            if "quaternion" in entry:
                turn = _quaternion(entry["quaternion"])
                person.track(part, RigidTransform(turn, np.array(_point(entry["position"]))))
            elif "position" in entry:
                person.track(part, _point(entry["position"]))
            if "clutch" in entry:
                person.clutch(part, entry["clutch"].boolean())
            if "grip" in entry:
                person.grip(part, entry["grip"].number(at_least=0, at_most=1))
            if "contact" in entry:
                person.contact_button(part, entry["contact"].boolean())
        vx, vy = _point(given.get("walk", [0, 0]), 2)
        person.walk(vx, vy, _radians(given.get("turn_deg", 0)))
        if "forward_deg" in given:
            person.set_forward(_radians(given["forward_deg"]))
        if "height" in given:
            person.set_size(given["height"].number(at_least=0.5, at_most=2.5))
        return Sample(person=person)

    def _move(self, node: Node) -> script.Move:
        for rivals in (_PLACES, _TURNS):
            if len(given := [key for key in rivals if key in node]) > 1:
                raise node.error(f"has both {given[0]} and {given[1]}; keep one")
        places = {key: _point(node[key]) for key in _PLACES if key in node}
        rpy_deg = _angles(node["quaternion"]) if "quaternion" in node else None
        if "rpy_deg" in node:
            rpy_deg = node["rpy_deg"].vector(3, at_least=-3600, at_most=3600)
        return script.Move(
            effector=self._effector(node),
            by=places.get("move_by"),
            to=places.get("position", places.get("move_to")),
            rpy_deg=rpy_deg,
            over=_over(node),
        )

    def _jog(self, node: Node) -> Jog:
        rates: script.Vector = ()
        for key, most in (("velocity", _FASTEST), ("angular_velocity", TURN * _FASTEST)):
            rates += node.get(key, [0, 0, 0]).vector(3, at_least=-most, at_most=most)
        push = node.get("push_rate", 0).number(at_least=-self._weight, at_most=self._weight)
        return Jog(effector=self._effector(node), rates=(*rates, push))

    def _contact(self, node: Node) -> script.Switch:
        request = reading.REQUESTS[node["contact"].name(reading.REQUESTS, "contact switch")]
        if request == Request.GRASP:
            reading.read_gripper(node["effector"], self._robot)
        moves = any(key in node for key in _MOVE)
        if moves and request != Request.ON_TOUCH:
            raise node.error("only the contact on_touch takes a move; send it apart")
        if "over" in node and not moves:
            raise node["over"].error("is the time of a move; a switch takes the time it needs")
        if "normal" in node and request in (Request.REMOVE, Request.CANCEL):
            raise node["normal"].error("goes with add, on_touch and grasp only; leave it out")
        return script.Switch(
            effector=self._effector(node, bears=True),
            request=request,
            normal=_normal(node),
            move=self._move(node) if moves else None,
        )

    def _step_to(self, node: Node) -> script.StepTo:
        place = node["step_to"]
        to = _point(place, 2 if isinstance(place.value, list) and len(place.value) == 2 else 3)
        if len(to) == 3 and abs(gap := nearest_surface(self._terrain, to)[0]) > SNAP:
            raise place.error(
                f"is {abs(gap):.2f} m {'off' if gap > 0 else 'inside'} the terrain; "
                "give a point of its surface, or [x, y] alone"
            )
        return script.StepTo(
            effector=self._effector(node, bears=True),
            to=to,
            normal=_normal(node),
            yaw_deg=_yaw(node),
        )

    def _walk(self, node: Node) -> script.Walk:
        velocity = (*_point(node["walk"], 2), _radians(node.get("turn_deg", 0.0)))
        return script.Walk(velocity=velocity, over=_over(node) if "over" in node else None)

    def _walk_to(self, node: Node) -> script.WalkTo:
        return script.WalkTo(to=_point(node["walk_to"], 2), yaw_deg=_yaw(node))

    def _push(self, node: Node) -> script.Push:
        force = reading.read_force(node, self._robot, _STRONGEST * self._weight)
        return script.Push(effector=self._effector(node, bears=True), force=force, over=_over(node))

    def _grip(self, node: Node) -> script.Grip:
        name = reading.read_gripper(node["effector"], self._robot)
        closure = node["grip"].number(at_least=0, at_most=1)
        return script.Grip(effector=name, closure=closure, over=_over(node))

    def _hold(self, node: Node) -> script.Hold:
        return reading.read_hold(node, self._robot)

    def _joints(self, node: Node) -> script.Joints:
        return reading.read_joints(node, self._robot, _over(node))

    def _reach_for(self, node: Node) -> ReachFor:
        width = node.get("width", 0.0).number(at_least=0, at_most=10)
        return ReachFor(centre=_point(node["reach_for"]), width=width)

    def _release(self, node: Node) -> script.Release:
        _require_true(node["release"])
        return script.Release(effector=self._effector(node))


def _point(node: Node, size: int = 3) -> script.Vector:
    return node.vector(size, at_least=-_FARTHEST, at_most=_FARTHEST)


def _over(node: Node) -> float:
    return node.get("over", 0.0).number(at_least=0, at_most=_LONGEST)


def _yaw(node: Node) -> float | None:
    return node["yaw_deg"].number(at_least=-3600, at_most=3600) if "yaw_deg" in node else None


def _radians(node: Node) -> float:
    return math.radians(node.number(at_least=-3600, at_most=3600))


def _quaternion(node: Node) -> Quaternion:
    wxyz = np.array(node.vector(4, at_least=-2, at_most=2))
    if not 0.5 < (length := np.linalg.norm(wxyz)) < 2:
        raise node.error(f"has the length {length:.3g}; give a unit quaternion, [w, x, y, z]")
    return Quaternion(wxyz / length)


def _angles(node: Node) -> script.Vector:
    return tuple(np.degrees(RollPitchYaw(_quaternion(node)).vector()).tolist())


def _normal(node: Node) -> script.Vector | None:
    if "normal" not in node:
        return None
    if max(map(abs, normal := _point(node["normal"]))) < 1e-9:
        raise node["normal"].error("is zero; point it out of the surface, or leave it out")
    return normal


def _require_true(node: Node) -> None:
    if not node.boolean():
        raise node.error("can only be true")
