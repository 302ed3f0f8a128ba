"""Pinned random episodes. Most once showed a fault, and run up to just after it.

python benchmarks/hard_episodes.py [--jobs 2]. The exit status is 1 after a fall or a collision.
"""

from __future__ import annotations

import argparse
import sys
from typing import Any

import wild_walks

from seiko_drake import load_robot
from seiko_drake.stress.campaign import episode_data, run_campaign
from seiko_drake.stress.mixes import MIXES

# The other seeds are of `stress --hardware realistic --mix all`.
WILD = 40006  # of wild_walks.py
PLAIN = 40, 41  # of `stress` with no flags
EPISODES = (
    ("talos", 20014, 5.0, "a wrist sags under its load in a walk"),
    ("talos", 20019, 4.4, "a toe swings past the corner of a block"),
    ("g1", 20019, 5.0, "a sidestep has a block in its way"),
    ("anymal", 20007, 7.8, "a shin leans sideways beside a block"),
    ("talos", 50003, 8.4, "a stance leg's shin comes near a block"),
    ("valkyrie", 20025, 9.0, "a light shove on one foot, at a wall"),
    ("talos", 60021, 11.8, "friction hides the weight that sinks an arm"),
    ("valkyrie", 80023, 10.0, "a wrist leads its hand to a misplaced wall"),
    ("anymal", 80010, 14.0, "a shank swings along the end of a block"),
    ("talos", 70013, 10.8, "a hand meets a misplaced wall in a walk"),
    ("talos", WILD, 2.4, "a shin that is wider than its sole passes a block"),
    *((name, seed, 15.0, "commands alone") for name in ("valkyrie", "anymal") for seed in PLAIN),
)


def episode(name: str, seed: int, until: float) -> dict[str, Any]:
    robot, base = load_robot(name), {"robot": name, "hardware": "realistic"}
    if seed in PLAIN:
        data = episode_data(robot, {"robot": name}, seed, 15.0)
    elif seed == WILD:
        data = wild_walks.episode(robot, base, seed)
    else:
        data = episode_data(robot, base, seed, 15.0, MIXES)
    for key in data.keys() & {"commands", "disturbances"}:
        data[key] = [entry for entry in data[key] if entry["at"] < until]
    return data | {"duration": until}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    jobs, failed = parser.parse_args().jobs, False
    tasks = [(seed, episode(name, seed, until)) for name, seed, until, _ in EPISODES]
    for (name, seed, _, about), run in zip(EPISODES, run_campaign(tasks, jobs=jobs), strict=True):
        print(f"{name} {seed}, {about}: {'; '.join(run.faults) or 'ok'}", flush=True)
        failed |= bool(run.faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
