"""An operator at a mock of Meshcat's page, and one at the real one in Chromium."""

import shutil
import time
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pydrake.geometry import Meshcat, MeshcatParams

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.simulation.drive import Drive
from seiko_drake.view.server import start_meshcat

# Software WebGL would take all the processor, so the page draws only when it is asked to.
DRAW_ON_DEMAND = "viewer.animate = () => {}"
GAMEPAD = "window.pad = null; navigator.getGamepads = () => [window.pad]"


class MockPage(Meshcat):
    """A real server, whose input comes from the test and whose messages are counted."""

    def __init__(self):
        super().__init__(MeshcatParams(host="localhost", port=0))
        self.clicks, self.sent, self.pages = Counter(), Counter(), 1
        self.set_pad(None)

    def set_pad(self, axes, pressed=()):
        buttons = [float(k in pressed) for k in range(17)] if axes else []
        self.pad = SimpleNamespace(axes=list(axes or ()), button_values=buttons)

    def GetButtonClicks(self, name):
        return self.clicks[name.split(":")[0]]

    def GetNumActiveConnections(self):
        return self.pages

    def GetGamepad(self):
        return self.pad

    def SetTransform(self, *args):
        self.sent["transform"] += 1
        super().SetTransform(*args)

    def SetObject(self, *args):
        self.sent["object"] += 1
        super().SetObject(*args)


class Operator:
    """Drives in simulated time, so that a busy machine changes nothing."""

    def __init__(self, stage, meshcat, **options):
        self.meshcat, self.said = meshcat, []
        self.drive = Drive(stage, meshcat, say=self.said.append, **options)
        self.simulation = self.drive.simulation
        self.robot = self.simulation.scenario.robot

    def wait(self, seconds):
        for _ in range(round(seconds / self.drive.teleop.period)):
            self.drive.step()
        assert not self.simulation.fell

    def wait_for(self, effector, phase, longest=8.0):
        end = self.simulation.time + longest
        while self.status.phase(effector) != phase:
            assert self.simulation.time < end, self.said
            self.wait(0.064)

    def heard(self, text):
        return any(text in line for line in self.said)

    def _eval(self, system, port):
        context = system.GetMyContextFromRoot(self.simulation.simulator.get_context())
        return system.GetOutputPort(port).Eval(context).copy()

    @property
    def status(self):
        return Status(self.robot, self._eval(self.simulation.stack, "status"))

    @property
    def command(self):
        return Command(self.robot, self._eval(self.drive.teleop, "command"))

    def pose(self, effector):
        """[R, p] of the simulated effector."""
        poses = self._eval(self.simulation.parts.sensor, "poses").reshape(-1, 3, 4)
        return poses[self.robot.effector_index(effector)]

    def position(self, effector):
        return self.pose(effector)[:, 3]

    def travel(self, effector, seconds):
        start = self.position(effector)
        self.wait(seconds)
        return np.linalg.norm(self.position(effector) - start)


class KeyOperator(Operator):
    """At Meshcat's own page."""

    def click(self, key):
        self.meshcat.clicks[key] += 1

    def press(self, *keys):
        for key in keys:
            self.click(key)
            self.wait(0.032)

    def hold(self, key, seconds):
        """As a keyboard repeats it."""
        self.press(*[key] * round(seconds / 0.032))


class BrowserOperator(KeyOperator):
    def __init__(self, stage, browser, **options):
        super().__init__(stage, start_meshcat(), **options)
        self.browser, self.errors = browser, []
        self.open()

    def open(self, width=640, height=480):
        self.page = self.browser.new_page(viewport={"width": width, "height": height})
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.add_init_script(GAMEPAD)
        self.page.goto(self.meshcat.web_url(), wait_until="domcontentloaded")
        self.page.evaluate(DRAW_ON_DEMAND)
        self.until(lambda: self.page.evaluate("'KeyG' in viewer.keydown_callbacks"))
        self.wait(0.032)

    def close(self):
        self.page.close()
        self.until(lambda: not self.meshcat.GetNumActiveConnections())

    @staticmethod
    def until(condition):
        end = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < end, "the page did not answer"
            time.sleep(0.002)

    def count_clicks(self):
        return sum(map(self.meshcat.GetButtonClicks, self.meshcat.GetButtonNames()))

    def click(self, key):
        before = self.count_clicks()
        self.page.keyboard.down(key if key == "Space" else key.lower())
        self.until(lambda: self.count_clicks() > before)

    def set_pad(self, axes):
        pad = axes and {"index": 0, "connected": True, "axes": axes, "buttons": [{"value": 0}] * 17}
        self.page.evaluate("pad => { window.pad = pad }", pad)
        self.until(lambda: self.meshcat.GetGamepad().axes == (axes or []))

    def screenshot(self, path=None):
        self.page.wait_for_timeout(1500)  # for the pictures of the text
        self.page.evaluate("viewer.render()")
        return self.page.screenshot(path=path, timeout=120_000)


@pytest.fixture
def mock_page():
    return MockPage()


@pytest.fixture
def at_mock(mock_page):
    return lambda stage, **options: KeyOperator(stage, mock_page, **options)


@pytest.fixture
def at_browser(browser):
    yield lambda stage, **options: BrowserOperator(stage, browser, **options)
    for context in browser.contexts:
        context.close()


@pytest.fixture(scope="session")
def operator_class():
    return Operator


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the one on the PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        yield chromium
        chromium.close()
