"""The page in Chromium, with a headset by the emulator IWER, which `make test` installs.

Frames come at 72 Hz of the robot's time, so a busy machine changes nothing.
"""

import json
import shutil
import sys
import time
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from scipy.spatial.transform import Rotation

from seiko_drake import Phase, scenario_from_data
from seiko_drake.control.signals.status import Hold
from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.live.driver import Notice
from seiko_drake.simulation.drive import with_chest

pytestmark = pytest.mark.slow

IWER = Path(sys.prefix, "node_modules", "iwer", "build", "iwer.min.js")
RATE, PATIENCE = 72, 120  # Hz, s
HEAD, LEFT, RIGHT = np.array([[0, 0, 1.6], [0.3, 0.25, 1.1], [0.3, -0.25, 1.1]])
SQUEEZE, OPEN = {"squeeze": 1}, {"squeeze": 0}
FRAME = {"id": "frame"}
PLAY = f"frames => play(frames, 1000 / {RATE}, () => page.link.send({json.dumps(FRAME)}))"


def at(position, **rest):
    """A place in the room, where x is forward and z up, as the emulator takes it."""
    x, y, z = map(float, position)
    return {"position": [-y, z, -x], **rest}


def until(condition):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, "the page did not answer"
        time.sleep(0.002)


@pytest.fixture(scope="module")
def tab(served):
    assert IWER.exists(), f"{IWER} is missing; `make test` installs it"
    with sync_playwright() as playwright:
        # With WebGL, which the other tests' browser has not.
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab, faults = browser.new_page(viewport={"width": 640, "height": 360}), []
        tab.set_default_timeout(1000 * PATIENCE)
        tab.on("pageerror", lambda error: faults.append(str(error)))
        emulator = Path(__file__).with_name("emulator.js").read_text()
        tab.add_init_script(f"{IWER.read_text()};\n{emulator}")
        tab.goto(f"{served.url}&paint=plain")
        until(lambda: tab.evaluate("() => !!window.page?.link.socket"))
        tab.evaluate("() => { viewer.scene.visible = false }")
        yield tab
        browser.close()
    assert faults == []


@pytest.fixture
def wear(tab, page, operator_class, monkeypatch):
    inbox, receive = deque(), page._channel.receive
    monkeypatch.setattr(page._channel, "receive", lambda *message: inbox.append(message))

    class Wearer(operator_class):
        frames = 0

        def play(self, seconds, motion=lambda t: {}, watch=lambda: None):
            """Returns what `watch` saw just before each frame."""
            frames = [motion(k / RATE) for k in range(1, 1 + max(round(seconds * RATE), 1))]
            tab.evaluate(PLAY, frames)
            seen = []
            for _ in frames:
                seen.append(watch())
                while True:
                    until(lambda: inbox or page._poll() or inbox)
                    if json.loads((message := inbox.popleft())[1]) == FRAME:
                        break
                    receive(*message)
                self.frames += 1
                while self.simulation.time < self.start + self.frames / RATE - 0.002:
                    self.drive.step()
            assert not self.simulation.fell
            until(lambda: page._poll() or tab.evaluate("page.link.state.t") == page._state["t"])
            return seen

        def set(self, seconds=0.0, **changes):
            self.play(seconds, lambda t: changes)

        def click(self, side, button):
            self.set(**{side: {button: 1}})
            self.set(0.1, **{side: {button: 0}})

        def enter(self):
            tab.locator("#enter-vr").click()
            until(lambda: tab.locator("#enter-vr").text_content() == "Leave VR")
            rest = OPEN | {"trigger": 0, "stick": [0, 0], "quaternion": [0, 0, 0, 1]}
            head = at(HEAD, quaternion=[0, 0, 0, 1])
            self.set(0.1, head=head, left=at(LEFT, **rest), right=at(RIGHT, **rest))

        def move(self, seconds, side, first, last):
            share = lambda t: (1 - np.cos(np.pi * t / seconds)) / 2  # noqa: E731
            self.play(seconds, lambda t: {side: at(first + share(t) * (last - first))})

        @property
        def stopped(self):
            return bool(self.command.head["stop"][0])

    def start(stage, **options):
        wearer = Wearer(with_chest(scenario_from_data(stage)), page, **options)
        wearer.start = wearer.simulation.time
        wearer.set(0.1)
        wearer.enter()
        tab.evaluate("() => { pulses.length = 0 }")
        return wearer

    yield start
    tab.evaluate("() => { device.primaryInputMode = 'controller'; page.headset.session?.end() }")
    until(lambda: tab.evaluate("() => !page.headset.session"))
    tab.evaluate("() => page.link.send({id: 'last'})")
    until(lambda: page._poll() or any("last" in message[1] for message in inbox))


