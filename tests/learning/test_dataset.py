"""`benchmarks/lerobot_format.py` has LeRobot itself read these files."""

import gc
import json
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import av
import numpy as np
import pyarrow.parquet as pq
import pytest

from seiko_drake import InputError, SeikoError, Simulation, load_log, scenario_from_data
from seiko_drake.cli.main import main
from seiko_drake.learning.dataset import episodes, lerobot, statistics, write
from seiko_drake.learning.dataset.draft import drafted
from seiko_drake.learning.dataset.write import write_dataset
from seiko_drake.log.file import Log

FPS, TASK = 25, "lève la patte"
BALL = {"name": "ball", "sphere": 0.08, "mass": 1, "position": [0.9, 0, 0.5]}  # it falls
STAGE = {
    "robot": "go2",
    "cameras": {"head": {"size": [64, 48]}},
    "objects": [BALL | {"random": {"y": [-0.2, 0.2]}}],
    "commands": [{"at": 0.1, "effector": "lf_foot", "contact": "remove"}],
}


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """A log of three takes of ten frames, the second discarded; and what the camera saw."""
    path, seen = tmp_path_factory.mktemp("logs") / "drive.npz", []
    with Simulation(scenario_from_data(STAGE), log=path) as simulation:
        for seed, kept in enumerate([True, False, True]):
            simulation.reset(seed)
            simulation.advance_to(0.04)
            simulation.start_take()
            for frame in range(10):
                if kept:
                    seen.append([simulation.picture("head", depth=d) for d in (False, True)])
                simulation.advance_to(0.08 + frame / FPS)
            simulation.end_take(kept)
    return path, seen


@pytest.fixture(scope="module")
def written(drive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("datasets") / "paw"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(episodes, "PIECE", 7)
        write_dataset(drive[0], folder, TASK, fps=FPS, depth=True)
    return folder


@pytest.fixture
def numbers(drive, tmp_path):
    write_dataset(drive[0], tmp_path / "paw", TASK, fps=FPS, cameras=[])
    return tmp_path / "paw"


def columns(folder, part="data"):
    return {k: np.array(v) for k, v in pq.read_table(folder / part).to_pydict().items()}


def meta(folder, name):
    return json.loads((folder / "meta" / f"{name}.json").read_text())


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def variant(source, path, rows=slice(None), **summary):
    """Another run, with these entries in its summary."""
    log = load_log(source)
    arrays = {name: array[rows] for name, array in log.arrays.items()}
    arrays["solve_time"] = arrays["solve_time"] + len(str(path))
    arrays["t"] = 0.008 + 0.004 * np.arange(len(arrays["t"]))
    Log(log.meta | {"summary": log.meta["summary"] | summary}, arrays).save(path)
    return path


def test_each_kept_take_is_an_episode_whose_columns_are_named(drive, written):
    log, data, info = load_log(drive[0]), columns(written), meta(written, "info")
    assert data["episode_index"].tolist() == [0] * 10 + [1] * 10
    assert data["timestamp"] == pytest.approx(np.tile(np.arange(10) / FPS, 2))
    assert (info["total_frames"], info["total_episodes"], info["fps"]) == (20, 2, FPS)
    rows = log.t.searchsorted(0.039 + 0.88 * data["episode_index"] + data["timestamp"])

    def named(key, name):
        assert len(set(info["features"][key]["names"])) == data[key].shape[1]
        return data[key][:, info["features"][key]["names"].index(name)]

    joint = log.meta["joints"][4]
    for column, expected in (
        (named("observation.state", f"{joint}.pos"), log.joint_position_sensed[rows, 4]),
        (named("observation.state", f"{joint}.vel"), log.joint_velocity_sensed[rows, 4]),
        (named("action.joints", f"{joint}.pos"), log.q_desired[rows + 10, 11]),
        (named("action", "lf_foot.contact"), data["timestamp"] < 0.03),
        (named("object_pose", "ball.z"), log.object_pose[rows, 0, 6]),
    ):
        assert column == pytest.approx(expected.astype(float), abs=1e-6)
    assert [key for key in info["features"] if key.startswith("observation")] == [
        f"observation.{name}" for name in ("state", "images.head", "images.head.depth")
    ]


def test_the_videos_show_what_the_camera_saw_at_each_frame(drive, written):
    for k, (key, pixels) in enumerate([("head", "rgb24"), ("head.depth", "gray12le")]):
        folder = f"videos/observation.images.{key}"
        with av.open(written / folder / "chunk-000/file-000.mp4") as video:
            frames = list(video.decode())
        assert [frame.time for frame in frames] == pytest.approx(np.arange(20) / FPS, abs=1e-5)
        starts = columns(written, "meta/episodes")[f"{folder}/from_timestamp"]
        assert starts == pytest.approx([0, 0.4])
        for frame, seen in zip(frames, drive[1], strict=True):
            picture = frame.to_ndarray(format=pixels).astype(float)
            if k:
                assert abs(picture * 10 / 4095 - np.minimum(seen[1], 10)).max() < 0.002
            else:
                assert abs(picture - seen[0]).mean() < 3
    mean = np.array(meta(written, "stats")["observation.images.head"]["mean"])
    expected = np.mean([colours for colours, _ in drive[1]], axis=(0, 1, 2)) / 255
    assert mean.shape == (3, 1, 1) and mean.ravel() == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_the_command_gives_the_same_in_several_processes(
    drive, written, tmp_path, monkeypatch, capsys
):
    for module in (episodes, write):
        monkeypatch.setattr(module, "PIECE", 7)
    flags = ["--task", TASK, "--fps", str(FPS), "--depth", "--jobs", "2"]
    assert main(["dataset", str(drive[0]), "-o", str(tmp_path / "new/paw"), *flags]) == 0
    assert contents(tmp_path / "new/paw") == contents(written)
    out, err = capsys.readouterr()
    assert "2 episodes, 20 frames" in out and "20/20" in err


@pytest.mark.slow
def test_a_cluster_gives_the_same(drive, written, tmp_path, monkeypatch):
    from distributed import LocalCluster

    gc.collect()  # earlier tests' renderers, before the cluster's threads can
    monkeypatch.setattr(episodes, "PIECE", 7)
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **where) as cluster:
        options = {"fps": FPS, "depth": True, "scheduler": cluster.scheduler_address}
        write_dataset(drive[0], tmp_path / "paw", TASK, **options)
    assert contents(tmp_path / "paw") == contents(written)


