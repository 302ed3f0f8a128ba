"""Tells the search for a path what the gait can cross, and steers along the path."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.walk.grip import LEAST_PACE, pace_on
from seiko_drake.control.walk.ground import BUMP, EDGE_MARGIN, HEADROOM, LEAST_UPWARD, LONGEST_STEP
from seiko_drake.control.walk.state import GaitTuning
from seiko_drake.control.walk.steps import rotation
from seiko_drake.control.world.ground import solids
from seiko_drake.control.world.passage import SHAPE, Passage, is_wide
from seiko_drake.control.world.path import PathSearch

GOAL_MARGIN = 0.03
"""Robot heights that the body keeps from a box at the goal, and at the least on its way."""
WAY_MARGIN = 0.15
"""Robot heights that the body and the legs keep from a box where there is room: they sway."""
CRUISE = 0.5
"""Share of the top speeds at which it goes to a goal."""

_RAIL = 0.19, 0.15  # robot heights that it steps over, on soles and in a trot
_WORK_RATE = 8_000_000  # of the search, a second of the robot's time: about a quarter of a core
_ARRIVED = 0.012, math.radians(1.0)  # m and rad
_SLOWING = 0.6  # share of the gait's acceleration with which it plans to brake


def rate_terrain(gait: GaitTuning, terrain: Sequence[Box]) -> np.ndarray:
    """The boxes, with the `leeway` of those that are too steep, narrow or slippery to walk on."""
    head, boxes, feet = gait.head[0], solids(terrain), gait.effectors[gait.effectors["group"] >= 0]
    bump = BUMP * head["size"]
    half = (feet["sole"][:, 0] + feet["radius"]).max(initial=0) + EDGE_MARGIN * head["size"]
    for b, box in enumerate(boxes if len(feet) else ()):
        slope = math.hypot(*box["up"][:2]) / box["up"][2]
        if box["up"][2] < LEAST_UPWARD or not is_wide(boxes, b, half, bump):
            spanned = 2 * (box["sides"][:, 2].min() + half) < LONGEST_STEP * head["size"]
            box["leeway"] = (
                _RAIL[len(feet) > 2] * head["size"] if spanned else head["clearance"] / 2
            )
        elif min(pace_on(head, box["friction"], slope, 0.0)) < LEAST_PACE:
            box["leeway"] = -bump
    return boxes


def path_search(gait: GaitTuning, boxes: np.ndarray) -> PathSearch:
    """With the robot in its nominal posture. One slice is for one tick."""
    head, feet = gait.head[0], gait.effectors[gait.effectors["group"] >= 0]
    legs = np.vstack([feet["offset"][:, :2], [0.0, 0.0]])  # nothing high is to pass between them
    shapes = np.zeros(1, SHAPE)
    shape, margin = shapes[0], WAY_MARGIN * head["size"]
    shins = np.abs(feet["shin"][..., 1]) + feet["shin"][..., 3]
    shape["foot"] = (feet["sole"] + feet["radius"][:, None]).max(
        axis=0, initial=BUMP * head["size"]
    )
    shape["leg_room"] = shins.max(initial=shape["foot"][1]) + margin
    shape["body_room"], shape["least_gap"] = margin, GOAL_MARGIN * head["size"]
    corner = math.hypot(*np.maximum(shape["foot"], shape["leg_room"]))
    shape["radius"] = max(head["extent"] + margin, np.linalg.norm(legs, axis=1).max() + corner)
    shape["rise"] = head["most_rise"], head["careful_rise"]
    shape["trip"] = head["clearance"] / 2
    shape["speeds"], shape["headroom"] = CRUISE * head["top_speed"], HEADROOM * head["size"]
    passage = Passage(shapes, legs, gait.spheres, boxes, np.zeros(len(boxes), np.int64))
    return PathSearch(passage, _WORK_RATE * head["period"])


def miss(frame: np.ndarray, goal: np.ndarray) -> float:
    """How far a pose is from the goal, with 1 as near enough."""
    return max(math.dist(frame[:2], goal[:2]) / _ARRIVED[0], abs(frame[2] - goal[2]) / _ARRIVED[1])


class PathFollower:
    """Poses are (x, y, yaw). Between two waypoints all three change evenly."""

    def __init__(self, gait: GaitTuning) -> None:
        self._gait = gait.head[0]
        self._speeds = CRUISE * self._gait["top_speed"]

    def steer(
        self, frame: np.ndarray, way: np.ndarray, step_time: float, lenience: float
    ) -> np.ndarray:
        """The velocity toward the first waypoint, slow enough to stop at the last."""
        gap = way[0] - frame
        if len(way) == 1 and miss(frame, way[0]) < lenience:
            return np.zeros(3)
        local = np.append(gap[:2] @ rotation(frame[2]), gap[2])
        time = max(np.linalg.norm(local / self._speeds), step_time)
        left = math.hypot(*gap[:2]) + np.linalg.norm(np.diff(way[:, :2], axis=0), axis=1).sum()
        braking = math.sqrt(2 * _SLOWING * self._gait["speed_change"][0] / step_time * left)
        velocity = local / max(time, math.hypot(*gap[:2]) / (braking + 1e-9))
        velocity[:2] = velocity[:2] @ rotation(velocity[2] * step_time / 2)
        return velocity

    def has_passed(self, frame: np.ndarray, waypoint: np.ndarray, step_time: float) -> bool:
        """Whether a waypoint is less than half a step away."""
        gap = waypoint - frame
        local = np.append(gap[:2] @ rotation(frame[2]), gap[2])
        return bool(np.linalg.norm(local / self._speeds) < step_time / 2)
