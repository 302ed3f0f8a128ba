"""Both ends against a C program on Cyclone DDS 0.10, the version in Unitree's SDKs, on loopback."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from cyclonedds.idl import Endianness
from numpy.lib.recfunctions import structured_to_unstructured

from seiko_drake.hardware.unitree import dds
from seiko_drake.hardware.unitree.link import UnitreeLink
from seiko_drake.hardware.unitree.messages import BATTERY, COMMAND, FAMILIES, STATE, Message
from seiko_drake.hardware.unitree.server import RobotEnd

# The complete type hashes in the headers of unitreerobotics/unitree_sdk2.
HASHES = {
    ("hg", "state"): "2be9706c9587e8d8afd8bfc6de7b",
    ("hg", "command"): "42b0283aa7e1bb592ec898a0dbed",
    ("hg", "battery"): "0cdba6862498f554ba927ba18de0",
    ("go", "state"): "08f239c471d3a27e67e7c7723184",
    ("go", "command"): "52cc8eb0d427d692aa2b20a90540",
}
# What unitree_sdk2_python's checksum gives for `numbered`.
CHECKSUMS = {
    ("hg", "state"): 0x01EA2245,
    ("hg", "command"): 0xA9855219,
    ("go", "state"): 0x44B0BB45,
    ("go", "command"): 0xD88EDB15,
}
TOPICS = {"state": STATE, "command": COMMAND, "battery": BATTERY}
# The robot, its family, and a joint with the slot that the SDK's examples give it.
ROBOTS = [("g1", "hg", "right_elbow_joint", 25), ("go2", "go", "RR_thigh_joint", 7)]


def numbered(family, kind):
    """A message in which no number is like its neighbours."""
    message, count = Message(getattr(FAMILIES[family], kind)), 0
    parts = [message.fields]
    while parts:
        if (part := parts.pop()).dtype.names:
            parts += [part[name] for name in part.dtype.names]
        else:
            part[...] = 1 + (count + np.arange(part.size).reshape(part.shape)) % 127
            count += part.size
    return message


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not shutil.which("idlc"):
        pytest.fail("this needs Debian's cyclonedds-dev and cyclonedds-tools: make system-packages")
    source, folder = Path(__file__).with_name("peer"), tmp_path_factory.mktemp("peer")
    subprocess.run(["idlc", source / "unitree.idl"], cwd=folder, check=True)
    words = "cc", "-I.", source / "peer.c", "unitree.c", "-lddsc", "-o", "peer"
    subprocess.run(words, cwd=folder, check=True)
    return folder


class Peer:
    def __init__(self, process, family):
        self._process, self._family = process, FAMILIES[family]
        assert process.stdout.readline().startswith("0.10.")

    def _ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, f"the peer has ended with status {self._process.wait()}"
        return answer.split()

    def write(self, kind, message, verb="sign"):
        self._ask(f"{verb} {TOPICS[kind]} {message.fields.view(np.uint8).tobytes().hex()}")

    def take(self, kind):
        """The fields, whose checksum must be right."""
        if not (answer := self._ask(f"take {TOPICS[kind]}")):
            return None
        (fields,) = np.frombuffer(bytes.fromhex(answer[0]), getattr(self._family, kind))
        assert kind == "battery" or fields["crc"] == int(answer[1])
        return fields


@pytest.fixture
def peer(built, domain):
    """`peer(family, role)` starts one. It must outlive the test."""
    processes = []

    def start(family, role):
        # As the SDKs configure it: they name the interface, and no more.
        xml = '<General><Interfaces><NetworkInterface name="lo"/></Interfaces></General>'
        process = subprocess.Popen(
            [built / "peer", str(domain), family, role],
            env=os.environ | {"CYCLONEDDS_URI": xml},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        return Peer(process, family)

    yield start
    for process in processes:
        process.communicate()
        assert process.returncode == 0


@pytest.mark.parametrize(("family", "kind"), HASHES)
def test_the_announced_types_are_the_vendors(family, kind):
    raw = dds._raw_type(family, getattr(FAMILIES[family], kind))
    assert bytes(raw.__idl__.get_type_id().equivalence_hash).hex() == HASHES[family, kind]


@pytest.mark.slow
def test_so_are_the_peers(built):
    announced = "".join(re.findall(r"0x(\w\w)\b", (built / "unitree.c").read_text()))
    assert [key for key, value in HASHES.items() if f"f2{value}" not in announced] == []


@pytest.mark.parametrize(("family", "kind"), CHECKSUMS)
def test_the_checksum_is_the_vendors_in_every_encoding(family, kind):
    sent, layout = numbered(family, kind), getattr(FAMILIES[family], kind)
    raw, read = dds._raw_type(family, layout), Message(layout)
    sample = raw.__idl__.deserialize(sent.encode())
    for encoding in ({}, {"endianness": Endianness.Big}, {"use_version_2": True}):
        read.decode(raw.deserialize(raw.__idl__.serialize(sample, **encoding)).data)
        assert read.checksum() == CHECKSUMS[family, kind]


@pytest.mark.slow
@pytest.mark.parametrize("role", ["robot", "controller"])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_number_crosses_both_ways(peer, domain, until, family, role):
    theirs, bus = peer(family, role), dds.Bus(FAMILIES[family], "lo", domain)
    for kind in (kind for name, kind in HASHES if name == family):
        sent = numbered(family, kind)
        data = sent.encode()
        if (role == "robot") == (kind == "command"):
            writer = bus.writer(TOPICS[kind])
            got = until(lambda: writer.write(data) or theirs.take(kind))  # noqa: B023
        else:
            reader, read = bus.reader(TOPICS[kind]), Message(sent.fields.dtype)
            taken = until(lambda: theirs.write(kind, sent, "write") or reader.take() or None)  # noqa: B023
            read.decode(taken[0][0])
            got = read.fields[0]
        assert got == sent.fields[0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family", "joint", "slot"), ROBOTS)
def test_the_controllers_end_drives_it(robots, peer, domain, until, name, family, joint, slot):
    robot, theirs, state = robots[name], peer(family, "robot"), Message(FAMILIES[family].state)
    link, j, n = UnitreeLink(robot, domain=domain), robot.joints.index(joint), len(robot.joints)
    motor, imu = state.fields["motor_state"][0, slot], state.fields["imu_state"]
    motor["q"], motor["dq"], motor["tau_est"], state.fields["tick"] = 0.5, 1.5, 2.5, 1000
    imu["quaternion"], imu["gyroscope"], imu["accelerometer"] = [1, 2, 3, 4], [5, 6, 7], [8, 9, 10]
    if family == "hg":
        state.fields["mode_machine"] = 5
    reading = until(lambda: theirs.write("state", state) or link.receive())
    assert [*reading.joint_state[[j, n + j]], reading.joint_torque[j]] == [0.5, 1.5, 2.5]
    assert reading.imu.tolist() == list(range(1, 11))

    command = np.zeros((5, n))
    command[:, j] = 1, 2, 3, 4, 5
    sent = until(lambda: link.send(command) or theirs.take("command"))
    motors = structured_to_unstructured(sent["motor_cmd"][["mode", "q", "dq", "tau", "kp", "kd"]])
    assert motors[slot].tolist() == [1, 1, 2, 3, 4, 5] and motors.sum() == n + 15
    if family == "hg":
        assert (sent["mode_pr"], sent["mode_machine"]) == (0, 5)
    else:
        assert (*sent["head"], sent["level_flag"]) == (0xFE, 0xEF, 0xFF)
    link.receive()
    assert not link.contested  # by its own commands


@pytest.mark.slow
@pytest.mark.parametrize(("name", "family", "joint", "slot"), ROBOTS)
def test_the_robots_end_obeys_it_and_rejects_a_wrong_checksum(
    robots, reading_of, peer, domain, until, name, family, joint, slot
):
    robot, said, theirs = robots[name], [], peer(family, "controller")
    end, j = RobotEnd(robot, "lo", domain, said.append), robot.joints.index(joint)
    reading = reading_of(robot)
    state = until(lambda: end.publish(reading, 42) or theirs.take("state"))
    assert state["motor_state"]["q"][slot] == pytest.approx(reading.joint_state[j])
    assert state["tick"] == 42
    assert state["imu_state"]["rpy"] == pytest.approx([0, 0, 2], abs=1e-6)

    command = Message(FAMILIES[family].command, {"mode_machine": 5} if family == "hg" else {})
    motors = command.fields["motor_cmd"][0]
    motors["mode"][slot], motors["tau"][slot] = 1, 3.0
    motors["tau"][0] = 9.0  # it is not enabled
    rows = until(lambda: theirs.write("command", command) or end.take())
    assert rows[2, j] == rows.sum() == 3
    theirs.write("command", command, "write")
    until(lambda: end.take() is None and bool(said))
    assert said == ["Rejected a command: its checksum is wrong."]
