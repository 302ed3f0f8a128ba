"""Writing a guess as a short YAML description, with its reasons as comments."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

from seiko_drake.files.yaml_writer import flow
from seiko_drake.robot.guess.guess import Guess

_WIDTH = 100


def description_text(found: Guess, head: Mapping[str, Any]) -> str:
    """`head` has the keys that name the model."""
    lines = [
        "# Guessed by `seiko-drake init`. Correct it freely; `seiko-drake check --view` shows it.",
        *(f"{key}: {_flow(value)}" for key, value in head.items()),
    ]
    for key, value in found.data().items():
        lines.append("")
        for reason in found.reasons.get(key, ()):
            plain = "".join(c if c.isprintable() else " " for c in reason)
            lines += [f"# {line}" for line in textwrap.wrap(sentence(plain), _WIDTH - 2)]
        if key in ("base_rpy_deg", "imu"):
            lines.append(f"{key}: {_flow(value)}")
        elif key in ("effectors", "joint_limits"):
            lines.append(f"{key}:")
            for name, entry in value.items():
                lines += _packed(f"  {_flow(name)}: {{", _items(entry), "    ")
                lines[-1] = lines[-1].removesuffix(",") + "}"
        elif key == "grippers":
            lines.append(f"{key}:")
            for name, entry in value.items():
                lines += _packed(f"  {_flow(name)}: {{joints: {{", _items(entry["joints"]), "    ")
                lines[-1] = lines[-1].removesuffix(",") + "}}"
        else:
            lines.append(f"{key}: {{")
            for group in found.groups[key]:
                lines += _packed("  ", _items(group), "  ")
            lines.append("}")
    return "\n".join(lines) + "\n"


def sentence(reason: str) -> str:
    return f"{reason[0].upper()}{reason[1:]}."


def _flow(value: Any) -> str:
    return flow([value])[1:-1]


def _items(entries: Mapping[str, Any]) -> list[str]:
    return [f"{_flow(key)}: {_flow(value)}," for key, value in entries.items()]


def _packed(start: str, items: list[str], indent: str) -> list[str]:
    lines = [start + items[0]]
    for item in items[1:]:
        if len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f" {item}"
        else:
            lines.append(indent + item)
    return lines
