"""The control loop and the Drake systems on loopback, against a robot that never moves."""

import socket
import time

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import (
    Command,
    OnboardStack,
    SeikoError,
    Settings,
    UnitreeCommandSender,
    UnitreeLink,
    UnitreeStateReceiver,
    scenario_from_data,
)
from seiko_drake.hardware import loop as loop_module
from seiko_drake.hardware.balance import at_cycle_rate, row_layout
from seiko_drake.hardware.console.logbook import Ending
from seiko_drake.hardware.console.pipe import Pipe
from seiko_drake.hardware.laws import KD, KP, TAU
from seiko_drake.hardware.loop import ControlLoop
from seiko_drake.hardware.supervisor import Mode
from seiko_drake.hardware.timing import Timing
from seiko_drake.hardware.unitree import link as link_module
from seiko_drake.hardware.unitree.server import RobotEnd

pytestmark = pytest.mark.slow


def is_damping(command):
    return not command[[TAU, KP]].any() and command[KD].all()


class Rig:
    """The test is both the robot and the console."""

    def __init__(self, domain, reading_of, until):
        self.scenario = scenario = at_cycle_rate(scenario_from_data({"robot": "go2"}))
        ours, theirs = map(Pipe, socket.socketpair())
        self.link = UnitreeLink(scenario.robot, domain=domain, timeout=300)
        self.loop, self.console = ControlLoop(scenario, self.link, theirs, scripted=False), ours
        self.end = RobotEnd(scenario.robot, "lo", domain, print)
        self.reading, self.tick, self.heard = reading_of(scenario.robot), 1000, []
        until(lambda: self.run(1) is None and self.link.settled)

    def run(self, cycles, step=2):
        """Returns the last command, if the last cycle had one."""
        for _ in range(cycles):
            self.tick += step
            self.end.publish(self.reading, self.tick)
            self.loop.cycle()
            while self.link.behind:
                self.loop.cycle()
            command = self.end.take()
            self.heard += self.console.receive()
        return command

    def engage(self):
        self.console.send("engage")
        assert self.run(12)[KP].all() and self.loop.supervisor.mode is Mode.BALANCE

    def last(self, kind):
        return [message[1] for message in self.heard if message[0] == kind][-1]

    def obeyed(self):
        row = np.frombuffer(self.last("row"), row_layout(self.scenario.robot))
        return row["command"]["head"][0, 0]


@pytest.fixture(autouse=True)
def no_clock(monkeypatch):
    monkeypatch.setattr(link_module, "LISTEN", 0.05)
    for name, value in (("_SILENCE", 1e9), ("_LOOK", 0.0), ("_READOUT", 0.0)):
        monkeypatch.setattr(loop_module, name, value)


@pytest.fixture
def rig(domain, reading_of, until):
    return Rig(domain, reading_of, until)


def test_a_robot_that_goes_silent_or_starts_again_is_damped_until_engaged(rig, until):
    assert rig.run(20) is None
    rig.engage()
    rig.tick += 20  # ten states are lost
    assert rig.run(1)[KP].all() and rig.loop.timing.missed == 10

    rig.link.timeout = 0.1
    time.sleep(0.1)
    for _ in range(5):
        rig.loop.cycle()
        assert is_damping(rig.end.take(60))
    rig.link.timeout, rig.tick = 300, 0
    assert is_damping(rig.run(30))
    assert rig.last("say") == "Damping, because no state has come for 0.1 s."

    rig.engage()
    assert rig.loop.balance.time < 0.03
    rig.tick += 10_000
    assert is_damping(rig.run(1)) and "clock jumped" in rig.last("say")


def test_the_remote_damps_at_the_state_that_shows_it(rig):
    buttons = rig.end.state.fields["wireless_remote"][0, 2:4]
    for down, name in (((0x20, 0x02), "L2+B"), ((0x08, 0), "Select")):
        rig.engage()
        buttons[:] = down
        assert is_damping(rig.run(1)) and f"{name} was pressed on the remote" in rig.last("say")
        rig.console.send("engage")
        assert is_damping(rig.run(3)) and f"{name} is down" in rig.last("say")
        buttons[:] = 0
        assert is_damping(rig.run(3))
    assert rig.loop.run(0) == Ending(interrupted=False)  # it was asked for