def panel(tab):
    return " ".join(line["text"] for line in tab.evaluate("page.headset.view.lines"))


def eye(tab):
    """Where the headset looks from, and which way, in the world."""
    script = """() => {
        const matrix = page.headset.view.camera.matrixWorld.clone();
        return matrix.premultiply(viewer.scene.matrixWorld.clone().invert()).transpose().elements;
    }"""
    X = np.reshape(tab.evaluate(script), (4, 4))
    return X[:3, 3], -X[:3, 2] / np.linalg.norm(X[:3, 2])


def test_a_reach_is_followed_within_50_ms_while_the_clutch_is_squeezed(wear, tab):
    wearer = wear({"robot": "g1", "hardware": "realistic"})
    assert "Squeeze" in panel(tab)
    place, sight = eye(tab)
    assert place == pytest.approx([0.1, 0, 1.17], abs=0.05) and sight[0] > 0.99
    wearer.click("right", "thumbstick")
    assert eye(tab)[0][0] < -1
    wearer.click("right", "thumbstick")

    start, left = wearer.position("right_hand"), wearer.position("left_hand")
    wearer.set(0.1, right=at(RIGHT + 0.2))  # with the clutch open
    wearer.set(0.1, right=at(RIGHT, **SQUEEZE), left=at(LEFT + 0.2))
    assert wearer.position("right_hand") == pytest.approx(start, abs=0.004)
    assert tab.evaluate("pulses") == []

    way, rate = np.array([0.05, -0.03, 0.1]), 2 * np.pi
    motion = lambda t: {"right": at(RIGHT + (1 - np.cos(rate * t)) * way)}  # noqa: E731
    path = np.array(wearer.play(1.5, motion, lambda: wearer.position("right_hand")))[-RATE:] - start
    t = 0.5 + (1 + np.arange(RATE)) / RATE  # of the pose that was about to be sent
    response = -2 * np.mean(path @ way / (way @ way) * np.exp(-1j * rate * t))
    assert 0 < -np.angle(response) / rate < 0.05
    assert abs(response) == pytest.approx(0.75, abs=0.05)  # G1's arm over a person's
    assert wearer.position("left_hand") == pytest.approx(left, abs=0.01)

    before = wearer.pose("right_hand")[:, :3]
    turn = lambda t: Rotation.from_rotvec([0, min(2 * t, 0.5), 0]).as_quat().tolist()  # noqa: E731
    wearer.play(0.5, lambda t: {"right": {"quaternion": turn(t)}})
    turned = Rotation.from_matrix(wearer.pose("right_hand")[:, :3] @ before.T).as_rotvec()
    assert turned == pytest.approx([0, 0, 0.5], abs=0.1)

    held = wearer.position("right_hand")
    wearer.set(0.05, right={"guessed": False})
    wearer.play(0.2, lambda t: {"right": at(RIGHT + t, guessed=True)})  # out of the cameras' sight
    wearer.set(0.1, right={"guessed": False})
    assert wearer.position("right_hand") == pytest.approx(held, abs=0.01)


