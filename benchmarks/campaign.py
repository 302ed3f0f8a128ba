"""`seiko-drake stress --mix all` on five robots, as one table.

    python benchmarks/campaign.py [--episodes 100] [--minutes M] [--preset paper --mix]

The robots take turns, so a campaign that is cut short is still even. It resumes. Episodes with a
fault are saved as scenarios in benchmarks/results/faults/.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from seiko_drake import load_robot
from seiko_drake.files.cores import usable_cores
from seiko_drake.scenario import save_scenario
from seiko_drake.stress.campaign import Episode, Task, episode_data, read_episode, run_campaign
from seiko_drake.stress.mixes import MIXES
from seiko_drake.stress.totals import causes, upper_bound

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
RESULTS = Path(__file__).parent / "results"
DURATION = 15.0  # s


def tasks(args: argparse.Namespace) -> Iterator[Task]:
    """Two episodes on ideal hardware for five on realistic. No two have the same seed."""
    robots, seeds = {name: load_robot(name) for name in args.robots}, itertools.count(args.seed)
    for k in range(args.episodes):
        for hardware in ("realistic", "ideal")[: 1 + (k % 5 in (1, 3))]:
            for (name, robot), seed in zip(robots.items(), seeds, strict=False):
                base = {"robot": name, "hardware": hardware, "settings": {"preset": args.preset}}
                yield seed, episode_data(robot, base, seed, DURATION, args.mix)


def row(name: str, episodes: list[Episode]) -> str:
    falls, collisions = (causes(episodes, kind) for kind in ("fall", "collision"))
    toppling = [fall.shove for e in episodes if (fall := e.first("fall")) and fall.shove]
    cells = (
        name,
        len(episodes),
        *(f"{n['commands']}/{n['shove']}/{n['ground']}" for n in (falls, collisions)),
        causes(episodes, "failed solve").total(),
        f"{upper_bound(falls.total(), len(episodes)):.1%}",
        sum(len(episode.shoves) for episode in episodes),
        f"{min(toppling):.2f}" if toppling else "",
    )
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--episodes", type=int, default=100, help="of a robot, on realistic")
    parser.add_argument("--seed", type=int, default=5_000_000)
    parser.add_argument("--preset", default="default")
    parser.add_argument("--mix", nargs="*", default=MIXES, choices=MIXES)
    parser.add_argument("--minutes", type=float, default=1e6, help="after which none is queued")
    parser.add_argument("--jobs", type=int, default=usable_cores())
    args = parser.parse_args()
    folder, end = RESULTS / "episodes", time.monotonic() + 60 * args.minutes
    (RESULTS / "faults").mkdir(parents=True, exist_ok=True)
    due = itertools.takewhile(
        lambda task: time.monotonic() < end or read_episode(folder, task), tasks(args)
    )
    groups = defaultdict(list)
    for episode in run_campaign(due, jobs=args.jobs, folder=folder):
        name, hardware = episode.data["robot"], episode.data["hardware"]
        if episode.faults:
            save_scenario(episode.data, path := RESULTS / "faults" / f"{name}-{episode.seed}.yaml")
            print(f"{path}: {'; '.join(map(str, episode.faults[:3]))}", file=sys.stderr)
        episode.data.clear()
        for group in (name, "all") if hardware == "realistic" else ("all, ideal hardware",):
            groups[group].append(episode)
    print(
        "| robot | episodes | falls | collisions | failed solves | chance of a fall, at most "
        "| shoves | least that toppled, m/s |\n" + "|---" * 8 + "|"
    )
    for name in (*args.robots, "all", "all, ideal hardware"):
        if groups[name]:
            print(row(name, groups[name]))


if __name__ == "__main__":
    main()
