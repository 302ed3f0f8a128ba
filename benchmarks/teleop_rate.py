"""Does live teleoperation keep up with the clock, and how soon does an order act?

    python benchmarks/teleop_rate.py [ROBOT...] [--seconds 20] [--size 1366x768] [--share-cores]

Headless Chromium shows the operator's page, unchanged and at full size. First the page drives, by
pressing and releasing W and S. Then it watches a script that streams poses. Last, it drives again
while the robot walks. An order's latency is from the key's event, or the script's send, until the
answer is back. The answer leaves in the update that puts the order on the command port, so the
figure includes the way back.

Without a GPU, painting takes every core that it may use, so the browser is kept off one of them
unless `--share-cores` is given. The page then paints seldom: the table says how often. Linux only.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from websockets.sync.client import connect

if TYPE_CHECKING:
    from playwright.sync_api import Browser

_COUNT_PAINTS = """() => {
    const render = viewer.render.bind(viewer);
    window.paints = 0;
    viewer.render = () => { paints++; render(); };
}"""
# The first order after each key event gets the event's time as its id.
_PRESS_KEYS = """() => {
    const link = page.link, send = link.constructor.prototype.send.bind(link);
    const start = performance.now(), own = (window.latencies = []);
    let pressedAt = null, held = null;
    link.send = (order) => {
        send(order.velocity && pressedAt ? {...order, id: pressedAt} : order);
        if (order.velocity) pressedAt = null;
    };
    link.socket.addEventListener("message", ({data}) => {
        const {id, ok} = JSON.parse(data);
        if (id && ok) own.push((performance.now() - id) / 1000);
    });
    (function next() {
        pressedAt = performance.now();
        const code = held ?? ((pressedAt - start) % 6000 < 3000 ? "KeyW" : "KeyS");
        dispatchEvent(new KeyboardEvent(held ? "keyup" : "keydown", {code}));
        held = held ? null : code;
        window.timer = setTimeout(next, (held ? 200 : 20) * (1 + Math.random()));
    })();
}"""
_COLUMNS = (
    "robot | driver | real-time rate | share of a core: simulation, server | paints a second | "
    "orders | latency, ms: median, 99%, worst | stops for silence"
)


def stream(url: str, effector: str, x: float, y: float, z: float) -> None:
    """The script, in a process of its own. Prints each order's latency, s."""
    with connect(url, proxy=None) as channel:
        while True:
            time.sleep(random.uniform(0, 0.016))  # so that it keeps no step with the frames
            position = [x + 0.1 * np.sin(sent := time.monotonic()), y, z]
            channel.send(json.dumps({"id": 0, "effector": effector, "position": position}))
            if json.loads(channel.recv()).get("ok"):
                print(time.monotonic() - sent, flush=True)


def _confine(browser: Browser) -> None:
    """Keeps each of the browser's threads off the first core."""
    cores = sorted(os.sched_getaffinity(0))[1:]
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    for process in processes if cores else ():
        for thread in Path(f"/proc/{process['id']}/task").glob("*"):
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), cores)


def _cpu_time(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def measure(robot: str, seconds: float, size: list[int], share_cores: bool) -> None:
    from playwright.sync_api import sync_playwright

    from seiko_drake import Drive, OperatorPage

    said: list[str] = []
    with OperatorPage(port=0) as page, sync_playwright() as playwright:
        drive = Drive(robot, page, say=said.append)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--use-angle=swiftshader", "--enable-unsafe-swiftshader"],
        )
        tab = browser.new_page(viewport={"width": size[0], "height": size[1]})
        tab.goto(page.url, timeout=120_000)
        tab.wait_for_timeout(5000)  # for the meshes
        drive.run(0.5)  # so that no first use is timed
        tab.screenshot(timeout=120_000)  # returns once the shaders are compiled
        if not share_cores:
            _confine(browser)
        tab.evaluate(_COUNT_PAINTS)

        def run() -> list[str]:
            def clocks() -> np.ndarray:
                server = _cpu_time(page._server.pid)
                return np.array(
                    [time.monotonic(), drive.simulation.time, time.process_time(), server]
                )

            said.clear()
            tab.evaluate("() => { paints = 0 }")
            before = clocks()
            if drive.run(seconds).summary.fell:
                sys.exit(f"{robot} fell")
            wall, *spent = clocks() - before
            rate, own, server = np.array(spent) / wall
            paints = tab.evaluate("() => paints") / wall
            return [f"{rate:.3f}", f"{own:.0%}, {server:.0%}", f"{paints:.1f}"]

        def report(driver: str, pace: list[str], latencies: list[float]) -> None:
            # The first was sent before the run began.
            spread = ", ".join(
                f"{1e3 * s:.0f}" for s in np.percentile(latencies[1:], [50, 99, 100])
            )
            stops = sum("silent" in line for line in said)
            cells = robot, driver, *pace, len(latencies) - 1, spread, stops
            print("|", " | ".join(map(str, cells)), "|", flush=True)

        tab.evaluate(_PRESS_KEYS)
        pace = run()
        report("the page's keys", pace, tab.evaluate("() => (clearTimeout(timer), latencies)"))
        hand = tab.evaluate("() => (page.link.leave(), page.controls.chosen)")
        drive.run(0.5)

        words = [
            __file__,
            "--stream",
            json.dumps([page.channel_url, hand["name"], *hand["position"]]),
        ]
        with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE) as script:
            try:
                drive.run(3.0)  # while it starts
                pace = run()
            finally:
                script.kill()
            report("a script's poses", pace, list(map(float, script.communicate()[0].split())))

        drive.run(0.5)
        tab.evaluate(_PRESS_KEYS)
        tab.keyboard.down("ArrowUp")
        report("the page's keys, walking", run(), tab.evaluate("() => latencies"))
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("robots", nargs="*", default=["valkyrie", "anymal"], help="with a hand")
    parser.add_argument("--seconds", type=float, default=20.0, help="simulated, for each row")
    parser.add_argument("--size", default="1366x768", help="of the page, px")
    parser.add_argument("--share-cores", action="store_true", help="let the browser use them all")
    parser.add_argument("--runs", type=int, default=1, help="for each robot")
    parser.add_argument("--stream", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.stream:
        return stream(*json.loads(args.stream))
    print(f"| {_COLUMNS} |\n{'|---' * (_COLUMNS.count('|') + 1)}|", flush=True)
    for robot in args.robots * args.runs:
        measure(robot, args.seconds, list(map(int, args.size.split("x"))), args.share_cores)


if __name__ == "__main__":
    main()
