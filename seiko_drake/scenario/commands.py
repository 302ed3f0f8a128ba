"""Reading a scenario's `commands`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from seiko_drake.control.contact.terrain import Box, nearest_surface
from seiko_drake.control.signals.command import Request
from seiko_drake.files import Node
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.operator.script import commands as script
from seiko_drake.operator.script import reading
from seiko_drake.operator.script.imitate import LEAD_IN
from seiko_drake.operator.script.swing import SNAP
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.capture import CAPTURE_KEYS, is_capture, read_take
from seiko_drake.scenario.model import MAX_DURATION, MAX_FORCE, MAX_LENGTH
from seiko_drake.scenario.motion import read_columns, read_motion, states_lengths
from seiko_drake.scenario.reach import Reach

MAX_COMMANDS = 1_000_000

_TRAVEL = ("walk", "walk_to", "step_to")
_MOVE = ("move_by", "move_to", "rpy_deg")
_TABLE_KEYS = ("effector", "scale", "offset", "relative")
# The key that says what a command is, and the keys that may go with it.
_KEYS = {
    "contact": ("effector", "normal", "may_be_refused", *_MOVE, "over"),
    "step_to": ("effector", "normal", "yaw_deg", "clearance", "speed", "may_be_refused"),
    "walk": ("turn_deg", "over", "may_be_refused"),
    "walk_to": ("yaw_deg", "may_be_refused"),
    "push": ("effector", "over"),
    "follow": (*_TABLE_KEYS, *CAPTURE_KEYS),
    "grip": ("effector", "over"),
    "hold": ("squeeze", "may_be_refused"),
    "joints": ("over",),
    "release": ("effector",),
    "com": (),
    "load": ("effector", "over"),
    "home": (),
    "stop": (),
    "resume": (),
    "wait": (),
    **dict.fromkeys(_MOVE, ("effector", *_MOVE, "over")),
}
_ALL_KEYS = dict.fromkeys(["at", *_KEYS, *(key for keys in _KEYS.values() for key in keys)])


def seconds(node: Node) -> float:
    return node.number(at_least=0, at_most=MAX_DURATION)


def point(node: Node, size: int = 3) -> tuple[Any, ...]:
    return node.vector(size, at_least=-MAX_LENGTH, at_most=MAX_LENGTH)


def force(node: Node) -> tuple[float, ...]:
    return node.vector(3, at_least=-MAX_FORCE, at_most=MAX_FORCE)


def angles(node: Node) -> tuple[Any, ...]:
    return node.vector(3, at_least=-3600, at_most=3600)


def _optional(node: Node, key: str, read: Callable[[Node], Any]) -> Any:
    return read(node[key]) if key in node else None


class CommandReader:
    """Turns the entries of `commands` into what `ScriptedTeleop` plays."""

    def __init__(
        self, robot: Robot, terrain: Sequence[Box], folder: Path, may_be_refused: bool
    ) -> None:
        self._effectors = {effector.name: effector for effector in robot.effectors}
        self._robot, self._terrain = robot, terrain
        self._reach = Reach(robot, terrain)
        self._folder = folder
        self._may_be_refused = may_be_refused
        self.samples: dict[str, dict[str, Any]] = {}
        """The content of each file that is followed."""

    def read(self, commands: Node) -> tuple[script.Action, ...]:
        if isinstance(commands.value, list) and len(commands.value) > MAX_COMMANDS:
            raise commands.error(f"holds more than the limit of {MAX_COMMANDS} commands")
        actions, end = [], 0.0
        nodes = commands.elements()
        self._reach.travels = any(key in node for node in nodes for key in _TRAVEL)
        for node in nodes:
            actions.append(action := self._read_one(node))
            end = (end if action.at is None else action.at) + least_duration(action)
            if end > MAX_DURATION:
                raise node.error(f"ends at {end:g} s, past the limit of {MAX_DURATION:g} s")
        return tuple(actions)

    def _read_one(self, node: Node) -> script.Action:
        keys = [key for key, _ in node.items(_ALL_KEYS, "key")]
        kind = next((kind for kind in _KEYS if kind in keys), None)
        if kind is None:
            raise node.error(f"says nothing to do; add one of {', '.join(_KEYS)}")
        for key in keys:
            if key not in ("at", kind, *_KEYS[kind]):
                mend = "give it a command of its own" if key in _KEYS else "leave it out"
                raise node.get(key).error(f"does not go with {kind!r}; {mend}")
        read = self._move if kind in _MOVE else getattr(self, f"_{kind}")
        return read(node, _optional(node, "at", seconds))

    def _effector(self, node: Node) -> str:
        return node["effector"].name(self._effectors, "effector")

    def _bearing_effector(self, node: Node) -> str:
        name = self._effector(node)
        if self._effectors[name].kind == "free":
            raise node["effector"].error(
                f"{name} is of kind `free` and never makes contact; make it a `point` or a `plane`"
            )
        return name

    def _refusable(self, node: Node) -> bool:
        return node.get("may_be_refused", self._may_be_refused).boolean()

    def _target(self, node: Node) -> tuple[Any, ...]:
        self._reach.warn_if_far(node, target := point(node))
        return target

    def _move(self, node: Node, at: float | None) -> script.Move:
        if "move_by" in node and "move_to" in node:
            raise node.error("has both move_by and move_to; keep one")
        given = {key: node[key] for key in _MOVE if key in node.value}
        return script.Move(
            at=at,
            effector=self._effector(node),
            by=self._target(given["move_by"]) if "move_by" in given else None,
            to=self._target(given["move_to"]) if "move_to" in given else None,
            rpy_deg=angles(given["rpy_deg"]) if "rpy_deg" in given else None,
            over=seconds(node.get("over", 0.0)),
        )

    def _contact(self, node: Node, at: float | None) -> script.Switch:
        request = reading.REQUESTS[node["contact"].name(reading.REQUESTS, "contact switch")]
        if request == Request.GRASP:
            reading.read_gripper(node["effector"], self._robot)
        moves = any(key in node for key in _MOVE)
        if moves and request != Request.ON_TOUCH:
            raise node.error("only `contact: on_touch` takes a move; give it a command of its own")
        if "over" in node and not moves:
            raise node["over"].error("is the time of a move; a switch takes the time it needs")
        if "normal" in node and request in (Request.REMOVE, Request.CANCEL):
            raise node["normal"].error("goes with `add`, `on_touch` and `grasp` only; leave it out")
        refusable = self._refusable(node)
        return script.Switch(
            at=at,
            effector=self._effector(node) if refusable else self._bearing_effector(node),
            request=request,
            normal=_optional(node, "normal", _normal),
            move=self._move(node, None) if moves else None,
            may_be_refused=refusable,
        )

    def _step_to(self, node: Node, at: float | None) -> script.StepTo:
        place = node["step_to"]
        given = place.plain()
        to = point(place, 2 if isinstance(given, list) and len(given) == 2 else 3)
        if len(to) == 3 and abs(gap := nearest_surface(self._terrain, to)[0]) > SNAP:
            raise place.error(
                f"is {abs(gap):.2f} m {'off' if gap > 0 else 'inside'} the terrain; "
                "give a point of its surface, or [x, y] alone"
            )
        return script.StepTo(
            at=at,
            effector=self._bearing_effector(node),
            to=to,
            normal=_optional(node, "normal", _normal),
            yaw_deg=_optional(node, "yaw_deg", Node.number),
            clearance=_optional(node, "clearance", lambda n: n.number(above=0, at_most=1)),
            speed=node.get("speed", script.StepTo.speed).number(at_least=0.001, at_most=10),
            may_be_refused=self._refusable(node),
        )

    def _walk(self, node: Node, at: float | None) -> script.Walk:
        turn = node.get("turn_deg", 0.0).number(at_least=-3600, at_most=3600)
        return script.Walk(
            at=at,
            velocity=(*point(node["walk"], 2), math.radians(turn)),
            over=_optional(node, "over", seconds),
            may_be_refused=self._refusable(node),
        )

    def _walk_to(self, node: Node, at: float | None) -> script.WalkTo:
        return script.WalkTo(
            at=at,
            to=point(node["walk_to"], 2),
            yaw_deg=_optional(node, "yaw_deg", lambda n: n.number(at_least=-3600, at_most=3600)),
            may_be_refused=self._refusable(node),
        )

    def _push(self, node: Node, at: float | None) -> script.Push:
        return script.Push(
            at=at,
            effector=self._effector(node),
            force=reading.read_force(node, self._robot, MAX_FORCE),
            over=seconds(node.get("over", 0.0)),
        )

    def _follow(self, node: Node, at: float | None) -> script.Action:
        of_person = is_capture(node["follow"].value)
        for key in _TABLE_KEYS if of_person else CAPTURE_KEYS:
            if key in node:
                kind = "CSV" if of_person else "BVH"
                raise node[key].error(f"goes with a {kind} file only; leave it out")
        return self._follow_person(node, at) if of_person else self._follow_table(node, at)

    def _follow_person(self, node: Node, at: float | None) -> script.Imitate:
        capture, content = read_take(node, self._folder)
        if not isinstance(node["follow"].value, dict):
            self.samples[node["follow"].text()] = content
        names = tuple(self._robot.effectors[e].name for e in anatomy_of(self._robot).moved)
        return script.Imitate(at=at, capture=capture, effectors=names)

    def _follow_table(self, node: Node, at: float | None) -> script.Follow:
        columns = read_columns(node["follow"], self._folder)
        if not isinstance(node["follow"].value, dict):
            self.samples[node["follow"].text()] = columns.plain()
        effector = self._effector(node) if "effector" in node else None
        times, positions, quaternions = read_motion(columns, list(self._effectors), effector)
        scale_node = node.get("scale", 1.0)
        scale = point(scale_node) if isinstance(scale_node.value, list) else scale_node.number()
        offset = point(node.get("offset", [0, 0, 0]))
        relative = node.get("relative", False).boolean()
        for name, p in positions.items():
            positions[name] = (p - p[0] if relative else p) * scale + offset
            if not states_lengths(columns, name):
                self._reach.refuse_other_unit(node, name, p * scale, positions[name], relative)
            if not abs(positions[name]).max() <= MAX_LENGTH:
                raise node.error(
                    f"sends {name} past the limit of {MAX_LENGTH:g} m; "
                    "for a file in millimetres, add `scale: 0.001`"
                )
        return script.Follow(
            at=at, times=times, positions=positions, quaternions=quaternions, relative=relative
        )

    def _release(self, node: Node, at: float | None) -> script.Release:
        _require_true(node["release"])
        return script.Release(at=at, effector=self._effector(node))

    def _com(self, node: Node, at: float | None) -> script.Com:
        to = None if reading.is_off(node.get("com")) else self._target(node["com"])
        return script.Com(at=at, to=to)

    def _load(self, node: Node, at: float | None) -> script.Load:
        load = node.get("load")
        wrench: script.Vector = (0.0,) * 6
        if isinstance(load.value, dict):
            load.mapping(["force", "torque"])
            wrench = force(load.get("torque", [0, 0, 0])) + force(load.get("force", [0, 0, 0]))
        elif not reading.is_off(load):
            wrench = (0.0, 0.0, 0.0, *force(load))
        over = seconds(node.get("over", 0.0))
        return script.Load(at=at, effector=self._effector(node), wrench=wrench, over=over)

    def _grip(self, node: Node, at: float | None) -> script.Grip:
        name = reading.read_gripper(node["effector"], self._robot)
        closure = node["grip"].number(at_least=0, at_most=1)
        return script.Grip(at=at, effector=name, closure=closure, over=seconds(node.get("over", 0)))

    def _hold(self, node: Node, at: float | None) -> script.Hold:
        hold = reading.read_hold(node, self._robot, at)
        return dataclasses.replace(hold, may_be_refused=self._refusable(node))

    def _joints(self, node: Node, at: float | None) -> script.Joints:
        return reading.read_joints(node, self._robot, seconds(node.get("over", 0.0)), at)

    def _home(self, node: Node, at: float | None) -> script.Home:
        return script.Home(at=at, active=node["home"].boolean())

    def _stop(self, node: Node, at: float | None) -> script.Stop:
        return script.Stop(at=at, active=node["stop"].boolean())

    def _resume(self, node: Node, at: float | None) -> script.Stop:
        _require_true(node["resume"])
        return script.Stop(at=at, active=False)

    def _wait(self, node: Node, at: float | None) -> script.Wait:
        return script.Wait(at=at, seconds=seconds(node["wait"]))


def least_duration(action: script.Action) -> float:
    """How long a command lasts if the robot keeps it waiting for nothing, s."""
    if isinstance(action, script.Follow):
        return float(action.times[-1])
    if isinstance(action, script.Imitate):
        return LEAD_IN + action.capture.duration
    if isinstance(action, script.Wait):
        return action.seconds
    return getattr(action, "over", None) or 0.0


def _normal(node: Node) -> tuple[float, ...]:
    normal = point(node)
    if max(map(abs, normal)) < 1e-9:
        raise node.error("is zero; point it out of the surface, or leave it to the terrain")
    return normal


def _require_true(node: Node) -> None:
    if not node.boolean():
        raise node.error("can only be true; leave the command out")
