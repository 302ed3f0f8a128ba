"""The link against our own robot's end, on loopback."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest

from seiko_drake import InputError
from seiko_drake.hardware.unitree import dds
from seiko_drake.hardware.unitree.link import UnitreeLink, check_timeout
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.hardware.unitree.server import RobotEnd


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
