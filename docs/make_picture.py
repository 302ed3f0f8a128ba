"""Makes docs/images/drive.webp: a drive with the mouse, in the operator's page.

    python docs/make_picture.py    # needs Playwright and Chromium

The mouse events, the page and the physics are real. The simulation waits for each picture, so the
stop for silence is off, and the real-time rate, which would be the painter's, is hidden.
"""

from __future__ import annotations

import io
import math
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from seiko_drake import Drive, OperatorPage, scenario_from_data

SIZE = {"width": 1040, "height": 620}
SCALE = 0.8  # of the saved pictures
STEPS_PER_PICTURE, SPEED = 94, 3.0  # so 8 pictures a second
MOST_BYTES = 2_000_000
CRATE, SPOT = [0.38, 0, 0.85], [-0.15, 1.05, 0]
STAGE = {
    "robot": "g1",
    "hardware": "realistic",
    "terrain": [
        {"name": "table", "size": [0.3, 0.5, 0.75], "position": [0.45, 0, 0.375]},
        {"name": "shelf", "size": [0.8, 0.4, 0.04], "position": [-0.2, 1.52, 0.81]},
        {"name": "post", "size": [0.1, 0.1, 0.8], "position": [-0.2, 1.65, 0.4]},
    ],
    "objects": [{"name": "crate", "box": [0.16, 0.3, 0.2], "mass": 3, "position": CRATE}],
}
CAMERA, AIM = (2.2, 1.8, 1.7), (0.05, 0.5, 0.66)

# The page paints when it is asked to. A screenshot has no mouse pointer, so one is drawn.
_PREPARE = """() => {
    window.paint = viewer.render.bind(viewer);
    viewer.render = () => { viewer.needs_render = false; };
    rate.style.display = "none";
    const pointer = document.body.appendChild(document.createElement("div"));
    pointer.style = `position: fixed; z-index: 9; width: 18px; height: 26px; background: black;
        pointer-events: none; clip-path: polygon(0 0, 100% 66%, 45% 70%, 0 100%)`;
    const follow = ({clientX: x, clientY: y, buttons}) =>
        Object.assign(pointer.style, {left: `${x}px`, top: `${y}px`,
                                      background: buttons ? "#ffe14a" : "white"});
    for (const kind of ["pointermove", "pointerdown", "pointerup"])
        addEventListener(kind, follow, true);
}"""


class Film:
    def __init__(self, page: OperatorPage, drive: Drive, tab: Page) -> None:
        self.page, self.drive, self.tab = page, drive, tab
        self.pictures: list[Image.Image] = []
        self.pointer = np.array([250.0, 150.0])

    def take(self) -> None:
        """Simulates on, and photographs the page once it has caught up."""
        for _ in range(STEPS_PER_PICTURE):
            self.drive.step()
        if self.drive.simulation.fell:
            sys.exit("the robot fell")
        self.page.meshcat.SetProperty("/seiko", "renderOrder", mark := len(self.pictures) / 2**20)
        shown = "() => [page.link.state.t, viewer.scene_tree.children.seiko?.object.renderOrder]"
        while self.tab.evaluate(shown) != [self.state["t"], mark]:
            self.tab.wait_for_timeout(20)
        self.tab.wait_for_timeout(70)  # for the panel
        self.tab.evaluate("() => paint()")
        picture = Image.open(io.BytesIO(self.tab.screenshot(timeout=120_000))).convert("RGB")
        size = [round(SCALE * side) for side in picture.size]
        self.pictures.append(picture.resize(size, Image.LANCZOS))

    @property
    def state(self) -> dict:
        return self.page._state

    def until(self, done: Callable[[], bool]) -> None:
        for _ in range(60):
            self.take()
            if done():
                return
        sys.exit(f"the drive is stuck: {self.state['alerts']}")

    def pixel(self, point: list[float]) -> np.ndarray:
        pixel = self.tab.evaluate("p => page.view.project(new MeshCat.THREE.Vector3(...p))", point)
        return np.array([pixel["x"], pixel["y"]], float)

    def glide(self, to: np.ndarray, pictures: int) -> None:
        for pixel in np.linspace(self.pointer, to, pictures + 1)[1:]:
            self.tab.mouse.move(*pixel)
            self.take()
        self.pointer = to

    def click(self, at: np.ndarray) -> None:
        self.glide(at, 2)
        self.tab.mouse.down()
        self.take()
        self.tab.mouse.up()

    def drag(self, start: np.ndarray, end: np.ndarray, pictures: int) -> None:
        self.glide(start, 2)
        self.tab.mouse.down()
        self.glide(end, pictures)
        self.tab.mouse.up()


