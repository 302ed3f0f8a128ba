"""Turns the request to walk into a velocity for each step, and answers it."""

from __future__ import annotations

import math

import numpy as np

from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.signals.command import Command, Mode
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Phase, Status
from seiko_drake.control.signals.walk import WalkLimit, WalkMode, WalkOutcome
from seiko_drake.control.walk.grip import LEAST_PACE, pace_on
from seiko_drake.control.walk.path import GOAL_MARGIN, WAY_MARGIN, PathFollower, miss, path_search
from seiko_drake.control.walk.state import STAND, GaitTuning, WalkMemory
from seiko_drake.control.walk.steps import Steering, rotation, wrapped
from seiko_drake.control.walk.tick import is_new_request
from seiko_drake.control.world.path import Failure

_FURTHEST = 1e6  # m or m/s: more can only be a fault
_NEARLY, _MOST_LENIENCE, _MOST_TRIES = 15.0, 3.0, 12
"""With each step this near the goal, in `miss`'s unit, it asks less, and in the end gives up."""
_LEAST_STEP, _STALLED = 0.03, 3.5  # robot heights that a step is to gain; steps that gain little
_ARM_OUT = 0.15  # robot heights ahead of its nominal place, at which a hand is to meet its target
_ELBOWS = 0.2  # robot heights by which it is wider while it holds something
_FAILURES = {
    Failure.BODY_AT_GOAL: WalkOutcome.GOAL_BLOCKED,
    Failure.LEGS_AT_GOAL: WalkOutcome.GOAL_UNEVEN,
    Failure.NO_WAY: WalkOutcome.NO_PATH,
    Failure.LIMIT: WalkOutcome.SEARCH_LIMIT,
}


