"""Settling a posture onto the floor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.math import RollPitchYaw
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import JacobianWrtVariable
from pydrake.systems.framework import Context

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.model import Robot, sphere_centers

_MOST_CHANGE = 0.25  # rad: more than this is another posture, not an untidy one
_MOST_SUNK = 1e-4  # m: what rounding explains
_UP = np.array([0.0, 0.0, 1.0])


class PostureError(InputError):
    """A posture cannot stand. `q` is the posture as it was given, with no link below the floor."""

    q: np.ndarray


def settle(
    plant: MultibodyPlant,
    feet: Sequence[Effector],
    posture: np.ndarray,
    base_rpy: np.ndarray,
    where: Node,
) -> np.ndarray:
    """Positions with every foot on z = 0, every sole flat, and the base above the origin.

    The base's height is free. Its tilt and the joints change by as little as they can.
    """
    context = plant.CreateDefaultContext()
    rotation = RollPitchYaw(base_rpy).ToRotationMatrix()
    q = np.concatenate([rotation.ToQuaternion().wxyz(), np.zeros(3), posture])
    lower = np.minimum(plant.GetPositionLowerLimits()[7:], posture)
    upper = np.maximum(plant.GetPositionUpperLimits()[7:], posture)
    plant.SetPositions(context, q)
    problem = _worst_foot(plant, context, feet)
    q[6] -= np.mean([_floor_error(plant, context, [foot])[0][0] for foot in feet])
    plant.SetPositions(context, q)
    given = q.copy()
    bodies = map(plant.get_body, plant.GetBodyIndices(plant.GetModelInstanceByName("robot")))
    given[6] -= min(0.0, *(body.EvalPoseInWorld(context).translation()[2] for body in bodies))

    # The step's scale for each velocity: tilt, no yaw, no travel, free height, joints.
    scale = np.concatenate([[1, 1, 0, 0, 0, 1e3], np.ones(len(posture))])
    tilt = np.zeros(3)
    for _ in range(50):
        error, J = _floor_error(plant, context, feet)
        if np.abs(error).max() < 1e-12:
            break
        step = scale * np.linalg.lstsq(J * scale, -error, rcond=1e-10)[0]
        step *= 0.1 / max(0.1, np.abs(np.delete(step, 5)).max())
        tilt += step[:3]
        q[:4] = (RollPitchYaw(tilt).ToRotationMatrix() @ rotation).ToQuaternion().wxyz()
        q[6] += step[5]
        moved = q[7:] + step[6:]
        q[7:] = np.clip(moved, lower, upper)
        scale[6:][q[7:] != moved] = 0  # a joint at its limit stays there
        plant.SetPositions(context, q)

    error, _ = _floor_error(plant, context, feet)
    change = max(np.abs(tilt).max(), np.abs(q[7:] - posture).max())
    upside_down = any(_normal(plant, context, foot)[2] < 0 for foot in feet if foot.kind == "plane")
    if np.abs(error).max() > 1e-9 or change > _MOST_CHANGE or upside_down:
        problem = f"the robot cannot stand on a level floor in this posture: {problem}"
    elif plant.CalcCenterOfMassPositionInWorld(context)[2] < 1e-3:
        problem = (
            "the centre of mass is not above the feet; check `posture` and the feet's `position`"
        )
    else:
        return q
    refusal = PostureError(f"{where.where}: {problem}")
    refusal.q = given
    raise refusal


def centers_at(robot: Robot, q: np.ndarray) -> np.ndarray:
    """The centres of the robot's spheres at the positions `q`, in the world frame."""
    context = robot.plant.CreateDefaultContext()
    robot.plant.SetPositions(context, q)
    return sphere_centers(robot.plant, context, robot.spheres)


def refuse_effector_in_floor(robot: Robot, where: Node) -> Robot:
    """The robot, once its nominal posture is seen to have no effector in the floor.

    The floor would bear on it with a force that the controllers do not expect.
    """
    heights = centers_at(robot, robot.q_nominal)[:, 2]
    for sphere, height in zip(robot.spheres, heights, strict=True):
        if sphere.touches and (depth := sphere.radius - height) > _MOST_SUNK:
            raise where.error(
                f"the effector {sphere.effector!r} starts {depth:.4f} m inside the floor; "
                "raise its `position`, or make it smaller"
            )
    return robot


def _normal(plant: MultibodyPlant, context: Context, foot: Effector) -> np.ndarray:
    frame = plant.GetFrameByName(f"effector_{foot.name}")
    return frame.CalcRotationMatrixInWorld(context).matrix()[:, 2]


def _floor_error(
    plant: MultibodyPlant, context: Context, feet: Sequence[Effector]
) -> tuple[np.ndarray, np.ndarray]:
    """Each foot's height and each sole's tilt, and their Jacobian in the plant's velocities."""
    errors, rows, world = [], [], plant.world_frame()
    for foot in feet:
        frame = plant.GetFrameByName(f"effector_{foot.name}")
        J = plant.CalcJacobianSpatialVelocity(
            context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
        )
        errors.append(frame.CalcPoseInWorld(context).translation()[2] - foot.radius)
        rows.append(J[5])
        if foot.kind == "plane":
            errors += list(np.cross(_UP, _normal(plant, context, foot))[:2])
            rows += list(J[:2])
    return np.array(errors), np.array(rows)


def _worst_foot(plant: MultibodyPlant, context: Context, feet: Sequence[Effector]) -> str:
    """What is most wrong with the posture as it was given, and its mend."""
    tilts = {
        foot.name: np.degrees(np.arccos(np.clip(_normal(plant, context, foot)[2], -1, 1)))
        for foot in feet
        if foot.kind == "plane"
    }
    heights = {foot.name: _floor_error(plant, context, [foot])[0][0] for foot in feet}
    high, low = max(heights, key=heights.__getitem__), min(heights, key=heights.__getitem__)
    gap = heights[high] - heights[low]
    if tilts and max(tilts.values()) > max(5, 100 * gap):
        name = max(tilts, key=tilts.__getitem__)
        return (
            f"the sole of {name!r} is tilted by {tilts[name]:.0f}°. Change its leg's `posture`, "
            "or turn the effector with `rpy_deg` so that its z axis points up"
        )
    return (
        f"{high!r} is {gap:.3f} m higher than {low!r}. Change its limb's `posture`, "
        "or set its `in_contact` to false"
    )
