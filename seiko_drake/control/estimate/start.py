"""The first pose: from one reading of a robot that stands on the floor."""

from __future__ import annotations

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RotationMatrix
from scipy.spatial.transform import Rotation

from seiko_drake.robot.model import Robot, sphere_centers

_MOST_MOUNTING_ERROR = np.radians(1.5)
"""Up to this, the IMU is wrong. Beyond it, the floor slopes or a foot is not on it."""
_UP = np.array([0.0, 0.0, 1.0])


def first_pose(robot: Robot, joints: np.ndarray, up_I: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions q above the origin and facing +x, and the IMU's mounting error.

    `up_I` is the direction of up that the IMU reads. The feet say where the floor is, and the
    mounting error is the rotation that turns the one onto the other's normal.
    """
    plant, q = robot.plant, np.concatenate([robot.q_nominal[:7], joints])
    context = plant.CreateDefaultContext()
    plant.SetPositions(context, q)
    R_WB = plant.GetBodyByName(robot.imu.body).EvalPoseInWorld(context).rotation().matrix()
    R_WI = R_WB @ robot.imu.X_BI[:3, :3]
    feet = {effector.name for effector in robot.effectors if effector.in_contact}
    soles = [sphere for sphere in robot.spheres if sphere.touches and sphere.effector in feet]
    centres = sphere_centers(plant, context, soles) - q[4:7]
    radii = np.array([sphere.radius for sphere in soles])

    up = R_WI @ up_I
    bottoms = centres - radii[:, None] * up
    normal = np.linalg.svd(bottoms - bottoms.mean(axis=0))[2][2]
    normal *= np.sign(normal @ up)
    if normal @ up > np.cos(_MOST_MOUNTING_ERROR):
        up = normal
    level = _least_turn(up, _UP)
    level = RotationMatrix.MakeZRotation(-np.arctan2(level[1, 0], level[0, 0])).matrix() @ level
    q[:4] = RotationMatrix(level @ Quaternion(q[:4]).rotation()).ToQuaternion().wxyz()
    q[6] = (radii - centres @ up).max()
    return q, _least_turn(up_I, R_WI.T @ up)


def _least_turn(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return Rotation.align_vectors(b, a)[0].as_matrix()
