"""Does live teleoperation keep up with the clock, and how soon does an order act?

    python benchmarks/teleop_rate.py [ROBOT...] [--hardware ideal realistic] [--seconds 5]

Headless Chromium with no GPU shows the operator's page, unchanged and at full size. Each drive is
one unbroken run in three parts. First the page drives a hand (or, with none, the trunk) by pressing
and releasing W and S. Then it watches a script that streams poses at 60 Hz with jitter. Last, it
drives again while the robot walks, and its sockets are cut once.

An order's latency is from the key's event, or the script's send, until the answer is back. The
answer leaves in the update that puts the order on the command port, so the figure includes the way
back. A cell has the median and the longest.
"""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import select
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from websockets.sync.client import connect

_COLUMNS = (
    "robot | real-time rate | share of a core | pictures a second | key, ms | pose, ms | "
    "refusals and stops"
)
_SETTLE = 0.5  # simulated s before each part, in which the last driver leaves
_TRUNK = {"trunk": {"body": "base", "kind": "free"}}  # for Go2, which has no hand

# The page follows the host's status line, so that the simulation never waits for the browser.
# The first order after each key event gets the event's time as its id.
_OPERATE = """() => {
    const {link, controls} = page, send = link.send.bind(link), render = viewer.render.bind(viewer);
    const key = (kind, code) => dispatchEvent(new KeyboardEvent(kind, {code}));
    const own = (window.measured = {latencies: [], pictures: 0, refused: 0});
    let part = "", pressedAt = null, held = null;
    viewer.render = () => { own.pictures += part === "keys"; render(); };
    link.send = (order) => {
        send(order.held && pressedAt ? {...order, id: pressedAt} : order);
        pressedAt = order.held ? null : pressedAt;
    };
    link.socket.addEventListener("message", ({data}) => {
        const {id, ok} = JSON.parse(data);
        if (id && part) ok ? own.latencies.push((performance.now() - id) / 1000) : own.refused++;
    });
    controls.choose(controls.effectors.length - 1);
    link.addEventListener("state", () => {
        if (part === (part = link.state.status)) return;
        if (part === "stream") link.leave();
        if (part === "walk") key("keydown", "ArrowUp");
        if (part === "reconnect") sockets.splice(0).forEach((socket) => socket.close());
    });
    (function next() {
        if (part === "keys" || part === "walk") {
            const code = held ?? (link.state.t % 3 < 1.5 ? "KeyW" : "KeyS");
            pressedAt = performance.now();
            key(held ? "keyup" : "keydown", code);
            [held, pressedAt] = [held ? null : code, null];
        }
        setTimeout(next, (held ? 150 : 20) * (1 + Math.random()));
    })();
}"""
_LIST_SOCKETS = """
    window.sockets = [];
    window.WebSocket = class extends WebSocket {
        constructor(url) { super(url); sockets.push(this); }
    };
"""


def stream(url: str, effector: str, x: float, y: float, z: float) -> None:
    """The script, in a process of its own. It streams between two lines on its input."""
    latencies = []
    with connect(url, proxy=None) as channel:
        print("ready", flush=True)
        os.read(0, 1)
        began = sent = time.monotonic()
        while not select.select([0], [], [], max(sent - time.monotonic(), 0.0))[0]:
            sent = time.monotonic()
            position = [x, y, z + 0.04 * math.sin(math.tau * (sent - began))]
            channel.send(json.dumps({"id": 0, "effector": effector, "position": position}))
            ok = json.loads(channel.recv()).get("ok")
            latencies.append(time.monotonic() - sent if ok else None)
            sent += random.uniform(0.7, 1.3) / 60
    print(json.dumps(latencies))


def _milliseconds(latencies: list[float], *percentiles: int) -> str:
    return ", ".join(f"{1e3 * s:.0f}" for s in np.percentile(latencies, percentiles))


def measure(browser: Any, robot: str, hardware: str, args: Any) -> str:
    from seiko_drake import Drive, OperatorPage, scenario_from_data
    from seiko_drake.scenario.file import with_hardware

    data = {"robot": robot, "effectors": _TRUNK} if robot == "go2" else {"robot": robot}
    said: list[str] = []
    with OperatorPage(port=0) as page:
        drive = Drive(with_hardware(scenario_from_data(data), hardware), page, say=said.append)
        width, height = map(int, args.size.split("x"))
        tab = browser.new_page(viewport={"width": width, "height": height})
        tab.add_init_script(_LIST_SOCKETS)
        tab.goto(page.url)
        tab.wait_for_timeout(2500)  # for the meshes
        tab.evaluate(_OPERATE)
        name, effector = [*page._state["effectors"].items()][-1]
        words = "--stream", json.dumps([page.channel_url, name, *effector["position"]])
        script = subprocess.Popen(
            [sys.executable, __file__, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert script.stdin and script.stdout and script.stdout.readline()
        clocks = []

        def wait(seconds: float) -> Iterator[bool]:
            end = drive.simulation.time + seconds
            while drive.simulation.time < end:
                yield False

        def read_clocks() -> np.ndarray:
            return np.array([time.monotonic(), drive.simulation.time, time.process_time()])

        def conduct() -> Iterator[bool]:
            """Runs between the frames. It yields whether the drive is over."""
            assert script.stdin
            for part in ("keys", "stream", "walk"):
                page.set_status(part if part == "stream" else "")
                yield from wait(_SETTLE)
                page.set_status(part)
                before = read_clocks()
                for seconds in (args.seconds, 0.0):
                    if part == "stream":
                        os.write(script.stdin.fileno(), b"\n")
                    yield from wait(seconds)
                clocks.append(read_clocks() - before)
            page.set_status("reconnect")
            yield from wait(1.5)
            yield True

        try:
            if drive.run(until=conduct().__next__).summary.fell:
                sys.exit(f"{robot} fell")
            streamed = json.loads(script.communicate()[0])
        finally:
            script.kill()
        keys = tab.evaluate("() => measured")
        tab.close()
    wall, _, busy = np.sum(clocks, axis=0)
    cells = (
        f"{robot}, {hardware}",
        f"{min(simulated / took for took, simulated, _ in clocks):.2f}",
        f"{busy / wall:.0%}",
        f"{keys['pictures'] / clocks[0][0]:.0f}",
        _milliseconds(keys["latencies"], 50, 100),
        _milliseconds([one for one in streamed if one is not None], 50, 100),
        keys["refused"] + streamed.count(None) + sum("silent" in line for line in said),
    )
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("robots", nargs="*", default=["valkyrie", "talos", "g1", "anymal", "go2"])
    parser.add_argument("--hardware", nargs="+", default=["ideal", "realistic"])
    parser.add_argument("--seconds", type=float, default=5.0, help="simulated, for each part")
    parser.add_argument("--size", default="1366x768", help="of the page, px")
    parser.add_argument("--stream", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.stream:
        return stream(*json.loads(args.stream))
    from playwright.sync_api import sync_playwright

    print(f"| {_COLUMNS} |\n{'|---' * (_COLUMNS.count('|') + 1)}|", flush=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu"],
            ignore_default_args=["--enable-unsafe-swiftshader"],
        )
        for robot in args.robots:
            for hardware in args.hardware:
                print(measure(browser, robot, hardware, args), flush=True)


if __name__ == "__main__":
    main()
