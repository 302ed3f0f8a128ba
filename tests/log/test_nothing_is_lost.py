import errno
import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from seiko_drake import Command, load_log, load_robot, load_scenario, scenario_from_data, simulate
from seiko_drake.cli.main import main
from seiko_drake.errors import InputError, SeikoError
from seiko_drake.hardware.balance import row_layout
from seiko_drake.hardware.console.logbook import Ending, Logbook
from seiko_drake.log import spool
from seiko_drake.log.keeper import Keeper
from seiko_drake.log.summary import Summary
from seiko_drake.operator.live.record import CommandRecorder
from seiko_drake.operator.live.record_file import RecordingFile
from seiko_drake.simulation.run import Simulation

EARLIER = Path(__file__).parents[1] / "fixtures" / "format2" / "log.npz"


@pytest.fixture(scope="module")
def stage():
    return scenario_from_data({"robot": "go2", "duration": 0.6})


@pytest.fixture
def path(tmp_path):
    """An earlier, good log is there."""
    return Path(shutil.copy(EARLIER, tmp_path / "a.npz"))


@pytest.fixture
def disk(monkeypatch):
    """Takes `room` more bytes of rows. It tears a write, as a real one does."""
    write = os.pwrite

    class Disk:
        room = float("inf")

    def limited(file, data, place):
        if Disk.room <= 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        done = write(file, data[: int(min(len(data), Disk.room))], place)
        Disk.room -= done
        return done

    monkeypatch.setattr(os, "pwrite", limited)
    return Disk


def assert_begins(whole, part):
    assert set(part.arrays) == set(whole.arrays)
    for name, array in part.arrays.items():
        assert array.dtype == whole.arrays[name].dtype
        assert np.array_equal(array, whole.arrays[name][: len(part.t)], equal_nan=True), name


def test_a_log_opens_while_it_is_written_and_is_one_file_in_the_end(stage, path, tmp_path_factory):
    with Simulation(stage, log=path) as simulation:
        simulation.advance_to(0.4)
        simulation.finish()
        copy = shutil.copytree(path.parent, tmp_path_factory.mktemp("killed") / "copy") / path.name
        with pytest.raises(InputError, match="another run is writing"):
            Simulation(stage, log=path)
        whole = simulation.run()
    part = load_log(copy)
    assert part.t[-1] > 0.39 and part.summary.duration == pytest.approx(0.4)
    assert part.summary.cut_short and not part.summary.ok and "stayed up" not in str(part.summary)
    assert_begins(whole, part)
    assert copy.read_bytes() == EARLIER.read_bytes()
    assert os.listdir(path.parent) == [path.name] and load_log(path).summary == whole.summary
    assert_begins(whole, load_log(path))

    rows = copy.with_name("a.npz.part") / "q_measured.rows"
    os.truncate(rows, rows.stat().st_size - 1)  # a power cut
    assert len(load_log(copy).t) == len(part.t) - 1
    shutil.copy(path, copy)  # a log that is put there later wins
    assert load_log(copy).summary.ok
    rows.with_name("state.json").write_text("{")
    with pytest.raises(InputError, match=r"a\.npz\.part: this unfinished log is damaged"):
        load_log(copy)


def test_a_crash_completes_the_file_and_claims_no_success(stage, path):
    with pytest.raises(ZeroDivisionError):
        simulate(stage, log=path, progress=lambda t: 1 / (t < 0.3))
    log = load_log(path)
    assert log.t[-1] > 0.39 and not log.summary.ok and os.listdir(path.parent) == [path.name]


def test_a_run_that_fails_to_start_leaves_the_earlier_log(stage, path):
    with pytest.raises(ZeroDivisionError), Simulation(stage, log=path) as simulation:
        simulation.advance_to(0.02)
        raise ZeroDivisionError
    book = Logbook(stage, str(path))
    book.note("No robot is heard.")
    assert not book.keeper.close(book.finish(Ending()))
    assert path.read_bytes() == EARLIER.read_bytes() and os.listdir(path.parent) == [path.name]


def test_a_users_folder_is_not_taken_for_an_unfinished_log(stage, path):
    (folder := path.with_name("a.npz.part")).mkdir()
    (folder / "notes.txt").touch()
    with pytest.raises(InputError, match="is in the way"):
        Simulation(stage, log=path)
    load_log(path).save(path)
    assert (folder / "notes.txt").exists()


