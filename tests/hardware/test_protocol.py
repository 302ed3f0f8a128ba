"""The link against our own robot's end, on loopback."""

import dataclasses
import time
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from seiko_drake import InputError
from seiko_drake.hardware.unitree import dds, interface
from seiko_drake.hardware.unitree.link import UnitreeLink, check_timeout
from seiko_drake.hardware.unitree.messages import BATTERY, FAMILIES, Message
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.hardware.unitree.server import RobotEnd


class Wire:
    """A link that has heard a robot's end."""

    def __init__(self, robot, domain, reading, until):
        self.link = UnitreeLink(robot, domain=domain, timeout=300)
        self.end, self.reading, self.tick = RobotEnd(robot, "lo", domain, print), reading, 1000
        self.fields = self.end.state.fields
        until(lambda: self.end.publish(reading, self.tick) or self.link.receive())

    def run(self, count, step=2):
        """Returns the readings that come of so many states."""
        readings = []
        for _ in range(count):
            self.tick += step
            self.end.publish(self.reading, self.tick)
            readings.append(self.link.receive(60))
            while self.link.behind:
                readings.append(self.link.receive())
        return list(filter(None, readings))


@pytest.fixture
def wire(robots, reading_of, domain, until):
    return lambda name: Wire(robots[name], domain, reading_of(robots[name]), until)


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_the_remote_counts_in_every_state(wire, name):
    wire = wire(name)
    buttons = wire.fields["wireless_remote"][0, 2:4]
    for down, asked in [
        ((0x20, 0), ""),
        ((0, 0x02), ""),
        ((0xD7, 0xFF), ""),
        ((0x20, 0x02), "L2+B"),
        ((0x08, 0), "Select"),
        ((0x31, 0x12), "L2+B"),
    ]:
        buttons[:] = down
        assert wire.run(1, step=1) == []  # between two cycles
        buttons[:] = 0
        assert [reading.remote for reading in wire.run(3, step=1)] == [asked, ""]


def test_a_corrupt_state_is_dropped(wire, domain, monkeypatch):
    wire = wire("g1")
    wire.fields["wireless_remote"][0, 2] = 0x08
    for wrong in (1234, 0):  # a robot that signs its states does not cease to
        monkeypatch.setattr(wire.end.state, "checksum", lambda: wrong)  # noqa: B023
        assert wire.run(2) == []
    assert wire.link.corrupt == 4 and "4 with a wrong checksum" in wire.link.finding().text
    wire.link.timeout = 0
    assert "wrong checksum" in wire.link.loss() and "wrong checksum" in wire.link.obstacle()
    wire.fields["wireless_remote"] = 0
    assert wire.run(1)[0].remote == ""  # it was lost, and this is a simulator, which does not sign


