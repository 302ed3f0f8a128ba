"""The operator's page in headless Chromium with no GPU. The tests share one tab."""

import io
import itertools
import json
import math
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from pydrake.geometry import Rgba, Sphere
from pydrake.math import RigidTransform
from scipy.spatial.transform import Rotation

from seiko_drake import OperatorPage, Phase, Viewer, scenario_from_data
from seiko_drake.control.signals.command import Mode
from seiko_drake.operator.live.page.channel import LAPSE
from seiko_drake.simulation.drive import END_BUTTON

pytestmark = pytest.mark.slow

PATIENCE = 120_000  # ms
LAPTOP, TABLET = {"width": 1280, "height": 640}, {"width": 768, "height": 1024}
MARKUP = "<script>top.ran=1<!--><img src=x onerror=\"top.ran=1\">'+(top.ran=1)+'\\ $x^{$ &amp;"
G1 = {"robot": "g1"}
TOPPLED = G1 | {"disturbances": [{"at": 0.3, "body": "pelvis", "force": [0, 3e3, 0], "over": 0.1}]}
LEFT_HAND, RIGHT_HAND = 2, 3
RESUME, NOTHING_HELD = {"resume": True}, {"held": {}}
# The gamepad and the list of sockets are the test's.
PREPARE = """
    navigator.getGamepads = () => [window.pad ?? null];
    window.sockets = [];
    window.WebSocket = class extends WebSocket {
        constructor(url) { super(url); sockets.push(this); }
    };
"""


def until(condition):
    end = time.monotonic() + PATIENCE / 1000
    while not condition():
        assert time.monotonic() < end, "the page did not answer"
        time.sleep(0.01)


@pytest.fixture(scope="module")
def context(browser):
    context = browser.new_context(viewport=LAPTOP, has_touch=True)
    context.set_default_timeout(PATIENCE)
    context.add_init_script(PREPARE)
    expect.set_options(timeout=PATIENCE)
    context.faults, context.fetched = [], []
    context.on("weberror", lambda error: context.faults.append(str(error.error)))
    context.on("request", lambda request: context.fetched.append(request.url))
    return context


@pytest.fixture(scope="module")
def shared_tab(context, served):
    tab = context.new_page()
    tab.goto(served.url)
    return tab


@pytest.fixture
def drive(page, context, shared_tab, operator_class, monkeypatch):
    heard, receive, marks = [], page._channel.receive, itertools.count()

    def spy(client, text, *times):
        heard.append(json.loads(text))
        receive(client, text, *times)

    monkeypatch.setattr(page._channel, "receive", spy)

    class Visitor(operator_class):
        tab = frame = shared_tab
        held = None

        def flush(self):
            """Returns the orders that the page has sent since the last call, once it is done."""
            mark = f"mark {next(marks)}"
            until(lambda: self.frame.evaluate("() => !!window.page?.link.socket"))
            script = (
                "async id => { await new Promise(r => setTimeout(r, 150)); page.link.send({id}) }"
            )
            self.frame.evaluate(script, mark)
            until(lambda: page._poll() or {"id": mark} in heard)
            orders = [m for m in heard if "id" not in m and m not in (RESUME, NOTHING_HELD)]
            self.held = next((m["held"] for m in reversed(heard) if "held" in m), self.held)
            heard.clear()
            return orders

        def run(self, seconds=0.064):
            """Simulates after what the page has sent, and lets the page catch up."""
            self.flush()
            self.wait(seconds)
            shown = "() => new Promise(r => requestAnimationFrame(() => r(page.link.state.t)))"
            until(lambda: page._poll() or self.frame.evaluate(shown) == page._state["t"])
            self.frame.evaluate("() => page.handles.draw()")

        def pixel(self, point):
            script = "p => page.view.project(new MeshCat.THREE.Vector3(...p))"
            pixel = self.frame.evaluate(script, list(point))
            return np.array([pixel["x"], pixel["y"]])

        def handle(self, name, share):
            """The pixel at a share of the length of a handle's line."""
            path = self.tab.locator(f"[data-handle={name}] .line")
            script = """(path, share) => {
                const {x, y} = path.getPointAtLength(share * path.getTotalLength());
                return [x, y];
            }"""
            return np.array(path.evaluate(script, share))

        def drag(self, start, by):
            self.tab.mouse.move(*start)
            self.tab.mouse.down()
            self.tab.mouse.move(*(start + by), steps=3)
            self.tab.mouse.up()
            self.run()

        def set_pad(self, axes, pressed=(), mapping="standard"):
            buttons = [{"value": int(k in pressed)} for k in range(17)]
            pad = {"id": MARKUP, "connected": True, "mapping": mapping, "buttons": buttons}
            self.tab.evaluate("pad => { window.pad = pad }", axes and pad | {"axes": axes})
            return self.flush()

        @property
        def target(self):
            return self.command.effectors["position"][RIGHT_HAND]

        @property
        def stopped(self):
            return bool(self.command.head["stop"][0])

    def start(data, name="test", **options):
        visitor = Visitor(scenario_from_data(data, name), page, **options)
        visitor.run()
        shared_tab.evaluate("() => { page.controls.chosenIndex = null }")
        # The scene is whole once this has come through.
        page.meshcat.SetProperty("/seiko", "renderOrder", mark := 1e-6 * next(marks))
        order = "() => viewer.scene_tree.children.seiko?.object.renderOrder"
        until(lambda: shared_tab.evaluate(order) == pytest.approx(mark, rel=1e-4))
        shared_tab.evaluate("() => page.handles.draw()")  # from this scene's camera
        return visitor

    context.fetched.clear()
    yield start
    assert context.faults == []
    own = urlsplit(page.url).netloc
    assert all(own in url or url.startswith(("data:", "file:")) for url in context.fetched)


