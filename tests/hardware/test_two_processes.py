"""`connect` against `serve`. Each waits for the other's answer, so no clock can fail them."""

import contextlib
import json
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from websockets.sync.client import connect as open_channel

from seiko_drake import load_log, save_scenario, scenario_from_data
from seiko_drake.cli.main import main
from seiko_drake.hardware.laws import KP
from seiko_drake.hardware.simulated import SimulatedRobot
from seiko_drake.hardware.unitree.server import RobotEnd, Server

pytestmark = pytest.mark.slow


@pytest.fixture
def start(domain):
    """`start(word, *arguments)` runs a command, and returns it once it has printed that word."""
    processes = []

    def run(word, *arguments):
        words = [*map(str, arguments), "--domain", str(domain)]
        process = subprocess.Popen(
            [sys.executable, "-m", "seiko_drake.cli.main", *words],
            stdout=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        process.line = next(line for line in process.stdout if word in line)
        return process

    yield run
    for process in processes:
        with process:
            process.kill()


def simulated(name, domain, how, said):
    scenario = scenario_from_data({"robot": name})
    end = RobotEnd(scenario.robot, "lo", domain, said.append)
    return Server(SimulatedRobot(scenario, how), end, 300, said.append)


def test_go2_gets_up_and_walks(start, tmp_path):
    path, log = tmp_path / "walk.yaml", tmp_path / "walk.npz"
    commands = [{"at": 0.2, "walk": [0.4, 0], "over": 1.0}]
    save_scenario({"robot": "go2", "duration": 1.8, "commands": commands}, path)
    flags = "--headless", "--engage", "--timeout", 300, "--log", log
    controller = start("Listening", "connect", path, *flags)
    slow = "--servo-rate", 500, "--servo-lag", 0.002
    robot = start("simulated", "serve", "go2", "--start", "lying", "--wait", 300, *slow)
    said = controller.communicate()[0]
    robot.send_signal(signal.SIGINT)
    told = robot.communicate()[0]
    assert (controller.returncode, robot.returncode) == (0, 0), said + told
    assert said.index("Moving to the standing") < said.index("Balancing") < said.index("Damping")
    x, _, z = json.loads(f"[{re.search(r'moved by .(.*). m', told)[1]}]")
    assert x > 0.25 and z > 0.1 and "Rejected" not in told
    log = load_log(log)
    assert log.summary.ok and log.summary.steps >= 3 and log.summary.failed_solves == 0
    assert np.allclose(np.diff(log.t), 0.002) and log.t[-1] > 1.7


def test_the_page_engages_and_a_killed_controller_leaves_its_log(start, domain, tmp_path):
    log, told, state = tmp_path / "page.npz", [], {}
    controller = start("Open", "connect", "go2", "--port", 0, "--timeout", 300, "--log", log)
    url = controller.line.split()[1].replace("http", "ws", 1).replace("/?", "/operator?")
    server = simulated("go2", domain, "standing", told)
    patient = {"proxy": None, "ping_interval": None, "open_timeout": 300}
    with (
        open_channel(url, **patient) as channel,
        open_channel(url.partition("operator")[0] + "state", **patient) as states,
    ):

        def run_until(done):
            while not done():
                assert controller.poll() is None and server.robot.cycles < 50_000, state
                server.cycle(lambda: controller.poll() is not None)
                for source in (states, channel):
                    with contextlib.suppress(TimeoutError):
                        state.update(json.loads(source.recv(0)))

        run_until(lambda: "Ready to engage" in state.get("status", ""))
        server.end.state.fields["motor_state"]["temperature"][0, 2] = 72
        server.end.state.fields["bms_state"]["soc"] = 64
        hot = {"label": "Hottest casing", "text": "72 °C of 85, rf leg's calf", "level": "warning"}
        run_until(lambda: hot in state["readouts"])
        assert {"label": "Battery", "text": "64%", "level": "ok"} in state["readouts"]
        assert not server.commands
        while not server.commands:  # a click that waits too long is dropped
            channel.send(json.dumps({"button": "engage"}))
            state.pop("error", None)
            run_until(lambda: server.commands or "error" in state)
        run_until(lambda: state.get("t", 0) > 0.2)
        assert state["status"] == "Balancing." and state["robot"]["name"] == "go2"
        controller.send_signal(signal.SIGINT)
        run_until(lambda: "Stopped" in state["status"])
    controller.kill()
    assert "A second Ctrl-C" in controller.communicate()[0]  # the console has ended too
    assert load_log(log).t[-1] > 0.19

    for _ in range(600):  # it sinks, and comes to rest
        server.cycle(lambda: True)
    assert "limp" in told[-1]
    again = start("Listening", "connect", "go2", "--headless", "--engage", "--timeout", 300)
    take, taken = server.end.take, []
    server.end.take = lambda *wait: taken.append(take(*wait)) or taken[-1]
    while "limp" in told[-1]:
        assert again.poll() is None
        server.cycle()
    assert taken[-1][KP].all()


def test_with_no_robot_it_says_so_and_still_writes_a_log(domain, tmp_path, capsys):
    flags = ["--headless", "--engage", "--duration", "0.1", "--log", str(tmp_path / "none.npz")]
    assert main(["connect", "go2", "--domain", str(domain), *flags]) == 1
    assert "no state with a running tick comes on rt/lowstate" in capsys.readouterr().err
    assert len(load_log(tmp_path / "none.npz").t) == 0
