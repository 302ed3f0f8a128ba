"""The supervisor and the controllers on the simulated robot, with no wire between them."""

import numpy as np
import pytest

from seiko_drake import scenario_from_data
from seiko_drake.hardware.balance import StackBalance, at_cycle_rate
from seiko_drake.hardware.laws import KP, TAU
from seiko_drake.hardware.simulated import SimulatedRobot
from seiko_drake.hardware.supervisor import FALLEN, Mode, Supervisor

pytestmark = pytest.mark.slow


def engage(start, seconds, **keys):
    """Yields the supervisor, the robot and the command at each cycle."""
    scenario = at_cycle_rate(scenario_from_data(keys))
    robot, balance = SimulatedRobot(scenario, start), StackBalance(scenario, scripted=True)
    supervisor = Supervisor(scenario.robot, scenario.settings, balance, print)
    assert supervisor.engage(robot.read()) == ""
    for _ in range(round(seconds / 0.002)):
        command = supervisor.step(robot.read())
        robot.advance()
        if command is not None:
            robot.command(command)
        yield supervisor, robot, command


def test_g1_on_a_gantry_balances_only_once_it_is_lowered():
    cycles = [(s.mode, robot.q) for s, robot, _ in engage("gantry", 4.0, robot="g1")]
    modes, q = [mode for mode, _ in cycles], np.array([q for _, q in cycles])
    assert list(dict.fromkeys(modes)) == [Mode.RAMP, Mode.WAITING, Mode.BALANCE]
    first = modes.index(Mode.BALANCE)
    assert q[first, 6] < q[0, 6] - 0.02 and len(q) - first > 300
    assert np.abs(q[first:, 4:7] - q[first, 4:7]).max() < 0.02


def test_a_robot_that_is_knocked_over_is_damped():
    blow = {"at": 0.1, "over": 0.1, "body": "base", "force": [0, 300, 0], "torque": [-150, 0, 0]}
    cycles = engage("standing", 1.0, robot="go2", disturbances=[blow])
    supervisor, _, command = next(cycle for cycle in cycles if not cycle[0].engaged)
    assert supervisor.reason.startswith(FALLEN) and not command[[TAU, KP]].any()
