"""Lays out the next few steps: how far each goes, and its footholds."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from seiko_drake.control.signals.walk import WalkLimit, WalkOutcome
from seiko_drake.control.walk.grip import LEAST_PACE, pace_at
from seiko_drake.control.walk.ground import (
    LONGEST_STEP,
    drop_points,
    find_foothold,
    find_regions,
    nears_a_box,
    open_way,
)
from seiko_drake.control.walk.state import PREVIEW, GaitTuning, Walk, WalkMemory
from seiko_drake.control.walk.timing import step_time, time_steps

Steering = Callable[[np.ndarray], np.ndarray]
"""From a stance's x, y and yaw to the velocity wanted there, in its heading frame."""

_NARROW, _FAST = 0.8, 0.4  # share of the spare width that it gives up, from this √(g h) on
MOST_SHORTFALL = 0.2  # of a step
_BRAKING = 2.6  # times as hard as it speeds up
_BACKWARD = 0.6  # share of the top speed
_UNEVEN = 0.03  # robot heights between footholds, from which the ground counts as uneven
_SEARCH = 0.24, 0.16  # robot heights by which a foothold may move: on soles, and in a trot
_TIDY = 0.04  # robot heights from its nominal place, within which a foot may stay
_HEADWAY = 0.02  # robot heights that three steps must gain, or the way is barred


def rotation(yaw: float) -> np.ndarray:
    c, s = math.cos(yaw), math.sin(yaw)
    return np.array([[c, -s], [s, c]])


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