@pytest.mark.parametrize(("step", "hertz"), [(1, 0), (2, 0), (3, 333), (5, 200), (50, 20)])
def test_a_slow_stream_is_refused_with_its_rate(wire, step, hertz):
    wire = wire("go2")
    wire.run(220 // step, step)
    assert (f"states come at {hertz} Hz" in wire.link.obstacle()) == bool(hertz)
    wire.run(110)
    assert not wire.link.slowness()


def test_a_stream_with_no_tick_is_timed_by_its_sender(wire):
    wire = wire("go2")
    for _ in range(50):
        time.sleep(0.005)
        wire.end.publish(wire.reading, 0)
        wire.link.receive(60)
    assert wire.link.rate <= 205 and "need 400 Hz" in wire.link.obstacle()


def test_a_late_reader_does_not_blame_the_stream(wire):
    wire = wire("go2")
    for _ in range(10):
        for _ in range(40):
            wire.tick += 2
            wire.end.publish(wire.reading, wire.tick)
        assert wire.link.receive(60).elapsed == 0.08 and not wire.link.behind
    assert wire.link.rate == 500


def test_a_gap_is_filled_so_that_the_controllers_keep_the_robots_time(wire):
    wire = wire("go2")
    before = wire.link.reading
    wire.reading.joint_state[0] += 0.3
    wire.reading.imu[:4] *= -1  # the same orientation
    readings = wire.run(1, step=6)
    assert [r.joint_state[0] - before.joint_state[0] for r in readings] == pytest.approx(
        [0.1, 0.2, 0.3]
    )
    assert [abs(r.imu[:4] @ before.imu[:4]) for r in readings] == pytest.approx([1] * 3)
    assert [r.elapsed for r in readings] == pytest.approx([0.002] * 3)
    assert sum(r.elapsed for r in wire.run(40, step=5)) == pytest.approx(0.2, abs=0.002)


def test_the_variants_that_pass(wire):
    wire = wire("g1")

    def passing():
        for variant in range(17):
            wire.fields["mode_machine"] = variant
            if wire.run(1) and "mode_machine" not in wire.link.obstacle():
                yield variant

    assert list(passing()) == [0, 5, 11, 13, 15]
    wire.link.local = False
    assert list(passing()) == [5, 11, 13, 15]


def test_the_vitals_of_g1(wire, robots, domain, until):
    wire, j = wire("g1"), robots["g1"].joints.index("right_elbow_joint")
    assert wire.link.reading.vitals.charge is None
    motors, battery = wire.fields["motor_state"][0], Message(FAMILIES["hg"].battery, {"soc": 63})
    motors["temperature"][25], motors["motorstate"][25] = (61, 92), 0x200
    motors["motorstate"][30] = 1  # no motor is there
    writer = dds.Bus(FAMILIES["hg"], "lo", domain).writer(BATTERY)
    until(lambda: writer.write(battery.encode()) or wire.run(10)[-1].vitals.charge)
    temperatures, errors, charge = wire.run(20)[-1].vitals
    assert (*temperatures[:, j], errors[j], errors.sum(), charge) == (61, 92, 0x200, 0x200, 63)


def test_the_vitals_of_go2(wire, robots):
    wire, j = wire("go2"), robots["go2"].joints.index("RR_thigh_joint")
    assert wire.link.reading.vitals.charge is None
    motors, battery = wire.fields["motor_state"][0], wire.fields["bms_state"]
    motors["temperature"], motors["reserve"] = 251, (0, 600)  # −5 °C; and the motor's own rate
    motors["temperature"][7], motors["reserve"][7, 0], battery["cell_vol"] = 71, 4, 3100
    temperatures, errors, charge = wire.run(10)[-1].vitals
    assert (temperatures[0, j], temperatures.min(), errors[j], errors.sum()) == (71, -5, 4, 4)
    assert charge == 0


def test_lost_late_and_repeated_states(robots, reading_of, domain, until):
    link = UnitreeLink(robots["go2"], domain=domain, timeout=300)
    end, reading = RobotEnd(robots["go2"], "lo", domain, print), reading_of(robots["go2"])
    until(lambda: end.publish(reading, 2**32 - 3) or link.receive())

    def after(*ticks):
        for tick in ticks:
            end.publish(reading, tick)
        got = link.receive(60)
        return got and round(1000 * got.elapsed) + (after() if link.behind else 0)

    assert after(2**32 + 1) == 4 and link.missed == 1  # the tick wraps, and one state is lost
    assert after(1) is None and after(2**32 - 1) is None  # a repeat, and the lost one
    assert [after(2), after(3), after(4), after(5)] == [None, 2, None, 2]  # a robot at 1 kHz
    assert after(7, 11, 9) == 6 and link.missed == 3  # the newest of a burst
    assert after(5000) == 4989 and after(10) == -4990  # the supervisor damps at either


def test_what_keeps_a_controller_from_engaging(robots, reading_of, domain, until):
    g1 = robots["g1"]
    link, other = (UnitreeLink(g1, domain=domain, timeout=300) for _ in range(2))
    assert "no state" in link.obstacle() and "unitree_hg" in link.obstacle()
    end = RobotEnd(g1, "lo", domain, print)
    end.state.fields["mode_machine"] = 2
    until(lambda: end.publish(reading_of(g1), 2) or link.receive())
    assert "mode_machine is 2, and the description fits 5, 11, 13, 15" in link.obstacle()
    assert "set `unitree.mode_machine` to 2" in link.obstacle()
    until(
        lambda: (
            other.send(np.zeros((5, 29)))
            or link.receive()
            or "another controller" in link.obstacle()
        )
    )


@pytest.mark.parametrize("given", ["lo", "lo0"])
@pytest.mark.parametrize(("system", "name"), [("linux", "lo"), ("darwin", "lo0")])
def test_loopback_has_no_multicast_and_one_peer(monkeypatch, given, system, name):
    monkeypatch.setattr(interface, "sys", SimpleNamespace(platform=system))
    check_timeout(60, given)
    root = ElementTree.fromstring(dds.configuration(given))
    assert [e.attrib for e in root.iter("NetworkInterface")] == [
        {"name": name, "multicast": "false"}
    ]
    assert [e.text for e in root.iter("AllowMulticast")] == ["false"]
    assert [e.attrib for e in root.iter("Peer")] == [{"address": "127.0.0.1"}]


@pytest.mark.parametrize("name", ["", " ", 'lo"/><x', "lo,lo"])
def test_an_interface_must_be_one_name(name):
    with pytest.raises(InputError, match="give a network interface's name"):
        dds.configuration(name)


def test_only_loopback_may_have_a_long_timeout():
    check_timeout(60, "lo")
    with pytest.raises(InputError, match="for simulators on lo"):
        check_timeout(0.2, "")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (None, "no key `unitree`"),
        ({"family": "b2"}, "family"),
        ({"motors": ["tail"]}, "tail is no moving joint"),
        ({"motors": [None, "FL_hip_joint"]}, "FL_thigh_joint is listed 0 times"),
        ({"motors": [None] * 21}, "at most 20"),
        ({"kp": [60, 60]}, "unitree.kp.*one for each of the 12"),
        ({"kd": None}, "kd"),
        ({"passive_kd": 0}, "unitree.passive_kd.*above 0"),
        ({"mode_machine": [5, "six"]}, r"mode_machine\[1\]"),
    ],
)
def test_a_wrong_description_is_explained(robots, change, words):
    go2 = robots["go2"]
    description = {"unitree": go2.description["unitree"] | change} if change else {}
    with pytest.raises(InputError, match=words):
        read_motor_map(dataclasses.replace(go2, description=description))
