import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from seiko_drake.errors import InputError
from seiko_drake.log.file import load_log
from seiko_drake.log.spool import Spool
from seiko_drake.robot import robot_from_description

STORED = Path(__file__).parents[1] / "fixtures" / "format1" / "log.npz"


def rewrite(path, meta=(), **changes):
    with np.load(STORED) as file:
        arrays = dict(file)
    arrays["meta"] = json.dumps(json.loads(arrays["meta"].item()) | dict(meta))
    np.savez(path, **{name: a for name, a in (arrays | changes).items() if a is not None})
    return path


def test_a_log_of_the_first_release_opens():
    log = load_log(STORED)
    robot = robot_from_description(log.meta["description"])
    assert log.t[-1] == pytest.approx(0.02) and log.summary.ok
    assert list(robot.joints) == log.meta["joints"]
    assert log.wrench_desired[0, :, 5].sum() == pytest.approx(9.81 * robot.mass)


def test_a_log_is_plain_arrays_and_comes_back_the_same(run, tmp_path):
    log = run(robot="go2", duration=0.05)
    log.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as file:
        meta = json.loads(str(file["meta"]))
        assert (meta["format"], meta["robot"], len(meta["joints"])) == (3, "go2", 12)
        assert meta["effectors"][0]["name"] == "lf_foot" and meta["effectors"][0]["kind"] == "point"
        assert file["wrench_measured"].shape == (len(file["t"]), 4, 6)
    again = load_log(tmp_path / "a.npz")
    assert again.summary == log.summary and again.meta == log.meta
    for name, array in log.arrays.items():
        assert np.array_equal(again.arrays[name], array, equal_nan=True)


def test_an_older_format_is_migrated(run, tmp_path):
    log = load_log(STORED)
    assert log.meta["format"] == 3 and set(log.arrays) == set(
        run(robot="go2", duration=0.05).arrays
    )
    assert np.array_equal(log.base_estimated, log.q_measured[:, :7])
    assert np.isnan(log.wrench_estimated).all() and not log.walking.any()
    log.save(tmp_path / "again.npz")
    assert load_log(tmp_path / "again.npz").meta == log.meta


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"meta": {"format": 4}}, "format 4.*upgrade"),
        ({"meta": {"format": "one"}}, "not a seiko-drake log"),
        ({"meta": {"joints": 3}}, "meta.joints: must be a list"),
        ({"meta": {"summary": {"slips": "much"}}}, "summary is damaged"),
        ({"normal": None}, "no array 'normal'"),
        ({"q_desired": np.zeros((2, 2))}, "'q_desired' should hold numbers in the shape"),
        ({"t": np.array([{}])}, "not a seiko-drake log"),
    ],
)
def test_a_log_that_cannot_be_used_says_why(tmp_path, changes, message):
    with pytest.raises(InputError, match=f"a.npz.*{message}"):
        load_log(rewrite(tmp_path / "a.npz", **changes))


def test_other_files_are_not_taken_for_logs(tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "text.npz").write_text("robot: go2")
    for name, message in [("other", "not a seiko"), ("text", "not a seiko"), ("none", "no such")]:
        with pytest.raises(InputError, match=message):
            load_log(tmp_path / f"{name}.npz")


@pytest.mark.parametrize("packed", [True, False])
def test_a_log_that_is_cut_short_or_damaged_anywhere_is_refused_or_whole(tmp_path, packed):
    rng, path, whole = np.random.default_rng(0), tmp_path / "a.npz", load_log(STORED)
    data = (STORED if packed else rewrite(path)).read_bytes()
    for size in [0, *rng.integers(len(data), size=20)]:
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="cut short"):
            load_log(path)
    for place in rng.integers(len(data), size=200):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :])
        try:
            log = load_log(path)
        except InputError:
            continue
        for name, array in whole.arrays.items():
            assert np.array_equal(log.arrays[name], array, equal_nan=True)


def test_an_array_that_is_stored_by_column_opens_as_it_is(tmp_path):
    q = load_log(STORED).q_measured
    log = load_log(rewrite(tmp_path / "a.npz", q_measured=np.asfortranarray(q)))
    assert np.array_equal(log.q_measured, q) and log.q_measured.flags.writeable


def test_a_long_log_stays_out_of_memory():
    spool, chunk = Spool(), np.ones((1000, 1000))
    tracemalloc.start()
    for k in range(12):
        spool.append({"t": np.full(1000, k), "wide": k * chunk})
    arrays = spool.arrays()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 0.05 * arrays["wide"].nbytes
    assert np.array_equal(arrays["wide"][:, -1], arrays["t"]) and arrays["t"][-1] == 11
