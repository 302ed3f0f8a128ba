import dataclasses

import numpy as np
import pytest
from distributed import LocalCluster
from scipy.stats import binomtest

from seiko_drake import load_robot, scenario_from_data, simulate
from seiko_drake.cli.main import main
from seiko_drake.files import workers
from seiko_drake.stress import campaign
from seiko_drake.stress.campaign import episode_data, run_campaign
from seiko_drake.stress.episode import random_episode
from seiko_drake.stress.mixes import MIXES
from seiko_drake.stress.totals import causes, upper_bound


@pytest.mark.parametrize("robot", ["valkyrie", "anymal"])
@pytest.mark.slow
def test_random_commands_do_no_harm(robot, tmp_path, capsys):
    flags = ["--episodes", "2", "--duration", "3", "--jobs", "1", "--failures", str(tmp_path)]
    assert main(["stress", robot, *flags]) == 0
    totals = dict(line.strip().split("  ", 1) for line in capsys.readouterr().out.splitlines()[3:])
    assert {totals[key].split()[0] for key in ("falls", "collisions", "failed solves")} == {"0"}
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_published_method_falls_and_the_failure_replays(tmp_path, capsys):
    flags = ["--episodes", "1", "--preset", "paper", "--failures", str(tmp_path / "new")]
    assert main(["stress", "valkyrie", *flags]) == 1
    summary = simulate(tmp_path / "new" / "valkyrie-paper-0.yaml").summary
    assert summary.fell and f"fell {summary.fall}" in capsys.readouterr().out


def test_episodes_are_seeded_and_ask_for_everything():
    robot = load_robot("valkyrie")
    assert (
        random_episode(robot, 1, 15) == random_episode(robot, 1, 15) != random_episode(robot, 2, 15)
    )
    commands = [c for seed in range(20) for c in random_episode(robot, seed, 15)["commands"]]
    assert {"add", "remove", "on_touch", "cancel"} <= {c.get("contact") for c in commands}
    assert {"rpy_deg", "push", "stop", "home", "com"} <= {key for c in commands for key in c}
    assert {c["effector"] for c in commands if "move_to" in c} == {e.name for e in robot.effectors}


@pytest.mark.parametrize("name", ["valkyrie", "anymal", "talos", "g1", "go2"])
@pytest.mark.slow
def test_the_terrain_of_an_episode_is_clear_of_the_robot(name):
    robot = load_robot(name)
    episodes = (episode_data(robot, {"robot": name}, seed, 1.0, ["ground"]) for seed in range(15))
    scenarios = [scenario_from_data(data) for data in episodes]
    assert {box.name for s in scenarios for box in s.terrain} == {"wall", "block"}
    assert "plank 4" in {box.name for s in scenarios for box in s.true_terrain}


def test_a_mix_adds_what_it_names_and_changes_nothing_else():
    robot = load_robot("g1")
    plain = [random_episode(robot, seed, 15) for seed in range(12)]
    for word, key in (
        ("shoves", "disturbances"),
        ("loads", "payloads"),
        ("terrain", "terrain_error"),
    ):
        mixed = [random_episode(robot, seed, 15, [word]) for seed in range(12)]
        assert any([episode.pop(key) for episode in mixed]) and mixed == plain
    episodes = [episode_data(robot, {"robot": "g1"}, seed, 15, MIXES) for seed in range(12)]
    assert {"walk", "walk_to"} <= {key for data in episodes for c in data["commands"] for key in c}
    shoves = [shove for data in episodes for shove in scenario_from_data(data).disturbances]
    speeds = [np.linalg.norm(shove.force) * shove.over / robot.mass for shove in shoves]
    assert 0.55 < max(speeds) < 0.601
    assert max(c["walk"][0] for data in episodes for c in data["commands"] if "walk" in c) > 3
    assert any("hold" in c and data["objects"] for data in episodes for c in data["commands"])
    assert any(data.get("floor_friction_known") is False for data in episodes)
    samples = [c["move_by"] for data in episodes for c in data["commands"] if "move_by" in c]
    assert np.median(60 * np.linalg.norm(samples, axis=1)) > 0.5  # m/s


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"disturbances": [{"at": 0, "over": 0.1, "body": "base", "force": [0, 3e3, 0]}]}, "shove"),
        ({"payloads": [{"body": "base", "mass": 200}]}, "commands"),
        (
            {
                "payloads": [{"body": "base", "mass": 200}],
                "terrain": [{"size": [1, 0.1, 0.01], "position": [0, 0.24, 0], "known": False}],
            },
            "ground",
        ),
    ],
)
def test_a_fall_is_put_down_to_what_came_before_it(keys, cause):
    (episode,) = run_campaign([(0, {"robot": "go2", "duration": 1, **keys})])
    assert episode.first("fall").cause == cause
    assert causes([episode], "fall") == {cause: 1} and not causes([episode], "collision")