def test_the_mouse_and_a_finger_choose_drag_turn_place_and_push(drive):
    wall = {"name": "wall", "size": [0.1, 2, 1.6], "position": [0.5, 0, 0.8]}
    you = drive(G1 | {"terrain": [wall]})
    tab, start = you.tab, you.position("right_hand")
    chosen = tab.locator("#effectors [aria-checked=true] .name")
    tab.mouse.click(*you.pixel(you.position("right_foot")))
    expect(chosen).to_have_text("right foot")
    tab.touchscreen.tap(*you.pixel(start))
    expect(chosen).to_have_text("right hand")
    you.drag(np.array([150.0, 200.0]), np.array([12, 0]))  # turns the view
    assert not you.command.vector.any()

    grip = you.handle("move-z", 0.6)
    you.drag(grip, you.pixel(start + np.array([0, 0, 0.1])) - you.pixel(start))
    assert you.target - start == pytest.approx([0, 0, 0.1], abs=0.005)

    finger, before = you.tab.context.new_cdp_session(tab), you.pixel(you.target)
    for kind, dx in (("touchStart", 0), ("touchMove", -20), ("touchMove", -40), ("touchEnd", None)):
        points = [] if dx is None else [{"x": before[0] + dx, "y": before[1]}]
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    you.run(0.8)
    assert you.pixel(you.target) - before == pytest.approx([-40, 0], abs=1)
    assert you.position("right_hand") == pytest.approx(you.target, abs=0.025)

    R_before, grip = you.status.effectors["rotation"][RIGHT_HAND], you.handle("turn-y", 0.125)
    you.drag(grip, you.handle("turn-y", 0.125 + 0.4 / math.tau) - grip)
    turned = Rotation.from_quat(you.command.effectors["quaternion"][RIGHT_HAND][[1, 2, 3, 0]])
    turn = (turned * Rotation.from_matrix(R_before).inv()).as_rotvec()
    assert turn == pytest.approx([0, 0.4, 0], abs=0.08)

    spot = you.pixel([0.45, -0.3, 0.95])
    tab.mouse.move(*spot)
    expect(tab.locator("#hint")).to_have_text("Put right hand here")
    expect(tab.locator("#push")).to_be_disabled()
    tab.mouse.click(*spot)
    you.flush()
    you.wait_for("right_hand", Phase.CONTACT)
    assert you.position("right_hand") == pytest.approx([0.4, -0.3, 0.95], abs=0.01)
    you.run(0.3)
    most = you.page._state["effectors"]["right_hand"]["most_push"]
    expect(tab.locator("#push-most")).to_contain_text(f"at most {math.floor(most + 0.5)} N")
    slider = tab.locator("#push")
    slider.click(position={"x": slider.bounding_box()["width"] / 2, "y": 15})
    you.run(0.5)
    push = you.command.effectors["push"][RIGHT_HAND]
    assert 0.7 * most < push < 1.2 * most and you.status.effectors["normal_force"][RIGHT_HAND] > 10
    expect(tab.locator("#push-text")).to_have_text(f"Push: {round(push)} N")
    tab.keyboard.press("1")
    expect(tab.locator("#effectors button").last).to_contain_text(f"pushing {round(push)} N")


