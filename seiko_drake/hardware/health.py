"""What the motors' temperatures and errors, and the battery, mean for the drive."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from seiko_drake.hardware.reading import Vitals
from seiko_drake.hardware.stance import leg_joints
from seiko_drake.operator.live.limbs import Limbs
from seiko_drake.robot.model import Robot

# The limits are those at which unitreerobotics/unitree_sdk2 advises going passive.
_HEAT = {"casing": (70, 80, 85), "winding": (100, 113, 120)}  # °C: warn, stop, damp
_CHARGE = 35, 25, 20  # %


class Level(IntEnum):
    OK = 0
    WARNING = 1
    STOP = 2
    DAMP = 3


class Finding(NamedTuple):
    label: str
    text: str
    level: Level = Level.OK
    sentence: str = ""
    """What is wrong, if anything is."""


class Health:
    """A level counts once two reports in a row have shown it, so one bad number drops no robot."""

    def __init__(self, robot: Robot) -> None:
        self.findings: list[Finding] = []
        self.worst = Finding("", "")
        parts, self._legs = Limbs(robot).joints, leg_joints(robot)
        self._joints = [str(parts[name]) for name in robot.joints]
        self._vitals: Vitals | None = None
        self._before: list[Finding] = []

    def update(self, vitals: Vitals | None) -> None:
        if vitals is None or vitals is self._vitals:
            return
        found = [
            self._heat(part, row) for part, row in zip(_HEAT, vitals.temperatures, strict=False)
        ]
        found += self._errors(vitals.errors), _battery(vitals.charge)
        self.findings = [
            now if now.level <= before.level else before
            for now, before in zip(found, self._before or found, strict=True)
        ]
        self.worst = max(self.findings, key=lambda finding: finding.level)
        self._vitals, self._before = vitals, found

    def _heat(self, part: str, degrees: np.ndarray) -> Finding:
        label, j, limits = f"Hottest {part}", int(degrees.argmax()), _HEAT[part]
        if not degrees.any():
            return Finding(label, "not reported")
        joint, hottest = self._joints[j], int(degrees[j])
        return Finding(
            label,
            f"{hottest} °C of {limits[-1]}, {joint}",
            Level(sum(hottest >= limit for limit in limits)),
            f"the {part} of the {joint} is at {hottest} °C, and its limit is {limits[-1]} °C",
        )

    def _errors(self, codes: np.ndarray) -> Finding:
        """The robot can stand without any motor but a leg's."""
        if not codes.any():
            return Finding("Motor errors", "none")
        text = ", ".join(f"{self._joints[j]} ({codes[j]:#x})" for j in np.flatnonzero(codes))
        level = Level.DAMP if codes[self._legs].any() else Level.STOP
        return Finding("Motor errors", text, level, f"a motor reports an error: {text}")


class Warnings:
    """Says each finding once for each level, however its number wavers."""

    def __init__(self) -> None:
        self._said: dict[str, Level] = {}

    def news(self, findings: Iterable[Finding]) -> Iterator[str]:
        for finding in findings:
            if finding.level > self._said.get(finding.label, Level.OK):
                self._said[finding.label] = finding.level
                yield f"Warning: {finding.sentence}."


def _battery(charge: int | None) -> Finding:
    if charge is None:
        return Finding("Battery", "not reported")
    level = Level(sum(charge <= limit for limit in _CHARGE))
    sentence = f"the battery is at {charge}%, and its limit is {_CHARGE[-1]}%"
    return Finding("Battery", f"{charge}%", level, sentence)
