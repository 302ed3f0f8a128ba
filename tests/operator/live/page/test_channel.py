"""The channel's rules, with no socket and no clock."""

import json
import math
from collections import defaultdict

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import scenario_from_data
from seiko_drake.operator.live.driver import Notice
from seiko_drake.operator.live.page.channel import Channel
from seiko_drake.operator.live.page.orders import Halt, Held, Jog, OrderReader, Sample
from seiko_drake.operator.live.page.server import MOST_RATE, RateLimit
from seiko_drake.operator.script.commands import Move, Stop, Walk

STAGE = {"robot": "go2", "effectors": {"trunk": {"body": "base", "kind": "free"}}}
POSE = {"effector": "trunk", "position": [0.1, 0, 0.3]}
FOOT = {"effector": "lf_foot"}
SCENARIO_WORDS = [
    {"effector": "trunk", "move_to": [1, 2, 3], "rpy_deg": [4, 5, 6], "over": 2},
    {"effector": "trunk", "move_by": [1, 2, 3]},
    {"effector": "trunk", "release": True},
    FOOT | {"contact": "add", "normal": [0, 0, 1]},
    FOOT | {"contact": "on_touch", "move_by": [0, 0, -0.1], "over": 1},
    FOOT | {"contact": "remove"},
    FOOT | {"contact": "cancel"},
    FOOT | {"push": 20, "over": 1},
    FOOT | {"push": "off"},
    FOOT | {"step_to": [0.3, 0.1], "yaw_deg": 10},
    {"walk": [0.3, 0.1], "turn_deg": 20, "over": 3},
    {"walk": [0, 0]},
    {"walk_to": [1, 2], "yaw_deg": 90},
    {"home": True},
    {"stop": True},
    {"resume": True},
]


@pytest.fixture(scope="module")
def reader():
    return OrderReader(scenario_from_data(STAGE).robot)


class Clients:
    def __init__(self, reader):
        self.replies = defaultdict(list)
        self.channel = Channel(lambda client, reply: self.replies[client].append(reply))
        self.channel.start(reader)

    def send(self, client, message, t=0.0, read_at=None):
        """The error that it gets, if any."""
        self.replies[client].clear()
        text = message if isinstance(message, str) else json.dumps(message)
        self.channel.receive(client, text, t, read_at or t)
        return "".join(reply.get("error", "") for reply in self.replies[client])

    def actions(self):
        return [order.action for order in self.channel.take()]


@pytest.fixture
def clients(reader):
    return Clients(reader)


def test_a_scenarios_words_mean_the_same_here(reader):
    commands = scenario_from_data(STAGE | {"commands": SCENARIO_WORDS}).commands
    assert tuple(map(reader.read, SCENARIO_WORDS)) == commands


def test_a_quaternion_keeps_its_rotation_even_at_a_pitch_of_90_degrees(reader):
    upright = Rotation.from_euler("xyz", [0.3, math.pi / 2, -1.0])
    for turn in [upright, *Rotation.random(50, random_state=0)]:
        move = reader.read(POSE | {"quaternion": turn.as_quat()[[3, 0, 1, 2]].tolist()})
        read = Rotation.from_euler("xyz", move.rpy_deg, degrees=True)
        assert (read * turn.inv()).magnitude() < 1e-6


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ("{effector: trunk}", "not JSON"),
        pytest.param("[" * 4000, "not JSON", id="nested"),
        ("[1, 2]", "not a JSON object"),
        ('{"effector": "trunk", "position": [NaN, 0, 0]}', "position[0]: must be a finite"),
        ('{"effector": "trunk", "position": [1e999, 0, 0]}', "position[0]: must be a finite"),
        ('{"id": NaN}', "id: must be a number or a text"),
        (POSE | {"effector": "trunc"}, "the nearest is 'trunk'"),
        (POSE | {"position": [1, 2]}, "must have 3 numbers"),
        (POSE | {"position": [1, 2, "3"]}, "leave out the quotes"),
        (POSE | {"position": [1, 2, 1e6]}, "at most 1000"),
        (POSE | {"position": None}, "has no value"),
        (POSE | {"quaternion": [0, 0, 0, 0]}, "unit quaternion"),
        (POSE | {"move_by": [0, 0, 0]}, "keep one"),
        (POSE | {"quaternoin": [1, 0, 0, 0]}, "the nearest is 'quaternion'"),
        (POSE | {"walk": [1, 0]}, "does not go with"),
        ({"position": [0, 0, 0]}, "'effector' is missing"),
        ({"effector": "trunk"}, "says nothing to do"),
        ({"effector": "trunk", "contact": "add"}, "no contact surface"),
        ({"effector": "trunk", "velocity": [5, 0, 0]}, "at most 1"),
        (FOOT | {"push": -1}, "at least 0"),
        (FOOT | {"contact": "add", "normal": [0, 0, 0]}, "is zero"),
        (FOOT | {"step_to": [0, 0, 1]}, "1.00 m off the terrain"),
        ({"held": {"velocity": [0, 0, 1]}}, "'effector' is missing"),
        ({"held": {"walk_to": [1, 0]}}, "unknown key 'walk_to'"),
        ({"held": {"turn_deg": 10}}, "'walk' is missing"),
        ({"stop": "perhaps"}, "true or false"),
        ({"button": "launch"}, "unknown button 'launch'"),
    ],
)
def test_a_bad_message_gets_an_error_and_changes_nothing(clients, message, error):
    assert error in clients.send(1, message)
    assert clients.actions() == [] and clients.channel.driver is None


