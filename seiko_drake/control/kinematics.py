"""Drake's kinematics and dynamics at one state, gathered in preallocated arrays."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.control.kernel import kernel, piece
from seiko_drake.control.links import Links
from seiko_drake.control.spatial import Vector, add, column, cross, put, sub, times, vec
from seiko_drake.robot.model import Robot


class Model(NamedTuple):
    """All in world axes. The frames are the effectors, then any limb that ends without one."""

    M: np.ndarray
    """The mass matrix. Its first six rows give the momentum about the base's origin."""
    J: np.ndarray
    """[frame]: the spatial Jacobian, angular rows first."""
    X: np.ndarray
    """[frame]: the pose, [R | p]."""
    screws: np.ndarray
    """[i]: the spatial velocity, at the world's origin, that velocity i gives all below it."""
    centroidal: np.ndarray
    """Maps velocities to the momentum about the centre of mass, per unit of mass."""
    com: np.ndarray
    moves: np.ndarray
    """[link, i]: whether velocity i moves the link."""
    links: np.ndarray
    """[effector]: its link."""
    seen_from: np.ndarray
    """[i]: a frame that velocity i moves."""


class Kinematics:
    """Evaluates `model` at a posture. Not for two threads at once."""

    def __init__(self, robot: Robot) -> None:
        self.plant = plant = MultibodyPlant(1e-3)  # never stepped; a continuous one warns of limits
        self.links = links = Links(robot, plant)
        plant.Finalize()
        self.context = plant.CreateDefaultContext()
        bare = [leaf for leaf in links.leaves if leaf not in links.effector_links]
        frames = [*links.effector_frames, *(links.bodies[leaf].body_frame() for leaf in bare)]
        nv = plant.num_velocities()
        self.model = model = Model(
            M=np.zeros((nv, nv)),
            J=np.zeros((len(frames), 6, nv)),
            X=np.zeros((len(frames), 3, 4)),
            screws=np.zeros((nv, 6)),
            centroidal=np.zeros((6, nv)),
            com=np.zeros(3),
            moves=links.moves,
            links=np.array(links.effector_links),
            seen_from=links.moves[[*links.effector_links, *bare]].argmax(axis=0),
        )
        world, wrt, origin = plant.world_frame(), JacobianWrtVariable.kV, np.zeros(3)
        jacobian = plant.CalcJacobianSpatialVelocity
        self._frames = [
            (
                model.J[k],
                model.X[k],
                partial(jacobian, self.context, wrt, frame, origin, world, world),
                partial(frame.CalcPoseInWorld, self.context),
            )
            for k, frame in enumerate(frames)
        ]
        self._posture = b""

    def update(self, q: np.ndarray) -> None:
        """Does nothing if `q` is the posture of the last call."""
        posture = q.tobytes()
        if posture != self._posture:
            self._posture = posture
            self.plant.SetPositions(self.context, q)
            self._evaluate(q)

    def update_moving(self, state: np.ndarray, bias: np.ndarray) -> None:
        """As `update`, for [q; v]. Writes the Coriolis and centrifugal forces into `bias`."""
        self._posture = b""
        self.plant.SetPositionsAndVelocities(self.context, state)
        self._evaluate(state)
        bias[:] = self.plant.CalcBiasTerm(self.context)

    def _evaluate(self, q: np.ndarray) -> None:
        model = self.model
        model.M[:] = self.plant.CalcMassMatrix(self.context).T
        for J, X, jacobian, pose in self._frames:
            J[:] = jacobian()
            X[:] = pose().GetAsMatrix34()
        _derive(q, model.M, model.J, model.X, model.seen_from, *model[3:6])


@kernel
def _derive(
    q: np.ndarray,
    M: np.ndarray,
    J: np.ndarray,
    X: np.ndarray,
    seen_from: np.ndarray,
    screws: np.ndarray,
    centroidal: np.ndarray,
    com: np.ndarray,
) -> None:
    """Reads the centre of mass and each joint's screw out of M and the Jacobians."""
    per_mass = 1 / M[3, 3]
    p_BC = times(per_mass, (M[2, 4], M[0, 5], M[1, 3]))
    put(com, add(vec(q, 4), p_BC))
    for i, frame in enumerate(seen_from):
        axis = column(J[frame], i)
        put(screws[i], axis)
        put(screws[i], add(column(J[frame], i, 3), cross(column(X[frame], 3), axis)), 3)
        linear = times(per_mass, column(M, i, 3))
        angular = sub(times(per_mass, column(M, i)), cross(p_BC, linear))
        for k in range(3):
            centroidal[k, i], centroidal[3 + k, i] = angular[k], linear[k]


@piece
def bias_acceleration(J: np.ndarray, v: np.ndarray) -> tuple[Vector, Vector]:
    """J̇ v of a frame, angular then linear, from its Jacobian alone.

    Each column turns with the links above it, and its lever grows with the motion below it.
    """
    w_above = vec(v)
    below = (0.0, 0.0, 0.0)
    for i in range(6, len(v)):
        below = add(below, times(v[i], column(J, i, 3)))
    swept = (0.0, 0.0, 0.0)
    for i in range(3):
        swept = add(swept, times(v[i], column(J, i, 3)))
    angular, linear = (0.0, 0.0, 0.0), cross(w_above, add(swept, below))
    for i in range(6, len(v)):
        w_i, v_i = times(v[i], column(J, i)), times(v[i], column(J, i, 3))
        angular = add(angular, cross(w_above, w_i))
        linear = add(linear, add(cross(w_above, v_i), cross(w_i, below)))
        w_above, below = add(w_above, w_i), sub(below, v_i)
    return angular, linear
