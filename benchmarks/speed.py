"""Times the controllers beside their peers, in one run. Needs the extra `benchmarks`."""

from __future__ import annotations

import argparse
import platform
import re
import runpy
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import contenders
import daqp
import diagram_contenders as diagrams
import numpy as np
from threadpoolctl import threadpool_limits

from seiko_drake import ContactScheduler, Retargeter, Settings, Simulation, load_robot
from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.schedule.scheduler import Scheduler
from seiko_drake.control.seiko import step
from seiko_drake.control.seiko.safety.proximity import Proximity
from seiko_drake.files import shipped
from seiko_drake.qp.program import Qp
from seiko_drake.robot import shipped_robots

BATCH = 200  # ticks that a contender runs before the next has its turn
PRESETS = ("paper", "default")


def race(field: dict[str, contenders.Contender], rounds: int) -> dict[str, float]:
    """Runs all in turn, round after round. Returns the median of each one's batch means, µs."""
    means = defaultdict(list)
    for k in range(rounds + 1):
        for name, contender in field.items():
            means[name].append(np.mean(contender(contenders.offsets(k * BATCH, BATCH))))
    return {name: 1e6 * float(np.median(times[1:])) for name, times in means.items()}


def table(title: str, rows: list[tuple]) -> None:
    print(f"\n## {title}\n")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) and cell < 100 else cell for cell in row)
        print("|", " | ".join(f"{c:.0f}" if isinstance(c, float) else str(c) for c in cells), "|")
    sys.stdout.flush()


def peers(rounds: int) -> None:
    robot, seconds = load_robot("valkyrie"), (rounds + 2) * BATCH / 1e3
    with tempfile.TemporaryDirectory() as folder:
        placo_ik, placo_id = contenders.placo_solvers(robot, Path(folder))
        movers = {name: contenders.retargeter(robot, Settings.preset(name)) for name in PRESETS}
        movers |= {"Pink": contenders.pink_ik(robot), "PlaCo IK": placo_ik}
        field = {name: contenders.at_limits(mover) for name, mover in movers.items()}
        field |= {"tracker": contenders.tracker(robot, Settings()), "PlaCo ID": placo_id}
        field["diagram"], field["plant"] = diagrams.diagram_and_plant(seconds)
        field["onboard"] = diagrams.onboard_walking(seconds)
        us = race(field, rounds)
    us["PlaCo IK + ID"] = us["PlaCo IK"] + us["PlaCo ID"]
    rows = [("ours", "µs", "beside", "µs", "ratio", "target")]
    for ours, peer, target in (
        ("paper", "Pink", None),
        ("default", "Pink", 0.45),
        ("paper", "PlaCo IK", None),
        ("default", "PlaCo IK", 2.5),
        ("tracker", "PlaCo ID", 1.0),
        ("onboard", "PlaCo IK + ID", 3.0),
        ("diagram", "plant", 3.0),
    ):
        ratio = us[ours] / us[peer]
        rows.append((ours, us[ours], peer, us[peer], ratio, verdict(ratio, target)))
    table("Beside the peers, at the limits and walking", rows)


def extension(rounds: int) -> None:
    """The shipped example's cost, constraint and update, beside a plain step."""
    robot = load_robot("valkyrie")
    example = runpy.run_path(str(shipped("diagrams") / "own_constraint.py"))["level_and_high"]
    field = {
        "Pink": contenders.pink_ik(robot),
        "default": contenders.retargeter(robot, Settings()),
        "extended": contenders.retargeter(robot, Settings(), [example]),
    }
    us = race(field, rounds)
    rows = [("ours", "µs", "beside", "µs", "ratio", "target")]
    for ours, peer, target in (("default", "Pink", 0.6), ("extended", "default", 1.3)):
        ratio = us[ours] / us[peer]
        rows.append((ours, us[ours], peer, us[peer], ratio, verdict(ratio, target)))
    table("With an extension", rows)


def verdict(ratio: float, target: float | None) -> str:
    return "" if target is None else f"{target}{' MISSED' if ratio > target else ''}"


def stopwatch(function: Callable, times: list[float]) -> Callable:
    def wrapper(*args: object, **kwargs: object) -> object:
        began = perf_counter()
        result = function(*args, **kwargs)
        times.append(perf_counter() - began)
        return result

    return wrapper