def test_the_sticks_walk_and_turn_while_both_arms_move(wear, tab):
    wearer = wear({"robot": "g1"})

    def motion(t):
        up = np.array([0, 0, 0.1 * (1 - np.cos(4 * t))])
        left = at(LEFT + up, stick=[0, -0.55], **SQUEEZE)
        return {"left": left, "right": at(RIGHT + up / 2, stick=[-0.5, 0], **SQUEEZE)}

    def hands():
        *base, yaw = wearer.status.walking["base"][0]
        places = [wearer.position(name) - base for name in ("left_hand", "right_hand")]
        return Rotation.from_rotvec([0, 0, -yaw]).apply(places)

    rise = np.array(wearer.play(3, motion, hands))
    rise -= rise[0]
    wanted = 0.075 * (1 - np.cos(4 * np.arange(len(rise)) / RATE))[:, None] * [1, 0.5]
    assert abs(rise[:, :, 2] - wanted).max() < 0.03 and abs(rise[:, :, :2]).max() < 0.05
    x, _, _, yaw = wearer.status.walking["base"][0]
    assert x > 0.3 and yaw > 0.3
    wearer.set(0.4, left={"stick": [0, 0]}, right={"stick": [0, 0]})
    assert not wearer.command.walking["mode"][0]
    place, sight = eye(tab)
    assert place[0] > 0.3 and np.arctan2(sight[1], sight[0]) > 0.2


def test_a_button_makes_and_breaks_a_contact_which_is_felt_as_a_limit_is(wear, tab):
    wall = {"name": "wall", "size": [0.1, 2, 2], "position": [0.4, 0, 1]}
    wearer = wear({"robot": "g1", "terrain": [wall]})
    wearer.set(right=SQUEEZE)
    wearer.click("right", "a-button")
    assert wearer.status.phase("right_hand") == Phase.SEEKING
    wearer.move(0.7, "right", RIGHT, RIGHT + np.array([0.11, 0, 0]))
    for _ in range(20):
        if wearer.status.phase("right_hand") != Phase.CONTACT:
            wearer.play(0.2)
    assert wearer.status.phase("right_hand") == Phase.CONTACT
    assert ["right", 0.9] in tab.evaluate("pulses.splice(0)")
    wearer.click("right", "a-button")
    assert wearer.status.phase("right_hand") in (Phase.UNLOADING, Phase.FREE)

    wearer.set(left=SQUEEZE, right=OPEN)
    wearer.move(0.6, "left", LEFT, LEFT + np.array([-0.2, -0.6, 0]))  # into its own body
    wearer.play(0.4)
    wearer.play(0.1)
    assert "Any further" in panel(tab)
    assert {tuple(pulse) for pulse in tab.evaluate("pulses.splice(0)")} == {("left", 0.25)}


def test_both_triggers_pick_a_crate_up_between_hands_that_have_no_grippers(wear, tab):
    table = {"size": [0.4, 0.8, 0.75], "position": [0.5, 0, 0.375]}
    crate = {"name": "crate", "box": [0.16, 0.3, 0.2], "mass": 2, "position": [0.38, 0, 0.85]}
    wearer = wear({"robot": "g1", "hardware": "realistic", "terrain": [table], "objects": [crate]})
    rest = wearer.pose("left_hand")[:, 3]

    def both(seconds, first, last):
        def frame(t):
            way = np.add(first, t / seconds * np.subtract(last, first)) - rest
            return {"left": at(LEFT + way / 0.73), "right": at(RIGHT + way * [1, -1, 1] / 0.73)}

        wearer.play(seconds, frame)

    wearer.set(left=SQUEEZE, right=SQUEEZE)
    both(0.4, rest, before := [0.2, 0.24, 0.9])
    both(0.5, before, beside := [0.38, 0.21, 0.89])
    wearer.set(0.1, left={"trigger": 1}, right={"trigger": 1})
    while wearer.status.holding("left_hand") != Hold.HOLDING:
        assert wearer.status.holding("left_hand"), wearer.status.message("left_hand")
        wearer.play(0.2)
    both(0.6, beside, [0.38, 0.21, 0.99])
    wearer.play(0.3)
    assert wearer.objects[0, 6] > 0.92
    wearer.set(0.1, left={"trigger": 0})
    assert wearer.status.holding("left_hand") == Hold.EASING


