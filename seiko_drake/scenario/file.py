"""Reading and writing scenario files."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from seiko_drake.errors import InputError
from seiko_drake.files import Node, atomic_write, read_yaml, shipped, unknown_name
from seiko_drake.files.yaml_writer import flow
from seiko_drake.robot import Robot, load_robot, shipped_robots
from seiko_drake.robot.cameras import read_cameras
from seiko_drake.robot.grippers import without_fingers
from seiko_drake.robot.model_file.vendor import is_model_file
from seiko_drake.scenario import world
from seiko_drake.scenario.capture import effectors_for_captures
from seiko_drake.scenario.commands import CommandReader
from seiko_drake.scenario.hardware import fit_settings, read_hardware, world_defaults
from seiko_drake.scenario.model import MAX_DURATION, Scenario
from seiko_drake.scenario.objects import read_object_goal
from seiko_drake.scenario.props.files import ModelFile
from seiko_drake.scenario.scene import read_props
from seiko_drake.scenario.settings import fit_friction, read_settings

_KEYS = (
    *("about", "robot", "effectors", "start", "duration", "settings", "seed"),
    *("terrain", "terrain_error", "floor_friction", "floor_friction_known", "link_collisions"),
    *("scene", "objects", "commands", "may_be_refused", "goal"),
    *("disturbances", "payloads", "mass_error", "noise", "link", "hardware", "cameras"),
)


def shipped_scenarios() -> list[str]:
    """The names that `load_scenario` knows."""
    return sorted(path.stem for path in shipped("diagrams").glob("*.yaml"))


def load_scenario(name_or_path: str | os.PathLike[str]) -> Scenario:
    """Loads a shipped scenario by name, or the YAML file at a path.

    Everything is checked here: a wrong file raises `InputError` before anything runs.
    """
    text, names = os.fspath(name_or_path), shipped_scenarios()
    path = Path(os.path.expanduser(text))
    if isinstance(name_or_path, str) and text in names:
        path = shipped("diagrams") / f"{text}.yaml"
    elif not path.suffix and os.sep not in text and not os.path.isfile(path):
        raise InputError(f"{unknown_name('scenario', text, names)}; or give a file's path")
    if is_model_file(path):
        raise InputError(
            f"{text}: this is a robot's model; name it in a scenario under `robot`, or name there "
            "the description that `seiko-drake init` writes for it"
        )
    return _read(read_yaml(path), path.stem, Path(os.path.abspath(path)).parent)


def scenario_from_data(
    data: Mapping[str, Any],
    name: str = "scenario",
    *,
    folder: str | os.PathLike[str] = ".",
    robot: Robot | None = None,
) -> Scenario:
    """As `load_scenario`, from a file's content. Relative paths start at `folder`.

    `robot` takes the place of the one that `data` names, and of its `effectors`.
    """
    return _read(Node(data, name), name, Path(os.path.abspath(folder)), robot)


def with_hardware(scenario: Scenario, preset: str | None) -> Scenario:
    """The scenario with this preset in place of its own `hardware`, if one is given."""
    if preset is None:
        return scenario
    return scenario_from_data(scenario.data | {"hardware": preset}, scenario.name)


def save_scenario(data: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Writes a scenario's content as YAML, with one command a line."""
    with atomic_write(path, "w") as file:
        for key, value in Node(data).plain().items():
            if value and isinstance(value, list) and isinstance(value[0], dict):
                file.write(f"{key}:\n")
                file.writelines(f"  - {flow(entry)}\n" for entry in value)
            else:
                file.write(flow({key: value})[1:-1] + "\n")


