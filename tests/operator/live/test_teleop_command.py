import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import pytest

from seiko_drake.cli.main import main
from seiko_drake.cli.teleop import exposure_warning
from seiko_drake.files import shipped
from seiko_drake.log.file import load_log
from seiko_drake.scenario import load_scenario
from seiko_drake.simulation.drive import load_stage


def test_ctrl_c_ends_a_drive_and_writes_its_files(tmp_path):
    log, recording = tmp_path / "drive.npz", tmp_path / "drive.yaml"
    words = ["teleop", "anymal-push", "--log", log, "--record", recording]
    command = [sys.executable, "-m", "seiko_drake.cli.main", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            line = process.stdout.readline()
            address = re.search(r"http://localhost:\d+/\?token=[\w-]{22}", line)[0]
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"STOP" in opener.open(address).read()
            time.sleep(1.0)
            process.send_signal(signal.SIGINT)
            printed = process.stdout.read()
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert 0 < float(re.search(r"pace +([\d.]+) of real time", printed)[1]) < 1.05
    replay = load_scenario(recording)
    assert [box.name for box in replay.terrain] == ["table"] and not replay.goals
    assert load_log(log).t[-1] == pytest.approx(replay.duration)


def test_a_port_in_use_gets_a_clear_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        assert main(["teleop", "anymal", "--port", str(port)]) == 2
    assert f"port {port} is in use" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["valkirie"], "valkyrie"),
        (["absent.yaml"], "absent.yaml"),
        (["anymal", "--duration", "nan"], "--duration"),
        (["anymal", "--host", ""], "--host"),
        (["anymal", "--log", "a", "--record", "a"], "would overwrite the log"),
        (["mine.yaml", "--record", "mine.yaml"], "would overwrite the input"),
        (["anymal", "--record", "nowhere/a.yaml"], "does not exist"),
    ],
)
def test_bad_input_is_refused_before_the_drive(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["teleop", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_only_loopback_goes_without_a_warning():
    assert not any(map(exposure_warning, ["localhost", "127.0.0.1", "::1"]))
    for host in ("0.0.0.0", "*", "::", "192.0.2.1", "localhost.example"):
        assert "Anyone who can reach it can watch" in exposure_warning(host)


def test_a_description_is_a_stage_too():
    stage = load_stage(shipped("models") / "anymal.yaml")
    assert stage.robot.name == "anymal" and not stage.terrain
