"""Whether a robot can stand in its nominal posture, and with how much to spare."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.body.static_wrenches import StaticProblem
from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Tuning, tune
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.limits import CONE_ROWS, spoken
from seiko_drake.robot.model import Robot

_NO_RESERVE: dict[str, Any] = dict.fromkeys(
    ("contact_approach", "sole_margin", "friction_margin", "support_margin", "torque_margin"), 0
)


@dataclass(frozen=True)
class Margin:
    """What is left before a limit. Negative if it is broken."""

    kind: str
    """`contact`, `torque` or `joint`."""
    name: str
    value: float
    unit: str


@dataclass(frozen=True)
class Standing:
    can_stand: bool
    margins: tuple[Margin, ...]
    """To the description's own limits, without the settings' reserve."""
    advice: tuple[str, ...]
    """What to change. There may be some for a robot that stands, too."""


def assess(robot: Robot, settings: Settings | None = None) -> Standing:
    """Solves the static QP at the nominal posture, on the description's contacts."""
    settings = settings or Settings()
    tuning = tune(robot, replace(settings, catch_steps=False, **_NO_RESERVE))
    statics, com = _statics(robot, tuning)
    wrenches = statics.least_effort()
    can_stand = wrenches is not None
    if wrenches is None:
        wrenches = statics.least_effort(limits=False)
    if wrenches is None:
        advice = (
            "the contacts cannot balance the robot: set `in_contact: true` on a sole, or on three "
            "point feet that are not in line"
        )
        return Standing(False, (), (advice,))

    margins, advice_list = [], []
    for effector, own, wrench in zip(robot.effectors, tuning.effectors, wrenches, strict=True):
        if effector.in_contact:
            spare = own["resting_cone"][: cone_rows(int(own["size"]))] @ wrench
            spare[:2] += -own["min_force"], own["max_force"]
            for what in dict.fromkeys(CONE_ROWS[: len(spare)]):
                least = min(s for s, name in zip(spare, CONE_ROWS, strict=False) if name == what)
                margins.append(Margin("contact", f"{spoken(effector.name)}: {what}", least, "N"))
    broken = [margin.name for margin in margins if margin.value < -1e-6]
    if broken:
        advice_list.append(
            f"the contacts cannot bear the robot ({broken[0]}). The centre of mass is at "
            f"x = {com[0]:.3f} m, y = {com[1]:.3f} m: change `posture` to bring it over the feet, "
            "or check the effectors' `half_size`, `min_force` and `max_force`"
        )
    torques = statics.gravity[6:] - statics.support[6:] @ wrenches.ravel()
    for j, name in enumerate(robot.joints):
        angle, need = robot.q_nominal[7 + j], abs(torques[j])
        room = min(angle - robot.lower[j], robot.upper[j] - angle)
        margins.append(Margin("torque", name, robot.effort_limit[j] - need, "N·m"))
        margins.append(Margin("joint", name, room, "rad"))
        if need > robot.effort_limit[j]:
            advice_list.append(
                f"{name} needs {need:.3g} N·m and has {robot.effort_limit[j]:.3g}: choose a "
                "`posture` that loads it less, or correct its effort limit"
            )
        if room < 0:
            advice_list.append(
                f"posture.{name} is {angle:.3g}: choose a value from {robot.lower[j]:.3g} to "
                f"{robot.upper[j]:.3g}"
            )
    if can_stand and _statics(robot, tune(robot, settings))[0].least_effort() is None:
        advice_list.append(
            "the posture is inside the safety margins, so the robot will shift at start-up: "
            "move `posture` away from the nearest limit"
        )
    return Standing(can_stand, tuple(margins), tuple(advice_list))


def _statics(robot: Robot, tuning: Tuning) -> tuple[StaticProblem, np.ndarray]:
    kinematics, desired = Kinematics(robot), Desired(robot)
    kinematics.update(robot.q_nominal)
    for entry, effector, X in zip(
        desired.effectors, robot.effectors, kinematics.model.X, strict=False
    ):
        entry["in_contact"] = effector.in_contact
        entry["contact_rotation"] = X[:, :3] if effector.kind == "plane" else np.eye(3)
    return StaticProblem(tuning, kinematics.model, desired), kinematics.model.com
