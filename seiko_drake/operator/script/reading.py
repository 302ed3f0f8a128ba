"""Reading the commands that a scenario and the channel spell alike."""

from __future__ import annotations

import math

from seiko_drake.control.schedule.pressing import STRONGEST
from seiko_drake.control.signals.command import Request
from seiko_drake.files import Node
from seiko_drake.operator.script import commands as script
from seiko_drake.robot.model import Robot

REQUESTS = {r.name.lower(): r for r in Request if r not in (Request.NONE, Request.HOLD)}
"""The values of `contact`."""


def is_off(node: Node) -> bool:
    return node.value is None or node.value is False or str(node.value).lower() in ("off", "none")


def read_gripper(node: Node, robot: Robot) -> str:
    """The name of an effector that has one."""
    name = node.name([effector.name for effector in robot.effectors], "effector")
    if name not in (able := [gripper.effector for gripper in robot.grippers]):
        have = ", ".join(able) or "none; a description names them under `grippers`"
        raise node.error(f"{name} has no gripper. Those that have one: {have}")
    return name


def read_force(node: Node, robot: Robot, most: float) -> float | None:
    """A command's `push`. Only a gripper may pull."""
    if is_off(value := node.get("push")):
        return None
    grips = any(gripper.effector == node["effector"].value for gripper in robot.grippers)
    return value.number(at_least=-most if grips else 0, at_most=most)


def read_hold(node: Node, robot: Robot, at: float | None = None) -> script.Hold:
    given = node["hold"]
    if is_off(given):
        if "squeeze" in node:
            raise node["squeeze"].error("goes with two hands, and not with `off`; leave it out")
        return script.Hold(at=at)
    able = [e.name for e in robot.effectors if e.kind != "free" and not e.in_contact]
    if len(able) < 2:
        raise given.error(f"takes two hands, and {robot.name} has {len(able)}")
    names = given.elements() if isinstance(given.value, list | tuple) else []
    hands = tuple(name.name(able, "hand") for name in names)
    if len(hands) != 2 or hands[0] == hands[1]:
        raise given.error(f"must be two hands, such as [{able[0]}, {able[1]}], or `off`")
    most = math.floor(STRONGEST * robot.weight)
    squeeze = node["squeeze"].number(above=0, at_most=most) if "squeeze" in node else None
    return script.Hold(at=at, hands=hands, squeeze=squeeze)


def read_joints(node: Node, robot: Robot, over: float, at: float | None = None) -> script.Joints:
    given = node["joints"]
    if is_off(given):
        return script.Joints(at=at, positions=dict.fromkeys(robot.joints))
    positions: dict[str, float | None] = {}
    for name, entry in given.items(robot.joints, "joint"):
        j = robot.joints.index(name)
        positions[name] = position = None if is_off(entry) else entry.number()
        # A target past a limit is in everyday use, so only one that is far past is a mistake.
        if position is not None and max(robot.lower[j] - position, position - robot.upper[j]) > 4:
            span = f"[{robot.lower[j]:.3g}, {robot.upper[j]:.3g}]"
            raise entry.error(f"is far outside the joint's range, {span}; give radians, or metres")
    if not positions:
        raise given.error("names no joint; give {NAME: position}, or `off`")
    return script.Joints(at=at, positions=positions, over=over)
