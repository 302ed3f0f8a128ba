import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake.kernels import linear, spatial


@pytest.mark.parametrize("angle", [0, 1e-9, 0.3, 3.0, np.pi - 1e-8, np.pi])
def test_rotation_error_turns_one_rotation_onto_the_other(angle):
    rng = np.random.default_rng(0)
    for _ in range(20):
        axis = rng.normal(size=3)
        start = Rotation.random(rng=rng)
        target = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)) * start
        R = start.as_matrix()
        spatial.turn(R, spatial.rotation_error(target.as_matrix(), R))
        np.testing.assert_allclose(R, target.as_matrix(), atol=1e-6)


@pytest.mark.parametrize("scale", [1, -1, 1e-6, 1e200])
def test_a_quaternion_of_any_length_or_sign_gives_its_rotation(scale):
    rotation, R = Rotation.random(rng=1), np.empty((3, 3))
    assert spatial.quaternion_to_rotation(scale * rotation.as_quat(scalar_first=True), R)
    np.testing.assert_allclose(R, rotation.as_matrix(), atol=1e-12)


def test_turn_quaternion_agrees_with_scipy():
    start, step = Rotation.random(rng=2), np.array([0.2, -0.1, 0.4])
    q = start.as_quat(scalar_first=True)
    spatial.turn_quaternion(q, step)
    assert Rotation.from_quat(q, scalar_first=True).approx_equal(Rotation.from_rotvec(step) * start)


@pytest.mark.parametrize(
    "normal", [(0, 0, 1), (0, 0, -1), (-1, 0, 0), (0.6, 0, -0.8), (0, 0.6, 0.8)]
)
def test_any_normal_gets_a_right_handed_frame(normal):
    R = np.empty((3, 3))
    spatial.frame_from_normal(np.array(normal, float), R)
    np.testing.assert_allclose(R.T @ R, np.eye(3), atol=1e-12)
    np.testing.assert_allclose(np.cross(R[:, 0], R[:, 1]), normal, atol=1e-12)
    np.testing.assert_allclose(R[:, 2], normal, atol=1e-12)


def test_solve_positive_agrees_with_numpy():
    rng = np.random.default_rng(3)
    root, B = rng.normal(size=(9, 7)), rng.normal(size=(2, 7))
    expected = np.linalg.solve(root.T @ root, B.T).T
    linear.solve_positive(root.T @ root, B)
    np.testing.assert_allclose(B, expected, rtol=1e-9)
