"""The standing posture in an SRDF file that lies near a model."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator
from difflib import SequenceMatcher
from pathlib import Path

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.formats.xml_file import numbers, parse_xml, read_xml_text

_log = logging.getLogger("seiko_drake")
_STANDING = ("half_sitting", "standing", "stand", "home", "default")  # the usual names, best first
_LEAST_SHARED = 0.5  # of a state's joints: with fewer in the model, it is another robot's


def srdf_posture(model: Path, joints: Collection[str]) -> tuple[dict[str, float], str]:
    """The likeliest `<group_state>` beside the model or in `../srdf`, and what to call it."""
    found = []
    for path in sorted({*model.parent.glob("*.srdf"), *model.parent.parent.glob("srdf/*.srdf")}):
        try:
            states = list(_states(path))
        except (InputError, ValueError) as error:
            _log.warning("%s is not used for the posture: %s", path, error)
            continue
        for name, state in states:
            posture = {joint: value for joint, value in state.items() if joint in joints}
            if len(posture) > _LEAST_SHARED * len(state):
                rank = (
                    len(posture) >= _LEAST_SHARED * len(joints),
                    -[*_STANDING, name.lower()].index(name.lower()),
                    len(posture),
                    SequenceMatcher(None, path.stem, model.stem).ratio(),
                )
                found.append((rank, posture, f"{name!r} in {path.name}"))
    return max(found, key=lambda entry: entry[0])[1:] if found else ({}, "")


def _states(path: Path) -> Iterator[tuple[str, dict[str, float]]]:
    for state in parse_xml(read_xml_text(path), path).findall("group_state"):
        values = {joint.get("name", ""): joint.get("value", "") for joint in state.findall("joint")}
        yield (
            state.get("name", ""),
            {k: numbers(v, 1, k)[0] for k, v in values.items() if len(v.split()) == 1},
        )
