"""Drake's kinematics and dynamics at one state, gathered in preallocated arrays."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.control.body.links import Links
from seiko_drake.kernels.compile import Handle, inline, kernel, pack
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    cross,
    put,
    put_column,
    rotate,
    sub,
    times,
    vec,
)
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
        # A Jacobian in its frame's own axes holds the frame's pose too, which saves two calls.
        world, wrt, origin = plant.world_frame(), JacobianWrtVariable.kV, np.zeros(3)
        jacobian = partial(plant.CalcJacobianSpatialVelocity, self.context, wrt)
        columns = np.zeros((len(frames), nv, 6))
        self._calls = [(model.M.T, partial(plant.CalcMassMatrix, self.context))]
        for frame, own in zip(frames, columns, strict=True):
            self._calls.append((own.T, partial(jacobian, frame, origin, world, frame)))
        self._handle = pack((model, columns))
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
        bias[...] = self.plant.CalcBiasTerm(self.context)

    def _evaluate(self, q: np.ndarray) -> None:
        for matrix, call in self._calls:
            matrix[...] = call()
        _derive(self._handle, q)


@kernel
def _derive(handle: Handle, q: np.ndarray) -> None:
    """Reads the poses, the centre of mass and each joint's screw out of M and the Jacobians."""
    model, columns = handle.content
    M, J, X = model.M, model.J, model.X
    for frame in range(len(X)):
        _to_world(columns[frame], vec(q, 4), J[frame], X[frame])
    per_mass = 1 / M[3, 3]
    p_BC = times(per_mass, (M[2, 4], M[0, 5], M[1, 3]))
    put(model.com, add(vec(q, 4), p_BC))
    for i, frame in enumerate(model.seen_from):
        axis = column(J[frame], i)
        put(model.screws[i], axis)
        put(model.screws[i], add(column(J[frame], i, 3), cross(column(X[frame], 3), axis)), 3)
        linear = times(per_mass, column(M, i, 3))
        put_column(model.centroidal, i, sub(times(per_mass, column(M, i)), cross(p_BC, linear)))
        put_column(model.centroidal, i, linear, 3)


@inline
def _to_world(columns: np.ndarray, p_WB: Vector, J: np.ndarray, X: np.ndarray) -> None:
    """Writes a frame F's Jacobian and pose, from the Jacobian's columns in F's axes.

    The base turns about the world's axes, so its columns hold R_FW, and the cross product by p_BF.
    """
    for i in range(3):
        put(X[i], vec(columns[i]))
    for i, own in enumerate(columns):
        put_column(J, i, rotate(X, vec(own)))
        put_column(J, i, rotate(X, vec(own, 3)), 3)
    put_column(X, 3, add(p_WB, (J[4, 2], J[5, 0], J[3, 1])))


@inline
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