def test_a_drag_does_what_the_hint_says_stays_in_view_and_goes_on_from_the_target(drive):
    you = drive({"robot": "valkyrie"})
    tab, hint, hand = you.tab, you.tab.locator("#hint"), you.pixel(you.position("left_hand"))
    covered = "at => !!document.elementFromPoint(...at).closest('[data-handle]')"
    spots = (hand + step for step in itertools.product((0, -8, 8), repeat=2))
    spot = next(spot for spot in spots if tab.evaluate(covered, spot.tolist()))  # by the right's
    tab.mouse.move(*spot)
    expect(hint).to_have_text("Choose left hand")
    you.drag(spot, np.array([60, -80]))
    assert you.command.effectors["mode"].tolist() == [Mode.HOLD] * 2 + [Mode.POSITION, Mode.HOLD]

    def target():
        return you.pixel(you.command.effectors["position"][LEFT_HAND])

    assert target() - hand == pytest.approx([60, -80], abs=1)
    for by in ([40, 0], [40, 0]):  # no state comes in between
        tab.evaluate("() => page.handles.draw()")
        tab.mouse.move(*(spot := you.handle("move", 0) + np.array([8, 0])))
        expect(hint).to_have_text("Move left hand")
        tab.mouse.down()
        tab.mouse.move(*(spot + by), steps=2)
        tab.mouse.up()
    you.run()
    assert target() - hand == pytest.approx([140, -80], abs=1)

    scene = tab.locator("#scene").bounding_box()
    tab.mouse.move(*(spot := you.handle("move-y", 0.5)))
    expect(hint).to_have_text("Move left hand along y")
    for far in ([1270, 630], [5, 5]):
        you.drag(spot, far - spot)
        assert 20 < target()[0] < scene["width"] - 20 and 20 < target()[1] < scene["height"] - 20
        spot = target()
    assert target() == pytest.approx([40, 40], abs=2)


def test_keys_count_together_until_released_and_not_with_a_modifier(drive):
    you = drive(G1)
    keys, start = you.tab.keyboard, you.position("right_hand")
    for chord in ("Control+c", "Control+h", "Alt+r", "Meta+w"):
        keys.press(chord)
    assert you.flush() == []

    keys.down("w")
    keys.down("e")
    you.run(0.32)
    assert you.target - start == pytest.approx([0.032, 0, 0.032], abs=0.002)
    keys.up("w")
    you.run(0.16)
    assert you.target - start == pytest.approx([0.032, 0, 0.048], abs=0.002)
    keys.down("Control")  # which may hide the release of E
    you.run(0.16)
    assert you.target - start == pytest.approx([0.032, 0, 0.048], abs=0.002)
    keys.up("Control")
    keys.up("e")

    keys.down("s")
    keys.press("Space")
    keys.down("s")  # a repeat
    you.run(0.16)
    assert you.stopped and you.command.effectors["mode"][RIGHT_HAND] == Mode.HOLD
    keys.up("s")
    keys.press("c")
    you.run(0.16)
    assert not you.stopped
    expect(you.tab.locator("#alerts")).to_contain_text("contact refused: it touches nothing")

    for key in "fbh3":
        keys.press(key)
    assert [[*order][-1] for order in you.flush()] == ["release", "release", "home"]
    keys.down("j")
    assert you.flush()[0]["held"]["angular_velocity"] == pytest.approx([0, 0, 0.8])
    keys.press("n")  # and J must not go on with the next effector
    you.flush()
    assert you.held == {}
    keys.up("j")
    keys.press("v")


