"""The CPU time of a simulated second and of `Retargeter.step`, beside another commit's.

python benchmarks/beside_commit.py 5614a82 [--rounds 8]

The two take turns, each in a process of its own. A figure is the median of the turns.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
CASES = [
    *(f"{robot}-reach ideal" for robot in ("valkyrie", "g1", "anymal")),
    *(f"{robot}-walk realistic" for robot in ("valkyrie", "g1", "go2")),
    *(f"{robot} {preset}" for robot in ("valkyrie", "talos") for preset in ("default", "paper")),
]


def turns(name, kind):
    """Each turn is half a simulated second, or 500 steps toward a moving target."""
    from seiko_drake import Retargeter, Settings, Simulation, load_robot, load_scenario
    from seiko_drake.scenario.file import with_hardware

    if "-" in name:
        simulation = Simulation(with_hardware(load_scenario(name), kind))
        simulation.advance_to(1.0)
        while not simulation.fell:
            began = time.process_time()
            simulation.advance_to(simulation.time + 0.5)
            yield 2 * (time.process_time() - began)
        return
    seiko = Retargeter(load_robot(name), Settings.preset(kind))
    target = seiko.pose("left_hand").translation().copy()
    while True:
        began = time.process_time()
        for _ in range(500):
            target[0] += 3e-4
            seiko.set_target("left_hand", target)
            seiko.step()
        yield 1e6 * (time.process_time() - began) / 500


def compare(folders, case, rounds):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "--worker", case],
            env=os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"},
            **pipes,
        )
        for folder in folders
    ]
    figures = np.zeros((rounds, 2))
    for k, side in np.ndindex(figures.shape):
        print(file=workers[side].stdin, flush=True)
        figures[k, side] = float(workers[side].stdout.readline())
    for worker in workers:
        worker.communicate()
    return np.median(figures, axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="HEAD")
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--cases", nargs="+", default=CASES)
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.worker:
        for _, figure in zip(sys.stdin, turns(*args.worker.split()), strict=False):
            print(figure, flush=True)
        sys.exit()
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        print(f"| s a simulated second, or µs a step | now | {args.commit} | ratio |")
        for case in args.cases:
            now, then = compare((ROOT, other), case, args.rounds)
            print(f"| {case} | {now:.3g} | {then:.3g} | {now / then:.2f} |", flush=True)