def test_heat_is_shown_and_warns_then_stops_then_damps(rig):
    degrees = rig.end.state.fields["motor_state"][0]["temperature"]
    rig.engage()
    degrees[2] = 72
    rig.run(25)
    assert ("Hottest casing", "72 °C of 85, rf leg's calf", "warning") in rig.last("readouts")
    assert rig.last("say").startswith("Warning: the casing") and not rig.obeyed()["stop"]
    for now, stopped in ((81, True), (79, False)):
        degrees[2] = now
        assert rig.run(25)[KP].all() and rig.obeyed()["stop"] and "81 °C" in rig.last("status")
        rig.console.send("engage")
        assert rig.run(3)[KP].all() and rig.obeyed()["stop"] == stopped
    degrees[2] = 86
    assert is_damping(rig.run(25)) and rig.last("readouts")[0][2] == "alarm"
    assert (
        "it was damped, because the casing of the rf leg's calf is at 86 °C" in rig.loop.run(0).fall
    )


def test_a_rate_that_drops_stops_the_motion_and_keeps_the_robots_time(rig):
    rig.engage()
    rig.run(100)
    before = rig.loop.balance.time
    assert rig.run(20, step=5)[KP].all() and rig.obeyed()["stop"]
    assert rig.loop.balance.time - before == pytest.approx(0.1)
    assert rig.last("say").startswith("The motion stops, because states come at")
    assert rig.run(110)[KP].all() and rig.obeyed()["stop"]
    rig.console.send("engage")
    assert rig.run(3)[KP].all() and not rig.obeyed()["stop"]


def test_the_first_row_is_of_the_robot_as_it_stands(rig, reading_of):
    robot = rig.scenario.robot
    rig.reading = reading_of(robot, joints=1.2 * robot.q_nominal[7:])
    rig.engage()
    first = next(message[1] for message in rig.heard if message[0] == "row")
    (row,) = np.frombuffer(first, row_layout(robot))
    feet = row["estimate"]["effectors"]["position"]
    assert row["desired"]["q"][7:] == pytest.approx(1.2 * robot.q_nominal[7:], abs=1e-3)
    assert row["status"]["effectors"]["target"] == pytest.approx(feet, abs=1e-3)
    assert row["motor_command"].any() and feet.any()


def test_after_a_ramp_it_goes_home_until_the_operator_asks_for_anything(rig):
    balance, layout = rig.loop.balance, row_layout(rig.scenario.robot)

    def goes_home():
        balance.step(rig.reading)
        row = balance.row(np.zeros(12), np.zeros(60))
        return np.frombuffer(row, layout)["command"]["head"]["home"].item()

    assert not goes_home()
    balance.restart(home=True)
    assert all(goes_home() for _ in range(8))
    for stop in (True, False):
        balance.command.stop(stop)
        assert not goes_home()


def test_it_refuses_while_another_controller_publishes(rig, domain, until, monkeypatch):
    monkeypatch.setattr(link_module, "LISTEN", 300)
    other = UnitreeLink(rig.scenario.robot, domain=domain)
    until(lambda: other.send(np.zeros((5, 12))) or rig.link.receive() or rig.link.contested)
    rig.end.take()
    rig.console.send("engage")
    assert rig.run(10) is None and "another controller" in rig.last("say")


def test_losing_the_operator_only_stops_the_motion(rig, monkeypatch):
    rig.engage()
    command = Command(rig.scenario.robot)
    command.home()
    for age, home in ((1, 0), (0, 1)):  # one for the last engagement does not count
        rig.console.send("operator", rig.last("restart") - age, command.vector, False)
        rig.run(2)
        assert (rig.obeyed()["home"], rig.obeyed()["stop"]) == (home, 0)
    monkeypatch.setattr(loop_module, "_SILENCE", 0.0)
    assert rig.run(2)[KP].all() and rig.obeyed()["stop"]
    monkeypatch.setattr(loop_module, "_SILENCE", 1e9)
    rig.console.close()
    assert rig.run(3)[KP].all() and rig.loop.balance.stopped