def test_a_gamepad_is_obeyed_if_it_is_standard_and_has_been_at_rest(drive):
    you = drive(G1)
    rest, forward, line = [0, 0, 0, 0], [0, -1, 0, 0], you.tab.locator("#gamepad")
    assert you.set_pad(rest, mapping="") + you.set_pad(forward, [0], mapping="") == []
    expect(line).to_have_text(f"Gamepad ignored, as its layout is not the standard one: {MARKUP}")
    assert you.set_pad(forward) + you.set_pad([0.1, -0.1, 0, 0]) == []
    assert you.set_pad(forward)[-1]["held"]["velocity"] == [0.1, 0, 0]
    assert you.flush()[-1]["held"]["velocity"] == [0.1, 0, 0]  # though the reading is the same
    assert you.set_pad(forward, [1])[-1] == {"stop": True}
    assert you.set_pad(forward) == []
    you.set_pad(rest)
    assert you.set_pad(rest, [3])[-1] == {"effector": "right_hand", "contact": "on_touch"}
    you.set_pad(rest, [11])
    you.set_pad(rest)
    both = you.set_pad([0, -1, 0, -1])[-1]["held"]
    assert both["velocity"] == [0, 0, 0.1] and both["walk"] == pytest.approx([0.3, 0])
    assert you.set_pad(None)[-1] == {"stop": True}
    you.tab.keyboard.press("m")

    you.tab.evaluate("() => { document.hasFocus = () => false }")
    assert you.set_pad(rest) + you.set_pad(forward, [0]) == []
    assert you.set_pad(rest, [1]) == [{"stop": True}]
    you.set_pad(None)
    you.tab.evaluate("() => delete document.hasFocus")


def test_a_lost_connection_or_a_hung_page_stops_and_the_page_comes_back_with_no_jump(drive, page):
    you = drive(G1)
    tab, grip = you.tab, you.pixel(you.position("right_hand"))
    tab.mouse.move(*grip)
    tab.mouse.down()
    tab.mouse.move(*(grip - [0, 60]), steps=2)
    you.run(0.16)
    expect(tab.locator("#role")).to_have_text("You are driving")
    camera, far = you.pixel([1, 1, 0]), you.target
    tab.evaluate("() => sockets.splice(0).forEach(socket => socket.close())")
    until(lambda: page._poll() or page._channel.driver is None)
    until(lambda: tab.evaluate("() => sockets.filter(s => s.readyState == 1).length") == 3)
    tab.mouse.move(*(grip - [0, 120]), steps=2)  # the old drag is over
    tab.mouse.up()
    you.run(0.5)
    assert you.stopped and you.heard("the driver left")
    assert you.pixel([1, 1, 0]) == pytest.approx(camera)
    here = you.position("right_hand")
    tab.keyboard.down("e")
    you.run(0.064)
    assert not you.stopped and np.linalg.norm(you.target - here) < 0.015 < far[2] - you.target[2]

    page._channel.silence = 0.5
    tab.evaluate("() => { for (const end = Date.now() + 700; Date.now() < end; ); }")
    page._poll()
    page._channel.silence = math.inf
    you.wait(0.008)  # one frame
    assert you.stopped
    you.run(0.128)  # E is still held
    assert not you.stopped and np.linalg.norm(you.target - here) < 0.03
    tab.keyboard.up("e")