def jitter(rounds: int) -> None:
    """The scheduler, SEIKO and the tracker in the diagram, while a foot comes and goes."""
    rows = [("switches", "median, µs", "99th percentile", "longest", "ratio", "target")]
    for _ in range(max(rounds // 8, 1)):
        scheduler: list[float] = []
        with patch.object(
            ContactScheduler, "_update", stopwatch(ContactScheduler._update, scheduler)
        ):
            simulation = Simulation(diagrams.swinging_scenario(12, switches=True))
        simulation.advance_to(12)
        log = simulation.finish()
        solves = log.arrays["solve_time"][5:].sum(axis=1)
        ticks = 1e6 * (solves + scheduler[-len(solves) :])
        switches = np.count_nonzero(np.diff(log.in_contact, axis=0))
        median, high, longest = np.percentile(ticks, [50, 99, 100])
        rows.append((switches, median, high, longest, high / median, verdict(high / median, 2.5)))
    table("The control tick", rows)


def phases(rounds: int) -> None:
    places = {
        "scheduler": (Scheduler, "step"),
        "kinematics (Drake)": (Kinematics, "update"),
        "collision search": (Proximity, "step"),
        "derivatives, costs and constraints": (step, "assemble"),
        "QP in all": (Qp, "solve"),
        "of which DAQP": (daqp, "solve"),
        "integration": (step, "integrate"),
        "joint torques": (step, "publish"),
    }
    spent: dict[tuple[str, str], list[float]] = defaultdict(list)
    for preset in PRESETS:
        contender = contenders.retargeter(load_robot("valkyrie"), Settings.preset(preset))
        contender = contenders.at_limits(contender)
        with ExitStack() as stack:
            for name, (owner, method) in places.items():
                timed = stopwatch(getattr(owner, method), spent[name, preset])
                stack.enter_context(patch.object(owner, method, timed))
            contender(contenders.offsets(BATCH, rounds * BATCH))
    unit = 1e6 / (rounds * BATCH)
    rows = [(name, *(unit * sum(spent[name, preset]) for preset in PRESETS)) for name in places]
    calls = [len(spent["of which DAQP", preset]) / (rounds * BATCH) for preset in PRESETS]
    rows.append(("calls to DAQP in a step", *calls))
    table("A step at the limits by phase, µs", [("phase", *PRESETS), *rows])


def solvers(rounds: int) -> None:
    robot, names, field = load_robot("valkyrie"), ("daqp", "osqp", "clarabel"), {}
    for name in names:
        field[f"{name} SEIKO"] = contenders.retargeter(robot, Settings(solver=name))
        field[f"{name} tracker"] = contenders.tracker(robot, Settings(solver=name))
    us = race(field, max(rounds // 8, 2))
    rows = [(name, us[f"{name} SEIKO"], us[f"{name} tracker"]) for name in names]
    table("By solver, µs", [("solver", "SEIKO", "tracker"), *rows])


def sizes(rounds: int) -> None:
    robots, field = {}, {}
    for name in shipped_robots():
        robots[name] = robot = load_robot(name)
        for fewer in (False, True):
            seiko = Retargeter(robot)
            if fewer:
                seiko.remove_contact(robot.effectors[0].name)
                for _ in range(3500):
                    seiko.step()
            contacts = int(seiko.desired.in_contact.sum())
            field[name, contacts] = contenders.timed(contenders.mover(seiko), seiko.step)
        field[name, "tracker"] = contenders.tracker(robot, Settings())
    us = race(field, max(rounds // 4, 2))
    rows = [
        (name, 6 + len(robots[name].joints), contacts, us[name, contacts], us[name, "tracker"])
        for name, contacts in us
        if contacts != "tracker"
    ]
    table("By robot, µs", [("robot", "DoF", "contacts", "SEIKO", "tracker on all feet"), *rows])


def memory(rounds: int) -> None:
    """In a process of its own, so that the peers' memory does not count."""
    subprocess.run([sys.executable, __file__, "--memory-here", f"--rounds={rounds}"], check=True)


def _memory_here(rounds: int) -> None:
    simulation = Simulation(diagrams.swinging_scenario(15 * rounds, switches=True), log=False)
    rows = [("simulated s", "peak MB")]
    for t in (10, 5 * rounds, 15 * rounds):
        simulation.advance_to(t)
        # Not `getrusage`, whose peak starts at the parent's.
        (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        rows.append((round(simulation.time), int(peak) * 1024 / 1e6))
    table("Memory without a log", rows)


PARTS = {f.__name__: f for f in (peers, extension, jitter, phases, solvers, sizes, memory)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rounds", type=int, default=40)
    parser.add_argument("--memory-here", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    with threadpool_limits(1):
        if args.memory_here:
            return _memory_here(args.rounds)
        print(f"{platform.machine()}, Python {platform.python_version()}")
        for name in args.only:
            PARTS[name](args.rounds)


if __name__ == "__main__":
    main()