def test_a_campaign_resumes_unless_the_scenario_or_the_code_has_changed(tmp_path, monkeypatch):
    ran, run_episode = [], campaign.run_episode
    monkeypatch.setattr(campaign, "run_episode", lambda t: ran.append(t[0]) or run_episode(t))
    shove = {"at": 0, "over": 0.1, "body": "base", "force": [0, 9e3, 0]}
    tasks = [(k, {"robot": "go2", "duration": 0.2, "disturbances": [shove]}) for k in range(2)]
    first = list(run_campaign(tasks[:1], folder=tmp_path))
    assert first[0].faults and list(run_campaign(tasks, folder=tmp_path))[:1] == first
    assert ran == [0, 1]
    assert campaign.read_episode(tmp_path, (0, tasks[0][1] | {"seed": 1})) is None
    next(tmp_path.glob("1-*")).write_text("{")
    assert campaign.read_episode(tmp_path, tasks[1]) is None
    monkeypatch.setattr(campaign, "_version", lambda robot: "other")
    assert campaign.read_episode(tmp_path, tasks[0]) is None


@pytest.mark.parametrize("count, episodes", [(0, 100), (3, 40), (5, 5)])
def test_the_bound_is_the_exact_binomial_one(count, episodes):
    exact = binomtest(count, episodes, alternative="less").proportion_ci().high
    assert upper_bound(count, episodes) == pytest.approx(exact)


def leaves(data):
    """Every key and value of nested data, in order."""
    if isinstance(data, dict):
        data = list(data.items())
    if isinstance(data, list | tuple):
        return [leaf for item in data for leaf in leaves(item)]
    return [data]


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same_results():
    robot = load_robot("go2")
    tasks = [(seed, episode_data(robot, {"robot": "go2"}, seed, 2.0)) for seed in (2, 3)]

    def results(**where):
        summaries = (
            dataclasses.replace(e.summary, wall_time=0) for e in run_campaign(tasks, **where)
        )
        return [leaves(dataclasses.asdict(summary)) for summary in summaries]

    local = results()
    assert local[0][2:] != local[1][2:]  # beyond the scenario's name, which comes first
    # Kernels that were compiled apart may round differently in the last bits.
    here = [[pytest.approx(x, abs=1e-9) if isinstance(x, float) else x for x in r] for r in local]
    assert results(jobs=2) == here
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        assert results(scheduler=cluster.scheduler_address) == here


def test_a_cluster_with_no_workers_is_given_up(monkeypatch, capsys):
    monkeypatch.setattr(workers, "WORKER_PATIENCE", 0.1)
    with LocalCluster(host="127.0.0.1", n_workers=0, dashboard_address=None) as cluster:
        flags = ["--episodes", "1", "--scheduler", cluster.scheduler_address]
        assert main(["stress", "go2", *flags]) == 2
    assert "start one with `dask worker" in capsys.readouterr().err


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--episodes", "0"], "--episodes is 0"),
        (["--duration", "nan"], "--duration is nan"),
        (["--preset", "papr"], "'paper'"),
        (["--scheduler", "nonsense://"], "--scheduler"),
    ],
)
def test_bad_flags_are_named(flags, message, capsys):
    assert main(["stress", "go2", *flags]) == 2
    assert message in capsys.readouterr().err