class StepPlanner:
    """Writes `steps` and `footholds` of the memory, from its first entries on."""

    def __init__(self, gait: GaitTuning, memory: WalkMemory, walk: Walk, boxes: int) -> None:
        self._gait, self._feet, self._memory, self._walk = (
            gait.head[0],
            gait.effectors,
            memory,
            walk,
        )
        self.has_terrain, self._boxes = boxes > 0, boxes
        self.groups = [np.flatnonzero(self._feet["group"] == group) for group in (0, 1)]
        self.feet = np.flatnonzero(self._feet["group"] >= 0)
        self.trots = len(self.feet) > 2
        offsets, soles = self._feet["offset"][self.feet], self._feet["sole"]
        toe_or_knee = max(soles.max(), self._feet["knee"].max())
        self._turning_arm = float(offsets[:, 0].max(initial=0) * self.trots + toe_or_knee)
        self._spare_width = float(np.ptp(offsets[:, 1]) if len(offsets) else 0.0)
        self._spare_width -= float(self._gait["least_width"])
        self.step_time = float(self._gait["step_time"])
        self.limit, self.barred, self.obstacle = WalkLimit.NONE, WalkOutcome.NONE, 0
        """What the last plan met: what limits its first step, and what stops that altogether."""
        self._way = math.inf
        self.hindered = False
        """Whether the terrain cut any of its steps short."""

    def nominal_places(
        self, frame: np.ndarray, feet: np.ndarray, spread: float = 0.0
    ) -> np.ndarray:
        """(feet, 2): where these feet stand around a base at `frame`."""
        offsets = self._feet["offset"][feet, :2]
        offsets[:, 1] += spread * self._feet["side"][feet]
        return frame[:2] + offsets @ rotation(frame[2]).T

    def ground_under(self, e: int, position: np.ndarray) -> np.ndarray:
        """Where foot e would stand, were it lowered from `position`."""
        point = np.append(position, 0.0)
        drop_points(self._walk, point[None])
        return np.append(point[:2], point[2] + self._feet["radius"][e])

    def plan(
        self, group: int, steer: Steering, margin: float, gives_up: bool = False, first: int = 1
    ) -> None:
        """`group` swings first. The body keeps `margin`, m, from the boxes.

        If it `gives_up`, a plan whose first step is barred is left unfinished.
        """
        steps, footholds = self._memory.steps, self._memory.footholds
        self.limit, self.barred, self.hindered = WalkLimit.NONE, WalkOutcome.NONE, False
        wanted = np.zeros((1 + PREVIEW, 3))
        # The last plan's footholds are still there, so it slows before it gets to slippery ground.
        paces = self._pace(0), self._pace(PREVIEW)
        self._way = math.inf
        footholds["position"][:first, :, 2] -= footholds["unmapped"][:first]  # as on the map
        for k in range(first, 1 + PREVIEW):
            wanted[k] = steer(steps["frame"][k - 1])
            if k == first and self.has_terrain:
                self._way = self._open_way(wanted[k] + steps["velocity"][0])
            velocity, limit = self._limit(wanted[k], k, *paces)
            steps["time"][k] = step_time(self._gait, velocity[0], velocity[1], min(paces[1][:2]))
            self._way -= math.hypot(*velocity[:2]) * steps["time"][k]
            if not wanted[k].any() and not velocity.any() and self._is_tidy(k - 1):
                self._end_at(k - 1)
                break
            steps["last"][k - 1], barred = 0, WalkOutcome.NONE
            for share in (1.0, 0.5, 0.0):
                if not (trouble := self._step(k, (group + k - 1) % 2, share * velocity, margin)):
                    break
                barred, limit, self.hindered = trouble, WalkLimit.TERRAIN, True
            else:
                steps[k], footholds[k] = steps[k - 1], footholds[k - 1]  # it marks time
                steps["velocity"][k] = 0
                steps["in_place"][k] += 1
                footholds["apex"][k] = footholds["position"][k, :, 2] + self._gait["clearance"]
            if k == 1:
                self.limit = limit
                self.barred = WalkOutcome.NONE if steps["velocity"][k].any() else barred
                if self.barred and gives_up:
                    self._add_unmapped(group, first)
                    return
        if not self.barred and self._makes_no_headway(wanted):
            self.barred = WalkOutcome.NO_FOOTHOLD
        pace_at(self._walk, 0, PREVIEW)
        find_regions(self._walk, group)
        self._add_unmapped(group, first)
        time_steps(self._walk, group)

    def learn_shortfall(self, shift: np.ndarray) -> None:
        """From how far the step has landed off its place. Else a walk would be too slow."""
        head, (before, step) = self._memory.head[0], self._memory.steps[:2]
        asked = np.abs(step["velocity"][:2]).sum() * step["time"]
        change = np.abs(step["velocity"] - before["velocity"])[:2].sum() * step["time"]
        if change < MOST_SHORTFALL / 2 * asked:
            lack = -shift @ rotation(step["frame"][2]) / max(asked, self._gait["clearance"])
            mean = head["shortfall"] + (lack - head["shortfall"]) / 3
            head["shortfall"] = np.clip(mean, -MOST_SHORTFALL, MOST_SHORTFALL)

    def learn_ground(self, places: np.ndarray, trusted: int | None) -> None:
        """Puts the present footholds where the feet are, and notes how far that is off the map.

        In a hurry a foot may bounce or stand on an edge, so only the `trusted` group counts.
        """
        present = self._memory.footholds[0]
        if trusted is None:
            normals = present["normal"]  # along its own face, a foot is still on the map
            lead = ((places - present["position"]) * normals).sum(axis=1)
            present["unmapped"] += lead / np.maximum(normals[:, 2], 0.5)
            present["position"] = places
            return
        present["position"] = places
        for e in self.feet.tolist():
            present["position"][e, 2] = self.ground_under(e, places[e])[2] + present["unmapped"][e]
        error = (places - present["position"])[self.groups[trusted], 2].min()
        error = np.clip(error, -_UNEVEN * self._gait["size"], _UNEVEN * self._gait["size"])
        present["unmapped"] += error
        present["position"][:, 2] += error

    def _add_unmapped(self, group: int, first: int) -> None:
        """A foot expects the ground to be off the map by as much as under the foot beside it."""
        footholds = self._memory.footholds
        unmapped = footholds["unmapped"]
        for k in range(first, len(footholds)):
            feet, unmapped[k] = self.groups[(group + k - 1) % 2], unmapped[k - 1]
            if not self._memory.steps["last"][k - 1]:
                unmapped[k, feet] = unmapped[k, self._feet["opposite"][feet].astype(int)]
                footholds["apex"][k, feet] += unmapped[k - 1 : k + 1, feet].max(axis=0)
        footholds["position"][..., 2] += unmapped
        for k in range(first, len(footholds)):
            self._memory.steps["normal"][k] = self._trunk_normal(k)

    def _open_way(self, velocity: np.ndarray) -> float:
        """m that it can go before it has to be slow: as far as it could need to brake."""
        heading = self._memory.steps["frame"][0, 2] + math.atan2(velocity[1], velocity[0])
        furthest = PREVIEW * self._gait["longest_step"]
        return open_way(self._walk, heading, furthest) - self._gait["longest_step"]

    def _pace(self, last: int) -> np.ndarray:
        """The shares of the top speeds that the friction bears, up to that step."""
        forward, sideways, _ = pace_at(self._walk, 0, last)
        return np.maximum([forward, sideways, min(forward, sideways)], LEAST_PACE)

    def _limit(
        self, wanted: np.ndarray, k: int, pace_here: np.ndarray, pace_ahead: np.ndarray
    ) -> tuple[np.ndarray, WalkLimit]:
        """The velocity of step k: within the top speeds, and near that of the step before."""
        gait, limit = self._gait, WalkLimit.NONE
        heights = self._memory.footholds["position"][max(k - 2, 0) : k, self.feet, 2]
        rough = self.has_terrain and np.ptp(heights) > _UNEVEN * gait["size"]
        braking = gait["speed_change"][0] * pace_ahead[0] / self.step_time
        room = 0.0 if rough else math.sqrt(2 * braking * max(self._way, 0.0))
        pace = np.minimum(pace_ahead, (gait["rough_speed"] + room) / gait["top_speed"])
        used = (np.abs(wanted) / (gait["top_speed"] * pace)).tolist()
        used[0] = max(used[0], -wanted[0] / (_BACKWARD * gait["top_speed"][0]))
        # One factor for all three keeps the curve that was asked for.
        travel = math.hypot(used[0], used[1])
        if (excess := math.hypot(travel, used[2] / 2)) > 1 or used[2] > 1:
            wanted, axis = wanted / max(excess, used[2]), used.index(max(used))
            limit = WalkLimit.TURN_RATE if used[2] > travel else WalkLimit.SPEED
            if pace[axis] < 1:
                limit = WalkLimit.FRICTION if pace[axis] == pace_ahead[axis] else WalkLimit.TERRAIN
        last = self._memory.steps["velocity"][k - 1]
        brakes = _BRAKING if last @ (wanted - last) < 0 else 1.0
        change = (wanted - last) / (gait["speed_change"] * pace_here * brakes)
        if (excess := max(math.hypot(change[0], change[1]), abs(change[2]))) > 1:
            return last + (wanted - last) / excess, limit or WalkLimit.ACCELERATION
        return wanted, limit

    def _is_tidy(self, k: int) -> bool:
        """Whether the feet of step k are in the nominal stance, or as near as the ground allows."""
        step, places = self._memory.steps[k], self._memory.footholds["position"][k]
        away = places[self.feet, :2] - self.nominal_places(step["frame"], self.feet)
        near = np.linalg.norm(away, axis=1).max() < _TIDY * self._gait["size"]
        return bool(step["in_place"] >= (1 if near else 3))

    def _end_at(self, k: int) -> None:
        steps, footholds = self._memory.steps, self._memory.footholds
        steps["last"][k] = 1
        steps[k + 1 :], footholds[k + 1 :] = steps[k], footholds[k]

    def _step(self, k: int, group: int, velocity: np.ndarray, margin: float) -> WalkOutcome:
        """Writes step k, or returns why it cannot be taken."""
        gait, steps, footholds = self._gait, self._memory.steps, self._memory.footholds
        before, step, feet = steps[k - 1], steps[k], self.groups[group]
        ahead = velocity * step["time"]
        ahead[:2] += self._memory.head["shortfall"][0] * np.abs(ahead[:2]).sum()
        travel = rotation(before["frame"][2] + ahead[2] / 2) @ ahead[:2]
        step["frame"], step["velocity"], step["last"] = (
            before["frame"] + [*travel, ahead[2]],
            velocity,
            0,
        )
        step["in_place"] = 0 if velocity.any() else before["in_place"] + 1
        # A sidestep closes the feet up as far as it opens them, and a turn swings a knee inward.
        closing = abs(ahead[1]) + abs(ahead[2]) * self._turning_arm
        # A fast walk on soles is narrow: the swing twists the other sole as much as it is wide.
        haste = min(abs(velocity[0]) / (_FAST * gait["size"] * gait["omega"]), not self.trots)
        step["spread"] = max(closing - self._spare_width, -_NARROW * haste * self._spare_width) / 2
        footholds[k] = footholds[k - 1]
        places = footholds["position"][k]
        places[feet, :2] = self.nominal_places(step["frame"], feet, step["spread"])

        distance, search = math.hypot(*travel), _SEARCH[self.trots] * gait["size"]
        heading = math.atan2(travel[1], travel[0]) if distance > 1e-3 else step["frame"][2]
        behind, further = search, search
        if not self.trots and distance > 1e-3:
            behind, further = (
                distance + 0.02 * gait["size"],
                max(LONGEST_STEP * gait["size"] - distance, 0.0),
            )
        wanted = places[feet, :2]
        for e in feet.tolist():
            if not find_foothold(self._walk, k, e, step["frame"][2], heading, behind, further):
                return WalkOutcome.NO_FOOTHOLD
        if not self.trots:
            step["frame"][:2] += (places[feet, :2] - wanted)[0]
        if velocity.any():
            forward, sideways, box = pace_at(self._walk, k, k)
            trouble = WalkOutcome.SLIPPERY
            if min(forward, sideways) >= LEAST_PACE or box == self._boxes:
                box = nears_a_box(self._walk, k, places[self.feet, 2].max(), margin)
                trouble = WalkOutcome.OBSTACLE
            if box >= 0:
                self.obstacle = box if k == 1 else self.obstacle
                return trouble
        return WalkOutcome.NONE

    def _trunk_normal(self, k: int) -> np.ndarray:
        """A trunk on four legs lies along the ground."""
        if not self.trots:
            return np.array([0.0, 0.0, 1.0])
        # Over two steps, or the trunk would rock as left and right climb in turn.
        places = self._memory.footholds["position"][k - 1 : k + 1, self.feet].mean(axis=0)
        centred = places - places.mean(axis=0)
        (xx, xy, xz), (_, yy, yz), _ = (centred.T @ centred).tolist()
        # The plane of least squares, whose normal is along the cross product of two rows.
        normal = xy * yz - xz * yy, xy * xz - xx * yz, xx * yy - xy * xy + 1e-18
        return np.divide(normal, math.hypot(*normal))

    def _makes_no_headway(self, wanted: np.ndarray) -> bool:
        """Whether the search for footholds has taken back all that the steps were to gain."""
        frames, least = self._memory.steps["frame"], _HEADWAY * self._gait["size"]
        asked = np.linalg.norm(self._memory.steps["velocity"][1:4, :2].sum(axis=0)) * self.step_time
        return bool(asked > 4 * least and math.dist(frames[3, :2], frames[0, :2]) < least)