def _read(root: Node, name: str, folder: Path, given: Robot | None = None) -> Scenario:
    if isinstance(root.value, dict) and ("urdf" in root.value or "model" in root.value):
        raise root.error("this is a robot's description; name it in a scenario, under `robot`")
    root.mapping(_KEYS)
    duration = None
    if "duration" in root:
        duration = root["duration"].number(above=0, at_most=MAX_DURATION)
    robot, address = _read_robot(root, folder) if given is None else (given, root["robot"].text())
    q_start = world.read_start(root.get("start"), robot)
    world.refuse_start_in_floor(root, robot, q_start)
    terrain, true_terrain = world.read_terrain(root, robot, q_start)
    props = read_props(root, folder, robot, q_start, true_terrain)
    terrain += props.terrain
    goals = tuple(
        read_object_goal(node, props.names) if "object" in node else world.read_goal(node, robot)
        for node in world.few(root.get("goal"))
    )
    reader = CommandReader(robot, terrain, folder, root.get("may_be_refused", False).boolean())
    hardware, usual = (
        read_hardware(root.get("hardware"), robot),
        world_defaults(root.get("hardware")),
    )
    tuned = Node(None) if root.get("settings").is_empty else root["settings"]
    settings = fit_settings(tuned, read_settings(tuned, robot), hardware)
    floor_friction = world.friction(root.get("floor_friction", usual["floor_friction"]))
    if root.get("floor_friction_known", True).boolean():
        settings = fit_friction(settings, robot, floor_friction)
    scenario = Scenario(
        name=name,
        about="" if root.get("about").is_empty else root["about"].text(),
        robot=robot,
        duration=duration,
        settings=settings,
        terrain=terrain,
        commands=reader.read(root.get("commands")),
        disturbances=tuple(
            world.read_disturbance(node, robot) for node in world.few(root.get("disturbances"))
        ),
        q_start=q_start,
        true_terrain=true_terrain,
        floor_friction=floor_friction,
        link_collisions=root.get("link_collisions", True).boolean(),
        mass_error=root.get("mass_error", usual["mass_error"]).number(at_least=-0.9, at_most=1.0),
        payloads=tuple(world.read_payload(node, robot) for node in world.few(root.get("payloads"))),
        noise=world.read_noise(root.get("noise", usual["noise"]), robot),
        link=world.read_link(root.get("link")),
        seed=root.get("seed", 0).integer(at_least=0, at_most=2**32 - 1),
        goals=goals,
        props=props,
        data=root.plain() | {"robot": address},
        hardware=hardware,
        cameras=read_cameras(
            without_fingers(robot.tree, robot.grippers),
            Node(robot.description.get("cameras")),
            root.get("cameras"),
        ),
    )
    if props.scene is not None:
        scenario.data["scene"] = str(props.scene.path)
    for entry, own in zip(scenario.data.get("objects") or (), props.objects, strict=True):
        if isinstance(own.form, ModelFile):
            entry["model"] = str(own.form.path)
    for command in scenario.data.get("commands") or ():
        if "follow" in command and not isinstance(command["follow"], dict):
            command["follow"] = reader.samples[str(command["follow"])]
    return scenario


def _read_robot(root: Node, folder: Path) -> tuple[Robot, str]:
    """The robot, and a name or path that finds it from any folder."""
    node = root["robot"]
    address = node.text()
    if address not in shipped_robots() and not ("://" in address and is_model_file(address)):
        path = folder / os.path.expanduser(address)
        if not os.path.isfile(path):
            if not path.suffix and os.sep not in address:
                raise node.error(unknown_name("robot", address, shipped_robots()))
            raise node.error(f"no such file: {path}")
        address = os.path.abspath(path)
    given, in_use = root.get("effectors"), _effectors_in_use(root)
    robot = load_robot(address, effectors=given, in_use=in_use)
    if more := effectors_for_captures(root.get("commands"), robot):
        own = dict.fromkeys(given.value) if isinstance(given.value, list) else given.plain() or {}
        robot = load_robot(address, effectors=own | more, in_use=in_use)
    return robot, address


def _effectors_in_use(root: Node) -> set[str]:
    """Before the entries are read, which names what is wrong with them."""
    lists = (root.get(key).value for key in ("commands", "goal", "disturbances", "payloads"))
    entries = (entry for found in lists if isinstance(found, list | tuple) for entry in found)
    return {str(entry.get("effector")) for entry in entries if isinstance(entry, Mapping)}