def test_any_json_is_either_obeyed_or_answered(clients):
    rng = np.random.default_rng(0)
    junk = [
        None,
        True,
        -1,
        1e308,
        10**400,
        "",
        "\ud800",
        [],
        [[]],
        {},
        {"a": 1},
        [0] * 4,
        [None] * 3,
    ]
    words = [*SCENARIO_WORDS, POSE, FOOT | {"velocity": [0, 0, 1]}, {"button": "a"}, {"id": 1}]
    keys = sorted({key for message in words for key in message})
    errors = 0
    for _ in range(1500):
        message = dict(words[rng.integers(len(words))])
        message[str(rng.choice([*message] * 8 + keys))] = junk[rng.integers(len(junk))]
        clients.send(1, {"resume": True})
        while clients.actions():
            pass
        error = clients.send(1, message)
        errors += bool(error)
        assert bool(error) != bool(clients.actions()) or [*message] == ["id"], message
    assert 1000 < errors < 1500


def test_only_a_message_with_an_id_is_acknowledged(clients):
    clients.send(1, {})
    assert clients.replies[1] == []
    clients.send(1, {"id": "a"})
    assert clients.replies[1] == [{"ok": True, "id": "a", "client": 1}]
    clients.send(1, {"id": 7, "home": 3})
    assert clients.replies[1][0]["id"] == 7


def test_one_client_drives_until_it_leaves(clients):
    assert not clients.send(2, {})  # a heartbeat claims nothing
    assert not clients.send(1, POSE)
    assert "another client is driving" in clients.send(2, POSE)
    clients.send(2, {"leave": True})
    clients.channel.part(2)
    assert clients.actions() == [Move(effector="trunk", to=(0.1, 0, 0.3))]
    clients.send(1, {"leave": True})
    assert not clients.send(3, POSE)
    assert clients.actions() == [Halt(cause=Notice.LEFT)]  # alone in its frame
    assert len(clients.actions()) == 1
    clients.channel.part(3)
    assert clients.actions() == [Halt(cause=Notice.LEFT)]


def test_half_a_second_of_silence_stops_and_the_next_order_resumes(clients):
    clients.send(1, POSE, 10.0)
    clients.actions()
    clients.send(1, {}, 10.49)
    clients.send(2, {}, 10.9)  # a watcher's heartbeat is not the driver's
    clients.channel.watch(10.98)
    assert clients.actions() == []
    clients.channel.watch(11.0)
    assert clients.actions() == [Halt(cause=Notice.SILENT)]
    assert not clients.send(1, POSE, 12.0) and clients.channel.driver == 1


def motions(clients):
    return [action for action in clients.actions() if not isinstance(action, Held)]


def test_what_is_held_ends_when_it_is_left_out_or_not_renewed(clients):
    jog, walk = Jog(effector="trunk", rates=(0, 0, 0.1, 0, 0, 0, 0)), Walk(velocity=(0.3, 0, 0))
    clients.send(1, {"held": {"effector": "trunk", "velocity": [0, 0, 0.1], "walk": [0.3, 0]}})
    assert motions(clients) == [jog, walk]
    clients.send(1, {"held": {"walk": [0.3, 0]}}, 0.2)
    assert motions(clients) == [Jog(effector="trunk", rates=(0,) * 7), walk]
    clients.send(2, {"held": {}}, 0.3)  # not the driver's
    clients.send(1, {}, 0.45)  # alive, but it renews nothing
    assert motions(clients) == []
    clients.channel.watch(0.51)
    assert motions(clients) == [Walk(velocity=(0, 0, 0))] and clients.channel.driver == 1


def test_the_end_of_a_hold_outlasts_a_robot_that_is_not_running(clients):
    clients.channel.silence = math.inf
    clients.send(1, {"held": {"walk": [0.3, 0]}})
    clients.actions()
    clients.send(1, {"held": {}}, 0.1)
    clients.channel.watch(60.0)
    assert clients.actions() == [Walk(velocity=(0, 0, 0))]


