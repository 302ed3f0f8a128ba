"""Derives a gait from a robot's model. Lengths scale with its height h, times with √(h / g)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.walk.feet import ARRIVES
from seiko_drake.control.walk.state import GAIT_EFFECTOR, GAIT_HEAD, SHIN_SPHERES, GaitTuning
from seiko_drake.robot.model import GRAVITY, Robot, sphere_centers

# Each pair is for a walk on two soles, then for a trot. A trot balances by its steps alone, so
# they are quicker. The times are near those of published controllers for such robots.
_SWING_TIME = 1.3, 1.1  # √(h / g)
_TRANSFER_TIME = 0.35, 0.15  # √(h / g)
_TOP_SPEED = (0.2, 0.135), (0.42, 0.32)  # √(g h): forward, sideways
_SPEED_CHANGE = 0.1, 0.11  # √(g h) a step
_TURN = 0.34, 0.3  # rad a step: every other step turns the toes in, until the knees meet
_BRAKING = 0.0, 0.3  # four feet brake well, and two of them hardly
_DUCK = 0.08, 0.0  # h: two legs must be bent when they have to span far
_CLEARANCE = 0.05, 0.11  # h
_MOST_RISE = 0.2, 0.25  # h: a stair's riser is 0.17 h for a person
_MOST_CAREFUL_RISE = 0.28, 0.4  # h: SEIKO has time to shift the whole body for it

_LEAST_SWING = 0.45  # share of the swing time that a hurried step keeps
_ARC = 0.25  # of the way: it follows from the shares of the time in `feet`
_LANDING_SPEED = 0.025  # √(g h): enough to meet the ground on time, and too little to stamp
_REACH = 0.5  # leg lengths: the leg then leans by 30°
_SPARE_STRETCH = 0.06  # leg lengths that a walking leg must be able to extend
_KNEE_RESERVE = 0.02  # leg lengths short of a straight leg, where its Jacobian is singular
_KNEE_SWAY = 0.15  # rad by which a shin leans further forward as it steps on the spot
_SWING_EFFORT = 0.95  # share of the motors' torque that a swing may use
_MOST_ACCELERATION = 9.0  # g: the reaction of a faster leg would use up the ground's friction
_FOOT_GAP = 0.04  # h between two feet that pass each other
_COP_GAIN = 2.5  # an error of the capture point then decays at 1.5 ω
_TIMING_COST = 0.3  # h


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
        entry["group"], entry["radius"] = -1, effector.radius
        if effector.kind == "plane":
            entry["sole"] = 1 / np.abs(own["real_cone"][[8, 6], [1, 0]])
    head["period"], head["size"], head["weight"] = settings.period, h, robot.weight
    head["omega"] = np.sqrt(GRAVITY / h)
    head["link_timeout"] = settings.link_timeout
    head["extent"] = (np.linalg.norm(centres[:, :2], axis=1) + spheres[:, 3]).max()
    pairs = pair_feet(robot, entries["offset"])
    if not pairs:
        return gait

    accelerations, spin = [], 0.0
    for row, pair in enumerate(pairs):
        for k, e in enumerate(pair):
            entry = entries[e]
            entry["group"], entry["opposite"], entry["side"] = (row + k) % 2, pair[1 - k], 1 - 2 * k
            entry["leg"], stretch, acceleration, spin = _measure_leg(robot, e)
            entry["stretch"] = stretch - _KNEE_RESERVE * entry["leg"]
            accelerations.append(acceleration)
            leg = _leg_spheres(robot, e, spheres - [*entry["offset"], 0.0])
            entry["shin"][: len(leg)] = leg[:SHIN_SPHERES]
            if robot.effectors[e].kind == "plane":
                x, _, z, radius = leg[leg[:, 2] < h / 2].T
                entry["knee"] = np.max(x + _KNEE_SWAY * z + radius, initial=0.0)
    feet, trot = entries[entries["group"] >= 0], int(len(pairs) > 1)
    time, speed = np.sqrt(h / GRAVITY), np.sqrt(h * GRAVITY)
    head["com_offset"] = plant.CalcCenterOfMassPositionInWorld(context) - origin
    base = plant.get_body(min(plant.GetFloatingBaseBodies()))
    head["base_rotation"] = base.EvalPoseInWorld(context).rotation().matrix()
    head["crouch"] = max((_SPARE_STRETCH * feet["leg"] - feet["stretch"]).max(), 0.0)
    head["omega"] = np.sqrt(GRAVITY / (h - head["crouch"]))
    head["swing_time"] = _SWING_TIME[trot] * time * settings.step_time
    head["transfer_time"] = _TRANSFER_TIME[trot] * time * settings.step_time
    head["least_swing_time"] = _LEAST_SWING * _SWING_TIME[trot] * time
    head["clearance"] = _CLEARANCE[trot] * h * settings.step_height
    head["arc"] = _ARC
    head["landing_speed"] = _LANDING_SPEED * speed
    head["foot_acceleration"] = min(*accelerations, _MOST_ACCELERATION * GRAVITY)
    head["reach"] = _REACH * feet["leg"].min()
    width = min(entries["offset"][left, 1] - entries["offset"][right, 1] for left, right in pairs)
    foot_width = 2 * (feet["sole"][:, 1] + feet["radius"]).max()
    head["least_width"] = min(max(foot_width + _FOOT_GAP * h, 0.6 * width * (not trot)), width)
    head["cop_gain"], head["timing_cost"] = _COP_GAIN, _TIMING_COST * h
    head["tolerance"] = 0.4 * feet["sole"].min()
    head["last_tolerance"] = 0.4 * (feet["sole"].max() + trot * width / 2)
    head["braking"], head["duck"] = _BRAKING[trot], _DUCK[trot] * h
    head["most_rise"] = _MOST_RISE[trot] * h
    turn_rate = _TURN[trot] / (head["swing_time"] + head["transfer_time"])
    head["top_speed"] = settings.walk_speed * np.append(
        np.multiply(_TOP_SPEED[trot], speed), turn_rate
    )
    head["speed_change"] = *[_SPEED_CHANGE[trot] * speed] * 2, 0.7 * turn_rate
    cones = resolved.tuning.effectors["real_cone"][entries["group"] >= 0]
    head["friction"], usable = 1 / np.abs(cones[:, 2, 3]).max(), 1 - settings.friction_margin
    # The pendulum leans as far as the centre of mass is from the foot, and so does the force.
    head["sway"] = (not trot) * width / 2 / h / usable
    # On two soles a sidestep is taken by one foot, and the other only follows.
    head["thrust"] = head["top_speed"][:2] * head["swing_time"] / [2, 1 + trot] / h / usable
    if not trot:  # one sole's friction also bears the twist of the other leg's swing
        stride = 2 * head["top_speed"][0] * (head["swing_time"] + head["transfer_time"])
        moment = spin * 6 * stride / (ARRIVES * head["swing_time"]) ** 2
        twist = moment / (robot.weight * np.linalg.norm(feet["sole"], axis=1).min()) / usable
        head["thrust"][0] = np.hypot(head["thrust"][0], twist)
    head["catches"] = settings.walking and settings.catch_steps
    head["reaches"] = settings.walking and settings.walk_to_reach
    return gait


def with_careful_limits(gait: GaitTuning) -> GaitTuning:
    """For the planners of paths and footholds, when they plan careful steps."""
    head = gait.head.copy()
    trot = int((gait.effectors["group"] >= 0).sum() > 2)
    head["most_rise"] = _MOST_CAREFUL_RISE[trot] * head["size"]
    head["arc"] = 0  # the foot goes straight up, across and down
    return gait._replace(head=head)


def _leg_spheres(robot: Robot, e: int, spheres: np.ndarray) -> np.ndarray:
    """Those of the `spheres` that are on a foot's leg, but for its contact patch: lowest first."""
    chains = robot.tree.chains()
    leg = chains[robot.effectors[e].body]
    on_leg = [
        not sphere.touches and len(chain := chains[sphere.body]) > 0 and chain == leg[: len(chain)]
        for sphere in robot.spheres
    ]
    return spheres[on_leg][np.argsort(spheres[on_leg, 2])]