def test_a_full_disk_ends_the_run_and_keeps_its_rows(path, disk):
    disk.room = 1_500_000
    with pytest.raises(SeikoError, match=r"a\.npz: the log cannot be written \(No space left"):
        simulate(scenario_from_data({"robot": "go2", "duration": 60}), log=path)
    log = load_log(path)
    assert log.summary.cut_short and log.meta["robot"] == "go2"
    assert len(log.t) and sum(array.nbytes for array in log.arrays.values()) <= 1_500_000


def test_rows_that_waited_for_a_slow_disk_open_though_the_last_do_not_fit(stage, path, disk):
    simulation, stuck = Simulation(stage), threading.Event()
    simulation.advance_to(0.1)
    rows = simulation.finish().arrays
    keeper, disk.room = Keeper(stage, path), 1.5 * sum(array.nbytes for array in rows.values())
    keeper._rows._thread.submit(stuck.wait)
    for _ in range(2):
        keeper.append(rows, Summary)
    stuck.set()
    with pytest.raises(SeikoError, match="open under the log's name"):
        keeper.close(Summary())
    assert load_log(path).summary.cut_short and len(load_log(path).t) == len(rows["t"])


def test_a_full_temporary_folder_is_named_and_loses_no_row(stage, disk, monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 0)
    simulation = Simulation(stage)
    simulation.advance_to(0.2)
    simulation.finish()
    disk.room = 1000
    with pytest.raises(SeikoError, match=r"temporary folder \(No space left"):
        simulation.run()
    log = simulation.finish()
    assert log.t[-1] > 0.39 and np.ptp(np.diff(log.t)) < 1e-9


def test_connect_waits_for_no_disk_and_its_log_goes_on_once_there_is_room(stage, path, disk):
    book, row = Logbook(stage, str(path)), bytes(row_layout(stage.robot).itemsize)
    disk.room, stuck = 50_000, threading.Event()
    book.keeper._rows._thread.submit(stuck.wait)
    for _ in range(300):
        book.add(row)
    stuck.set()
    book.keeper.log(book.finish(Ending()))
    assert "No space left" in book.keeper.failure
    disk.room = float("inf")
    assert book.keeper.close(book.finish(Ending())) and len(load_log(path).t) == 300


def test_the_recording_on_disk_is_the_drive_so_far_and_leaves_it_as_it_is(tmp_path):
    robot, rng = load_robot("go2"), np.random.default_rng(0)
    command, position = Command(robot), np.array([0.2, 0.1, 0.1])
    watched, alone = CommandRecorder(robot, 0.01), CommandRecorder(robot, 0.01)
    file = RecordingFile(tmp_path / "a.yaml", {"robot": "go2"})
    for k in range(60):
        position += 1e-3 * rng.normal(size=3) if k % 9 == 0 else 1e-3 * (k % 20 < 12)
        command.set_target("lf_foot", position)
        for recorder in (watched, alone):
            recorder.add(k * 0.01, command.vector)
        if k % 7 == 0:
            file.update(watched, end := (k + 1) / 100)
            file.wait()
            data = load_scenario(file.path).data
            assert (data["duration"], data["commands"]) == (end, watched.commands(end))
    assert watched.commands(0.6) == alone.commands(0.6)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["killed", "terminal closed"])
def test_a_drive_outlives_its_process(how, tmp_path):
    log, record = tmp_path / "a.npz", tmp_path / "a.yaml"
    ours, theirs = pty.openpty()
    words = ["teleop", "go2", "--log", log, "--record", record]
    command = [sys.executable, "-m", "seiko_drake.cli.main", *words]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        try:
            while not (record.exists() and (tmp_path / "a.npz.part" / "state.json").exists()):
                assert process.poll() is None
                time.sleep(0.05)
            seen = load_log(log).t[-1]
            os.close(ours)
            process.send_signal(signal.SIGKILL if how == "killed" else signal.SIGHUP)
            process.wait(120)
        finally:
            process.kill()
    kept, replay = load_log(log), simulate(record)
    assert kept.t[-1] >= seen and replay.summary.ok and abs(replay.t[-1] - kept.t[-1]) < 2
    if how == "killed":
        assert kept.summary.cut_short and main(["report", str(log)]) == 0
        assert "CUT SHORT" in log.with_suffix(".html").read_text()
    else:
        assert process.returncode == 0 and kept.summary.ok
        assert sorted(os.listdir(tmp_path)) == ["a.npz", "a.yaml"]