def test_no_frame_is_of_a_neighbouring_scene(tmp_path):
    with Simulation(scenario_from_data(STAGE), log=tmp_path / "a.npz") as simulation:
        for seed in range(3):
            simulation.reset(seed)
            simulation.start_take()
            simulation.advance_to(0.123)  # between two ticks
            simulation.end_take()
    log = episodes.first_row(tmp_path / "a.npz")
    found = episodes.find_episodes(tmp_path / "a.npz", log, FPS, 0.004)
    places = [
        {row["object_pose"][0, 5] for row in rows} for _, rows in episodes.cut(found, FPS, 0.004)
    ]
    assert [len(own) for own in places] == [1, 1, 1] and len(set.union(*places)) == 3


def test_appending_adds_what_is_new_and_keeps_the_statistics_exact(drive, numbers, caplog):
    whole = variant(drive[0], numbers.with_name("whole.npz"), takes=[], fell=True, fall="at 1 s")
    (numbers / "README.md").write_text("mine")
    copy = shutil.copy(drive[0], numbers.with_name("copy.npz"))
    info = write_dataset([copy, whole, whole], numbers, "other", fps=FPS, cameras=[], append=True)
    assert "copy.npz: 2 of its episodes are in the dataset already" in caplog.text
    assert "whole.npz: the robot fell at 1 s" in caplog.text
    data, described = columns(numbers), columns(numbers, "meta/episodes")
    assert described["length"].tolist() == [10, 10, 32] and info["total_frames"] == 52
    assert described["dataset_from_index"].tolist() == [0, 10, 20]
    assert described["data/file_index"].tolist() == [0, 0, 1]
    assert data["index"].tolist() == list(range(52)) and data["task_index"].sum() == 32
    assert columns(numbers, "meta/tasks.parquet")["task"].tolist() == [TASK, "other"]
    for name in ("min", "max", "mean", "std"):
        expected = getattr(data["observation.state"], name)(axis=0)
        assert meta(numbers, "stats")["observation.state"][name] == pytest.approx(
            expected, abs=1e-9
        )
    info = write_dataset(whole, numbers, "other", cameras=[], overwrite=True)
    assert len(columns(numbers)["index"]) == info["total_frames"] and info["total_tasks"] == 1
    assert (numbers / "README.md").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"append": False}, "is a dataset already; give --append or --overwrite"),
        ({"overwrite": True}, "not both"),
        ({"fps": 30}, "other.npz: does not fit .*paw: its fps is 30, not 25"),
        ({"fps": 1000}, "250 rows a second"),
        ({"cameras": None}, "only one of them has observation.images.head"),
        ({"cameras": ["hed"]}, "other.npz.*unknown camera 'hed'"),
        ({"effectors": ["rf_foot"]}, "only one of them has lf_foot.* choose with --effector"),
        ({"task": " "}, "task: must be text"),
        ({"logs": Path(__file__)}, "not a seiko-drake log"),
        ({"logs": Path(__file__).parents[1] / "fixtures/format2/log.npz"}, "an earlier release"),
        ({"logs": []}, "no new episode"),
    ],
)
def test_a_refusal_leaves_the_dataset_as_it_was(drive, numbers, options, message):
    other, before = variant(drive[0], numbers.with_name("other.npz")), contents(numbers)
    usual = {"logs": other, "task": TASK, "fps": FPS, "cameras": [], "append": True}
    with pytest.raises(InputError, match=message):
        write_dataset(folder=numbers, **usual | options)
    assert contents(numbers) == before and len(list(numbers.parent.iterdir())) == 2


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("way", ["append", "overwrite"])
def test_so_does_a_failure_at_the_very_end(drive, numbers, monkeypatch, failure, way):
    other, before = variant(drive[0], numbers.with_name("other.npz")), contents(numbers)
    finish = lerobot.Writer.finish

    def fail(writer):
        finish(writer)
        raise failure

    monkeypatch.setattr(lerobot.Writer, "finish", fail)
    with pytest.raises((KeyboardInterrupt, SeikoError)):
        write_dataset(other, numbers, TASK, fps=FPS, cameras=[], **{way: True})
    assert contents(numbers) == before and len(list(numbers.parent.iterdir())) == 2


