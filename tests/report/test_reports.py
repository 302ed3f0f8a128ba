import copy
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh

from seiko_drake import InputError, report
from seiko_drake.cli.main import main
from seiko_drake.log.file import Log
from seiko_drake.report import quantities
from seiko_drake.report.axes import extremes
from seiko_drake.scenario import scenario_from_data
from seiko_drake.simulation.run import simulate

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def logs():
    """Each robot reaches, pushes with a foot, and is refused a contact."""

    def run(robot, hand, foot, force):
        commands = [
            {"at": 0.1, "effector": hand, "contact": "add", "may_be_refused": True},
            {"at": 0.2, "effector": hand, "move_by": [0.2, 0, 0], "over": 1},
            {"at": 0.2, "effector": foot, "push": force, "over": 1},
        ]
        return simulate(scenario_from_data({"robot": robot, "duration": 1.5, "commands": commands}))

    return {
        "valkyrie": run("valkyrie", "left_hand", "left_foot", 800),
        "anymal": run("anymal", "hand", "lf_foot", 120),
    }


def lines(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def test_the_plots_show_the_log_with_its_limits_and_switches(logs):
    log = logs["valkyrie"]
    x = report.plot_position(log).axes[0]
    assert x.get_title("left") == "left hand, x"
    for label in ("commanded", "retargeted", "measured"):
        name = {"commanded": "target", "retargeted": "desired"}.get(label, label)
        assert lines(x, label)[0].get_ydata()[-1] == log.arrays[f"position_{name}"][-1, 2, 0]
    assert lines(x, "switch refused")[0].get_xdata()[0] == pytest.approx(0.1, abs=0.01)

    (force,) = report.plot_force(log).axes
    assert lines(force, "commanded")[0].get_ydata()[-1] == 800
    assert lines(force, "measured")[0].get_ydata()[-1] == pytest.approx(
        log.wrench_measured[-1, 0, 5], rel=1e-3
    )
    sole = log.meta["effectors"][0]
    assert lines(report.plot_friction(log).axes[0], "limit")[0].get_ydata()[0] == sole["friction"]
    edges = lines(report.plot_center_of_pressure(log).axes[0], "limit")
    assert edges[1].get_ydata()[0] == pytest.approx(100 * sole["half_size"][0])
    shares = report.plot_force_distribution(log).axes[0]
    borne = sum(lines(shares, foot)[0].get_ydata()[-1] for foot in ("left foot", "right foot"))
    assert borne == pytest.approx(135.9 * 9.81, rel=0.02)
    assert lines(report.plot_torque(log).axes[0], "limit")[0].get_ydata()[0] == 100
    periods = [lines(ax, "period")[0].get_ydata()[0] for ax in report.plot_solve_times(log).axes]
    assert periods == pytest.approx([1e3 * (log.t[1] - log.t[0]), 2])


@pytest.mark.parametrize("robot", ["valkyrie", "anymal"])
def test_in_balance_the_centre_of_pressure_is_under_the_centre_of_mass(logs, robot):
    log = logs[robot]
    whole = quantities.overall_center_of_pressure(log, log.wrench_desired, log.position_desired)
    assert whole == pytest.approx(log.com_desired[:, :2], abs=1e-3)
    if robot == "valkyrie":  # and so is the mean of the soles' own, weighted by their forces
        forces = [quantities.normal_force(log, log.wrench_desired, e) for e in (0, 1)]
        centres = [
            log.position_desired[:, e, :2]
            + quantities.center_of_pressure(log, log.wrench_desired, e)
            for e in (0, 1)
        ]
        mean = sum(f[:, None] * c for f, c in zip(forces, centres, strict=True))
        assert mean / sum(forces)[:, None] == pytest.approx(log.com_desired[:, :2], abs=1e-3)


def test_thinning_a_curve_keeps_its_peaks():
    rng = np.random.default_rng(1)
    for size in rng.integers(1, 100_000, 20):
        y = rng.normal(size=size)
        y[1 : size // 3] = np.nan
        kept = y[extremes(y)]
        assert len(kept) <= 1002
        assert (np.nanmin(kept), np.nanmax(kept)) == (np.nanmin(y), np.nanmax(y))


@pytest.mark.parametrize("robot", ["valkyrie", "anymal"])
def test_a_report_of_twenty_seconds_is_under_15_mb(logs, robot, tmp_path):
    log, rng = logs[robot], np.random.default_rng(2)
    rows = np.arange(20_000) % len(log.t)
    arrays = {name: array[rows] for name, array in log.arrays.items()}
    arrays["t"] = np.arange(1, 20_001) / 1000
    for name in ("q_measured", "q_desired", "wrench_measured"):  # repeats would pack too well
        arrays[name] += rng.normal(0, 1e-3, arrays[name].shape)
    assert report.write_report(Log(log.meta, arrays), tmp_path / "long.html") == []
    assert 2e6 < (tmp_path / "long.html").stat().st_size < 15e6


def test_a_log_whose_robot_is_gone_gets_its_plots(logs, tmp_path, capsys):
    meta = copy.deepcopy(logs["anymal"].meta)
    meta["description"]["urdf"] = "package://uninstalled/robot.urdf"
    Log(meta, logs["anymal"].arrays).save(tmp_path / "old.npz")
    assert main(["report", str(tmp_path / "old.npz")]) == 0
    assert "No 3D replay" in capsys.readouterr().err
    page = (tmp_path / "old.html").read_text("utf-8")
    assert "No 3D replay" in page and "uninstalled" in page and page.count("<img") == 7


def test_the_log_of_a_deleted_description_is_still_replayed(tmp_path):
    folder = shutil.copytree(TESTS / "robot" / "data", tmp_path / "robot")
    (folder / "parts").mkdir()
    trimesh.creation.box([0.2, 0.2, 0.1]).export(folder / "parts" / "trunk.stl")
    log = simulate(scenario_from_data({"robot": str(folder / "biped.yaml"), "duration": 0.1}))
    shutil.rmtree(folder)
    assert report.write_report(log, tmp_path / "biped.html") == []


@pytest.mark.parametrize(
    "path", sorted(TESTS.glob("fixtures/*/*.npz")), ids=lambda p: p.parent.name
)
def test_the_logs_of_earlier_releases_are_reported(path, tmp_path):
    assert report.write_report(path, tmp_path / "old.html") == []


def test_a_log_that_is_empty_or_ends_in_nan(logs, tmp_path):
    log = logs["anymal"]
    empty = Log(log.meta, {name: array[:0] for name, array in log.arrays.items()})
    assert "no ticks" in report.write_report(empty, tmp_path / "empty.html")[0]
    with pytest.raises(InputError, match="no ticks"):
        report.plot_position(empty)
    arrays = {name: array[:200].copy() for name, array in log.arrays.items()}
    for name in ("q_measured", "wrench_measured", "position_measured", "tau_commanded"):
        arrays[name][100:] = np.nan
    assert report.write_report(Log(log.meta, arrays), tmp_path / "diverged.html") == []


def test_bad_input_loses_nothing(logs, tmp_path, capsys):
    path = tmp_path / "run.npz"
    logs["anymal"].save(path)
    saved = path.read_bytes()
    assert main(["report", str(path), "-o", str(path)]) == 2
    assert main(["report", str(tmp_path / "absent.npz")]) == 2
    assert path.read_bytes() == saved and list(tmp_path.iterdir()) == [path]
    assert "would overwrite the log" in capsys.readouterr().err
    with pytest.raises(InputError, match="lf_foot"):
        report.plot_force(logs["anymal"], "lf_fot")