def test_a_click_on_the_ground_walks_there_and_the_camera_follows(drive, page):
    you = drive({"robot": "go2"})
    tab, goal = you.tab, [0.55, -0.1, 0.0]
    tab.keyboard.down("ArrowUp")
    tab.keyboard.down("ArrowLeft")
    you.flush()
    assert you.held == {"walk": pytest.approx([0.3, 0]), "turn_deg": pytest.approx(30)}
    tab.keyboard.up("ArrowUp")
    tab.keyboard.up("ArrowLeft")
    tab.get_by_label("walk right").tap()
    assert {"held": {"walk": pytest.approx([0, -0.15]), "turn_deg": 0}} in you.flush()
    assert you.held == {}

    home, spot = you.pixel([0, 0, 0]), you.pixel(goal)
    tab.mouse.move(*spot)
    expect(tab.locator("#hint")).to_have_text("Walk here")
    tab.mouse.click(*spot)
    you.run(0.6)
    expect(tab.locator("#gait")).to_contain_text("walking")
    assert you.status.footholds["planned"].any()
    while page._state["gait"] != "standing":
        assert you.simulation.time < 10
        you.run(0.512)
    assert page._state["base"]["position"][:2] == pytest.approx(goal[:2], abs=0.05)
    assert np.linalg.norm(you.pixel(goal) - home) < 0.3 * np.linalg.norm(spot - home)


def test_the_panel_fits_and_names_stay_text(drive, page):
    box = {"name": f"</script>{MARKUP}", "size": [0.2, 0.2, 0.2], "position": [2, 0, 0.1]}
    effectors = {MARKUP: {"body": "base", "kind": "free"}}
    you = drive({"robot": "go2", "terrain": [box], "effectors": effectors})
    tab = you.tab
    page.set_status(MARKUP)
    page.add_button(MARKUP)
    page.set_readouts([(MARKUP, MARKUP, "warning")])
    tab.locator("#host-buttons").get_by_text(MARKUP).click()
    until(lambda: page.clicks(MARKUP) == 1)
    expect(tab.locator("#status")).to_have_text(MARKUP)
    tab.locator("#effectors").get_by_text(MARKUP).click()
    tab.keyboard.press("c")
    you.flush()
    expect(tab.locator("#alerts")).to_contain_text(f"{MARKUP} has no contact surface")
    assert tab.evaluate("() => [window.ran, document.images.length]") == [None, 0]
    expect(tab.locator("#readouts .warning")).to_have_text(MARKUP)
    page.set_status("")
    page.set_readouts([])
    del page._channel.clicks[MARKUP]

    tab.keyboard.press("1")
    you.run()
    force = round(you.status.effectors["normal_force"][0])
    expect(tab.locator("#effectors button").first).to_have_text(f"1lf footin contact{force} N")
    bars = tab.locator("#margins meter").evaluate_all("all => all.map(meter => meter.value)")
    assert bars == pytest.approx([m["left"] for m in page._state["margins"].values()], abs=0.02)
    assert len(bars) == 3 and 0 < page._state["rate"] < 100
    tab.get_by_text("Help", exact=True).click()
    expect(tab.locator("#help")).to_contain_text("add it on touch [Y]")

    overflows = """() => [panel, document.body].some(
        part => part.scrollHeight > part.clientHeight || part.scrollWidth > part.clientWidth)"""
    for size in (TABLET, {"width": 1024, "height": 768}, {"width": 1366, "height": 768}):
        tab.set_viewport_size(size)
        assert not tab.evaluate(overflows), size
        assert tab.locator("#stop").bounding_box()["height"] >= 56
    tab.locator("#stop").tap()  # with the help still open
    you.run()
    assert you.stopped
    tab.keyboard.press("Escape")

    tab.set_viewport_size({"width": 640, "height": 300})
    until(lambda: tab.evaluate("() => viewer.camera.aspect == 1"))
    trunk = you.pixel(you.position(MARKUP)).tolist()
    until(lambda: tab.evaluate("at => page.view.pick(...at)?.isRobot", trunk))
    until(lambda: not tab.evaluate("() => viewer.needs_render"))
    picture = np.asarray(Image.open(io.BytesIO(tab.screenshot())).convert("RGB")).astype(int)
    r, g, b = picture[100:220, 50:250].transpose(2, 0, 1)
    assert ((b > 200) & (r < 90) & (g > 110)).sum() > 50  # the ghost's outline
    tab.set_viewport_size(LAPTOP)


