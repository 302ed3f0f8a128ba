"""One warm-up serves every robot and command, and compiling is not simulation time."""

import importlib
import json
import pkgutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import seiko_drake
from seiko_drake import Simulation, scenario_from_data
from seiko_drake.cli.main import main
from seiko_drake.kernels import cache, progress
from seiko_drake.kernels.compile import KERNELS
from seiko_drake.robot import shipped_robots
from seiko_drake.simulation import warm_up

pytestmark = pytest.mark.slow


def files_used_by(code, *arguments):
    """In a process of its own, since other tests call kernels with types of theirs."""
    code += """
from seiko_drake.kernels.compile import KERNELS
print(*(own.cache.path(types) for own in KERNELS for types in own.overloads), sep="\\n", end="")"""
    listing = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True)
    return set(map(Path, listing.splitlines()))


@pytest.fixture(scope="module")
def rehearsed():
    return files_used_by("from seiko_drake.simulation import warm_up; warm_up._rehearse()")


def test_a_warm_cache_needs_no_rehearsal(rehearsed):
    code = "from seiko_drake.simulation.warm_up import warm_up; warm_up()"
    if not cache.complete_files():
        files_used_by(code)
    assert set(cache.complete_files()) >= rehearsed
    assert files_used_by(code) == set()


def our_kernels():
    return [own for own in KERNELS if own.py_func.__module__.startswith("seiko_drake.")]


def test_the_rehearsals_reach_every_kernel(rehearsed):
    for module in pkgutil.walk_packages(seiko_drake.__path__, "seiko_drake."):
        if "@kernel" in module.module_finder.find_spec(module.name).loader.get_source(module.name):
            importlib.import_module(module.name)
    assert len(our_kernels()) > 20
    assert [own for own in our_kernels() if not rehearsed & set(own.cache.files())] == []


def test_no_robot_or_setting_needs_other_types(rehearsed):
    variants = [
        {"settings": {"preset": "paper", "solver": "clarabel"}},
        {"hardware": "realistic", "settings": {"solver": "osqp"}},
        warm_up._SCENARIOS[0],
    ]
    code = """
import json, sys
from seiko_drake import load_robot, scenario_from_data, simulate
from seiko_drake.control.body.standing import assess
for keys in json.loads(sys.argv[1]):
    assess(load_robot(keys["robot"]))
    simulate(scenario_from_data(keys, "short"))"""
    runs = [
        {"robot": robot, "duration": 0.02, **variants[k % len(variants)]}
        for k, robot in enumerate(shipped_robots())
    ]
    used = files_used_by(code, json.dumps(runs))
    assert len(used) > 20 and used - rehearsed == set()


def test_the_second_process_works_and_its_failure_is_said(rehearsed, monkeypatch, caplog):
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 2)
    with warm_up._second_process() as process:
        assert process.wait(timeout=600) == 0
    with warm_up._second_process() as process:
        assert not caplog.messages
        process.terminate()
        process.wait()
    assert "second compiler failed" in caplog.text


def test_the_address_comes_after_the_warm_up(monkeypatch, tmp_path, capsys):
    (tmp_path / "short.yaml").write_text("{robot: go2, duration: 0.02}")
    monkeypatch.setattr(cache, "complete_files", list)
    monkeypatch.setattr(cache, "mark_complete", list)
    monkeypatch.setattr(warm_up, "usable_cores", lambda: 1)
    monkeypatch.setattr(warm_up, "_rehearse", lambda: print("warming up"))
    assert main(["run", str(tmp_path / "short.yaml")]) == 0
    assert capsys.readouterr().out.startswith("warming up\nMeshcat: http")


def test_compiling_is_not_simulation_time(monkeypatch):
    simulation = Simulation(scenario_from_data({"robot": "go2", "duration": 0.02}, "short"))
    advance, clock, late = simulation._advance_sample, time.perf_counter, [0.0]

    def compile_for_an_hour(t):
        with progress.compiling(0, 1):
            late[0] += 3600
        advance(t)

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + late[0])
    monkeypatch.setattr(progress, "_shown", progress._shown)
    monkeypatch.setattr(simulation, "_advance_sample", compile_for_an_hour)
    assert 0 < simulation.run().summary.wall_time < 3000 < late[0]
