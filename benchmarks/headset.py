"""From a headset's pose to the simulated hand, by the clock: through Chromium, TLS and the channel.

    python benchmarks/headset.py [ROBOT...]

The emulator IWER, which `make test` installs, waves the right controller at 1 Hz and sends 72
frames a second. It draws nothing. The lag is the phase of the simulated hand's motion against the
controller's, both by the machine's clock, so it counts only if the real-time rate is 1.
"""

import argparse
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from seiko_drake import Drive, OperatorPage, scenario_from_data

IWER = Path(sys.prefix, "node_modules", "iwer", "build", "iwer.min.js")
EMULATOR = Path(__file__).parents[1] / "tests" / "operator" / "live" / "page" / "emulator.js"
SETTLE, WAVES = 2, 4  # s
WAVE = """() => {
    viewer.scene.visible = false;
    const start = Date.now();
    setInterval(() => {
        const now = Date.now(), size = Math.min(Math.max((now - start - 500) / 1e4, 0), 0.1);
        const position = [0.25, 1.1 + size * (1 - Math.cos((2 * Math.PI * now) / 1000)), -0.3];
        play([{right: {position, squeeze: Number(now - start > 400)}}], 1000 / 72);
    }, 1000 / 72);
}"""


def measure(browser, robot):
    with OperatorPage(port=0, tls=True) as page:
        drive = Drive(scenario_from_data({"robot": robot, "hardware": "realistic"}), page, say=len)
        simulation, samples = drive.simulation, []
        frame = simulation.plant.GetBodyByName(simulation.scenario.robot.effectors[-1].body)
        context = simulation.plant.GetMyContextFromRoot(simulation.simulator.get_context())
        tab = browser.new_page(viewport={"width": 640, "height": 360}, ignore_https_errors=True)
        tab.add_init_script(f"{IWER.read_text()};\n{EMULATOR.read_text()}")
        tab.goto(f"{page.url}&paint=plain")
        tab.get_by_text("Enter VR").click()
        tab.get_by_text("Leave VR").wait_for()
        tab.evaluate(WAVE)

        def watch():
            if simulation.time > SETTLE:
                samples.append((time.time(), frame.EvalPoseInWorld(context).translation()[2]))

        drive.run(SETTLE + WAVES, watch)
        tab.close()
    t, z = np.array(samples).T
    phase = 2 * np.pi * (t % 1)
    a, b, _ = np.linalg.lstsq(np.c_[-np.cos(phase), -np.sin(phase), 1 + 0 * t], z)[0]
    lag, size = 1000 * np.arctan2(b, a) / (2 * np.pi), 100 * np.hypot(a, b)
    print(f"| {robot} | {lag:.0f} | {size:.1f} | {drive.realtime_rate:.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("robots", nargs="*", default=["g1", "valkyrie", "talos"])
    robots = parser.parse_args().robots
    print("| robot | lag, ms | amplitude, cm | real-time rate |\n" + "|---" * 4 + "|")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in robots:
            measure(chromium, name)
