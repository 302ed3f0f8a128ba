"""From SEIKO to the gait: standing upright first, and starting from the robot as it is."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.control.walk.state import GaitTuning, WalkMemory
from seiko_drake.control.walk.steps import StepPlanner, rotation
from seiko_drake.kernels.spatial import quaternion_to_rotation

_DEEPEST_CROUCH, _MOST_TILT = 0.08, 0.2  # robot heights and rad, from which a walk can start
_STILL = 0.01  # robot heights from the centre of mass to the capture point
_LONGEST_STRAIGHTENING = 6.0  # s: in a wide stance it never gets upright


class Handover:
    def __init__(
        self,
        gait: GaitTuning,
        steps: StepPlanner,
        signals: tuple[Desired, Estimate, Plan, Status, WalkMemory],
    ) -> None:
        self._gait, self._effectors, self._steps = gait.head[0], gait.effectors, steps
        self._desired, self._estimate, self._plan, self._status, self._memory = signals

    def straightens_up(self, may_set_off: Callable[[], bool]) -> bool:
        """Whether SEIKO has first to come out of a crouch or a lean, which the gait cannot."""
        plan, desired, size = self._plan.head[0], self._desired, self._gait["size"]
        R_WB = np.zeros((3, 3))
        quaternion_to_rotation(desired.q, R_WB)
        tilt = math.acos(min(R_WB[2] @ self._gait["base_rotation"][2], 1.0))
        feet = self._steps.feet
        bent = False
        if len(feet) and may_set_off():
            ground = (desired.effectors["position"] - self._effectors["offset"])[feet, 2].mean()
            crouch = ground + self._gait["com_offset"][2] - desired.com[2]
            on_slope = (
                self._steps.trots and np.ptp(desired.effectors["position"][feet, 2]) > 0.03 * size
            )
            bent = crouch > _DEEPEST_CROUCH * size or (tilt > _MOST_TILT and not on_slope)
            speed = np.linalg.norm(desired.head["momentum"][0, 3:]) / self._gait["omega"]
            bent |= bool(plan["straightening"]) and speed > _STILL * size
        waits = bent and plan["straightening"] < _LONGEST_STRAIGHTENING
        plan["straightening"] = (plan["straightening"] + self._gait["period"]) * waits
        return bool(waits)

    def measure_stance(self) -> None:
        """Makes the present stance the plan's first. A lifted foot counts as on the ground."""
        feet, measured = self._steps.feet, self._estimate.effectors
        step, footholds = self._memory.steps[0], self._memory.footholds[0]
        footholds["position"], footholds["normal"] = (
            measured["position"],
            self._desired.effectors["normal"],
        )
        down = self._plan.effectors["in_contact"][feet] > 0
        if not down.any():
            return
        for e in feet[~down].tolist():
            footholds["position"][e] = self._steps.ground_under(e, measured["position"][e])
        for e in feet.tolist():
            place = footholds["position"][e]
            footholds["unmapped"][e] = place[2] - self._steps.ground_under(e, place)[2]
        feet = feet[down]
        offsets, places = (
            self._effectors["offset"][feet, :2] @ [1, 1j],
            measured["position"][feet, :2] @ [1, 1j],
        )
        turn = (places - places.mean()) @ (offsets - offsets.mean()).conj()
        if not self._steps.trots:
            R = measured["rotation"][feet] @ self._effectors["rotation"][feet].transpose(0, 2, 1)
            turn = (R[:, 0, 0] + 1j * R[:, 1, 0]).sum()
        centre = places.mean() - offsets.mean() * turn / abs(turn)
        step["frame"] = centre.real, centre.imag, np.angle(turn)
        step["normal"], step["velocity"], step["spread"], step["in_place"] = (0, 0, 1), 0, 0, 1
        self._memory.steps["frame"][1:], self._memory.footholds[1:] = step["frame"], footholds

    def take_over(self, keeps_hands: bool = False) -> None:
        """From SEIKO's present posture. Any switch under way is dropped."""
        desired, plan, head = self._desired, self._plan.effectors, self._plan.head[0]
        status, feet = self._status.effectors, self._steps.feet
        head["straightening"] = head["stepping"] = plan["switch"] = 0
        own = self._memory.head[0]
        head["com"], head["com_active"], head["momentum_rate"] = desired.com, 0, 0
        head["com_velocity"], head["base_spin"] = desired.head["momentum"][0, 3:], desired.v[:3]
        quaternion_to_rotation(desired.q, head["base_rotation"])
        own["base"], own["upright"] = desired.q[:7], head["base_rotation"]
        own["height"] = desired.com[2]
        own["turning"] = own["rising"] = own["hurried"] = own["shortfall"] = own["stalled"] = 0
        own["lateness"] = 3 * self._gait["period"] + self._estimate.head["age"][0]
        self._memory.effectors["down_for"] = 2 * self._gait["step_time"]
        leaning = (self._effectors["group"] < 0) & (plan["in_contact"] > 0)
        if keeps_hands:
            self._keep_hands(np.flatnonzero(leaning))
            leaning[:] = False
        plan["in_contact"][leaning] = plan["firmness"][leaning] = 0
        status["outcome"][leaning | (status["outcome"] == Outcome.PENDING)] = Outcome.CANCELLED
        status["phase"] = np.where(plan["in_contact"], Phase.CONTACT, Phase.FREE)
        plan["probing"] = plan["landing"] = plan["near_surface"] = 0
        plan["unloading"] = plan["leaving"] = 0
        plan["tracked"][feet] = plan["push_active"] = plan["velocity"] = 0
        plan["firmness"][feet] = plan["timed"][feet] = 1
        for key in ("position", "rotation"):
            plan[key][feet] = desired.effectors[key][feet]

    def _keep_hands(self, hands: np.ndarray) -> None:
        plan, step = self._plan.effectors, self._memory.steps[0]
        plan["timed"][hands], plan["tracked"][hands] = 1, 0
        plan["position"][hands] = self._desired.effectors["position"][hands]
        hold = plan["position"][hands] - [*step["frame"][:2], step["cop"][2]]
        hold[:, :2] = hold[:, :2] @ rotation(step["frame"][2])
        self._memory.effectors["hold"][hands] = hold