def test_a_crate_is_picked_up_by_the_trigger_and_let_go_by_a_tracked_hand(wear, tab):
    table = {"size": [0.3, 0.4, 0.74], "position": [0.48, -0.2, 0.37]}
    crate = {
        "name": "crate",
        "box": [0.05, 0.05, 0.16],
        "mass": 0.3,
        "position": [0.38, -0.2, 0.82],
    }
    wearer = wear(
        {"robot": "g1-hands", "hardware": "realistic", "terrain": [table], "objects": [crate]}
    )
    e, (R_WE, start) = 3, np.hsplit(wearer.pose("right_hand"), [3])
    to_level = Rotation.from_matrix(R_WE.T).as_rotvec()

    def place(target):
        return RIGHT + (np.array(target) - start[:, 0]) / 0.73

    def line_up(t):
        x, y, z = t / 0.5 * to_level
        turn = Rotation.from_rotvec([-y, z, -x]).as_quat().tolist()
        return {"right": at(RIGHT + t / 0.5 * (before - RIGHT), quaternion=turn)}

    before, round_it, above = map(
        place, ([0.25, -0.23, 0.85], [0.38, -0.2, 0.84], [0.35, -0.2, 0.95])
    )
    wearer.set(right=SQUEEZE)
    wearer.play(0.5, line_up)
    wearer.move(0.6, "right", before, round_it)
    wearer.play(0.6, lambda t: {"right": {"trigger": min(t / 0.4, 1)}})
    wearer.move(0.6, "right", round_it, above)
    assert wearer.objects[0, 6] > 0.9
    assert ["right", 0.9] in tab.evaluate("pulses")

    tab.evaluate("() => { device.primaryInputMode = 'hand' }")
    wearer.set(0.1, right=at(RIGHT, pinch=0))
    assert wearer.status.effectors["grip_target"][e] == 1 and "Pinch" in panel(tab)
    wearer.set(0.05, right={"pinch": 1})
    height = wearer.objects[0, 6]
    wearer.move(0.4, "right", RIGHT, RIGHT - np.array([0, 0, 0.08]))
    assert wearer.objects[0, 6] - height == pytest.approx(-0.06, abs=0.02)
    wearer.set(0.05, right={"pinch": 0})
    assert wearer.status.effectors["grip_target"][e] < 0.1
    assert "Pinch" not in panel(tab)
    tab.evaluate("""() => {
        const {jointTransforms: joints} = device.hands.right[IWER.P_HAND_INPUT].poses.default;
        joints["pinky-finger-tip"] = joints["thumb-tip"];
    }""")
    wearer.play(0.05)
    assert "Pinch" in panel(tab)


def test_each_way_of_stopping_lasts_until_something_is_pressed_anew(wear, tab, page):
    wearer, channel = wear({"robot": "go2"}, log=True), page._channel
    wearer.click("left", "thumbstick")
    assert wearer.heard("Take 1 is recording")

    def visibility(state):
        for value in (state, "visible"):
            tab.evaluate("state => device.updateVisibilityState(state)", value)
            wearer.play(0.03)

    def leave():
        tab.evaluate("() => page.headset.session.end()")
        wearer.play(0.03)
        tab.locator("#enter-vr").click()
        until(lambda: tab.locator("#enter-vr").text_content() == "Leave VR")

    def lose_the_link():
        tab.evaluate("() => { sockets['/operator'].close(); page.link.socket = null }")
        until(lambda: page._poll() or channel.driver is None)
        until(lambda: tab.evaluate("() => !!page.link.socket"))

    ways = {
        "B": lambda: wearer.click("right", "b-button"),
        "Y": lambda: wearer.click("left", "y-button"),
        "taken off": lambda: visibility("hidden"),
        "the system's menu": lambda: visibility("visible-blurred"),
        "recentred": lambda: tab.evaluate("() => device.recenter()"),
        "left": leave,
        "closed": lose_the_link,
        "stalled": lambda: channel.halt(Notice.SILENT),
    }
    for name, stop in ways.items():
        wearer.set(left={"stick": [0, 0]})
        wearer.set(0.05, left={"stick": [0, -1]})
        assert not wearer.stopped and wearer.command.walking["mode"][0], name
        stop()
        wearer.play(0.05)  # with the stick still forward
        wearer.play(0.05)
        assert wearer.stopped and not wearer.command.walking["mode"][0], name
    wearer.play(0.1)
    assert "Stopped" in panel(tab)
    for _ in range(40):
        if wearer.status.gait != Gait.STANDING:
            wearer.wait(0.1)
    assert wearer.status.gait == Gait.STANDING
