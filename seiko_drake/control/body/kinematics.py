"""Drake's kinematics and dynamics at one state, gathered in preallocated arrays."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.control.body.links import Links
from seiko_drake.kernels.compile import inline, kernel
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
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import GRAVITY, Robot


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
    gravity: np.ndarray
    """The paper's G: the generalised force that holds the robot up."""
    moves: np.ndarray
    """[link, i]: whether velocity i moves the link."""
    links: np.ndarray
    """[effector]: its link."""
    seen_from: np.ndarray
    """[i]: a frame that velocity i moves."""


class _Workspace(NamedTuple):
    model: Model
    body_jacobians: np.ndarray
    """[frame, i]: column i of the frame's Jacobian, in the frame's own axes."""


class Kinematics:
    """Evaluates `model` at a posture. Not for two threads at once."""

    def __init__(self, robot: Robot, *, screws: bool = True) -> None:
        """Without `screws`, they are right only for the joints that move an effector."""
        self.plant = plant = MultibodyPlant(1e-3)  # never stepped; a continuous one warns of limits
        self.links = links = Links(robot, plant)
        plant.Finalize()
        self.context = plant.CreateDefaultContext()
        bare = [leaf for leaf in links.leaves if screws and leaf not in links.effector_links]
        frames = [*links.effector_frames, *(links.bodies[leaf].body_frame() for leaf in bare)]
        nv = plant.num_velocities()
        self.model = model = Model(
            M=np.zeros((nv, nv)),
            J=np.zeros((len(frames), 6, nv)),
            X=np.zeros((len(frames), 3, 4)),
            screws=np.zeros((nv, 6)),
            centroidal=np.zeros((6, nv)),
            com=np.zeros(3),
            gravity=np.zeros(nv),
            moves=links.moves,
            links=np.array(links.effector_links),
            seen_from=links.moves[[*links.effector_links, *bare]].argmax(axis=0),
        )
        # A Jacobian in its frame's own axes holds the frame's pose too, which saves two calls.
        world, wrt, origin = plant.world_frame(), JacobianWrtVariable.kV, np.zeros(3)
        jacobian = partial(plant.CalcJacobianSpatialVelocity, self.context, wrt)
        body_jacobians = np.zeros((len(frames), nv, 6))
        self._calls = [(model.M.T, partial(plant.CalcMassMatrix, self.context))]
        for frame, own in zip(frames, body_jacobians, strict=True):
            self._calls.append((own.T, partial(jacobian, frame, origin, world, frame)))
        self._workspace = Struct(_Workspace(model, body_jacobians))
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
        _derive(self._workspace, q)


@inline
def translation(X: np.ndarray) -> Vector:
    """p of the pose [R | p]."""
    return column(X, 3)


@kernel
def _derive(workspace: Struct[_Workspace], q: np.ndarray) -> None:
    """Completes the model from M and the body Jacobians, with no further call to Drake."""
    model, p_WB = workspace.model, vec(q, 4)
    for frame, body_jacobian in enumerate(workspace.body_jacobians):
        _pose_and_jacobian(body_jacobian, p_WB, model.J[frame], model.X[frame])
    _centroidal(model, p_WB)
    for i, frame in enumerate(model.seen_from):
        axis, velocity = column(model.J[frame], i), column(model.J[frame], i, 3)
        put(model.screws[i], axis)
        put(model.screws[i], add(velocity, cross(translation(model.X[frame]), axis)), 3)


@inline
def _unskew(S: np.ndarray) -> Vector:
    """The vector p of the cross-product matrix S = [p]×."""
    return (S[2, 1], S[0, 2], S[1, 0])


@inline
def _pose_and_jacobian(
    body_jacobian: np.ndarray, p_WB: Vector, J: np.ndarray, X_WF: np.ndarray
) -> None:
    """Writes a frame F's pose, and its Jacobian in world axes.

    The base B turns about the world's axes. So for those three velocities, the angular Jacobian
    in F's axes is R_FW, and the linear one in world axes is −[p_BF]×.
    """
    for i in range(3):
        put(X_WF[i], vec(body_jacobian[i]))
    for i, in_frame in enumerate(body_jacobian):
        put_column(J, i, rotate(X_WF, vec(in_frame)))
        put_column(J, i, rotate(X_WF, vec(in_frame, 3)), 3)
    put_column(X_WF, 3, sub(p_WB, _unskew(J[3:, :3])))


@inline
def _centroidal(model: Model, p_WB: Vector) -> None:
    """Writes `com`, `centroidal` and `gravity` from the first six rows of the mass matrix.

    They map v to the momentum about the base's origin B. Their first block is the whole robot's
    spatial inertia, [[I, m [p_BC]×], [−m [p_BC]×, m 1]], for the centre of mass C.
    """
    angular_momentum, linear_momentum = model.M[:3], model.M[3:6]
    per_mass = 1 / linear_momentum[0, 3]
    p_BC = times(per_mass, _unskew(angular_momentum[:, 3:6]))
    put(model.com, add(p_WB, p_BC))
    for i in range(len(model.M)):
        about_base, linear = column(angular_momentum, i), column(linear_momentum, i)
        model.gravity[i] = GRAVITY * linear[2]
        put_column(model.centroidal, i, times(per_mass, sub(about_base, cross(p_BC, linear))))
        put_column(model.centroidal, i, times(per_mass, linear), 3)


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