def play(film: Film) -> None:
    def hand() -> dict:
        return film.state["effectors"]["left_hand"]

    def middle(selector: str) -> np.ndarray:
        box = film.tab.locator(selector).first.bounding_box()
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def drag(axis: str, metres: float, pictures: int) -> None:
        here, arrow = np.array(hand()["target"]["position"]), middle(f"[data-handle=move-{axis}]")
        there = here + metres * np.eye(3)["xyz".index(axis)]
        film.drag(arrow, arrow + film.pixel(there.tolist()) - film.pixel(here.tolist()), pictures)
        film.take()

    film.tab.evaluate("() => page.controls.choose(0)")  # a hand's handles would hide the crate
    film.click(film.pixel([CRATE[0], 0, CRATE[2] + 0.1]))
    film.glide(film.pointer, 5)
    film.click(middle("#grip"))
    film.until(lambda: hand()["holding"] == "holding")
    film.click(middle("#effectors button:nth-child(3)"))
    film.take()  # for its handles
    drag("z", 0.19, 4)
    drag("x", -0.09, 2)
    film.tab.evaluate("() => page.controls.choose(0)")
    film.click(film.pixel(SPOT))
    # A click gives no heading, so this one order is sent without the mouse.
    film.tab.evaluate("to => page.link.order({walk_to: to, yaw_deg: 90})", SPOT[:2])
    film.until(lambda: film.state["gait"] != "standing")
    film.tab.evaluate("() => page.controls.choose(2)")
    film.until(lambda: film.state["gait"] == "standing")
    drag("y", 0.1, 2)
    drag("z", 0.965 - hand()["target"]["position"][2], 3)
    film.click(middle("#grip"))
    film.until(lambda: hand()["holding"] is None)
    film.take()
    print(film.drive.simulation.finish().summary)


def main() -> None:
    with OperatorPage(port=0) as page, sync_playwright() as playwright:
        page._channel.silence = page._channel.lapse = page._channel.stale = math.inf
        drive = Drive(scenario_from_data(STAGE), page, log=True)
        page.meshcat.SetCameraPose(CAMERA, AIM)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu"],
            ignore_default_args=["--enable-unsafe-swiftshader"],
        )
        tab = browser.new_page(viewport=SIZE)
        tab.goto(page.url, timeout=120_000)
        while not tab.evaluate("() => !!window.page"):
            tab.wait_for_timeout(100)
        tab.evaluate(_PREPARE)
        tab.wait_for_timeout(5000)  # for the meshes
        film = Film(page, drive, tab)
        play(film)
    path = Path(__file__).parent / "images" / "drive.webp"
    duration = round(1000 * STEPS_PER_PICTURE * drive.teleop.period / SPEED)
    first, *rest = film.pictures
    for quality in range(70, 0, -10):
        first.save(path, save_all=True, append_images=rest, duration=duration, quality=quality)
        if (size := path.stat().st_size) < MOST_BYTES:
            print(f"{path}: {len(film.pictures)} pictures, {size / 1e3:.0f} kB")
            return
    sys.exit(f"{path} is larger than {MOST_BYTES} bytes")


if __name__ == "__main__":
    main()
