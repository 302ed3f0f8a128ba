"""`seiko-drake dataset`."""

from __future__ import annotations

import argparse
import signal

from seiko_drake.cli.main import DONE
from seiko_drake.files.cores import usable_cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="LOG", help="from --log of run, teleop or connect")
    add("-o", "--output", required=True, metavar="FOLDER", help="the dataset")
    add("--task", required=True, metavar="TEXT", help="what the episodes do, in words")
    add("--fps", type=int, default=30, metavar="N", help="frames a second (default: 30)")
    names = {"nargs": "+", "action": "extend", "metavar": "NAME"}
    films = parser.add_mutually_exclusive_group().add_argument
    films("--camera", **names, help="those to render (default: all)")  # type: ignore[arg-type]
    films("--no-camera", dest="camera", action="store_const", const=[], help="render nothing")
    add("--depth", action="store_true", help="also store each camera's depths")
    add("--effector", **names, help="those in the state and the action (default: the hands)")  # type: ignore[arg-type]
    add(
        "--action",
        choices=("effectors", "joints"),
        default="effectors",
        help="the targets in the feature `action`; the other kind is stored beside it",
    )
    add("--append", action="store_true", help="add to the dataset, if there is one")
    add("--overwrite", action="store_true", help="replace the dataset, if there is one")
    add("--jobs", type=int, default=usable_cores(), metavar="N", help="local processes")
    add("--scheduler", metavar="ADDRESS", help="render on this Dask cluster, not locally")


def run(args: argparse.Namespace) -> int:
    from seiko_drake.learning.dataset.write import write_dataset

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it clears up
    try:
        info = write_dataset(
            args.logs,
            args.output,
            args.task,
            fps=args.fps,
            action=args.action,
            effectors=args.effector,
            cameras=args.camera,
            depth=args.depth,
            append=args.append,
            overwrite=args.overwrite,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=True,
        )
    finally:
        signal.signal(signal.SIGTERM, before)
    print(f"{args.output}: {info['total_episodes']} episodes, {info['total_frames']} frames")
    return DONE
