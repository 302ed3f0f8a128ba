"""The tracker's answer against Drake's inverse dynamics on the full model."""

import numpy as np
import pytest
from pydrake.multibody.tree import JacobianWrtVariable, MultibodyForces

from seiko_drake import Retargeter
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.track.tracker import Tracker


@pytest.mark.parametrize("name", ["valkyrie", "anymal", "talos", "stilts"])
@pytest.mark.parametrize("disorder", [0.01, 0.3])
def test_torques_and_wrenches_obey_the_dynamics_and_their_limits(robots, name, disorder):
    robot, rng = robots(name), np.random.default_rng(0)
    tracker, desired = Tracker(resolve(robot)), Retargeter(robot).desired
    tracker.desired.vector[:] = desired.vector
    tracker.state[:] = np.r_[desired.q, desired.v] + disorder * rng.normal(size=len(tracker.state))
    tracker.step()
    ((_, frame, _),) = tracker._problems.values()

    plant, context, nv = robot.plant, robot.plant.CreateDefaultContext(), len(desired.v)
    plant.SetPositionsAndVelocities(context, tracker.state)
    forces, world = MultibodyForces(plant), plant.world_frame()
    plant.CalcForceElementsContribution(context, forces)
    needed = plant.CalcInverseDynamics(context, frame.qp.x[:nv], forces)
    for effector, column, entry in zip(
        robot.effectors, frame.wrench_columns, desired.effectors, strict=True
    ):
        if effector.in_contact:
            local = robot.mass * frame.qp.x[column : column + 6].reshape(2, 3)
            local[0] *= effector.kind == "plane"
            assert np.abs(local[1, :2]).max() <= effector.friction * local[1, 2] + 1e-4
            torque, force = local @ entry["contact_rotation"].T
            torque += np.cross(-effector.radius * entry["normal"], force)
            E = robot.effector_frame(effector.name)
            J = plant.CalcJacobianSpatialVelocity(
                context, JacobianWrtVariable.kV, E, [0, 0, 0], world, world
            )
            needed -= np.r_[torque, force] @ J
    np.testing.assert_allclose(needed, np.r_[np.zeros(6), tracker.tau], atol=1e-4)
    assert (np.abs(tracker.tau) <= robot.effort_limit).all()
