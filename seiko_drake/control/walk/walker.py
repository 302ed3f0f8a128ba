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
from seiko_drake.control.walk.ground import (
    box_in_the_way,
    drop_points,
    find_foothold,
    find_regions,
    nears_a_box,
    open_way,
)
from seiko_drake.control.walk.handover import Handover
from seiko_drake.control.walk.path import rate_terrain
from seiko_drake.control.walk.pilot import Pilot
from seiko_drake.control.walk.planner import Planner, assemble, read_answer
from seiko_drake.control.walk.state import STAND, TRANSFER, Walk, WalkMemory
from seiko_drake.control.walk.steps import MOST_SHORTFALL, StepPlanner, wrapped
from seiko_drake.control.walk.timing import time_steps
from seiko_drake.kernels.compile import load
from seiko_drake.kernels.struct import Struct

_PLANNING = 0.04  # 1 / ω between two runs of the planner
_EARLY = 0.15  # of a swing: until then, a request still changes its foothold on open ground
_FIRST_TRANSFER = 1.1, 0.3  # 1 / ω, from rest: on soles, and in a trot


class Walker:
    """Runs after the scheduler, and takes over the feet's part of its `plan` and `status`."""

    def __init__(
        self,
        resolved: Resolved,
        terrain: Sequence[Box],
        signals: tuple[Command, Desired, Estimate, Plan, Status],
    ) -> None:
        self._command, self._desired, self._estimate, self._plan, self._status = signals
        self.memory, gait = WalkMemory(resolved.robot), tune_gait(resolved)
        boxes = rate_terrain(gait, terrain)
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
        self._steps = StepPlanner(gait, self.memory, self._walk, len(terrain))
        wary_gait = with_careful_limits(gait)
        wary = cast(Walk, Struct(walk._replace(gait=Struct(wary_gait))))
        written = self._plan, self._status, self.memory
        self._pilot = Pilot(resolved, gait, boxes, (self._command, *written))
        self._careful = CarefulSteps(wary_gait, wary, self._steps, written)
        self._handover = Handover(gait, self._steps, (self._desired, self._estimate, *written))
        self._planner = Planner(self._walk, self.memory, resolved.settings)
        self._events = {
            tick.HURRIED: self._on_hurried,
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
            (time_steps, 0),
            (find_regions, 0),
            (open_way, 0.0, 0.0),
            (tick.follow_plan,),
            (tick.begin_swing,),
            (tick.cut_swing_short,),
            (tick.measure,),
            (assemble, self._planner.arguments[1]),
            (read_answer, self._planner.arguments[1]),
        ]
        for function, *arguments in calls:
            load(function, self._walk, *arguments)

    def step(self, measured: bool = True) -> None:
        """If the robot is `measured`, a request waits for an estimate. Else it is refused."""
        event = tick.advance(self._walk)
        if event and (self._estimate.head["ready"][0] or not measured):
            self._events[event]()
        if self._head["phase"] != STAND:
            if self._head["plan_age"] * self._gait["omega"] >= _PLANNING:
                self._planner.solve()
            tick.follow_plan(self._walk)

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
        elif not (standing or pilot.is_searching() or self.memory.steps["last"][0]):
            free = not (self.memory.steps["in_place"][0] or self._steps.has_terrain)
            self._lay_out_again(1 if free and self._head["progress"] < _EARLY else 2)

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
        places = self._estimate.effectors["position"][feet.feet, :2]
        far = np.linalg.norm(places - self._estimate.head["com"][0, :2], axis=1)
        if far.max() > 2 * far.min() and not feet.trots:  # the other foot has the weight already
            leading = feet.feet[far.argmax()]
        group = int(self._effectors["group"][leading])
        self._plan_from_rest(group)
        if self._head["ending"] or steps["last"][0]:
            if self._head["phase"] == STAND:
                self._stand()
            return
        self._handover.take_over(keeps_hands=True)
        tick.measure(self._walk)
        self._begin_transfer(group, _FIRST_TRANSFER[feet.trots] / self._gait["omega"])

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

    def _begin_transfer(self, group: int, duration: float) -> None:
        head, steps = self._head, self.memory.steps
        head["phase"], head["time"], head["group"], head["plan_age"] = TRANSFER, 0, group, math.inf
        head["time_left"], head["progress"], steps["transfer"][0] = steps["swing"][0], 0, duration
        self.memory.effectors["target"] = self.memory.footholds["position"][1]
        if duration < self._gait["period"] and not steps["last"][0]:
            tick.begin_swing(self._walk)
        self._show_steps()

    def _lay_out_again(self, first: int) -> None:
        """Within a step, from the `first` foothold on."""
        head, steps = self._head, self.memory.steps
        times = steps[["transfer", "swing"]][0].item()
        self._steps.plan(
            int(head["group"]), self._pilot.steering(), self._pilot.margin(), first=first
        )
        steps["transfer"][0], steps["swing"][0] = times
        head["plan_age"] = math.inf
        self._show_steps()

    def _on_hurried(self) -> None:
        """It will take more steps than were laid out."""
        self._head["hurried"] = self._head["caught"] = 1
        self.memory.steps["in_place"][1] = -1
        self._lay_out_again(2)

    def _show_steps(self) -> None:
        head, report, steps = self._head, self._report, self.memory.steps
        group = int(head["group"])
        moving = self._pilot.is_active() and not steps["last"][0]
        report["gait"] = Gait.WALKING if moving else Gait.STOPPING
        if head["caught"]:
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
        share = math.exp(-self._gait["omega"] * steps["transfer"][1] / 2)  # the rest is to come
        expected = steps["cop"][0] + share * (steps["dcm"][1] - steps["cop"][0])
        error = math.dist(self._report["capture_point"][:2], expected[:2] + shift)
        error -= math.hypot(*steps["velocity"][1, :2]) * steps["time"][1] * MOST_SHORTFALL
        hurried, head["hurried"] = head["hurried"] or error > tick.FAR_OFF * self._gait["size"], 0
        if not hurried:
            self._steps.learn_shortfall(shift)
        steps[0], footholds[0] = steps[1], footholds[1]
        steps["frame"][0, :2] += shift
        if hurried:
            steps["in_place"][0], head["caught"] = -1, 1
        elif self._pilot.is_active():
            head["caught"] = 0
        self._steps.learn_ground(places, 1 - landed if hurried else None)
        self._pilot.watch_headway(shift)
        self._report["steps"] += 1
        self._pilot.update()
        self._plan_steps(1 - landed)
        self._begin_transfer(1 - landed, steps["transfer"][0] * (not hurried))

    def _catch(self) -> None:
        """Swings either group at once, or puts a lifted one straight down: the cheapest plan."""
        down, yaw = self._plan.effectors["in_contact"] > 0, self.memory.steps["frame"][0, 2]
        groups = [group for group in (0, 1) if down[self._steps.groups[1 - group]].all()]
        if not groups:
            return
        if self._head["phase"] == STAND:
            self._handover.take_over()
            yaw = math.nan
        self._head["caught"] = self._head["hurried"] = 1
        self._handover.measure_stance()
        frame = self.memory.steps["frame"][0]
        frame[2] = frame[2] if math.isnan(yaw) else yaw + wrapped(frame[2] - yaw)
        tick.measure(self._walk)
        vectors = self.memory.vector, self._plan.vector
        before, trials = [vector.copy() for vector in vectors], []
        ways = [(group, False) for group in groups]
        ways += [(group, True) for group in groups if not down[self._steps.groups[group]].any()]
        for group, straight_down in ways:
            self.memory.steps["in_place"][0] = -2
            self._plan_from_rest(group)
            self._begin_transfer(group, 0.0)
            if straight_down:
                tick.cut_swing_short(self._walk)
            trials.append((self._planner.solve(), group, [vector.copy() for vector in vectors]))
            for vector, saved in zip(vectors, before, strict=True):
                vector[:] = saved
        for vector, best in zip(vectors, min(trials)[2], strict=True):
            vector[:] = best
        self._show_steps()

    def _brake(self) -> None:
        """Takes over a robot that is pushed far, but may yet stop on the feet where they are."""
        if not self._plan.effectors["in_contact"][self._steps.feet].all():
            self._catch()
            return
        self._handover.take_over()
        self._handover.measure_stance()
        tick.measure(self._walk)
        self._head["caught"], self.memory.steps["in_place"][0] = 1, math.inf
        self._plan_steps(0)
        self._begin_transfer(0, 0.0)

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
        self._plan.effectors["timed"] = self._head["caught"] = 0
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
