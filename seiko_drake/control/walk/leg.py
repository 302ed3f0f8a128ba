"""What a leg can do, measured on the model from its nominal posture."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.robot.model import Robot


class Leg(NamedTuple):
    length: float
    stretch: float
    """m by which its foot can go further down."""
    squat: float
    """m by which it can come up, with the sole level, and still bear its load."""
    speed: float
    """Of the foot, forward. The next is its acceleration, forward or sideways."""
    acceleration: float
    force: float
    """N, downward."""
    mass: float
    """kg: the leg's momentum for each m/s of its foot, forward."""


def measure_leg(robot: Robot, e: int, top_speeds: np.ndarray, load: float) -> Leg:
    """`load` is what it bears in a step, N."""
    plant, effector = robot.plant, robot.effectors[e]
    context, frame = plant.CreateDefaultContext(), robot.effector_frame(effector.name)
    world, rows = plant.world_frame(), slice(0 if effector.kind == "plane" else 3, 6)

    def evaluate(q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        plant.SetPositions(context, q)
        J = plant.CalcJacobianSpatialVelocity(
            context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
        )
        return J[:, 6:], frame.CalcPoseInWorld(context).translation()

    def force(J: np.ndarray) -> float:
        return 1 / (np.abs(J[5]) / robot.effort_limit).max()

    def travel(way: float) -> float:
        """Damped least squares move the foot straight up or down, until the leg runs out."""
        q, J, position, twist = robot.q_nominal.copy(), nominal, start, np.zeros(6)
        for _ in range(150):
            twist[3:] = *(start - position)[:2], way * 0.005 * leg
            A = J[rows]
            q[7:] += A.T @ np.linalg.solve(
                A @ A.T + (0.03 * leg) ** 2 * np.eye(len(A)), twist[rows]
            )
            beyond = ((q[7:] < robot.lower) | (q[7:] > robot.upper))[joints].any()
            if beyond or (way > 0 and force(J) < load):
                break
            J, position = evaluate(q)
        return way * (position[2] - start[2])

    nominal, start = evaluate(robot.q_nominal)
    joints = np.flatnonzero(np.abs(nominal).sum(axis=0) > 0)
    # The joint with the longest lever for a level motion of the foot is the hip.
    leg = float(np.linalg.norm(nominal[3:5], axis=0).max())
    M = plant.CalcMassMatrix(context)[:, 6 + joints]
    rates = np.linalg.pinv(nominal[rows][:, joints])[:, -3:-1]
    speed = 1 / (np.abs(rates[:, 0]) / top_speeds[joints]).max()
    acceleration = 1 / (np.abs(M[6 + joints] @ rates).T / robot.effort_limit[joints]).max()
    mass = M[3] @ rates[:, 0]
    return Leg(leg, travel(-1), travel(1), speed, acceleration, force(nominal), mass)


def leg_spheres(robot: Robot, e: int, spheres: np.ndarray) -> np.ndarray:
    """Those of the `spheres` that are on a foot's leg, but for its contact patch: lowest first."""
    chains = robot.tree.chains()
    leg = chains[robot.effectors[e].body]
    on_leg = [
        not sphere.touches and len(chain := chains[sphere.body]) > 0 and chain == leg[: len(chain)]
        for sphere in robot.spheres
    ]
    return spheres[on_leg][np.argsort(spheres[on_leg, 2])]
