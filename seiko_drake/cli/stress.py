"""`seiko-drake stress`: a campaign of random commands."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

from seiko_drake.cli.main import DONE, FAILED, add_hardware_flag
from seiko_drake.errors import InputError
from seiko_drake.files import check_writable
from seiko_drake.files.cores import usable_cores

_MOST_EPISODES, _LONGEST = 100_000, 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("robot", metavar="ROBOT", help="a shipped name, or the path of a description")
    add("--episodes", type=int, default=10, metavar="N", help="how many (default: 10)")
    add("--seed", type=int, default=0, metavar="S", help="episode k has the seed S + k")
    add("--jobs", type=int, default=usable_cores(), metavar="N", help="local processes")
    add("--duration", type=float, default=15.0, metavar="T", help="s an episode (default: 15)")
    add("--preset", default="default", metavar="NAME", help="`default` or `paper`")
    add_hardware_flag(parser)
    add(
        "--mix",
        nargs="+",
        default=[],
        choices=("walking", "shoves", "loads", "terrain", "streams", "ground", "hold", "all"),
        metavar="WHAT",
        help="also: walking, shoves, loads, terrain (errors), streams, ground, hold, or all",
    )
    add("--resume", type=Path, metavar="FOLDER", help="keep results here, and skip those it has")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, not locally")
    add(
        "--failures",
        type=Path,
        default=Path("stress-failures"),
        metavar="FOLDER",
        help="where failed episodes are written as scenarios (default: stress-failures)",
    )


def run(args: argparse.Namespace) -> int:
    for flag, least, most in (
        ("episodes", 1, _MOST_EPISODES),
        ("seed", 0, 2**63),
        ("jobs", 1, 4096),
        ("duration", 0.2, _LONGEST),
    ):
        if not least <= getattr(args, flag) <= most:
            raise InputError(f"--{flag} is {getattr(args, flag)}; give {least:g} to {most:g}")
    for folder in filter(None, (args.failures, args.resume)):
        check_writable(next(path for path in (folder, *folder.parents) if path.exists()) / "new")

    from seiko_drake.control.settings.settings import Settings
    from seiko_drake.robot import load_robot, shipped_robots
    from seiko_drake.scenario import save_scenario
    from seiko_drake.simulation.warm_up import warm_up
    from seiko_drake.stress.campaign import episode_data, run_campaign
    from seiko_drake.stress.mixes import MIXES
    from seiko_drake.stress.totals import totals

    Settings.preset(args.preset)
    robot = load_robot(args.robot)
    name = args.robot if args.robot in shipped_robots() else str(Path(args.robot).absolute())
    base = {"robot": name, "settings": {"preset": args.preset}}
    if args.hardware is not None:
        base["hardware"] = args.hardware
    seeds = range(args.seed, args.seed + args.episodes)
    mix = MIXES if "all" in args.mix else args.mix
    tasks = ((seed, episode_data(robot, base, seed, args.duration, mix)) for seed in seeds)
    if args.scheduler is None:
        warm_up()
    episodes, jobs = [], min(args.jobs, len(seeds))
    for episode in run_campaign(tasks, jobs=jobs, scheduler=args.scheduler, folder=args.resume):
        episodes.append(dataclasses.replace(episode, data={}))
        remarks = [str(fault) for fault in episode.faults[:3]]
        if episode.slipped and not episode.summary.fell:
            remarks.append(f"slipped {1e3 * episode.summary.slip:.0f} mm")
        if remarks:
            path = args.failures / f"{robot.name}-{args.preset}-{episode.seed}.yaml"
            args.failures.mkdir(parents=True, exist_ok=True)
            save_scenario(episode.data, path)
            remarks.append(f"replay it with `seiko-drake run {path}`")
        verdict = "; ".join(remarks) or "ok"
        print(f"[{len(episodes)}/{len(seeds)}] seed {episode.seed}: {verdict}", flush=True)
    print(f"{robot.name}, preset {args.preset}: {len(seeds)} episodes of {args.duration:g} s")
    for label, text in totals(episodes).items():
        print(f"  {label:<20}{text}")
    return FAILED if any(episode.faults for episode in episodes) else DONE
