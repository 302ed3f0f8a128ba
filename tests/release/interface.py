"""The public interface as plain data.

Run in a release's clone, it prints the fixture that pins what the user docs there name.
"""

import argparse
import enum
import importlib
import inspect
import json
import re
from pathlib import Path

from pydrake.systems.framework import System

import seiko_drake
import seiko_drake.report

COMMANDS = ("run", "teleop", "connect", "serve", "report", "init", "check", "stress")


def parameters(function):
    """Each one's name, whether it can be given by position, and whether it can be left out."""
    return [
        [p.name, p.kind <= p.VAR_POSITIONAL, p.default is not p.empty or "VAR" in p.kind.name]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("seiko_drake")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith("_") or name == "__init__")


def names():
    """For each public name, its parameters, its value, or None if it is a plain attribute."""
    found = {}
    for module in (seiko_drake, seiko_drake.report):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if isinstance(value, enum.EnumMeta):
                found |= {f"{path}.{member.name}": member.value for member in value}
            elif inspect.isclass(value):
                found[path] = None
                for member in _members(value):
                    attribute = getattr(value, member, None)
                    callable_ = inspect.isfunction(attribute) or inspect.ismethod(attribute)
                    found[f"{path}.{member}"] = parameters(attribute) if callable_ else None
            else:
                found[path] = parameters(value)
    return found


def ports():
    """The names of each system's ports, in the order of their indices."""
    robot = seiko_drake.load_robot("go2")
    parts = seiko_drake.Simulation(seiko_drake.scenario_from_data({"robot": "go2"})).parts
    systems: list[System] = [
        seiko_drake.SeikoStack(robot),
        seiko_drake.ContactScheduler(robot),
        seiko_drake.SeikoRetargeter(robot),
        seiko_drake.InverseDynamicsQp(robot),
        seiko_drake.ScriptedTeleop(robot, ()),
        seiko_drake.ContactWrenchSensor(parts.plant, robot, parts.model),
    ]
    found = {}
    for system in systems:
        inputs = map(system.get_input_port, range(system.num_input_ports()))
        outputs = map(system.get_output_port, range(system.num_output_ports()))
        found[f"{type(system).__name__} in"] = [port.get_name() for port in inputs]
        found[f"{type(system).__name__} out"] = [port.get_name() for port in outputs]
    return found


def flags():
    """Each flag and positional argument of each command, with its default."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"seiko_drake.cli.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                default = None if flag == "--jobs" else repr(action.default)  # the machine's
                found[f"{command} {flag}"] = default
    return found


def documented(found):
    """What the code in the user docs, the notebooks and the examples has of `names()`."""
    pages = [Path("README.md"), *Path("docs").glob("*.md")]
    texts = [page.read_text() for page in pages if page.stem not in ("architecture", "benchmarks")]
    code = [span for text in texts for span in re.findall(r"```.*?```|`[^`]+`", text, re.DOTALL)]
    code += [path.read_text() for path in Path("diagrams").glob("*.py")]
    for path in Path("notebooks").glob("*.ipynb"):
        code += ["".join(cell["source"]) for cell in json.loads(path.read_text())["cells"]]
    words = {"__init__", *re.findall(r"\w+", " ".join(code))}
    kept = {}
    for path, value in found.items():
        if set(path.split(".")) <= words or ".Phase." in path:  # logs store the phases' numbers
            if isinstance(value, list):
                value = [[p[0] if p[0] in words else None, *p[1:]] for p in value]
                value = [p for p in value if p[0] or p[1]]
            kept[path] = value
    return kept


if __name__ == "__main__":
    sections = {"names": documented(names()), "ports": ports(), "flags": flags()}
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    print("{" + ",\n".join(blocks) + "}")
