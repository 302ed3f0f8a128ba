"""Makes docs/images/robots.jpg: both robots in the middle of their terrain scenarios.

python docs/make_picture.py    # needs Playwright and Chromium
"""

from __future__ import annotations

import io
import shutil
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from seiko_drake import Log, simulate
from seiko_drake.report.replay import logged_scene, moment

WIDTH, HEIGHT = 800, 700
# Each scenario, how long it runs, and the camera and its aim from the floor under the robot.
SHOTS = (
    ("valkyrie-terrain", 20.0, (3.0, 1.7, 1.75), (0.05, -0.12, 0.95)),
    ("anymal-terrain", 26.0, (1.5, -2.2, 1.25), (0.15, 0.0, 0.56)),
)


def best_row(log: Log) -> int:
    """The last swing of a foot that the most other contacts hold up, at its highest."""
    feet = [effector["in_contact"] for effector in log.meta["effectors"]]
    swing = np.where(log.in_contact[:, feet], 0, log.position_measured[:, feet, 2]).max(axis=1)
    held = np.where(swing > 0, log.in_contact.sum(axis=1), 0)
    return int(np.argmax(held + swing + 1e-3 * log.t))


def photograph(browser: Browser, log: Log, camera: tuple, aim: tuple) -> Image.Image:
    scene, row = logged_scene(log), best_row(log)
    scene.draw(moment(log, row), ghost=False)
    meshcat, spot = scene.pen.meshcat, log.q_measured[row, 4:7] * (1, 1, 0)
    meshcat.SetCameraPose(spot + camera, spot + aim)
    page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
    page.goto(meshcat.web_url())
    page.evaluate("viewer.animate = () => {}; viewer.gui.hide(); stats.dom.remove()")
    page.wait_for_timeout(8000)  # for the meshes
    page.evaluate("viewer.render()")
    picture = Image.open(io.BytesIO(page.screenshot(timeout=120_000)))
    page.close()
    return picture


def main() -> None:
    picture = Image.new("RGB", (2 * WIDTH + 8, HEIGHT), "white")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        for k, (name, seconds, camera, aim) in enumerate(SHOTS):
            log = simulate(name, progress=lambda t, end=seconds: t >= end)
            picture.paste(photograph(browser, log, camera, aim), (k * (WIDTH + 8), 0))
    path = Path(__file__).parent / "images" / "robots.jpg"
    picture.save(path, quality=85, optimize=True)
    print(f"{path}: {path.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
