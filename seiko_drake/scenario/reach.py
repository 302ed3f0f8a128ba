"""Telling from a target's distance that its numbers are not in metres."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.files import Node
from seiko_drake.files.units import METRES
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.shapes.anchored import top_of

_log = logging.getLogger("seiko_drake")
_UNITS = {"mm": "millimetres", "cm": "centimetres", "in": "inches"}
# Targets out of reach are in everyday use, so "far" is well beyond those.
_FAR, _LEAST_FAR = 10.0, 5.0  # heights of the centre of mass, and m
_ARMS_LENGTH = 2.0  # heights of the centre of mass
_MOST_SAMPLES = 0.8  # the quantile that is judged, so that a tracker's glitch decides nothing


class Reach:
    """Knows where the targets of a robot on a terrain may sensibly be."""

    def __init__(self, robot: Robot, terrain: Sequence[Box]) -> None:
        self.travels = False
        """Whether the robot walks or steps. Then only a target's height tells anything."""
        self._robot, self._has_warned = robot, False
        top = max([0.0, *(top_of(box) for box in terrain)])
        self._far = max(_FAR * robot.height, _LEAST_FAR) + top

    def warn_if_far(self, node: Node, target: Sequence[float]) -> None:
        """For a command's own numbers, which the docs give in metres. It warns once."""
        distance = abs(target[2]) if self.travels else math.hypot(*target)
        if distance > self._far and not self._has_warned:
            self._has_warned = True
            unit = _UNITS[_likely_unit(distance, self._robot.height)]
            message = "%s: is %.0f m away, far out of reach. Is it in %s? Lengths are in metres."
            _log.warning(message, node.where, distance, unit)

    def refuse_other_unit(
        self, node: Node, effector: str, samples: np.ndarray, targets: np.ndarray, relative: bool
    ) -> None:
        """For a motion that names no unit. `targets` are what the command makes of `samples`."""
        robot, moved = self._robot, self._distance(targets)
        # The origin of a relative motion may be anywhere, so it counts only with a large motion.
        height = float(np.median(np.abs(samples[:, 2])))
        starts_far = relative and height > self._far and moved > _ARMS_LENGTH * robot.height
        if moved <= self._far and not starts_far:
            return
        if relative:
            unit = _likely_unit(height if starts_far else moved, robot.height)
        else:
            frame = robot.effector_frame(effector)
            p_WE = frame.CalcPoseInWorld(robot.plant.CreateDefaultContext()).translation()
            unit = _likely_unit(moved, max(self._distance(p_WE[None]), 0.1 * robot.height))
        raise node["follow"].error(
            f"sends {effector} {moved:.3g} m away, so its lengths are likely in {_UNITS[unit]}; "
            f"end the columns' names in their unit (`x_{unit}`, or `x_m` if they are in metres), "
            f"or multiply `scale` by {METRES[unit]:g}"
        )

    def _distance(self, points: np.ndarray) -> float:
        distances = np.abs(points[:, 2]) if self.travels else np.linalg.norm(points, axis=1)
        return float(np.quantile(distances, _MOST_SAMPLES))


def _likely_unit(number: float, usual: float) -> str:
    """The unit in which `number` is nearest to the `usual` length, m."""
    return min(_UNITS, key=lambda unit: abs(math.log(number * METRES[unit] / usual)))