def test_holding_nothing_ends_no_order_and_holding_on_does_not_undo_a_stop(clients):
    clients.send(1, {"walk": [0.3, 0]})
    for t in (0.2, 0.4, 0.6):
        assert not clients.send(1, {"held": {}}, t)
    assert clients.actions() == [Walk(velocity=(0.3, 0, 0))]
    clients.send(2, {"stop": True}, 0.6)
    assert "resume" in clients.send(1, {"held": {"walk": [0.3, 0]}}, 0.7)
    assert [clients.actions(), clients.actions()] == [[Stop()], []]


def test_after_the_end_orders_are_refused_and_anyone_presses_a_button(clients):
    clients.channel.clicks["again"] = 0
    clients.send(1, POSE)
    clients.channel.end("the robot has fallen")
    assert clients.send(1, POSE) == "the robot has fallen" and clients.actions() == []
    assert not clients.send(2, {"button": "again"})


def test_a_slow_reader_does_not_mistake_a_talking_driver_for_a_silent_one(clients):
    for k in range(10):
        clients.send(1, POSE, 0.1 * k, read_at=1.0)
    clients.channel.watch(1.0)
    assert [type(action) for action in clients.actions()] == [Move] * 10


def test_anyone_can_stop_and_a_stream_does_not_undo_it(clients):
    clients.send(1, POSE)
    assert not clients.send(2, {"stop": True})
    assert "a stop came before" in clients.replies[1][0]["error"]
    assert "resume" in clients.send(1, POSE)
    assert not clients.send(2, {"resume": True})
    assert "another client" in clients.send(1, POSE)
    assert [clients.actions() for _ in range(3)] == [[Stop()], [Stop(active=False)], []]


def test_an_order_that_waited_for_the_robot_is_not_obeyed(clients):
    assert "not running" in clients.send(1, POSE, 1.0, read_at=60.0)
    assert not clients.send(1, {"stop": True}, 1.0, read_at=60.0)
    assert clients.actions() == [Stop()]
    clients.channel.silence = math.inf
    assert not clients.send(1, {"resume": True}, 60.0)  # read by a host that is not yet running
    clients.channel.watch(62.1)
    assert "not running" in clients.replies[1][0]["error"] and clients.actions() == []


def test_only_the_driver_presses_a_hosts_button(clients):
    clients.channel.clicks["engage"] = 0
    clients.send(1, POSE)
    assert clients.send(2, {"button": "engage"}) and not clients.send(1, {"button": "engage"})
    assert clients.channel.clicks == {"engage": 1}


@pytest.mark.parametrize(("rate", "flooded"), [(MOST_RATE, False), (800, False), (1200, True)])
def test_the_rate_limit(rate, flooded):
    limit = RateLimit(0.0)
    allowed = sum(limit.allows(k / rate) for k in range(10 * rate))
    assert allowed == pytest.approx(min(10 * rate, 11 * MOST_RATE), abs=2)
    assert limit.flooded == flooded


PERSON = {"person": {"head": {"position": [0, 0, 1.6]}, "walk": [0.3, 0]}}


def test_a_person_who_is_not_renewed_has_gone(clients):
    assert not clients.send(1, PERSON)
    assert clients.actions()[0].person.head["walk"][0] == 0.3
    clients.send(1, {}, t=0.25)
    assert clients.actions() == []
    clients.send(1, {}, t=0.35)
    assert clients.actions() == [Sample()]


@pytest.mark.parametrize("cause", ["silence", "leave", "another drive"])
def test_samples_that_keep_coming_do_not_end_a_stop(clients, reader, cause):
    clients.send(1, PERSON)
    if cause == "leave":
        clients.send(1, {"leave": True})
    elif cause == "another drive":
        clients.channel.start(reader)
    t = 0.6 * (cause == "silence")
    assert "resume" in clients.send(1, PERSON, t=t)
    assert not clients.send(1, {"resume": True}, t=t) + clients.send(1, PERSON, t=t)


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ({"person": {"lefthand": {}}}, "left_hand"),
        ({"person": {"head": {"quaternion": [1, 0, 0, 0]}}}, "'position' is missing"),
        ({"person": {"head": {"clutch": True}}}, "person.head.clutch"),
        ({"person": {"left_hand": {"grip": 2}}}, "at most 1"),
        ({"person": {"height": 165}}, "at most 2.5"),
        ({"person": [1]}, "person"),
        ({"effector": "trunk", "grip": 1}, "trunk has no gripper"),
        ({"reach_for": [1, 0, 1], "width": -1}, "at least 0"),
    ],
)
def test_a_bad_person_grip_or_reach_is_named(clients, message, error):
    assert error in clients.send(1, message) and clients.actions() == []
