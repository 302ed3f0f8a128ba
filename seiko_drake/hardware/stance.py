"""What one reading says of the robot's stance, with no estimator."""

from __future__ import annotations

import math
from enum import Enum, auto

import numpy as np
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.hardware.reading import Reading
from seiko_drake.robot.model import GRAVITY, Robot, sphere_centers

MOST_TILT = 0.6
"""rad from the description's posture, beyond which a ramp cannot bring the robot to its feet."""

_PAST_LIMIT = 0.2  # rad: a joint can rest on a stop that lies beyond the model's limit
_FASTEST = 2.0  # rad/s of a joint, above which the robot is not at rest
_LEAST_BORNE = 0.7  # of the weight, on the feet
_LEAST_TOUCH = 0.1  # of the weight: less may be the joints' friction
_LEAST_SHARE = 0.15  # of an even share of the weight, on each foot
_LEVEL = 0.08  # robot heights between the lowest and the highest point of the soles
_MOST_SHIFT = 0.1  # robot heights by which the legs may move the body over the feet
_LEAST_HEIGHT = 0.6  # of the base's nominal height: any lower, and it may rest on its belly


class Support(Enum):
    LOW = auto()
    """It may rest on its belly."""
    NONE = auto()
    PART = auto()
    """The feet bear some of the weight."""
    LEANING = auto()
    """The feet bear, but the centre of mass is not over them."""
    STANDING = auto()


