"""The gait's events: requests, the start and end of a walk, each touchdown, and a catch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Status
from seiko_drake.control.signals.walk import Gait, WalkLimit, WalkMode, WalkOutcome
from seiko_drake.control.walk import tick
from seiko_drake.control.walk.careful import CarefulSteps
from seiko_drake.control.walk.gait import tune_gait, with_careful_limits
from seiko_drake.control.walk.grip import pace_at
from seiko_drake.control.walk.ground import box_in_the_way, drop_points, find_foothold, nears_a_box
from seiko_drake.control.walk.handover import Handover
from seiko_drake.control.walk.path import rate_terrain
from seiko_drake.control.walk.pilot import Pilot
from seiko_drake.control.walk.state import STAND, TRANSFER, Walk, WalkMemory
from seiko_drake.control.walk.steps import StepPlanner, rotation, wrapped
from seiko_drake.control.walk.timing import fit_transfer, time_steps
from seiko_drake.kernels.compile import load
from seiko_drake.kernels.struct import Struct

_LEARNING = 0.15  # share of a step's error of the capture point that is put down to a lasting one
_MOST_ERROR, _MOST_BIAS = 0.04, 0.06  # robot heights: a larger error is a push
_ARRIVED = 0.1  # of a step's length, within which the capture point has reached the new foot
_ASIDE = 0.6  # the tangent of the angle from which a push counts as from the side


class Walker:
    """Runs after the scheduler, and takes over the feet's part of its `plan` and `status`."""

    def __init__(
        self,
        resolved: Resolved,
        terrain: Sequence[Box],
        signals: tuple[Command, Desired, Estimate, Plan, Status],
    ) -> None:
        self._command, self._desired, self._estimate, self._plan, self._status = signals
        self.memory, gait, boxes = (
            WalkMemory(resolved.robot),
            tune_gait(resolved),
            rate_terrain(tune_gait(resolved), terrain),
        )
        walk = Walk(
            Struct(gait),
            boxes,
            np.tile(boxes, 2),
            Struct(self._command),
            Struct(self._desired),
            Struct(self._estimate),
            Struct(self._plan),
            Struct(self._status),
            Struct(self.memory),
            corners=np.zeros((4 * len(gait.effectors), 3)),
            rotations=np.zeros((2, 3, 3)),
        )
        self._walk = cast(Walk, Struct(walk))  # kernels see the same fields
        self._gait, self._effectors = gait.head[0], gait.effectors
        self._head, self._report = self.memory.head[0], self._status.walking[0]
        self._steps = StepPlanner(gait, self.memory, self._walk, bool(terrain))
        wary_gait = with_careful_limits(gait)
        wary = cast(Walk, Struct(walk._replace(gait=Struct(wary_gait))))
        written = self._plan, self._status, self.memory
        self._pilot = Pilot(resolved, gait, boxes, (self._command, *written))
        self._careful = CarefulSteps(wary_gait, wary, self._steps, written)
        self._handover = Handover(gait, self._steps, (self._desired, self._estimate, *written))
        self._events = {
            tick.REQUEST: self._on_request,
            tick.OUT_OF_REACH: self._on_out_of_reach,
            tick.TOUCHDOWN: self._on_touchdown,
            tick.OFF_BALANCE: self._catch,
            tick.DISPLACED: self._brake,
            tick.SETTLED: self._on_settled,
            tick.STEPPING: self._on_stepping,
        }
        self._load_kernels()

    def _load_kernels(self) -> None:
        """Now, or the tick in which a walk or a catch first calls one would wait for the disk."""
        calls: list[tuple[Any, ...]] = [
            (find_foothold, 0, 0, 0.0, 0.0, 0.0, 0.0),
            (pace_at, 0, 0),
            (nears_a_box, 0, 0.0, 0.0),
            (box_in_the_way, 0.0),
            (drop_points, np.zeros((2, 4))),
            (time_steps, 0, False),
            (fit_transfer, (0.0, 0.0, 0.0), False),
            (tick.rehearse,),
        ]
        for function, *arguments in calls:
            load(function, self._walk, *arguments)

    def step(self, measured: bool = True) -> None:
        """If the robot is `measured`, a request waits for an estimate. Else it is refused."""
        event = tick.advance(self._walk)
        if event and (self._estimate.head["ready"][0] or not measured):
            self._events[event]()

    def _on_request(self) -> None:
        """There is a new request, or the search for the last one's path goes on."""
        standing, pilot = self._head["phase"] == STAND, self._pilot
        if standing and (
            self._pilot.must_wait() or self._handover.straightens_up(self._pilot.may_set_off)
        ):
            return
        if standing:
            self._handover.measure_stance()
        if pilot.has_new_request():
            goes = pilot.take_request(bool(self._estimate.head["ready"][0]))
        else:
            goes = pilot.search()
        if standing and goes:
            self._set_off()

    def _on_out_of_reach(self) -> None:
        self._handover.measure_stance()
        if self._pilot.approach_target():
            self._set_off()

    def _set_off(self) -> None:
        """Starts a walk with the feet on the side that it goes to, unless its way is barred."""
        feet, steps = self._steps, self.memory.steps
        velocity = self._pilot.steering()(steps["frame"][0])
        leading = feet.feet[
            np.argmax(
                self._effectors["offset"][feet.feet, :2] @ [1e-3, velocity[1] or velocity[2] or 1.0]
            )
        ]
        group = int(self._effectors["group"][leading])
        middle = self.memory.footholds["position"][0, feet.feet].mean(axis=0)
        self._plan_from_rest(group)
        if self._head["ending"] or steps["last"][0]:
            if self._head["phase"] == STAND:
                self._stand()
            return
        self._handover.take_over()
        lifted = self.memory.footholds["position"][0, feet.groups[group]].mean(axis=0)
        if feet.trots:
            steps["transfer"][0] += steps["swing"][0]
        self._begin_transfer(group, (middle + lifted) / 2, 0.5)

    def _plan_from_rest(self, group: int) -> None:
        if not self._steps.trots:
            stance, frame = self._steps.groups[1 - group], self.memory.steps["frame"][0]
            place = self.memory.footholds["position"][0, stance, :2]
            frame[:2] += (place - self._steps.nominal_places(frame, stance))[0]
        self._plan_steps(group)

    def _plan_steps(self, group: int) -> None:
        steps, pilot = self._steps, self._pilot
        steps.plan(group, pilot.steering(), pilot.margin(), gives_up=not self._head["ending"])
        if steps.barred and not self._head["ending"]:
            self._head["ending"], self._report["obstacle"] = steps.barred, steps.obstacle
            if steps.barred == WalkOutcome.NO_FOOTHOLD and self._head["mode"] == WalkMode.VELOCITY:
                heading = self.memory.steps["frame"][0, 2] + math.atan2(
                    *self._head["target"][1::-1]
                )
                if (box := box_in_the_way(self._walk, heading)) >= 0:
                    self._head["ending"], self._report["obstacle"] = WalkOutcome.OBSTACLE, box
            steps.plan(group, pilot.steering(), pilot.margin())

    def _begin_transfer(self, group: int, furthest: np.ndarray, share: float) -> None:
        head, report, steps = self._head, self._report, self.memory.steps
        head["phase"], head["time"], head["group"], head["share_from"] = TRANSFER, 0, group, share
        head["time_left"], head["progress"] = steps["swing"][0], 0
        fit_transfer(self._walk, tuple(furthest.tolist()), self._steps.trots)
        moving = self._pilot.is_active() and not steps["last"][0]
        report["gait"] = Gait.WALKING if moving else Gait.STOPPING
        if self._plan.head["catching"][0] or (self._head["caught"] and not moving):
            report["gait"] = Gait.CATCHING
        report["limit"] = self._steps.limit if moving else WalkLimit.NONE
        report["velocity"] = steps["velocity"][1] * (not steps["last"][0])
        shown = self._status.footholds
        shown["planned"], count = 0, 0
        for k in range(1, len(steps)):
            for e in self._steps.groups[(group + k - 1) % 2]:
                if count < len(shown) and not steps["last"][k - 1]:
                    shown[count] = (
                        1,
                        e,
                        self.memory.footholds["position"][k, e],
                        steps["frame"][k, 2],
                    )
                    count += 1

    def _on_touchdown(self) -> None:
        head, steps, footholds = self._head, self.memory.steps, self.memory.footholds
        landed = int(head["group"])
        feet, places = self._steps.groups[landed], self._estimate.effectors["position"]
        shift = (places[feet, :2] - footholds["position"][1, feet, :2]).mean(axis=0)
        hurried = bool(self._plan.head["catching"][0])
        if not hurried:
            self._learn_bias()
        cop = steps["cop"][0].copy()
        steps[0], footholds[0] = steps[1], footholds[1]
        steps["frame"][0, :2] += shift
        steps["in_place"][0] *= not hurried
        footholds["position"][0] = places
        self._report["steps"] += 1
        self._pilot.update()
        self._plan_steps(1 - landed)
        self._begin_transfer(1 - landed, cop, 0.0)
        onward = (steps["cop"][0] - cop)[:2]
        arrived = (head["dcm"] - steps["cop"][0])[:2] @ onward > -_ARRIVED * onward @ onward
        if hurried and arrived and not self._steps.trots:
            steps["transfer"][0] = tick.CATCH_TRANSFER  # the foot behind could only push it on

    def _learn_bias(self) -> None:
        """A lasting error, as of a load or a tilted IMU, would else make the robot drift."""
        head, step, size = self._head, self.memory.steps[0], self._gait["size"]
        error = np.clip(head["error"][:2], -_MOST_ERROR * size, _MOST_ERROR * size)
        error = error @ rotation(step["frame"][2]) / math.expm1(self._gait["omega"] * step["swing"])
        head["bias"][:2] = np.clip(
            head["bias"][:2] + _LEARNING * error, -_MOST_BIAS * size, _MOST_BIAS * size
        )

    def _catch(self) -> None:
        """Lifts at once whichever group can best step under the capture point."""
        down, yaw = self._plan.effectors["in_contact"] > 0, self.memory.steps["frame"][0, 2]
        groups = [group for group in (0, 1) if down[self._steps.groups[1 - group]].all()]
        if not groups:
            return
        if self._head["phase"] == STAND:
            self._handover.take_over()
            self._head["caught"], yaw = 1, math.nan

        def rehearse(group: int) -> float:
            self._handover.measure_stance()
            frame = self.memory.steps["frame"][0]
            frame[2] = frame[2] if math.isnan(yaw) else yaw + wrapped(frame[2] - yaw)
            self._head["group"], self.memory.steps["in_place"][0] = group, -1
            self._plan_from_rest(group)
            return tick.rehearse(self._walk)

        # Two legs cannot cross, so the one on the side of the push steps, if that side is clear.
        self._handover.measure_stance()
        frame = self.memory.steps["frame"][0]
        ahead, aside = (self._head["dcm"] - self._desired.com)[:2] @ rotation(frame[2])
        near = self._effectors[self._effectors["side"] == math.copysign(1, aside)][0]
        if len(groups) == 2 and not self._steps.trots and abs(aside) > _ASIDE * abs(ahead):
            groups = [int(near["group"])]
        group = min(groups, key=rehearse)
        rehearse(group)
        time_left, self._plan.head["catching"] = self._head["time_left"], 1
        self._begin_transfer(group, self.memory.steps["cop"][0], 1.0)
        self.memory.steps["transfer"][0], self._head["time_left"] = tick.CATCH_TRANSFER, time_left

    def _brake(self) -> None:
        """Takes over a robot that is pushed far, but may yet stop on the feet where they are."""
        if not self._plan.effectors["in_contact"][self._steps.feet].all():
            self._catch()
            return
        self._handover.take_over()
        self._handover.measure_stance()
        self._head["caught"], self.memory.steps["in_place"][0] = 1, math.inf
        self._plan_steps(0)
        self._begin_transfer(0, self.memory.steps["cop"][0], 0.5)

    def _on_settled(self) -> None:
        """Gives the feet back to SEIKO, unless there is more walking to do."""
        self._pilot.update()
        if self._pilot.steering()(self.memory.steps["frame"][0]).any():
            yaw = self.memory.steps["frame"][0, 2]
            self._handover.measure_stance()
            self.memory.steps["frame"][0, 2] = yaw
            self._set_off()
            if not self.memory.steps["last"][0] and not self._head["ending"]:
                return
        head = self._plan.head[0]
        head["walking"] = head["catching"] = head["recovering"] = self._head["caught"] = 0
        head["com"], head["com_active"] = self._command.head["com"][0], 0  # that target is stale
        self._head["phase"] = STAND
        self._stand()

    def _stand(self) -> None:
        """Ends the walk, unless careful steps can go on where the gait cannot."""
        if self._pilot.is_searching():
            self._report_stance(Gait.STANDING)
            return
        if not self._pilot.needs_careful_steps():
            self._finish(WalkOutcome.DONE)
            return
        self._head["ending"], self._head["base"] = 0, self._desired.q[:7]
        self._plan.head["stepping"] = 1
        self._report_stance(Gait.STEPPING)
        self._step_carefully()

    def _finish(self, outcome: WalkOutcome) -> None:
        self._head["ending"] = self._head["ending"] or outcome * outcome.refused
        self._plan.head["stepping"] = 0
        self._report_stance(Gait.STANDING)
        self._pilot.finish()

    def _report_stance(self, gait: Gait) -> None:
        self._status.footholds["planned"] = 0
        self._report["gait"], self._report["limit"], self._report["velocity"] = gait, 0, 0

    def _step_carefully(self) -> None:
        self._handover.measure_stance()
        if (outcome := self._careful.begin(self._pilot.way_ahead())) != WalkOutcome.PENDING:
            self._finish(outcome)

    def _on_stepping(self) -> None:
        """A stop freezes a careful step where it is. All else waits until the foot is down."""
        outcome = WalkOutcome.DONE
        if self._careful.under_way and not self._head["ending"]:
            if (outcome := self._careful.advance()) == WalkOutcome.PENDING:
                return
            self._report["steps"] += 1
            self._handover.measure_stance()
            self._pilot.update()
        if outcome.refused or self._pilot.has_new_request() or not self._pilot.is_active():
            self._finish(outcome)
        elif not (self._plan.head["straightening"][0] or self._gait_can_go_on()):
            self._step_carefully()
        elif not self._handover.straightens_up(self._pilot.may_set_off):
            self._handover.measure_stance()
            self._set_off()

    def _gait_can_go_on(self) -> bool:
        heights = self.memory.footholds["position"][0, self._steps.feet, 2]
        self._steps.plan(0, self._pilot.steering(), self._pilot.margin(), gives_up=True)
        level = np.ptp(heights) < self._gait["most_rise"] / 2
        free = not (self._steps.hindered or self._steps.barred)
        return bool(level and free and self._careful.shins_are_clear())
