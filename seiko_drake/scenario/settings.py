"""Reading a scenario's `settings`."""

from __future__ import annotations

import dataclasses
from typing import Any

from seiko_drake.control.settings.settings import PRESETS, EffectorSettings, JointSettings, Settings
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.robot import Robot

_DROPPED = ("catch_margins",)  # stored scenarios may have these, and no setting takes their place
_LEAST_FRICTION = 0.01  # a cone with none has no inside


def read_settings(node: Node, robot: Robot) -> Settings:
    """`Settings.preset(preset, **rest)`, with each error placed in the file."""
    if isinstance(node.value, str):
        return Settings.preset(node.name(PRESETS, "preset"))
    values = _read_fields(node, Settings, ("preset", *_DROPPED))
    preset = node.get("preset", "default").name(PRESETS, "preset")
    for key, what, names, kind in (
        ("joints", "joint", robot.joints, JointSettings),
        ("effectors", "effector", [e.name for e in robot.effectors], EffectorSettings),
    ):
        entries = node.get(key).items(names, what)
        values[key] = {name: _build(e, kind, _read_fields(e, kind)) for name, e in entries}
    return _build(node, lambda **given: Settings.preset(preset, **given), values)


def fit_friction(settings: Settings, robot: Robot, floor_friction: float) -> Settings:
    """Tells the controllers of a floor that has less friction than they count on for a foot."""
    effectors = dict(settings.effectors)
    for foot in robot.effectors:
        own = effectors.get(foot.name, EffectorSettings())
        if foot.in_contact and floor_friction < (own.friction or foot.friction):
            friction = max(floor_friction, _LEAST_FRICTION)
            effectors[foot.name] = dataclasses.replace(own, friction=friction)
    return dataclasses.replace(settings, effectors=effectors)


def _read_fields(node: Node, kind: Any, others: tuple[str, ...] = ()) -> dict[str, Any]:
    defaults = {spec.name: spec.default for spec in dataclasses.fields(kind)}
    values: dict[str, Any] = {}
    for key, child in node.items([*defaults, *others], "setting"):
        if (
            key in others
            or child.value is None
            or (key in ("joints", "effectors") and child.is_empty)
        ):
            continue
        if isinstance(defaults[key], bool):
            values[key] = child.boolean()
        elif isinstance(child.value, str) and not isinstance(defaults[key], str):
            values[key] = child.number()  # fails, and says how a number is written
        else:
            values[key] = child.plain()
    return values


def _build(node: Node, make: Any, values: dict[str, Any]) -> Any:
    try:
        return make(**values)
    except InputError as error:
        # The settings' messages name the field in their first words.
        key = next((word for word in str(error).split()[:2] if word in values), None)
        raise (node.get(key) if key else node).error(str(error)) from None
