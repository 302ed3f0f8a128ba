"""The lumped model and the closed forms, against Drake's full model and finite differences."""

import numpy as np
import pytest
from pydrake.multibody.tree import JacobianWrtVariable
from scipy.optimize import linprog

from seiko_drake.control.body.kinematics import Kinematics, bias_acceleration
from seiko_drake.control.body.statics import unbalanced_force, unbalanced_force_derivative
from seiko_drake.control.contact.cones import cone
from seiko_drake.kernels.spatial import turn_quaternion

every_kind = pytest.mark.parametrize("name", ["valkyrie", "anymal", "stilts"])


def frame_arguments(robot, context, effector):
    world, frame = robot.plant.world_frame(), robot.effector_frame(effector.name)
    return context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world


def reference_force(robot, q, wrenches):
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    plant.SetPositions(context, q)
    r = -plant.CalcGravityGeneralizedForces(context)
    for effector, wrench in zip(robot.effectors, wrenches, strict=True):
        r -= wrench @ plant.CalcJacobianSpatialVelocity(*frame_arguments(robot, context, effector))
    return r


@every_kind
def test_the_lumped_model_is_the_full_one(robots, random_posture, name):
    robot, rng = robots(name), np.random.default_rng(0)
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    q, v = random_posture(robot, rng), rng.normal(size=plant.num_velocities())
    plant.SetPositionsAndVelocities(context, np.concatenate([q, v]))
    kinematics, bias = Kinematics(robot), np.empty(len(v))
    kinematics.update_moving(np.concatenate([q, v]), bias)
    model = kinematics.model
    com = plant.CalcCenterOfMassPositionInWorld(context)
    momentum = plant.CalcSpatialMomentumInWorldAboutPoint(context, com).get_coeffs()
    np.testing.assert_allclose(model.M, plant.CalcMassMatrix(context), atol=1e-10)
    np.testing.assert_allclose(bias, plant.CalcBiasTerm(context), atol=1e-9)
    np.testing.assert_allclose(model.com, com, atol=1e-12)
    np.testing.assert_allclose(robot.mass * model.centroidal @ v, momentum, atol=1e-9)
    for J, X, effector in zip(model.J, model.X, robot.effectors, strict=False):
        arguments = frame_arguments(robot, context, effector)
        X_WE = robot.effector_frame(effector.name).CalcPoseInWorld(context)
        np.testing.assert_allclose(X, X_WE.GetAsMatrix34(), atol=1e-12)
        np.testing.assert_allclose(J, plant.CalcJacobianSpatialVelocity(*arguments), atol=1e-12)
        expected = plant.CalcBiasSpatialAcceleration(*arguments)
        np.testing.assert_allclose(
            np.ravel(bias_acceleration(J, v)), expected.get_coeffs(), atol=1e-9
        )


@every_kind
@pytest.mark.parametrize("seed", range(3))
def test_the_equilibrium_and_its_derivative(robots, random_posture, name, seed):
    robot, rng = robots(name), np.random.default_rng(seed)
    q, wrenches = random_posture(robot, rng), rng.normal(scale=100, size=(len(robot.effectors), 6))
    kinematics, nv = Kinematics(robot), len(q) - 1
    kinematics.update(q)
    r, D = np.empty(nv), np.empty((nv, nv))
    unbalanced_force(kinematics.model, wrenches, r)
    unbalanced_force_derivative(kinematics.model, wrenches, D)
    np.testing.assert_allclose(r, reference_force(robot, q, wrenches), atol=1e-9)

    def force_after(step):
        moved = q.copy()
        turn_quaternion(moved, step[:3])
        moved[4:] += step[3:]
        return reference_force(robot, moved, wrenches)

    differences = [(force_after(step) - force_after(-step)) / 2e-6 for step in 1e-6 * np.eye(nv)]
    np.testing.assert_allclose(D, np.transpose(differences), atol=1e-5)


def test_the_plane_cone_holds_what_four_corners_can_bear():
    mu, X, Y = 0.5, 0.11, 0.07
    edges = [
        [*np.cross([x, y, 0], [fx, fy, 1]), fx, fy, 1]
        for x in (-X, X)
        for y in (-Y, Y)
        for fx in (-mu, mu)
        for fy in (-mu, mu)
    ]
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        wrench = np.array([*rng.normal(size=5) * [0.04, 0.06, 0.04, 0.25, 0.25], 1.0])
        bearable = linprog(np.zeros(16), A_eq=np.transpose(edges), b_eq=wrench).success
        assert bearable == (np.delete(cone(mu, (X, Y)), 1, axis=0) @ wrench >= 0).all()
        verdicts.append(bearable)
    assert 40 < sum(verdicts) < 160
