"""The supervisor and the controllers on the simulated robot, with no wire between them."""

import numpy as np
import pytest

from seiko_drake import InputError, scenario_from_data
from seiko_drake.hardware.balance import StackBalance, at_cycle_rate
from seiko_drake.hardware.laws import KP, TAU
from seiko_drake.hardware.simulated import Servo, SimulatedRobot
from seiko_drake.hardware.supervisor import Mode, Supervisor

pytestmark = pytest.mark.slow


def engage(start, seconds, slack=0, **keys):
    """Yields the supervisor, the robot and the command at each cycle. The servo is the slowest."""
    scenario = at_cycle_rate(scenario_from_data(keys))
    robot = SimulatedRobot(scenario, start, Servo(500, 0.002))
    balance = StackBalance(scenario, scripted=True)
    supervisor = Supervisor(scenario.robot, scenario.settings, balance, print)
    for _ in range(slack):
        robot.command(0 * robot.limp)
        robot.advance()
    assert supervisor.engage(robot.read()) == ""
    for _ in range(round(seconds / 0.002)):
        command = supervisor.step(robot.read())
        robot.advance()
        if command is not None:
            robot.command(command)
        yield supervisor, robot, command


def speed(robot):
    return np.abs(robot.read().joint_state.reshape(2, -1)[1]).max()


def test_g1_on_its_feet_with_slack_motors_is_caught_at_once():
    cycles = [
        (s.mode, robot.q, speed(robot)) for s, robot, _ in engage("standing", 1, 4, robot="g1")
    ]
    modes, q, speeds = map(np.array, zip(*cycles, strict=True))
    assert modes[0] is Mode.RAMP and set(modes[75:]) == {Mode.BALANCE}
    assert np.abs(q[:, 4:7] - q[0, 4:7]).max() < 0.03 and speeds[-100:].max() < 0.3


def test_chatter_damps_and_the_damping_is_lowered_until_it_ends():
    joints = {"left_elbow_joint": {"damping": 29}}
    cycles = engage("gantry", 1.5, robot="g1", settings={"joints": joints})
    *_, (supervisor, command, _) = cycles = [(s, c, speed(robot)) for s, robot, c in cycles]
    speeds = [cycle[2] for cycle in cycles]
    assert "left_elbow_joint chatters" in supervisor.reason and not command[[TAU, KP]].any()
    assert max(speeds) > 3 and max(speeds[-50:]) < 1.5


def test_a_robot_that_is_knocked_over_is_damped():
    blow = {"at": 0.1, "over": 0.1, "body": "base", "force": [0, 300, 0], "torque": [-150, 0, 0]}
    cycles = engage("standing", 1.0, robot="go2", disturbances=[blow])
    supervisor, _, command = next(cycle for cycle in cycles if not cycle[0].engaged)
    assert "has fallen" in supervisor.reason and not command[[TAU, KP]].any()


@pytest.mark.parametrize("lag", [0.001, -0.002, 2, np.nan])
def test_a_lag_that_the_servo_cannot_have_is_refused(lag):
    with pytest.raises(InputError, match=r"a multiple of its period, 0\.002 s"):
        Servo(500, lag)