def _measure_leg(robot: Robot, e: int) -> tuple[float, float, float, float]:
    """A leg's length and how much further down its foot can go, m, and the foot's acceleration.

    Then the moment about the vertical, N·m, that 1 m/s² of the foot's forward acceleration takes.
    """
    plant, effector = robot.plant, robot.effectors[e]
    context, frame = plant.CreateDefaultContext(), robot.effector_frame(effector.name)
    world, rows = plant.world_frame(), slice(0 if effector.kind == "plane" else 3, 6)

    def evaluate(q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plant.SetPositions(context, q)
        J = plant.CalcJacobianSpatialVelocity(
            context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
        )
        return J[:, 6:], frame.CalcPoseInWorld(context).translation()

    q = robot.q_nominal.copy()
    J, start = evaluate(q)
    joints = np.flatnonzero(np.abs(J).sum(axis=0) > 0)
    # The joint with the longest lever for a level motion of the foot is the hip.
    leg = float(np.linalg.norm(J[3:5], axis=0).max())
    M = plant.CalcMassMatrix(context)[:, 6 + joints]
    forces = M @ np.linalg.pinv(J[rows][:, joints])[:, -3:-1]
    torques, spin = forces[6 + joints], abs(forces[2, 0])
    acceleration = _SWING_EFFORT / (np.abs(torques).T / robot.effort_limit[joints]).max()

    # Damped least squares push the foot straight down, until the leg or a joint runs out.
    position, twist = start, np.zeros(6)
    for _ in range(150):
        twist[3:] = *(start - position)[:2], -0.005 * leg
        A = J[rows]
        q[7:] += A.T @ np.linalg.solve(A @ A.T + (0.03 * leg) ** 2 * np.eye(len(A)), twist[rows])
        if ((q[7:] < robot.lower) | (q[7:] > robot.upper))[joints].any():
            break
        J, position = evaluate(q)
    return leg, float(start[2] - position[2]), float(acceleration), float(spin)