def test_with_no_gpu_a_picture_takes_a_small_part_of_the_silence_that_stops(drive):
    you = drive({"robot": "anymal"})  # it has the most faces
    trunk = you.pixel(you.page._state["base"]["position"]).tolist()
    until(lambda: you.tab.evaluate("at => page.view.pick(...at)?.isRobot", trunk))
    assert you.tab.evaluate("() => !!viewer.renderer.domElement.getContext('2d')")
    meter = you.tab.context.new_cdp_session(you.tab)
    meter.send("Performance.enable", {"timeDomain": "threadTicks"})

    def cpu_time():
        metrics = meter.send("Performance.getMetrics")["metrics"]
        return next(one["value"] for one in metrics if one["name"] == "ThreadTime")

    before = cpu_time()
    you.tab.evaluate("() => { for (let k = 0; k < 5; k++) viewer.render() }")
    assert 0 < (cpu_time() - before) / 5 < LAPSE / 2


def test_ending_asks_first_and_a_fall_is_told_with_its_files_and_a_new_start(drive, page, tmp_path):
    you = drive(TOPPLED, log=tmp_path / "a.npz")
    tab, before = you.tab, page.clicks(END_BUTTON)
    for answer, clicks in (("Keep driving", before), (END_BUTTON, before + 1)):
        tab.locator("#host-buttons").get_by_text(END_BUTTON).click()
        tab.locator("#question").get_by_role("button", name=answer).click()
        you.flush()
        assert page.clicks(END_BUTTON) == clicks

    with you.drive:
        assert you.drive.run(10).summary.fell
    expect(tab.locator("#ending-text")).to_contain_text("The robot fell at")
    expect(tab.locator("#saved")).to_have_text(f"Log: {tmp_path / 'a.npz'}")
    tab.keyboard.press("h")
    assert you.flush() == []
    presses = [tab.locator("#choices").get_by_text("start again").click]
    assert you.drive.offer_restart(lambda: page._ending["choices"] and presses and presses.pop()())
    drive(G1)
    expect(tab.locator("#ending")).to_be_hidden()


def test_a_page_tells_an_end_from_a_lost_connection_and_stops_trying(context):
    tab = context.new_page()
    with OperatorPage(port=0) as page:
        tab.goto(page.url)
        expect(tab.locator("#role")).to_contain_text("Waiting")
        page.set_ending("Done.", {"Log": "/a.npz"})
    expect(tab.locator("#closed")).to_be_visible()
    expect(tab.locator("#ending")).to_contain_text("Log: /a.npz")
    until(lambda: tab.evaluate("() => sockets.every(socket => socket.readyState == 3)"))
    tab.wait_for_timeout(700)
    assert tab.evaluate("() => sockets.length") == 3

    with OperatorPage(port=0) as page:
        tab.goto(page.url)
        expect(tab.locator("#role")).to_contain_text("Waiting")
        page._server.process.kill()
        expect(tab.locator("#alerts")).to_contain_text("Trying again")
        tab.evaluate("() => { const now = performance.now(); performance.now = () => now + 61e3 }")
        expect(tab.locator("#ending")).to_contain_text("The connection is lost")
        expect(tab.locator("#reload")).to_be_visible()
    tab.close()


@pytest.mark.parametrize("query", ["", "?paint=webgl"])
def test_a_viewer_paints_and_plays_a_recording(context, query):
    tab = context.new_page()
    tab.set_viewport_size({"width": 400, "height": 200})

    def red():
        r, g, _ = np.asarray(Image.open(io.BytesIO(tab.screenshot())).convert("RGB"), int).T
        return (r > g + 80).sum()

    with Viewer(port=0) as viewer:
        meshcat = viewer.meshcat
        meshcat.SetObject("/ball", Sphere(0.4), Rgba(1, 0, 0))
        meshcat.SetTransform("/ball", RigidTransform([0, 0, 50]))
        meshcat.StartRecording(set_visualizations_while_recording=False)
        for t in (0.0, 1.0):
            meshcat.SetTransform("/ball", RigidTransform([0, 0, 0.6]), t)
        tab.goto(viewer.url + query)
        until(lambda: tab.evaluate("() => !!window.viewer?.scene_tree.children.ball"))
        assert red() < 100  # the x axis
        meshcat.PublishRecording()
        until(lambda: red() > 800)
        tab.close()
    assert context.faults == []


