import itertools
import os
import time

import numpy as np
import pytest
from pydrake.math import RollPitchYaw
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake import load_robot
from seiko_drake.hardware.reading import Reading

kV = JacobianWrtVariable.kV
_domains = itertools.count()


@pytest.fixture
def domain():
    """A DDS domain of this test's own. Robots use 0, and a user's simulator 1."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    return 2 + (24 * (worker + os.getppid()) + next(_domains)) % 96


@pytest.fixture(scope="session")
def robots():
    return {name: load_robot(name) for name in ("g1", "go2")}


@pytest.fixture(scope="session")
def until():
    """Repeats a call until it returns something. Only a hang takes as long as the limit."""

    def repeat(call):
        give_up = time.monotonic() + 300
        while (result := call()) is None or result is False:
            assert time.monotonic() < give_up
            time.sleep(0.001)
        return result

    return repeat


@pytest.fixture(scope="session")
def reading_of():
    def make(robot, borne=1.0, joints=None, roll=0.0, pitch=0.0):
        """At rest, with this fraction of the weight on the feet."""
        plant, n = robot.plant, len(robot.joints)
        context, world = plant.CreateDefaultContext(), plant.world_frame()
        q = robot.q_nominal[7:] if joints is None else joints
        plant.SetPositions(context, np.r_[robot.q_nominal[:7], q])
        feet = [robot.effector_frame(e.name) for e in robot.effectors if e.in_contact]
        J = np.vstack(
            [
                plant.CalcJacobianTranslationalVelocity(context, kV, f, np.zeros(3), world, world)
                for f in feet
            ]
        )
        forces = np.tile([0, 0, borne * robot.weight / len(feet)], len(feet))
        tau = (-plant.CalcGravityGeneralizedForces(context) - J.T @ forces)[6:]
        R_WI = RollPitchYaw(roll, pitch, 2.0).ToRotationMatrix()
        imu = np.r_[R_WI.ToQuaternion().wxyz(), 0, 0, 0, 9.81 * R_WI.matrix()[2]]
        return Reading(np.r_[q, np.zeros(n)], imu, tau)

    return make
