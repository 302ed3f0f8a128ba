"""Does live teleoperation keep up with the clock while a browser drives it?

    python benchmarks/teleop_rate.py [--seconds 20] [--paint-rate 2] [--share-cores] [--runs 1]

Headless Chromium holds W and S in turn, at a keyboard's repeat rate. It takes in every message,
but repaints a small window at most a few times a second. Without a GPU, painting takes every core
that it may use, so the browser is kept off one of them unless `--share-cores` is given.
"""

from __future__ import annotations

import argparse
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from seiko_drake.simulation.drive import Drive
from seiko_drake.view.server import start_meshcat

# A paint waits for the one before, or their queue would block the page and its keys.
_PAINT = """rate => {
    const gl = viewer.renderer.getContext();
    let fence = null;
    setInterval(() => {
        if (fence && gl.getSyncParameter(fence, gl.SYNC_STATUS) != gl.SIGNALED) return;
        gl.deleteSync(fence);
        viewer.render();
        fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
        gl.flush();
    }, 1000 / rate);
}"""
_HOLD_KEYS = """() => {
    const start = performance.now();
    setInterval(() => {
        const code = (performance.now() - start) % 6000 < 3000 ? "KeyW" : "KeyS";
        window.dispatchEvent(new KeyboardEvent("keydown", {code}));
    }, 33);
}"""


@dataclass(frozen=True)
class Pace:
    realtime_rate: float
    """Simulated seconds for each second. The loop never runs ahead, so 1 is the best."""
    cpu_share: float
    """Of one core, for the simulation, the drawing and the server; without the browser."""
    key_presses: int
    """That reached the server."""
    fell: bool


def _confine(browser: Browser) -> None:
    """Keeps each of the browser's threads off the first core. Linux only."""
    cores = sorted(os.sched_getaffinity(0))[1:] if hasattr(os, "sched_getaffinity") else []
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    for process in processes if cores else ():
        for thread in Path(f"/proc/{process['id']}/task").glob("*"):
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), cores)


def teleop_rate(robot: str, seconds: float, paint_rate: float, share_cores: bool) -> Pace:
    meshcat = start_meshcat()
    drive = Drive(robot, meshcat, say=lambda _: None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        page = browser.new_page(viewport={"width": 320, "height": 240})
        page.goto(meshcat.web_url())
        page.evaluate("viewer.animate = () => {}; 0")
        page.wait_for_function("'KeyW' in viewer.keydown_callbacks", polling=100)
        for _ in range(20):  # so that no first use is timed
            drive.step()
        page.wait_for_timeout(5000)  # for the meshes
        page.evaluate("viewer.render()")
        page.screenshot(timeout=120_000)  # returns once the shaders are compiled
        if not share_cores:
            _confine(browser)
        page.evaluate(_PAINT, paint_rate)
        page.evaluate(_HOLD_KEYS)
        fell = drive.run(seconds).summary.fell
        presses = sum(map(meshcat.GetButtonClicks, meshcat.GetButtonNames()))
        browser.close()
    return Pace(drive.realtime_rate, drive.cpu_share, presses, fell)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0, help="simulated, for each robot")
    parser.add_argument("--paint-rate", type=float, default=2.0, help="of the browser, Hz")
    parser.add_argument("--share-cores", action="store_true", help="let the browser use them all")
    parser.add_argument("--runs", type=int, default=1, help="for each robot")
    args = parser.parse_args()
    print("| robot | real-time rate | share of a core | key presses | fell |")
    print("|---|---|---|---|---|")
    for robot in ("valkyrie", "anymal") * args.runs:
        pace = teleop_rate(robot, args.seconds, args.paint_rate, args.share_cores)
        cells = robot, f"{pace.realtime_rate:.3f}", f"{pace.cpu_share:.0%}", pace.key_presses
        print("|", " | ".join(map(str, cells)), "|", "yes" if pace.fell else "no", "|")


if __name__ == "__main__":
    main()
