"""Reading a `follow` whose motion is a person's: a BVH file."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from seiko_drake.files import Node, read_text
from seiko_drake.operator.human.anatomy import anatomy_of
from seiko_drake.operator.human.bvh import read_bvh
from seiko_drake.operator.human.capture import AXES, UNITS, Capture, read_capture
from seiko_drake.operator.human.limbs import LIMBS
from seiko_drake.robot import Robot

CAPTURE_KEYS = ("limbs", "unit", "up")


def is_capture(follow: Any) -> bool:
    """Whether the value of a `follow` is a BVH file's path, or its text as a log stores it."""
    if isinstance(follow, dict):
        return "bvh" in follow
    return isinstance(follow, str | Path) and Path(follow).suffix.lower() == ".bvh"


def effectors_for_captures(commands: Node, robot: Robot) -> dict[str, Any]:
    """The effectors that the robot lacks to follow a person, if any command does."""
    listed = commands.value if isinstance(commands.value, list | tuple) else ()
    wanted = any(isinstance(entry, dict) and is_capture(entry.get("follow")) for entry in listed)
    return anatomy_of(robot).chest_effector() if wanted else {}


def read_take(command: Node, folder: Path) -> tuple[Capture, dict[str, str]]:
    """The capture, and a value of `follow` that gives it again without the file."""
    follow = command["follow"]
    if inline := isinstance(follow.value, dict):
        text, source = follow.mapping(["bvh"])["bvh"].text(), follow.where
    else:
        source = str(folder / Path(follow.text()).expanduser())
        text = read_text(source, lenient=True)
    skeleton = read_bvh(text, source)
    names = [name for name in skeleton.names if name]
    limbs = {}
    for limb, joint in command.get("limbs", {}).items(LIMBS, "limb"):
        if names.count(name := joint.name(names, "joint")) > 1:
            raise joint.error(f"several joints are named {name!r}; rename them in the file")
        limbs[limb] = skeleton.names.index(name)
    capture = read_capture(skeleton, source, limbs, _unit(command), _up(command))
    if not inline:
        print(f"{follow.text()}: {capture.guessed}", file=sys.stderr, flush=True)
    return capture, {"bvh": text}


def _unit(command: Node) -> float | None:
    if "unit" not in command:
        return None
    unit = command["unit"]
    return UNITS[unit.name(UNITS, "unit")] if isinstance(unit.value, str) else unit.number(above=0)


def _up(command: Node) -> str | None:
    if "up" not in command:
        return None
    up = command["up"]
    return Node(up.text().lower().removeprefix("+"), up.where).name(AXES, "axis")