def test_in_a_notebook_it_stops_without_the_focus_and_without_the_token_it_watches(
    drive, page, context, dial, tmp_path
):
    you = drive(G1)
    notebook = tmp_path / "notebook.html"
    notebook.write_text(f"<input id=cell>{page._repr_html_()}")
    tab = context.new_page()
    tab.goto(notebook.as_uri())
    you.frame = frame = tab.frames[1]
    you.run()
    frame.locator("#scene").click(position={"x": 100, "y": 450})  # on the ground, for the focus
    tab.keyboard.down("e")
    assert [[*order] for order in you.flush()][:1] == [["held"]]
    you.run()
    assert "another client" in dial().ask({"home": True})["error"]
    expect(you.tab.locator("#role")).to_contain_text("Another client is driving")
    tab.locator("#cell").click()
    you.run()
    assert you.stopped and you.heard("lost the focus")
    tab.keyboard.up("e")

    # The notebook is another origin. Meshcat lets it in, but nothing there is listened to.
    opens = """url => new Promise(answer => {
        const socket = new WebSocket(url);
        [socket.onopen, socket.onerror] = [() => answer(true), () => answer(false)];
    })"""
    assert not tab.evaluate(opens, page.channel_url) and frame.evaluate(opens, page.channel_url)
    before = you.command.vector
    send = """async url => {
        const socket = new WebSocket(url);
        await new Promise(opened => { socket.onopen = opened });
        for (const axes of [[0, 0, 0, 0], [0, -1, 0, 0]]) {
            const gamepad = {index: 0, axes, button_values: []};
            socket.send(MeshCat.msgpack.encode({type: "gamepad", name: "", gamepad}));
        }
    }"""
    tab.add_script_tag(url=page.url.split("?")[0] + "meshcat.js")
    tab.evaluate(send, page.meshcat.ws_url())
    until(lambda: page.meshcat.GetGamepad().axes == [0, -1, 0, 0])
    you.wait(0.064)
    assert you.command.vector.tolist() == before.tolist()

    tab.goto(page.url.split("?")[0])
    expect(tab.locator("#role")).to_contain_text("Watching only")
    expect(tab.locator("#effectors button")).to_have_count(4)
    expect(tab.locator("#stop")).to_be_disabled()
    tab.keyboard.press("h")
    you.frame = you.tab
    assert you.flush() == []
    tab.close()


def test_a_click_brings_a_hand_to_a_bottle_and_one_key_grips_it(drive):
    table = {"size": [0.3, 0.5, 0.7], "position": [0.48, -0.2, 0.35]}
    near = {"name": "near", "cylinder": [0.03, 0.2], "mass": 0.4, "position": [0.42, -0.2, 0.8]}
    far = {"name": "far", "box": [0.2, 0.2, 0.2], "mass": 1, "position": [0, 1.2, 0.1]}
    visitor = drive({"robot": "g1-hands", "terrain": [table], "objects": [near, far]})
    visitor.tab.evaluate("() => page.controls.choose(0)")  # or a hand's handles lie over the bottle
    visitor.tab.evaluate("() => page.handles.draw()")
    visitor.tab.mouse.click(*visitor.pixel([0.42, -0.2, 0.85]))
    (order,) = visitor.flush()
    assert order["reach_for"] == pytest.approx([0.42, -0.2, 0.8], abs=0.003)
    assert order["width"] == pytest.approx(0.06, abs=0.003)
    visitor.run(2.3)
    assert visitor.position("right_hand") == pytest.approx(visitor.objects[0, 4:], abs=0.02)
    visitor.tab.keyboard.press("0")
    visitor.run(1.1)
    expect(visitor.tab.locator("#grip")).to_have_text("Let go")
    assert visitor.page._state["effectors"]["right_hand"]["touching"]
    assert visitor.objects[0, 4:] == pytest.approx(near["position"], abs=0.02)

    visitor.tab.mouse.click(*visitor.pixel([0, 1.2, 0.19]))
    (order,) = visitor.flush()
    assert order["walk_to"] == pytest.approx([0, 0.73], abs=0.05)
    assert order["yaw_deg"] == pytest.approx(90, abs=8)
