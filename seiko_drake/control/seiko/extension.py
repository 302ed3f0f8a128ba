"""The hook through which users add costs and constraints to SEIKO's program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydrake.solvers import MathematicalProgram

from seiko_drake.control.signals.desired import Desired
from seiko_drake.robot.model import Robot


@dataclass(frozen=True)
class RetargetingProgram:
    """SEIKO's program for one contact set, as an extension sees it."""

    robot: Robot
    program: MathematicalProgram
    """Add linear or convex quadratic costs, and linear constraints. A conic constraint makes
    Clarabel solve the program, and any other is refused."""
    velocity: np.ndarray
    """The variables Δq / period, in the order of `Desired.v`."""
    wrench_rate: dict[str, np.ndarray]
    """For each contact, the variables Δλ / (period × the robot's weight), in the contact's
    frame: torque then force for a plane, force alone for a point."""
    period: float
    desired: Desired
    """The state that this tick starts from. It changes in place; do not write to it."""


Extension = Callable[[RetargetingProgram], Callable[[], None] | None]
"""Called once for each program. It may return a function to call before each solve.

That function should depend on `desired` alone, so that a cloned Context resumes the same way.
A constraint should admit standing still, or the posture is held and the failure counted.
"""
