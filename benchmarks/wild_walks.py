"""Is any velocity safe? Sudden ones, mostly far too large, while the hands are flung about.

python benchmarks/wild_walks.py [--robots g1 ...] [--episodes 10] [--seed 0] [--jobs 2]
"""

from __future__ import annotations

import argparse
import math
from typing import Any

import numpy as np

from seiko_drake import Robot, load_robot
from seiko_drake.stress.campaign import episode_data, run_campaign

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
DURATION = 10.0  # s
FASTEST, FASTEST_TURN = 1.0, 180.0  # √(g h) along each axis, and °/s


def episode(robot: Robot, base: dict[str, Any], seed: int) -> dict[str, Any]:
    """A random episode's boxes, loads and hands' targets, and a new velocity about every second."""
    data = episode_data(robot, base, seed, DURATION, ("loads", "terrain"))
    hands = {effector.name for effector in robot.effectors if not effector.in_contact}
    commands = [c for c in data["commands"] if "move_to" in c and c["effector"] in hands]
    random, t = np.random.default_rng(seed), 0.3
    while t < DURATION - 1:
        *way, turn = random.uniform(-1, 1, 3).tolist()
        speed = FASTEST * math.sqrt(9.81 * robot.height) * (random.uniform() > 0.1)
        commands.append(
            {"at": t, "walk": [speed * x for x in way], "turn_deg": FASTEST_TURN * turn}
        )
        t += random.uniform(0.3, 2.5)
    return data | {"commands": sorted(commands, key=lambda command: command["at"])}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--hardware", default="realistic")
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.episodes)
    for name in args.robots:
        robot, base = load_robot(name), {"robot": name, "hardware": args.hardware}
        tasks = [(seed, episode(robot, base, seed)) for seed in seeds]
        for run in run_campaign(tasks, jobs=args.jobs):
            walked = f"{run.summary.distance_walked:.1f} m, {run.summary.catches} catches"
            print(f"{name} {run.seed}: {'; '.join(run.faults) or 'ok'} ({walked})", flush=True)


if __name__ == "__main__":
    main()
