"""`seiko-drake stress`: a campaign of random commands."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from seiko_drake.cli.main import DONE, FAILED, add_hardware_flag
from seiko_drake.errors import InputError
from seiko_drake.files import check_writable
from seiko_drake.files.cores import usable_cores

if TYPE_CHECKING:
    from seiko_drake.stress.campaign import Episode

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
        choices=("walking", "shoves", "loads", "terrain", "all"),
        metavar="WHAT",
        help="also: walking, shoves, loads, terrain (errors), or all of those",
    )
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
    nearest = next(path for path in (args.failures, *args.failures.parents) if path.exists())
    check_writable(nearest / "episode.yaml")

    from seiko_drake.control.settings.settings import Settings
    from seiko_drake.robot import load_robot, shipped_robots
    from seiko_drake.scenario import save_scenario
    from seiko_drake.simulation.warm_up import warm_up
    from seiko_drake.stress.campaign import episode_data, run_campaign
    from seiko_drake.stress.mixes import MIXES

    Settings.preset(args.preset)
    robot = load_robot(args.robot)
    name = args.robot if args.robot in shipped_robots() else str(Path(args.robot).absolute())
    base = {"robot": name, "settings": {"preset": args.preset}}
    if args.hardware is not None:
        base["hardware"] = args.hardware
    seeds = range(args.seed, args.seed + args.episodes)
    mix = MIXES if "all" in args.mix else args.mix
    tasks = [(seed, episode_data(robot, base, seed, args.duration, mix)) for seed in seeds]
    if args.scheduler is None:
        warm_up()
    episodes = []
    for episode in run_campaign(tasks, jobs=args.jobs, scheduler=args.scheduler):
        episodes.append(episode)
        remarks = episode.faults[:3]
        if episode.slipped and not episode.summary.fell:
            remarks.append(f"slipped {1e3 * episode.summary.slip:.0f} mm")
        if remarks:
            path = args.failures / f"{robot.name}-{args.preset}-{episode.seed}.yaml"
            args.failures.mkdir(parents=True, exist_ok=True)
            save_scenario(episode.data, path)
            remarks.append(f"replay it with `seiko-drake run {path}`")
        verdict = "; ".join(remarks) or "ok"
        print(f"[{len(episodes)}/{len(tasks)}] seed {episode.seed}: {verdict}", flush=True)
    print(f"{robot.name}, preset {args.preset}: {len(tasks)} episodes of {args.duration:g} s")
    for label, text in _totals(episodes).items():
        print(f"  {label:<20}{text}")
    return FAILED if any(episode.faults for episode in episodes) else DONE


def _totals(episodes: list[Episode]) -> dict[str, str]:
    """Counts are of episodes. Slips and margins are of those in which the robot stayed up."""
    summaries = [episode.summary for episode in episodes]
    stood = [episode for episode in episodes if not episode.summary.fell]
    slip = max((episode.summary.slip for episode in stood), default=0.0)
    margins: dict[str, float] = {}
    for episode in stood:
        for name, share in episode.summary.margins.items():
            margins[name] = min(margins.get(name, 1.0), share)
    kinds = [event.kind for summary in summaries for event in summary.events]
    return {
        "falls": str(len(episodes) - len(stood)),
        "slips": f"{sum(episode.slipped for episode in stood)} (longest {1e3 * slip:.1f} mm)",
        "self-collisions": str(sum(s.self_collisions > 0 for s in summaries)),
        "terrain collisions": str(sum(s.terrain_collisions > 0 for s in summaries)),
        "failed solves": f"{sum(s.failed_solves > 0 for s in summaries)} "
        f"({sum(s.fallbacks for s in summaries)} ticks saved by another solver)",
        "least margin": ", ".join(f"{k} {round(100 * v)}%" for k, v in margins.items()) or "none",
        "switches": ", ".join(f"{kinds.count(k)} {k}" for k in ("added", "removed", "refused")),
        "steps of the gait": f"{sum(s.steps for s in summaries)} "
        f"({sum(s.catches for s in summaries)} catches)",
    }
