"""Derives a gait from a robot's model. Lengths scale with its height h, times with √(h / g)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.walk.leg import Leg, leg_spheres, measure_leg
from seiko_drake.control.walk.state import GAIT_EFFECTOR, GAIT_HEAD, SHIN_SPHERES, GaitTuning
from seiko_drake.robot.model import GRAVITY, Robot, sphere_centers

# Each pair is for a walk on two soles, then for a trot.
_LONGEST_STEP = 0.75, 1.05  # leg lengths
_TOP_SPEED = (0.62, 0.16), (0.95, 0.4)  # √(g h): forward, sideways
_ROUGH_SPEED = 0.09, 0.15  # √(g h)
_TURN = 0.56  # rad a step: every other step turns the toes in, until the knees meet
_CLEARANCE = 0.12, 0.22  # h: over the highest plank that it may not know of
_MOST_RISE = 0.2, 0.25  # h: a stair's riser is 0.17 h for a person
_MOST_CAREFUL_RISE = 0.28, 0.4  # h: SEIKO has time to shift the whole body for it
_KNEE_RESERVE = 0.02, 0.09  # leg lengths short of a straight leg. A sole can rise on its toe

_STEP_TIME = 1.35  # √(h / g), in a slow walk
_LEG_PACE = 0.265, 0.245  # of a foot's top speed: a swing goes at twice the pace, and lifts too
_LEG_EFFORT = 0.0615  # an even swing accelerates at 8 v / T, and may take half of what the leg has
_LEAST_SWING = 0.68  # √(h / g); and at least as long as the hip takes for a radian
_SPEED_CHANGE = 0.13  # √(g h) a step
_SPARE_STRETCH = 0.1, 0.14  # leg lengths that a leg must be able to extend: slow, and at top speed
_KNEE_SWAY = 0.15  # rad by which a shin leans further forward as it steps on the spot
_HURRY = 1.15  # times a leg's own acceleration: in a catch, the trunk gives way as well
_MOST_ACCELERATION = 12  # g: the reaction of a faster leg would use up the ground's friction
_FOOT_GAP = 0.04  # h between two feet that pass each other
_THRUST = 0.3  # of a step's length: how far the force leans, with the trunk's inertia to help


def pair_feet(robot: Robot, positions: np.ndarray) -> list[tuple[int, int]]:
    """The (left, right) feet from front to back, or none if they make no gait."""
    feet = [e for e, effector in enumerate(robot.effectors) if effector.in_contact]
    feet.sort(key=lambda e: -positions[e, 0])
    middle = positions[feet, 1].mean() if feet else 0.0
    left = [e for e in feet if positions[e, 1] > middle]
    right = [e for e in feet if positions[e, 1] <= middle]
    on_soles = all(robot.effectors[e].kind == "plane" for e in feet)
    if len(left) != len(right) or (len(left) == 1 and not on_soles):
        return []
    return list(zip(left, right, strict=True))


@lru_cache(maxsize=8)
def tune_gait(resolved: Resolved) -> GaitTuning:
    """If the robot has no gait, no effector is in a group."""
    robot, settings = resolved.robot, resolved.settings
    plant, h = robot.plant, robot.height
    context = plant.CreateDefaultContext()
    plant.SetPositions(context, robot.q_nominal)
    origin = np.array([*robot.q_nominal[4:6], 0.0])
    centres = sphere_centers(plant, context, robot.spheres) - origin
    spheres = np.column_stack([centres, [sphere.radius for sphere in robot.spheres]])
    gait = GaitTuning(
        np.zeros(1, GAIT_HEAD),
        np.zeros(len(robot.effectors), GAIT_EFFECTOR),
        np.ascontiguousarray(spheres[centres[:, 2] - spheres[:, 3] > h / 2]),
    )
    head, entries = gait.head[0], gait.effectors
    for entry, effector, own in zip(entries, robot.effectors, resolved.tuning.effectors):  # noqa: B905
        X_WE = robot.effector_frame(effector.name).CalcPoseInWorld(context)
        entry["offset"], entry["rotation"] = X_WE.translation() - origin, X_WE.rotation().matrix()
        entry["group"], entry["radius"], entry["pad"] = -1, effector.radius, own["pad"]
        entry["steps"] = effector.kind == "point" and own["has_arm"] and not effector.released
        if effector.kind != "free":
            entry["friction"] = 1 / abs(own["real_cone"][2, 3])
        if effector.kind == "plane":
            entry["sole"] = 1 / np.abs(own["real_cone"][[8, 6], [1, 0]])
    head["period"], head["size"], head["weight"] = settings.period, h, robot.weight
    head["omega"] = np.sqrt(GRAVITY / h)
    head["link_timeout"] = settings.link_timeout
    head["extent"] = (np.linalg.norm(centres[:, :2], axis=1) + spheres[:, 3]).max()
    pairs = pair_feet(robot, entries["offset"])
    if not pairs:
        return gait

    legs, top_speeds = [], resolved.tuning.joints["top_speed"]
    for row, pair in enumerate(pairs):
        for k, e in enumerate(pair):
            entry = entries[e]
            entry["group"], entry["opposite"], entry["side"] = (row + k) % 2, pair[1 - k], 1 - 2 * k
            legs.append(measure_leg(robot, e, top_speeds, robot.weight / len(pairs)))
            entry["leg"], entry["force"] = legs[-1].length, legs[-1].force / robot.weight
            entry["stretch"] = legs[-1].stretch - _KNEE_RESERVE[len(pairs) > 1] * entry["leg"]
            leg = leg_spheres(robot, e, spheres - [*entry["offset"], 0.0])
            entry["shin"][: len(leg)] = leg[:SHIN_SPHERES]
            if robot.effectors[e].kind == "plane":
                x, _, z, radius = leg[leg[:, 2] < h / 2].T
                entry["knee"] = np.max(x + _KNEE_SWAY * z + radius, initial=0.0)
    feet, trot = entries[entries["group"] >= 0], int(len(pairs) > 1)
    time, speed = np.sqrt(h / GRAVITY), np.sqrt(h * GRAVITY)
    head["com_offset"] = plant.CalcCenterOfMassPositionInWorld(context) - origin
    base = plant.get_body(min(plant.GetFloatingBaseBodies()))
    head["base_rotation"] = base.EvalPoseInWorld(context).rotation().matrix()
    bodies = plant.GetBodyIndices(base.model_instance())
    whole = plant.CalcSpatialInertia(context, plant.world_frame(), bodies)
    head["inertia"] = whole.Shift(whole.get_com()).get_unit_inertia().get_moments()[:2]
    weakest = Leg(*np.min(legs, axis=0))
    crouch = (np.outer(_SPARE_STRETCH, feet["leg"]) - feet["stretch"]).max(axis=1)
    crouch = np.minimum(crouch, weakest.squat - _SPARE_STRETCH[0] / 2 * weakest.length)
    head["crouch"], head["deepest_crouch"] = np.maximum(crouch, 0.0)
    head["feet"], head["sole"] = len(feet), feet["sole"].max(axis=0)
    head["least_swing_time"] = max(_LEAST_SWING * time, weakest.length / weakest.speed)
    head["step_time"] = max(_STEP_TIME * time * settings.step_time, head["least_swing_time"])
    head["longest_step"] = _LONGEST_STEP[trot] * weakest.length
    head["clearance"] = _CLEARANCE[trot] * h * settings.step_height
    head["most_rise"] = _MOST_RISE[trot] * h
    # Coming down is the harder way: the upper leg squats while the other reaches down and ahead.
    descent = weakest.squat + weakest.stretch / 2
    head["careful_rise"] = np.clip(descent, head["most_rise"], _MOST_CAREFUL_RISE[trot] * h)
    head["foot_acceleration"] = min(_HURRY * weakest.acceleration, _MOST_ACCELERATION * GRAVITY)
    head["reaction"] = len(pairs) * weakest.mass * head["foot_acceleration"] / robot.weight
    width = min(entries["offset"][left, 1] - entries["offset"][right, 1] for left, right in pairs)
    foot_width = 2 * (feet["sole"][:, 1] + feet["radius"]).max()
    head["least_width"] = min(max(foot_width + _FOOT_GAP * h, 0.6 * width * (not trot)), width)
    pace = _LEG_PACE[trot] * weakest.speed
    top = np.minimum(np.multiply(_TOP_SPEED[trot], speed), pace)
    top = np.minimum(top, _LEG_EFFORT * weakest.acceleration * _STEP_TIME * time)
    turn_rate = min(_TURN / head["step_time"], min(_LEG_PACE) * weakest.speed / weakest.length)
    head["leg_pace"] = top[0]
    top = np.minimum(settings.walk_speed * top, settings.top_speed)
    head["top_speed"] = *top, settings.walk_speed * turn_rate
    rough = _ROUGH_SPEED[trot] * speed
    head["rough_speed"] = np.minimum(head["top_speed"], [rough, rough, turn_rate / 4])
    head["speed_change"] = *[_SPEED_CHANGE * speed] * 2, turn_rate / 2
    head["friction"], usable = feet["friction"].min(), 1 - settings.friction_margin
    # The pendulum leans as far as the centre of mass is from the foot, and so does the force.
    head["sway"] = (not trot) * width / 2 / h / usable
    head["thrust"] = _THRUST * head["longest_step"] / h / usable
    head["thrust"] *= np.minimum(top * head["step_time"] * [1, 2] / head["longest_step"], 1)
    head["catches"] = settings.walking and settings.catch_steps
    head["reaches"] = settings.walking and settings.walk_to_reach
    return gait


def with_careful_limits(gait: GaitTuning) -> GaitTuning:
    """For the planners of paths and footholds, when they plan careful steps."""
    head = gait.head.copy()
    head["most_rise"] = head["careful_rise"]
    head["clearance"] /= 2  # it steps on known ground alone
    return gait._replace(head=head)
