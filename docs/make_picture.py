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
STEPS_PER_PICTURE, SPEED = 56, 1.8  # so 8 pictures a second
MOST_BYTES = 2_000_000
WALL = 1.75  # m ahead
STAGE = {
    "robot": "valkyrie",
    "terrain": [{"name": "wall", "size": [0.1, 0.9, 2], "position": [WALL + 0.05, -0.45, 1]}],
}
CAMERA, AIM = (-0.45, 3.8, 1.8), (0.55, 0.0, 0.85)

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

_IS_CLEAR = """([x, y]) =>
    document.elementFromPoint(x, y).tagName == "CANVAS" && !page.view.pick(x, y).isRobot"""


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
        self.glide(at, 3)
        self.take()
        self.tab.mouse.down()
        self.take()
        self.tab.mouse.up()

    def drag(self, start: np.ndarray, end: np.ndarray, pictures: int) -> None:
        self.glide(start, 3)
        self.tab.mouse.down()
        self.glide(end, pictures)
        self.tab.mouse.up()


def play(film: Film) -> None:
    def hand(side: str) -> dict:
        return film.state["effectors"][f"{side}_hand"]

    film.click(film.pixel([WALL, -0.1, 1.2]))  # too far for a hand, so the robot walks up to it
    film.until(lambda: film.state["gait"] != "standing")
    film.until(lambda: film.state["gait"] == "standing")

    spots = (film.pixel([WALL, hand("right")["position"][1], z]) for z in (1.25, 1.35, 1.45, 1.15))
    film.click(next(spot for spot in spots if film.tab.evaluate(_IS_CLEAR, spot.tolist())))
    film.until(lambda: hand("right")["most_push"] is not None)
    box = film.tab.locator("#push").bounding_box()
    start = np.array([box["x"] + 0.1 * box["width"], box["y"] + box["height"] / 2])
    film.drag(start, start + np.array([0.35 * box["width"], 0]), 5)

    film.click(film.pixel(hand("left")["position"]))
    film.take()
    x, y, z = hand("left")["target"]["position"]
    film.drag(film.pixel([x, y, z]), film.pixel([WALL + 0.25, y + 0.25, z + 0.55]), 8)
    for _ in range(9):
        film.take()


def main() -> None:
    with OperatorPage(port=0) as page, sync_playwright() as playwright:
        page._channel.silence = page._channel.lapse = page._channel.stale = math.inf
        drive = Drive(scenario_from_data(STAGE), page)
        page.meshcat.SetCameraPose(CAMERA, AIM)
        page.meshcat.SetProperty("/Lights/FillLight/<object>", "position", [-4.0, 6.0, 8.0])
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        tab = browser.new_page(viewport=SIZE)
        tab.goto(f"{page.url}&paint=webgl", timeout=120_000)
        while not tab.evaluate("() => !!window.page"):
            tab.wait_for_timeout(100)
        tab.evaluate(_PREPARE)
        tab.wait_for_timeout(8000)  # for the meshes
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
