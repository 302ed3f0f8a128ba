import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from seiko_drake.cli.main import main
from seiko_drake.log.file import load_log
from seiko_drake.scenario import shipped_scenarios

COMMAND = [sys.executable, "-m", "seiko_drake.cli.main"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stand.yaml").write_text("robot: go2\nduration: 0.1\n")


def test_list_shows_every_shipped_name(capsys):
    assert main(["list"]) == 0
    words = capsys.readouterr().out.split()
    assert {"valkyrie", "anymal", "left_hand", *shipped_scenarios()} <= set(words)


@pytest.mark.slow
def test_a_run_prints_its_summary_and_writes_its_log_and_report(capsys):
    words = ["run", "stand.yaml", "--headless", "--log", "a.npz", "--solver", "osqp"]
    assert main([*words, "--report", "a.html"]) == 0
    log = load_log("a.npz")
    assert str(log.summary) in capsys.readouterr().out
    assert log.meta["settings"]["solver"] == "osqp"
    assert "stayed up" in Path("a.html").read_text()


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ("duration: 0.1\ngoal: [{advance: [1, 0, 0]}]", "MISSED"),
        ("disturbances: [{at: 0, body: base, force: [0, 400, 0], over: 0.2}]", "FELL"),
    ],
)
def test_a_fall_or_a_missed_goal_gives_1_and_a_log(capsys, more, verdict):
    Path("a.yaml").write_text(f"robot: go2\n{more}\n")
    assert main(["run", "a.yaml", "--headless", "--log", "a.npz"]) == 1
    assert verdict in capsys.readouterr().out and load_log("a.npz").t[-1] > 0.05


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("valkyrie-reech", "nearest is 'valkyrie-reach'"),
        ("absent.yaml", "no such file"),
        ("stand.yaml --solver osqq", "'osqp'"),
        ("valkyrie-stand --log absent/a.npz", "folder absent does not exist"),
        ("valkyrie-stand --report .", "it is a folder"),
        ("stand.yaml --log stand.yaml", "would overwrite the scenario"),
        ("stand.yaml --log a --report a", "would overwrite the log"),
        ("stand.yaml --port 80", "from 1024"),
    ],
)
def test_bad_input_gives_2_and_one_line(capsys, words, message):
    assert main(["run", *words.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == ["stand.yaml"]


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        assert main(["run", "stand.yaml", "--port", str(port)]) == 2
    assert f"port {port} is in use" in capsys.readouterr().err


@pytest.mark.slow
def test_with_meshcat_and_no_terminal_it_ends_by_itself():
    done = subprocess.run(
        [*COMMAND, "run", "stand.yaml"], capture_output=True, text=True, timeout=300, input=""
    )
    assert done.returncode == 0, done.stderr
    assert re.match(r"Meshcat: http://localhost:\d+\nstand: go2 stayed up", done.stdout)
    assert "WARNING" not in done.stderr


@pytest.mark.slow
def test_ctrl_c_ends_the_run_with_its_log():
    Path("long.yaml").write_text("robot: go2\nduration: 600\n")
    code = "from seiko_drake.cli import main, run; run._LINE_PERIOD = 0.2; exit(main.main())"
    words = [sys.executable, "-c", code, "run", "long.yaml", "--headless", "--log", "a.npz"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        assert any(re.match(r"simulated [\d.]+ of 600 s", line) for line in run.stderr)
        run.send_signal(signal.SIGINT)
        out, err = run.communicate(timeout=60)
    assert run.returncode == 130 and "interrupted" in out and "Traceback" not in err
    log = load_log("a.npz")
    assert log.summary.interrupted and log.t[-1] == pytest.approx(log.summary.duration)
