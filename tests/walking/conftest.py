import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import load_robot


@pytest.fixture(scope="session")
def angles():
    """Roll, pitch and unwrapped yaw of the simulated base at each tick, in degrees."""

    def of(log):
        turns = Rotation.from_quat(log.q_measured[:, :4], scalar_first=True)
        return np.unwrap(turns.as_euler("xyz", degrees=True), period=360, axis=0)

    return of


@pytest.fixture(scope="session")
def in_base():
    """The effectors' positions, by default the simulated ones, in the base's frame at one row."""

    def of(log, row, positions=None):
        positions = log.position_measured if positions is None else positions
        turn = Rotation.from_quat(log.q_measured[row, :4], scalar_first=True)
        return turn.inv().apply(positions[row] - log.q_measured[row, 4:7])

    return of


@pytest.fixture(scope="session")
def shove():
    """A scenario's `disturbances`: 0.1 s at the base, to change its velocity by `speed`."""

    def of(name, speed, degrees, at=0.3):
        robot, angle = load_robot(name), np.radians(degrees)
        force = robot.mass * speed / 0.1 * np.array([np.cos(angle), np.sin(angle), 0])
        return [{"at": at, "over": 0.1, "body": robot.tree.root, "force": force.tolist()}]

    return of
