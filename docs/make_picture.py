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
    ("valkyrie-terrain", 17.0, (2.7, 1.45, 1.6), (0.05, -0.12, 0.92)),
    ("anymal-terrain", 13.0, (1.3, 2.0, 1.15), (0.25, 0.0, 0.55)),
)


def best_row(log: Log) -> int:
    """The top of the highest swing of a foot, of those that the most contacts hold up."""
    feet = [effector["in_contact"] for effector in log.meta["effectors"]]
    swing = np.where(log.in_contact[:, feet], 0, log.position_measured[:, feet, 2]).max(axis=1)
    held = np.where(swing > 0, log.in_contact.sum(axis=1), 0)
    return int(np.argmax(held + swing))


def photograph(browser: Browser, log: Log, camera: tuple, aim: tuple) -> Image.Image:
    scene, row = logged_scene(log), best_row(log)
    scene.draw(moment(log, row), ghost=False)
    meshcat, spot = scene.pen.meshcat, log.q_measured[row, 4:7] * (1, 1, 0)
    meshcat.SetCameraPose(spot + camera, spot + aim)
    meshcat.SetProperty("/Lights/FillLight/<object>", "position", [6.0, 5.0, 7.0])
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
    picture.save(path, quality=90, optimize=True)
    print(f"{path}: {path.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
