"""Times what a user waits for, once the controllers are compiled.

python benchmarks/waits.py [--rounds 3] [--minutes 10] [--keep FOLDER]

The long log is Valkyrie's walk, repeated. Each figure is the median of the rounds.
"""

from __future__ import annotations

import argparse
import dataclasses
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter, process_time, thread_time
from types import SimpleNamespace

import numpy as np

from seiko_drake import Log, Retargeter, Simulation, load_log, load_robot, simulate

MODEL = "package://example-robot-data/robots/g1_description/urdf/g1_29dof_rev_1_0.urdf"


def lengthen(log: Log, seconds: float) -> Log:
    lap = log.summary.duration
    starts = lap * np.arange(math.ceil(seconds / lap))
    arrays = {name: np.concatenate([array] * len(starts)) for name, array in log.arrays.items()}
    arrays["t"] = (starts[:, None] + log.t).ravel()
    events = [
        dataclasses.asdict(event) | {"t": event.t + start}
        for start in starts.tolist()
        for event in log.summary.events
    ]
    summary = log.meta["summary"] | {"duration": lap * len(starts), "events": events}
    return Log(log.meta | {"summary": summary, "events": events}, arrays)


def command(*words: object) -> None:
    line = [sys.executable, "-m", "seiko_drake.cli.main", *map(str, words)]
    done = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(line[3:])} failed:\n{done.stdout}{done.stderr}")


def init(path: Path) -> None:
    path.unlink(missing_ok=True)
    command("init", MODEL, "-o", path)


def waits(folder: Path, minutes: float) -> dict[str, Callable[[], object]]:
    start, short, long = folder / "start.yaml", folder / "short.npz", folder / "long.npz"
    start.write_text("{robot: valkyrie, duration: 0.02}")
    log = simulate("valkyrie-walk", log=short)
    longer = lengthen(log, 60 * minutes)
    lengths = f"{log.t[-1]:.0f} s", f"{minutes:g} min ({len(longer.t)} rows)"
    biped, quadruped = Retargeter(load_robot("valkyrie")), Retargeter(load_robot("anymal"))
    return {
        "`--help`": partial(command, "--help"),
        "`list`": partial(command, "list"),
        "`run --headless`, to the first ticks and out": partial(
            command, "run", start, "--headless"
        ),
        "`teleop valkyrie`, likewise": partial(command, "teleop", "valkyrie", "--duration", 0.02),
        "`init` of G1": partial(init, folder / "g1.yaml"),
        "`check valkyrie`": partial(command, "check", "valkyrie"),
        f"`Log.save`, {lengths[1]}": partial(longer.save, long),
        f"`load_log`, {lengths[0]}": partial(load_log, short),
        f"`load_log`, {lengths[1]}": partial(load_log, long),
        f"`report`, {lengths[0]}": partial(command, "report", short),
        f"`report`, {lengths[1]}": partial(command, "report", long),
        "`can_remove`, a foot of Valkyrie": partial(biped.can_remove, "left_foot"),
        "`can_remove`, a foot of ANYmal": partial(quadruped.can_remove, "lf_foot"),
    }


def timed(wait: Callable[[], object]) -> tuple[float, float]:
    """The wall time, and the CPU time with that of child processes, s."""
    began, cpu = perf_counter(), sum(os.times()[:4])
    wait()
    return perf_counter() - began, sum(os.times()[:4]) - cpu


def judging(name: str, log: bool | Path) -> float:
    """ms of CPU a simulated second outside the simulator: the judge, and the log to its end."""
    simulation = Simulation(name, log=log)
    simulator, inside = simulation.simulator, 0.0

    def advance(t: float) -> None:
        nonlocal inside
        began = thread_time()
        simulator.AdvanceTo(t)
        inside += thread_time() - began

    simulation.simulator = SimpleNamespace(AdvanceTo=advance)
    began = process_time()
    with simulation:
        simulation.run()
    return 1e3 * (process_time() - began - inside) / simulation.time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--minutes", type=float, default=10.0, help="the long log's length")
    parser.add_argument("--keep", type=Path, help="an existing folder for the logs and reports")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        found = waits(args.keep or Path(folder), args.minutes)
        print("| wait | s | CPU time, s |\n|---|---|---|")
        for name, wait in found.items():
            rounds = [timed(wait) for _ in range(args.rounds)]
            wall, cpu = map(statistics.median, zip(*rounds, strict=True))
            print(f"| {name} | {wall:.2f} | {cpu:.2f} |", flush=True)
        print(
            "\n| judge and log, ms of CPU a second | no log | in memory | to a file |\n"
            + "|---" * 4
            + "|"
        )
        for name in ("valkyrie-walk", "go2-walk"):
            costs = [
                statistics.median(judging(name, log) for _ in range(args.rounds))
                for log in (False, True, Path(folder, "judged.npz"))
            ]
            print(f"| `{name}` |", " | ".join(f"{cost:.1f}" for cost in costs), "|", flush=True)


if __name__ == "__main__":
    main()
