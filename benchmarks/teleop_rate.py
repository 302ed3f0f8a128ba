"""Does live teleoperation keep up with the clock, and how soon does an order act?

    python benchmarks/teleop_rate.py [ROBOT...] [--hardware ideal realistic] [--seconds 5]

Headless Chromium with no GPU shows the operator's page, unchanged and at full size. Each drive is
one unbroken run in three parts. First the page drives a hand (or, with none, the trunk) by pressing
and releasing W and S. Then it watches a script that streams poses at 60 Hz with jitter. Last, it
drives again while the robot walks, and its sockets are cut once.

An order's latency is from the key's event, or the script's send, until the answer is back. The
answer leaves in the update that puts the order on the command port, so the figure includes the way
back. The last column is the most CPU time that the page's systems took in one frame. Linux only.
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
from pathlib import Path
from typing import Any

import numpy as np
from websockets.sync.client import connect

_COLUMNS = (
    "robot | hardware | real-time rate: keys, stream, walk | "
    "share of a core: simulation, server, browser | pictures a second | "
    "keys' latency, ms: median, worst | stream's: median, 99%, worst | orders refused | "
    "stops for silence | page's worst frame, ms"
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


def _cpu_time(pids: list[int]) -> float:
    stats = (Path(f"/proc/{pid}/stat") for pid in pids)
    fields = (stat.read_text().rpartition(")")[2].split() for stat in stats if stat.exists())
    return sum(int(own[11]) + int(own[12]) for own in fields) / os.sysconf("SC_CLK_TCK")


def _milliseconds(latencies: list[float], *percentiles: int) -> str:
    return ", ".join(f"{1e3 * s:.0f}" for s in np.percentile(latencies, percentiles))


def _time_the_page(spent: list[float]) -> None:
    """Adds the CPU time of the page's systems to `spent[0]`."""
    from seiko_drake import PageTeleop
    from seiko_drake.view.system import SceneView

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> None:
            began = time.thread_time()
            method(*arguments)
            spent[0] += time.thread_time() - began

        return call

    for system, name in ((PageTeleop, "_update"), (PageTeleop, "_publish"), (SceneView, "_draw")):
        setattr(system, name, timed(getattr(system, name)))


def measure(browser: Any, robot: str, hardware: str, args: Any, spent: list[float]) -> str:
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
        info = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        processes = [page._server.process.pid], [process["id"] for process in info]
        name, effector = [*page._state["effectors"].items()][-1]
        words = "--stream", json.dumps([page.channel_url, name, *effector["position"]])
        script = subprocess.Popen(
            [sys.executable, __file__, *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert script.stdin and script.stdout and script.stdout.readline()
        clocks, frames = [], []

        def wait(seconds: float) -> Iterator[bool]:
            end = drive.simulation.time + seconds
            while drive.simulation.time < end:
                spent[0] = 0.0
                yield False
                frames.append(spent[0])

        def read_clocks() -> np.ndarray:
            own = time.monotonic(), drive.simulation.time, time.process_time()
            return np.array([*own, *map(_cpu_time, processes)])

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
    wall, _, *busy = np.sum(clocks, axis=0)
    cells = (
        robot,
        hardware,
        ", ".join(f"{simulated / took:.2f}" for took, simulated, *_ in clocks),
        ", ".join(f"{one / wall:.0%}" for one in busy),
        f"{keys['pictures'] / clocks[0][0]:.0f}",
        _milliseconds(keys["latencies"], 50, 100),
        _milliseconds([one for one in streamed if one is not None], 50, 99, 100),
        keys["refused"] + streamed.count(None),
        sum("silent" in line for line in said),
        f"{1e3 * max(frames):.1f}",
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

    _time_the_page(spent := [0.0])
    print(f"| {_COLUMNS} |\n{'|---' * (_COLUMNS.count('|') + 1)}|", flush=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu"],
            ignore_default_args=["--enable-unsafe-swiftshader"],
        )
        for robot in args.robots:
            for hardware in args.hardware:
                print(measure(browser, robot, hardware, args, spent), flush=True)


if __name__ == "__main__":
    main()
