"""The robot moves only while something is held, however late or disordered the messages are.

The page's own scripts run in Chromium on a made-up clock, against the real channel and driver.
"""

import heapq
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from seiko_drake import Phase, Settings, load_robot
from seiko_drake.operator.live.bindings import TAP
from seiko_drake.operator.live.page.channel import LAPSE, Channel
from seiko_drake.operator.live.page.driver import OrderDriver
from seiko_drake.operator.live.page.orders import OrderReader

pytestmark = pytest.mark.slow

# In ms.
LENGTH, BATCH, FRAME, POLL = 20_000, 100, 20, 20
LATEST_ORDER, LATEST_STATE = 150, 600
PAGE, OTHER = 1, 2
# For each device: its stop, and what can be held.
DEVICES = {
    "keys": (("key", "Space"), [("key", "ArrowUp"), ("key", "KeyW")]),
    "pad": (("key", "Space"), [("pad", 1), ("pad", 2)]),
    "gamepad": (("button", 1), [("stick", 1), ("stick", 3)]),
}


def operate(rng, device):
    """An operator's events, and when each hold began and ended. Most follow a stop closely."""
    stop, inputs = DEVICES[device]
    t, events, holds = 500, [], []
    while t < LENGTH - 2500:
        if rng.random() < 0.7:
            events += [(t, *stop, True), (t + POLL, *stop, False)]
            t += 2 * POLL + int(rng.integers(20, 110))
        held, end = inputs[rng.integers(2)], t + int(rng.integers(30, 900))
        events += [(t, *held, True), (end, *held, False)]
        holds.append((t, end))
        t = end + int(rng.choice([120, 1000]))
    return events, holds


class Robot:
    """The far end of the channel."""

    def __init__(self, robot, reply):
        self.channel, self.driver = Channel(reply), OrderDriver(robot, Settings(), 0.02, ())
        self.channel.start(OrderReader(robot))
        self.driver.status.effectors["rotation"] = np.eye(3)
        self.driver.status.effectors["phase"][:2] = Phase.CONTACT

    def frame(self, t):
        """Whether it walks, or drives a target."""
        self.channel.watch(t)
        self.driver.begin_frame(t)
        for order in self.channel.take():
            self.driver.obey(order.action)
            self.channel.answer(order.sender)
        self.driver.end_frame()
        return bool(self.driver.command.walking["target"].any() or self.driver.input["rates"].any())

    def state(self, t):
        channel, hand = self.channel, {"index": 0, "role": "hand"}
        state = {"t": t, "robot": {"weight": 300}, "effectors": {"right_hand": hand}}
        return state | {"needs_resume": channel.needs_resume, "last_stop": channel.last_stop}


@pytest.fixture(scope="module")
def g1():
    return load_robot("g1")


@pytest.fixture
def drive(browser, served, g1):
    def run(seed, device, in_order):
        """The holds, and whether the robot moves at each frame."""
        rng, count = np.random.default_rng(seed), itertools.count()
        to_page, holds = operate(rng, device)
        to_robot, moves, last, end = [], {}, 0, 0

        def deliver(path, message):
            to_page.append((end + int(rng.integers(LATEST_STATE)), "message", path, message))

        robot = Robot(g1, lambda client, reply: client == PAGE and deliver("operator", reply))
        to_page += [(0, "message", "state", robot.state(0))]
        to_page += [(0, "message", "operator", {"ok": True, "client": PAGE})]
        for end in range(BATCH, LENGTH, BATCH):
            events = [event for event in to_page if end - BATCH <= event[0] < end]
            for sent, text in json.loads(tab.evaluate(play, json.dumps([events, end]))):
                arrives = sent + int(rng.integers(LATEST_ORDER))
                last = max(last, arrives) if in_order else arrives
                if in_order or rng.random() < 0.7:
                    heapq.heappush(to_robot, (last, next(count), PAGE, text))
            if not in_order and rng.random() < 0.02:
                heapq.heappush(to_robot, (end, next(count), OTHER, '{"stop": true}'))
            for t in range(end - BATCH + FRAME, end + 1, FRAME):
                while to_robot and to_robot[0][0] < t:
                    at, _, client, text = heapq.heappop(to_robot)
                    robot.channel.receive(client, text, at / 1000, t / 1000)
                moves[t] = robot.frame(t / 1000)
                if t % (3 * FRAME) == 0:
                    deliver("state", robot.state(t))
        return holds, moves

    play = "text => JSON.stringify(play(...JSON.parse(text)))"
    tab = browser.new_page()
    tab.goto(served.url.replace("/?", "/page.css?"))  # any document of the page's origin
    tab.evaluate(Path(__file__).with_name("bench.js").read_text())
    yield run
    tab.close()


def assert_moves_only_within(slack, holds, moves):
    moving = [t for t in moves if moves[t]]
    assert len(moving) > 100
    assert [t for t in moving if not any(a <= t <= b + slack for a, b in holds)] == []


@pytest.mark.parametrize(("seed", "device"), list(enumerate(DEVICES)))
def test_late_and_disordered_states_neither_prolong_a_motion_nor_end_it(drive, seed, device):
    holds, moves = drive(seed, device, in_order=True)
    delay = POLL + LATEST_ORDER + 2 * FRAME
    assert_moves_only_within(delay + 1000 * TAP, holds, moves)
    assert [t for t in moves if not moves[t] and any(a + delay < t < b for a, b in holds)] == []


@pytest.mark.parametrize(("seed", "device"), list(enumerate(DEVICES, 10)))
def test_a_motion_lapses_when_orders_are_disordered_and_lost_too(drive, seed, device):
    holds, moves = drive(seed, device, in_order=False)
    assert_moves_only_within(POLL + LATEST_ORDER + FRAME + 1000 * (TAP + LAPSE), holds, moves)