class Stance:
    def __init__(self, robot: Robot) -> None:
        self._robot, self._plant = robot, robot.plant
        self._context = robot.plant.CreateDefaultContext()
        self._feet = [effector for effector in robot.effectors if effector.in_contact]
        self._frames = [robot.effector_frame(foot.name) for foot in self._feet]
        names = {foot.name for foot in self._feet}
        self._soles = [s for s in robot.spheres if s.touches and s.effector in names]
        self._radii = np.array([sphere.radius for sphere in self._soles])
        self._imu = robot.plant.GetBodyByName(robot.imu.body)
        self._nominal_up = self._imu_rotation()[2]
        self.centring = np.zeros(len(robot.joints))
        """The change of posture that puts the feet under the body, as `support` last saw it."""
        J, legs = self._foot_jacobian(), leg_joints(robot)
        shifts = np.tile(np.eye(6)[:, 3:5], (len(self._feet), 1))
        self._per_shift = np.zeros((len(robot.joints), 2))
        self._per_shift[legs] = np.linalg.lstsq(J[:, legs], shifts, rcond=0.01)[0]

    def tilt(self, reading: Reading) -> float:
        """rad between the IMU's vertical and the one that it has in the description's posture."""
        return math.acos(min(max(float(imu_up(reading) @ self._nominal_up), -1.0), 1.0))

    def misfit(self, reading: Reading) -> str:
        """Why a robot that gives this reading cannot be taken over, or ""."""
        robot, (q, v) = self._robot, reading.joint_state.reshape(2, -1)
        if fault := not_finite(robot, reading):
            return fault
        if abs(np.linalg.norm(reading.imu[:4]) - 1) > 0.1:
            return "the IMU's orientation is no unit quaternion"
        past = np.maximum(robot.lower - q, q - robot.upper)
        if past[j := past.argmax()] > _PAST_LIMIT:
            return (
                f"{robot.joints[j]} reads {q[j]:.2f}, outside its range of {robot.lower[j]:.2f} to "
                f"{robot.upper[j]:.2f}; check the description and its order of motors"
            )
        if (tilt := self.tilt(reading)) > MOST_TILT:
            return f"the robot is tilted by {math.degrees(tilt):.0f}°; set it upright"
        if abs(v[j := np.abs(v).argmax()]) > _FASTEST:
            return f"{robot.joints[j]} is moving; wait until the robot is at rest"
        return ""

    def support(self, reading: Reading) -> Support:
        """The feet bear if they are level, and the joints' torques are those of the weight."""
        robot, plant, context = self._robot, self._plant, self._context
        q = np.concatenate([robot.q_nominal[:7], reading.joint_state[: len(robot.joints)]])
        plant.SetPositions(context, q)
        up = self._imu_rotation() @ imu_up(reading)
        self.centring = np.zeros(len(robot.joints))
        centres = sphere_centers(plant, context, self._soles)
        soles = (centres - q[4:7]) @ up - self._radii
        if -soles.min() < _LEAST_HEIGHT * q[6]:
            return Support.LOW
        if np.ptp(soles) > _LEVEL * robot.height:
            return Support.NONE
        world, kV = plant.world_frame(), JacobianWrtVariable.kV
        J_com = plant.CalcJacobianCenterOfMassTranslationalVelocity(context, kV, world, world)
        # The joints' rows of g(q) = τ + Jᵀ w. A straight leg shows nothing, and counts as unloaded.
        borne = robot.mass * GRAVITY * (up @ J_com[:, 6:]) - reading.joint_torque
        wrenches = np.linalg.lstsq(self._foot_jacobian().T, borne, rcond=0.01)[0].reshape(-1, 6)
        shares = wrenches[:, 3:] @ up / robot.weight
        arms = centres - plant.CalcCenterOfMassPositionInWorld(context)
        arms -= np.outer(arms @ up, up)
        reach = _MOST_SHIFT * robot.height
        self.centring = self._per_shift @ np.clip(-arms[:, :2].mean(axis=0), -reach, reach)
        if shares.sum() <= _LEAST_BORNE or shares.min() * len(shares) <= _LEAST_SHARE:
            return Support.PART if shares.sum() > _LEAST_TOUCH else Support.NONE
        # The feet surround the centre of mass if, seen from it, they leave no half turn open.
        bearings = np.sort(np.arctan2(arms[:, 1], arms[:, 0]))
        widest = max(np.diff(bearings).max(), bearings[0] + 2 * math.pi - bearings[-1])
        return Support.STANDING if widest < math.pi else Support.LEANING

    def _foot_jacobian(self) -> np.ndarray:
        """(6 feet, n), with the rotations in robot heights."""
        plant, world, jacobians = self._plant, self._plant.world_frame(), []
        for foot, frame in zip(self._feet, self._frames, strict=True):
            J = plant.CalcJacobianSpatialVelocity(
                self._context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
            )
            J[:3] *= self._robot.height * (foot.kind == "plane")  # a point bears no torque
            jacobians.append(J[:, 6:])
        return np.vstack(jacobians)

    def _imu_rotation(self) -> np.ndarray:
        R_WB = self._imu.EvalPoseInWorld(self._context).rotation().matrix()
        return R_WB @ self._robot.imu.X_BI[:3, :3]


def not_finite(robot: Robot, reading: Reading) -> str:
    """Names a reading that is not finite, or returns ""."""
    if math.isfinite(sum(np.concatenate(reading[:3]).tolist())):
        return ""
    joints = np.vstack([reading.joint_state.reshape(2, -1), reading.joint_torque])
    bad = np.flatnonzero(~np.isfinite(joints).all(axis=0))
    return f"a reading of {robot.joints[bad[0]] if len(bad) else 'the IMU'} is not finite"


def imu_up(reading: Reading) -> np.ndarray:
    """In the IMU's axes."""
    w, x, y, z = reading.imu[:4].tolist()
    up = np.array([2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z])
    return up / (w * w + x * x + y * y + z * z or 1.0)


def leg_joints(robot: Robot) -> np.ndarray:
    """The indices of the joints between the base and a foot."""
    above, names = {joint.child: joint for joint in robot.tree.joints}, set()
    for link in (effector.body for effector in robot.effectors if effector.in_contact):
        while link in above:
            names.add(above[link].name)
            link = above[link].parent
    return np.flatnonzero([name in names for name in robot.joints])