class Pilot:
    """The request that holds is `mode` and `target` of the memory."""

    def __init__(
        self,
        resolved: Resolved,
        gait: GaitTuning,
        boxes: np.ndarray,
        signals: tuple[Command, Plan, Status, WalkMemory],
    ) -> None:
        self._command, self._plan, self._status, self._memory = signals
        self._allowed, self._gait, self._effectors = (
            resolved.settings.walking,
            gait.head[0],
            gait.effectors,
        )
        self._head, self._report = self._memory.head[0], self._status.walking[0]
        self._boxes, self._paths, self._search = boxes, PathFollower(gait), path_search(gait, boxes)
        self._is_foot = gait.effectors["group"] >= 0
        self._cannot_step = ~self._is_foot & (gait.effectors["steps"] == 0)
        self._slips = self._is_foot.any() and min(pace_on(self._gait, math.inf, 0, 0)) < LEAST_PACE
        self._step_time = float(self._gait["step_time"])

    def must_wait(self) -> bool:
        """Whether a request has to wait for a contact switch to end."""
        phases = self._status.effectors["phase"]
        switching = ((phases > Phase.SEEKING) & (phases != Phase.CONTACT)).any()
        return bool(switching and self._command.walking["mode"][0] != WalkMode.NONE)

    def may_set_off(self) -> bool:
        """Whether the new request is one to walk, and nothing in the robot's state forbids that."""
        return bool(self._command.walking["mode"][0] != WalkMode.NONE and not self._refusal())

    def take_request(self, measured: bool) -> bool:
        """Whether there is walking to do. Without measurements there can be none."""
        request, head = self._command.walking[0], self._head
        self._report["request_id"] = request["request_id"]
        if self._report["outcome"] != WalkOutcome.PENDING:
            self._report["outcome"] = WalkOutcome.DONE
        readable = (
            request["mode"] in tuple(WalkMode) and np.abs(request["target"]).sum() < _FURTHEST
        )
        self._status.head["bad_commands"] += not readable
        if readable and self._is_repeated(request):
            return self.is_searching() and self.search()
        head["mode"] = request["mode"] if readable else WalkMode.NONE
        if self.is_searching():
            self._end_search()
        if head["mode"] == WalkMode.NONE:
            if head["phase"] == STAND:
                self.finish()
            return False
        head["target"], head["reaching"] = request["target"], 0
        if head["mode"] == WalkMode.POSITION:
            head["target"][2] = math.nan
        return self._begin(WalkOutcome.NONE if measured else WalkOutcome.NO_MEASUREMENTS)

    def _is_repeated(self, request: np.void) -> bool:
        """Whether it has the goal that holds. A search that always began anew would never end."""
        head, mode = self._head, request["mode"]
        count = 2 if mode == WalkMode.POSITION else 3
        same = mode == head["mode"] and (request["target"] == head["target"])[:count].all()
        to_goal = self.is_active() and head["mode"] != WalkMode.VELOCITY and not head["reaching"]
        return bool(same and to_goal)

    def approach_target(self) -> bool:
        """Sets out for where the hand `reaching` has its target in easy reach."""
        head, frame = self._head, self._memory.steps["frame"][0]
        e, size = int(head["reaching"]) - 1, self._gait["size"]
        hand = self._plan.effectors[e]
        head["reached"] = hand["position"]
        easy = self._effectors["offset"][e, :2] + [_ARM_OUT * size, 0.0]
        way = hand["position"][:2] - frame[:2]
        # It faces the target, but for the hand's own bearing.
        aside = math.asin(np.clip(easy[1] / (math.hypot(*way) + 1e-9), -1, 1))
        yaw = math.atan2(way[1], way[0]) - aside
        head["mode"], head["target"] = (
            WalkMode.POSE,
            (*(hand["position"][:2] - rotation(yaw) @ easy), yaw),
        )
        return self._begin(WalkOutcome.NONE)

    def _begin(self, refusal: WalkOutcome) -> bool:
        head = self._head
        head["tries"], self._report["obstacle"] = 0, len(self._boxes)
        head["ending"], self._report["outcome"] = refusal or self._refusal(), WalkOutcome.PENDING
        if not head["ending"] and head["mode"] != WalkMode.VELOCITY:
            self._start_search()
            return self.search()
        return self._goes()

    def _goes(self) -> bool:
        if self._head["ending"] and self._head["phase"] == STAND:
            self.finish()
        return self.is_active()

    def is_searching(self) -> bool:
        return bool(self._head["searching"])

    def _start_search(self) -> None:
        head = self._head
        head["origin"] = *self._memory.steps["frame"][0], self._report["capture_point"][2]
        head["searching"], head["waypoint"], head["waypoints"] = 1, 0, 0

    def search(self) -> bool:
        """One slice of the search for a path. Returns whether there is one to walk along now."""
        head = self._head
        self._watch_link()
        head["ending"] = head["ending"] or self._refusal()
        if not head["ending"]:
            start, level = head["origin"][:3], head["origin"][3]
            bulk = _ELBOWS * self._gait["size"] * (self._plan.head["width"][0] > 0)
            answer = self._search.answer(start, level, head["target"], int(head["searching"]), bulk)
            if answer is None:
                head["searching"] += 1
                self._report["limit"] = WalkLimit.SEARCH
                return False
            # Headings count on from the stance's, which may have wrapped round since the start.
            turn = self._memory.steps["frame"][0, 2] - start[2]
            way = np.add(answer.way, [0.0, 0.0, turn - wrapped(turn)])
            self._memory.path[: len(way)], head["waypoints"] = way, len(way)
            if answer.failure:
                head["ending"], self._report["obstacle"] = _FAILURES[answer.failure], answer.box
            if answer.failure == Failure.LEGS_AT_GOAL and self._boxes["leeway"][answer.box] < 0:
                head["ending"] = WalkOutcome.SLIPPERY
        self._end_search()
        return self._goes()

    def _end_search(self) -> None:
        self._head["searching"] = 0
        self._report["limit"] *= self._report["limit"] != WalkLimit.SEARCH

    def _refusal(self) -> WalkOutcome:
        down = self._plan.effectors["in_contact"] > 0
        reasons = {
            WalkOutcome.SWITCHED_OFF: not self._allowed,
            WalkOutcome.NO_GAIT: not self._is_foot.any(),
            WalkOutcome.STOPPED: self._plan.head["stop"][0],
            WalkOutcome.LINK_LOST: self._head["silence"] > self._gait["link_timeout"],
            WalkOutcome.HAND_IN_CONTACT: (down & self._cannot_step).any(),
            WalkOutcome.FOOT_LIFTED: self._head["phase"] == STAND and not down[self._is_foot].all(),
            WalkOutcome.SLIPPERY: self._slips,
        }
        return next((reason for reason, holds in reasons.items() if holds), WalkOutcome.NONE)

    def is_active(self) -> bool:
        return bool(self._head["mode"] != WalkMode.NONE and not self._head["ending"])

    def has_new_request(self) -> bool:
        return is_new_request(self._command.walking[0], self._report)

    def _watch_link(self) -> None:
        """Notices a lost link, or a command that is gone."""
        head, request = self._head, self._command.walking[0]
        # A stop that comes in this very tick has no mode either, and is taken in the next.
        gone = request["mode"] == WalkMode.NONE and not self.has_new_request()
        lost = head["silence"] > self._gait["link_timeout"] or gone
        if lost and self.is_active() and not head["reaching"]:
            head["ending"] = WalkOutcome.LINK_LOST

    def update(self) -> None:
        """Once a step: notices a lost link, and the waypoints passed."""
        head = self._head
        self._watch_link()
        if self.is_searching():
            self._start_search()  # the robot is no longer where the path would start
        elif self.is_active() and head["mode"] != WalkMode.VELOCITY:
            off = miss(
                self._memory.steps["frame"][0], self._memory.path[int(head["waypoints"]) - 1]
            )
            head["tries"] += off < _NEARLY
            if head["tries"] > _MOST_TRIES and off > _MOST_LENIENCE:
                head["ending"] = WalkOutcome.GOAL_UNEVEN
        head["waypoint"] = self._waypoint(self._memory.steps["frame"][0], int(head["waypoint"]))

    def watch_headway(self, shift: np.ndarray) -> None:
        """Ends a walk that something unknown holds back. A step landed `shift` off its place."""
        head, step = self._head, self._memory.steps[0]
        asked = rotation(step["frame"][2]) @ step["velocity"][:2] * step["time"]
        is_step = math.hypot(*asked) > _LEAST_STEP * self._gait["size"]
        lost = -shift @ asked / (asked @ asked) if is_step else 0.0
        # Summed, since a robot that bounces off a wall regains some of it every other step.
        more = step["time"] * np.clip(3 * lost - 1, -1, 4 / 3)
        head["stalled"] = max(head["stalled"] + (-step["time"] if head["ending"] else more), 0)
        if head["stalled"] > _STALLED * self._step_time and not head["ending"]:
            head["ending"], head["target"] = WalkOutcome.BLOCKED, -step["velocity"] / 2

    def _waypoint(self, frame: np.ndarray, index: int) -> int:
        while index < self._head["waypoints"] - 1 and self._paths.has_passed(
            frame, self._memory.path[index], self._step_time
        ):
            index += 1
        return index

    def steering(self) -> Steering:
        """For one plan, whose steps it must be asked about in their order."""
        head, index = self._head, int(self._head["waypoint"])
        lenience = min(max(head["tries"] / 2, 1), _MOST_LENIENCE)

        def steer(frame: np.ndarray) -> np.ndarray:
            nonlocal index
            if head["ending"] == WalkOutcome.BLOCKED and head["stalled"] > self._step_time:
                return head["target"].copy()  # back, or it would come to rest against the obstacle
            if not self.is_active() or self.is_searching():
                return np.zeros(3)
            if head["mode"] == WalkMode.VELOCITY:
                return head["target"].copy()
            index = self._waypoint(frame, index)
            way = self._memory.path[index : int(head["waypoints"])]
            return self._paths.steer(frame, way, self._step_time, lenience)

        return steer

    def way_ahead(self) -> np.ndarray:
        """From the present stance to the next waypoint: x, y and yaw."""
        way = self._memory.path[int(self._head["waypoint"])] - self._memory.steps["frame"][0]
        return np.append(way[:2], wrapped(way[2]))

    def needs_careful_steps(self) -> bool:
        """Whether the gait has found no foothold on its way to a goal."""
        to_goal = self._head["mode"] in (WalkMode.POSITION, WalkMode.POSE)
        return bool(to_goal and self._head["ending"] == WalkOutcome.NO_FOOTHOLD)

    def margin(self) -> float:
        """m that the body keeps from the boxes. A path has its own, so that one is the least."""
        by_velocity = self._head["mode"] == WalkMode.VELOCITY
        by_velocity &= not (self._plan.effectors["timed"] > self._is_foot).any()  # a hand is on one
        return float((WAY_MARGIN if by_velocity else GOAL_MARGIN / 3) * self._gait["size"])

    def finish(self) -> None:
        """Reports the outcome, and gives a hand back the target that the robot walked up to."""
        head = self._head
        if self._report["outcome"] == WalkOutcome.PENDING:
            self._report["outcome"] = head["ending"] or WalkOutcome.DONE
        if head["reaching"] and head["ending"] != WalkOutcome.STOPPED:
            e = int(head["reaching"]) - 1
            if self._command.effectors["mode"][e] != Mode.RELEASE:  # an operator may hold it by now
                self._plan.effectors["position"][e] = self._command.effectors["position"][e]
        head["mode"] = head["ending"] = head["reaching"] = head["searching"] = 0
