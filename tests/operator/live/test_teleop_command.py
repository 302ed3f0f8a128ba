import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest

from seiko_drake import Drive, InputError
from seiko_drake.cli.main import main
from seiko_drake.cli.page import exposure_warning
from seiko_drake.files import shipped
from seiko_drake.log.file import load_log
from seiko_drake.scenario import load_scenario
from seiko_drake.simulation.drive import load_stage
from seiko_drake.view.server import private_meshcat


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


TOPPLED = "robot: go2\ndisturbances: [{at: 0.1, body: base, force: [0, 3000, 0], over: 0.1}]"


def test_a_fall_ends_the_command_if_no_page_is_open(tmp_path, capsys):
    (stage := tmp_path / "stage.yaml").write_text(TOPPLED)
    assert main(["teleop", str(stage)]) == 1
    assert "Starting again" not in capsys.readouterr().out


def test_starting_again_after_a_fall_keeps_every_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("stage.yaml").write_text(TOPPLED)
    Path("a-2.yaml").write_text("yesterday's")
    kept = []

    def answer(drive, until):
        kept.append({path: Path(path).read_bytes() for path in drive.files.values()})
        return len(kept) < 3

    monkeypatch.setattr(Drive, "offer_restart", answer)
    assert main(["teleop", "stage.yaml", "--log", "a.npz", "--record", "a.yaml"]) == 1
    assert [[*files] for files in kept] == [[f"a{k}.npz", f"a{k}.yaml"] for k in ("", "-3", "-4")]
    printed = capsys.readouterr().out
    for files in kept:
        assert all(Path(path).read_bytes() == files[path] and path in printed for path in files)
        log, recording = files
        assert load_log(log).summary.fell and load_scenario(recording).duration > 0.1
    assert Path("a-2.yaml").read_text() == "yesterday's"


def test_a_bare_meshcat_is_refused_with_what_to_use_instead():
    with pytest.raises(InputError, match="needs an OperatorPage, not a Meshcat"):
        Drive("go2", private_meshcat())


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
    assert not any(exposure_warning(host, False) for host in ("localhost", "127.0.0.1", "::1"))
    for host in ("0.0.0.0", "*", "::", "192.0.2.1", "localhost.example"):
        assert exposure_warning(host, True).endswith("Anyone who can reach it can watch.")
        assert "unencrypted" in exposure_warning(host, False)


def test_a_description_is_a_stage_too():
    stage = load_stage(shipped("models") / "anymal.yaml")
    assert stage.robot.name == "anymal" and not stage.terrain
