"""Both ends against the types and the checksum of Unitree's SDK, on loopback."""

import dataclasses
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import Endianness
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from unitree_sdk2py.idl import default
from unitree_sdk2py.utils.crc import CRC

from seiko_drake import InputError
from seiko_drake.hardware.unitree import dds
from seiko_drake.hardware.unitree.link import UnitreeLink, check_timeout
from seiko_drake.hardware.unitree.messages import FAMILIES, Message
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.hardware.unitree.server import RobotEnd

# The robot, its family, and a joint with the slot that the SDK's examples give it.
ROBOTS = [("g1", "hg", "right_elbow_joint", 25), ("go2", "go", "RR_thigh_joint", 7)]


def sdk_message(family, kind):
    return getattr(default, f"unitree_{family}_msg_dds__Low{kind}_")()


def scramble(value, random):
    """Every number gets a small value of its own."""
    if dataclasses.is_dataclass(value):
        return type(value)(**{k: scramble(v, random) for k, v in vars(value).items()})
    if isinstance(value, list):
        return [scramble(item, random) for item in value]
    return int(random.integers(1, 100))


def sdk_end(domain, family, writes):
    """In a domain that one of our ends has opened, and so confined to loopback."""
    assert dds._open[domain].interface == "lo"
    participant = DomainParticipant(domain)
    topics = {
        kind: Topic(participant, f"rt/low{kind.lower()}", type(sdk_message(family, kind)))
        for kind in ("State", "Cmd")
    }
    writer = DataWriter(participant, topics.pop(writes))
    return SimpleNamespace(write=writer.write, take=DataReader(participant, *topics.values()).take)


@pytest.mark.parametrize("kind", ["State", "Cmd"])
@pytest.mark.parametrize("family", ["go", "hg"])
def test_every_byte_and_the_checksum_are_the_sdks(family, kind):
    theirs = scramble(sdk_message(family, kind), np.random.default_rng(0))
    theirs.crc = CRC().Crc(theirs)
    layout = FAMILIES[family][1 if kind == "State" else 2]
    raw, ours = dds._raw_type(family, layout), Message(layout)
    for encoding in ({}, {"endianness": Endianness.Big}, {"use_version_2": True}):
        ours.decode(raw.deserialize(theirs.serialize(**encoding)).data)
        assert ours.checksum() == theirs.crc
        assert ours.encode() == theirs.serialize()
    assert raw.__idl__.get_type_id() == type(theirs).__idl__.get_type_id()


@pytest.mark.parametrize(("name", "family", "joint", "slot"), ROBOTS)
def test_the_controllers_end_talks_to_the_sdk(robots, domain, until, name, family, joint, slot):
    robot = robots[name]
    link, j, n = UnitreeLink(robot, domain=domain), robot.joints.index(joint), len(robot.joints)
    sdk, state = sdk_end(domain, family, "State"), sdk_message(family, "State")
    motor, state.tick, state.mode_machine = state.motor_state[slot], 1000, 5
    motor.q, motor.dq, motor.tau_est = 0.5, 1.5, 2.5
    imu = state.imu_state
    imu.quaternion, imu.gyroscope, imu.accelerometer = [1, 2, 3, 4], [5, 6, 7], [8, 9, 10]
    reading = until(lambda: sdk.write(state) or link.receive())
    assert [*reading.joint_state[[j, n + j]], reading.joint_torque[j]] == [0.5, 1.5, 2.5]
    assert reading.imu.tolist() == list(range(1, 11))

    command = np.zeros((5, n))
    command[:, j] = 1, 2, 3, 4, 5
    (sent,) = until(lambda: link.send(command) or sdk.take() or None)
    assert dataclasses.astuple(sent.motor_cmd[slot])[:6] == (1, 1, 2, 3, 4, 5)
    assert sum(motor.mode for motor in sent.motor_cmd) == n
    assert sent.crc == CRC().Crc(sent)
    if family == "hg":
        assert (sent.mode_pr, sent.mode_machine) == (0, 5)
    else:
        assert (*sent.head, sent.level_flag) == (0xFE, 0xEF, 0xFF)
    link.receive()
    assert not link.contested  # by its own commands


@pytest.mark.parametrize(("name", "family", "joint", "slot"), ROBOTS)
def test_the_robots_end_talks_to_the_sdk_and_rejects_a_wrong_checksum(
    robots, reading_of, domain, until, name, family, joint, slot
):
    robot, said = robots[name], []
    end, j = RobotEnd(robot, "lo", domain, said.append), robot.joints.index(joint)
    sdk, reading = sdk_end(domain, family, "Cmd"), reading_of(robot)
    (state,) = until(lambda: end.publish(reading, 42) or sdk.take() or None)
    assert state.motor_state[slot].q == pytest.approx(reading.joint_state[j])
    assert (state.tick, state.crc) == (42, CRC().Crc(state))
    assert state.imu_state.rpy == pytest.approx([0, 0, 2], abs=1e-6)

    command = sdk_message(family, "Cmd")
    command.mode_machine = getattr(state, "mode_machine", 0)
    command.motor_cmd[slot].mode, command.motor_cmd[slot].tau = 1, 3.0
    command.motor_cmd[0].tau = 9.0  # it is not enabled
    command.crc = CRC().Crc(command)
    rows = until(lambda: sdk.write(command) or end.take())
    assert rows[2, j] == rows.sum() == 3
    command.crc ^= 1
    sdk.write(command)
    assert end.take(60) is None
    assert said == ["Rejected a command: its checksum is wrong."]


def test_lost_late_and_repeated_states(robots, reading_of, domain, until):
    link = UnitreeLink(robots["go2"], domain=domain, timeout=300)
    end, reading = RobotEnd(robots["go2"], "lo", domain, print), reading_of(robots["go2"])
    until(lambda: end.publish(reading, 2**32 - 3) or link.receive())

    def after(*ticks):
        for tick in ticks:
            end.publish(reading, tick)
        return (got := link.receive(60)) and round(1000 * got.elapsed)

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
    assert "mode_machine is 2, and the description's 5" in link.obstacle()
    until(
        lambda: (
            other.send(np.zeros((5, 29)))
            or link.receive()
            or "another controller" in link.obstacle()
        )
    )


def test_loopback_has_no_multicast_and_one_peer():
    root = ElementTree.fromstring(dds.configuration("lo"))
    assert [e.attrib for e in root.iter("NetworkInterface")] == [
        {"name": "lo", "multicast": "false"}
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
    ],
)
def test_a_wrong_description_is_explained(robots, change, words):
    go2 = robots["go2"]
    description = {"unitree": go2.description["unitree"] | change} if change else {}
    with pytest.raises(InputError, match=words):
        read_motor_map(dataclasses.replace(go2, description=description))