def test_a_folder_of_other_things_is_never_replaced(drive, tmp_path):
    (tmp_path / "data").mkdir()
    with pytest.raises(InputError, match="is no dataset"):
        write_dataset(drive[0], tmp_path, TASK, overwrite=True)
    with pytest.raises(InputError, match="is no dataset"):
        write_dataset(drive[0], drive[0], TASK, overwrite=True)
    assert (tmp_path / "data").is_dir()


def test_one_run_writes_at_a_time_and_clears_up_after_a_killed_one(numbers):
    before, work = contents(numbers), numbers.with_name(".paw.part")
    (work / "new").mkdir(parents=True)
    numbers.rename(work / "old")  # the worst moment for a kill
    with drafted(numbers, ()), pytest.raises(InputError, match="another run"):
        drafted(numbers, ()).__enter__()
    assert contents(numbers) == before and not work.exists()


def test_a_command_that_the_action_leaves_out_is_named(drive, tmp_path, caplog):
    write_dataset(drive[0], tmp_path / "paw", TASK, cameras=[], effectors=[])
    assert "the action leaves out lf_foot; name it with --effector" in caplog.text


def test_memory_does_not_grow_with_the_log(drive, tmp_path, monkeypatch):
    rows, held, work = np.arange(25_000) % 100, [], write.make_piece
    path = variant(drive[0], tmp_path / "long.npz", rows, takes=[], duration=100.0)
    size = sum(array.nbytes for array in load_log(path).arrays.values())

    def measured(task):
        held.append(tracemalloc.get_traced_memory()[0])
        return work(task)

    monkeypatch.setattr(episodes, "PIECE", 10)
    monkeypatch.setattr(write, "make_piece", measured)
    tracemalloc.start()
    write_dataset(path, tmp_path / "paw", TASK, fps=1, cameras=[])
    tracemalloc.stop()
    assert len(held) == 10 and max(held) < size / 8


def test_quantiles_are_of_all_rows_though_few_are_kept():
    figures, rows = statistics.Statistics(), np.linspace(0, 1, 200_000)[:, None]
    for part in np.split(rows, 100):
        figures.add(part, len(part))
    table = figures.table(image=False)
    assert [table[q][0] for q in ("q01", "q50", "q90")] == pytest.approx([0.01, 0.5, 0.9], abs=0.01)
    assert table["std"] == pytest.approx(rows.std()) and sum(map(len, figures._kept)) <= 20_000


def test_without_the_extra_it_says_how_to_install_it(drive, tmp_path):
    code = "import sys; sys.modules['av'] = None; from seiko_drake.cli.main import main; main()"
    words = ["dataset", drive[0], "-o", tmp_path / "paw", "--task", TASK]
    said = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert said.stderr.endswith('needs the package av; in a clone, pip install ".[learning]"\n')
