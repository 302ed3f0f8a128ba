"""Careful steps to a goal: one foot at a time, with SEIKO in charge of the balance."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np

from seiko_drake.control.contact.terrain import sole_orientation
from seiko_drake.control.signals.command import Request
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.control.signals.walk import WalkOutcome
from seiko_drake.control.walk.ground import SHIN_SWAY, drop_points, find_foothold
from seiko_drake.control.walk.state import GaitTuning, Walk, WalkMemory
from seiko_drake.control.walk.steps import StepPlanner, rotation

# Lengths are in robot heights.
_LEAD = 0.18, 0.25  # from the stance to the one that a foot steps for: on soles, and on four feet
_MOST_TURN = 0.25  # rad between the two
_LEAST_GAIN = 0.05  # that a step must make, so that it never marks time
_FURTHER = 0.25  # by which a foothold may lie beyond its place
_ARRIVED = 0.02  # from its place, within which a foot stays
_CORNER = 0.02  # from a corner of the swing, at which the foot heads for the next
_HOVER, _OVERSHOOT = 0.02, 0.05  # above and below the foothold: where it feels for the ground
_PATIENCE = 6.0  # s for each part of the swing


class _Stage(IntEnum):
    BETWEEN = 0
    UNLOAD = 1
    LIFT = 2
    SWING = 3
    LOWER = 4
    LAND = 5


class CarefulSteps:
    """Asks the scheduler for the switches, and sets the lifted foot's target in the plan."""

    def __init__(
        self,
        gait: GaitTuning,
        walk: Walk,
        steps: StepPlanner,
        signals: tuple[Plan, Status, WalkMemory],
    ) -> None:
        self._plan, self._status, self._memory = signals
        self._gait, self._walk, self._steps = gait, walk, steps
        self._size, self._state = float(gait.head["size"][0]), self._memory.careful[0]

    @property
    def under_way(self) -> bool:
        return bool(self._state["stage"] != _Stage.BETWEEN)

    def shins_are_clear(self) -> bool:
        """Whether they could sway as in a walk, from the plan's first stance, and touch nothing."""
        if not self._steps.trots:
            return True  # a sole's own length keeps its shin clear of a stair
        feet, yaw = self._steps.feet, self._memory.steps["frame"][0, 2]
        shins = np.concatenate([self._gait.effectors["shin"][feet]] * 2, axis=1)
        sway = np.repeat([-SHIN_SWAY, SHIN_SWAY], shins.shape[1] // 2)
        shins[..., 0] += sway * shins[..., 2] + np.sign(sway) * shins[..., 3]
        shins[..., :2] = shins[..., :2] @ rotation(yaw).T
        shins[..., :3] += self._memory.footholds["position"][0, feet, None]
        spheres = shins[shins[..., 3] > 0]
        ground = spheres.copy()
        drop_points(self._walk, ground)
        return bool((ground[:, 2] < spheres[:, 2]).all())

    def begin(self, way: np.ndarray) -> WalkOutcome:
        """Starts a step from the plan's first stance toward the pose `way` ahead of that.

        Returns `PENDING`, or `DONE` if the feet are there, or `NO_FOOTHOLD`.
        """
        size, feet, footholds = self._size, self._steps.feet, self._memory.footholds
        lead = _LEAD[self._steps.trots] * size
        way = way / max(math.hypot(*way[:2]) / lead, abs(way[2]) / _MOST_TURN, 1.0)
        frame = self._memory.steps["frame"][0] + way
        places = self._steps.nominal_places(frame, feet)
        gaps = places - footholds["position"][0, feet, :2]
        lags = np.linalg.norm(gaps, axis=1)
        if lags.max() < _ARRIVED * size:
            return WalkOutcome.DONE
        # The foot that lags most goes next. Among equals: one side's hind foot, then its front one.
        across = (places - frame[:2]) @ rotation(math.atan2(way[1], way[0]))
        k = int(np.argmax(lags + 0.01 * (4 * across[:, 1] - across[:, 0])))
        e, heading = int(feet[k]), math.atan2(gaps[k, 1], gaps[k, 0])
        footholds[1] = footholds[0]
        footholds["position"][1, e, :2] = places[k]
        behind = max(lags[k] - _LEAST_GAIN * size, 0.0)
        if not find_foothold(self._walk, 1, e, frame[2], heading, behind, _FURTHER * size):
            return WalkOutcome.NO_FOOTHOLD
        self._state["foot"], self._state["returning"] = e, 0
        self._state["yaw"] = frame[2]
        self._show(e)
        self._enter(_Stage.UNLOAD, Request.REMOVE)
        return WalkOutcome.PENDING

    def advance(self) -> WalkOutcome:
        """One tick of the step. Returns `PENDING` until the foot bears again, or cannot."""
        state = self._state
        stage, seen = _Stage(int(state["stage"])), self._status.effectors[int(state["foot"])]
        state["time"] += self._gait.head["period"][0]
        if stage == _Stage.UNLOAD:
            if seen["phase"] == Phase.FREE:
                self._enter(_Stage.LIFT)
            elif seen["outcome"] != Outcome.PENDING:
                return self._end(WalkOutcome.NO_FOOTHOLD)
        elif stage == _Stage.LAND and seen["phase"] == Phase.CONTACT:
            return self._end(WalkOutcome.NO_FOOTHOLD if state["returning"] else WalkOutcome.DONE)
        elif seen["phase"] <= Phase.SEEKING:
            return self._swing(stage, seen)
        return WalkOutcome.PENDING

    def _swing(self, stage: _Stage, seen: np.void) -> WalkOutcome:
        state, e = self._state, int(self._state["foot"])
        if state["time"] > _PATIENCE or (stage == _Stage.LAND and seen["phase"] == Phase.FREE):
            return self._go_back(e, seen)
        start, end = self._memory.footholds[:2, e]
        corner = np.append((start if stage == _Stage.LIFT else end)["position"][:2], end["apex"])
        if stage >= _Stage.LOWER:
            above = _HOVER if stage == _Stage.LOWER else -_OVERSHOOT
            corner = end["position"] + above * self._size * end["normal"]
        self._plan.effectors["position"][e] = corner
        if stage < _Stage.LAND and math.dist(seen["position"], corner) < _CORNER * self._size:
            self._enter(_Stage(stage + 1), Request.ON_TOUCH * (stage == _Stage.LOWER))
            if stage == _Stage.LIFT and self._gait.effectors["sole"][e].any():
                nominal = self._gait.effectors["rotation"][e]
                yaw = state["yaw"] + math.atan2(nominal[1, 0], nominal[0, 0])
                self._plan.effectors["rotation"][e] = sole_orientation(end["normal"], yaw).matrix()
        return WalkOutcome.PENDING

    def _go_back(self, e: int, seen: np.void) -> WalkOutcome:
        """The foot cannot reach its foothold, or finds no ground there."""
        if self._state["returning"]:
            self._plan.effectors["switch"][e] = Request.CANCEL
            return self._end(WalkOutcome.FOOT_LIFTED)
        start, end = self._memory.footholds[:2, e]
        end["position"], end["normal"] = start["position"], start["normal"]
        start["position"] = seen["position"]
        if self._state["stage"] == _Stage.LIFT:  # it may not get that high
            end["apex"] = seen["position"][2]
        self._state["returning"], self._state["yaw"] = 1, self._memory.steps["frame"][0, 2]
        self._show(e)
        self._enter(_Stage.LIFT, Request.CANCEL)
        return WalkOutcome.PENDING

    def _enter(self, stage: _Stage, switch: int = Request.NONE) -> None:
        self._state["stage"], self._state["time"] = stage, 0
        self._plan.effectors["switch"][int(self._state["foot"])] = switch

    def _show(self, e: int) -> None:
        place = self._memory.footholds["position"][1, e]
        self._status.footholds[0] = 1, e, place, self._state["yaw"]

    def _end(self, outcome: WalkOutcome) -> WalkOutcome:
        self._state["stage"], self._status.footholds["planned"] = _Stage.BETWEEN, 0
        return outcome