def test_the_first_interrupt_holds_and_the_second_damps_and_ends(rig):
    rig.engage()
    rig.loop.interrupt()
    assert rig.run(5)[KP].all() and rig.obeyed()["stop"]
    assert "A second Ctrl-C damps" in rig.last("say")
    rig.loop.interrupt()
    rig.loop.run()
    assert is_damping(rig.end.take(60))


@pytest.mark.parametrize("signal", ["hang_up", "suspend"])
def test_a_closed_or_suspended_terminal_only_stops_the_motion(rig, signal):
    rig.engage()
    getattr(rig.loop, signal)()
    assert rig.run(5)[KP].all() and rig.obeyed()["stop"]
    rig.console.send("engage")
    assert rig.run(5)[KP].all() and not rig.obeyed()["stop"]


def test_one_interrupt_ends_a_drive_that_is_damped(rig):
    rig.engage()
    rig.console.send("damp")
    assert is_damping(rig.run(2))
    rig.loop.interrupt()
    began = time.monotonic()
    rig.loop.run(200)
    assert time.monotonic() - began < 200


def test_an_error_outside_the_controller_still_leaves_the_robot_damped(rig, monkeypatch):
    rig.engage()
    monkeypatch.setattr(rig.loop, "cycle", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rig.loop.run()
    assert is_damping(rig.end.take(60))


def test_the_two_systems_close_a_loop_of_your_own(robots, reading_of, domain, monkeypatch):
    robot, builder, said = robots["go2"], DiagramBuilder(), []
    link, end = UnitreeLink(robot, domain=domain, timeout=300), RobotEnd(robot, "lo", domain, print)
    receiver = builder.AddSystem(UnitreeStateReceiver(link))
    stack = builder.AddSystem(OnboardStack(robot, Settings(period=0.002)))
    sender = builder.AddSystem(UnitreeCommandSender(link, say=said.append))
    for name in ("joint_state", "imu", "joint_torque"):
        builder.Connect(receiver.GetOutputPort(name), stack.GetInputPort(name))
    builder.Connect(stack.GetOutputPort("motor_command"), sender.get_input_port())
    simulator = Simulator(builder.Build())
    context = stack.GetMyMutableContextFromRoot(simulator.get_mutable_context())
    stack.GetInputPort("command").FixValue(context, Command(robot).vector)

    receive, ticks, reading = link.receive, iter(range(2, 10**9, 2)), reading_of(robot, borne=0)
    monkeypatch.setattr(link, "receive", lambda: end.publish(reading, next(ticks)) or receive())
    with pytest.raises(SeikoError, match="does not stand"):
        sender.engage()
    reading = reading_of(robot)
    sender.engage()
    assert end.take() is None
    simulator.AdvanceTo(0.12)
    own = stack.GetOutputPort("motor_command").Eval(context)
    np.testing.assert_allclose(end.take(60).ravel(), own, rtol=1e-6, atol=1e-6)
    assert not sender.caution
    end.state.fields["bms_state"]["soc"] = 24
    simulator.AdvanceTo(0.17)
    assert "battery is at 24%" in sender.caution and said[-1] == f"Warning: {sender.caution}."
    reading.imu[5] = np.nan
    simulator.AdvanceTo(0.18)
    assert is_damping(end.take(60)) and not sender.engaged and "IMU" in said[-1]


def test_the_timing_gives_quantiles_and_the_missed_share():
    timing = Timing()
    for k in range(1998):
        timing.add(0.000995 if k > 4 else 0.029995, missed=2 * (k == 0))
    assert (timing.delay(0.5), timing.delay(0.999)) == pytest.approx((0.001, 0.03))
    assert "2 of 2000 cycles missed (0.100%)" in str(timing)
