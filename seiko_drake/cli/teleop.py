"""`seiko-drake teleop`."""

from __future__ import annotations

import argparse
import itertools
import math
import os

from seiko_drake.cli.main import DONE, FAILED, add_hardware_flag
from seiko_drake.cli.outputs import check_outputs, deferred_interrupt
from seiko_drake.cli.page import add_page_arguments, announce, page_options
from seiko_drake.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stage",
        metavar="ROBOT_OR_SCENARIO",
        help="a shipped name or a YAML file; a scenario gives its terrain, not its commands",
    )
    add_hardware_flag(parser)
    add_page_arguments(parser)
    parser.add_argument("--log", metavar="F.npz", help="write every tick to this file")
    parser.add_argument("--record", metavar="F.yaml", help="write the drive as a scenario")
    parser.add_argument(
        "--duration", type=float, default=math.inf, metavar="S", help="end after this many seconds"
    )


def run(args: argparse.Namespace) -> int:
    if not args.duration > 0:
        raise InputError(f"--duration is {args.duration:g}; give a number of seconds above 0")
    options = page_options(args)
    check_outputs(args.stage, "the input", {"--log": args.log, "--record": args.record})
    from seiko_drake.operator.live.page.page import OperatorPage
    from seiko_drake.scenario.file import with_hardware
    from seiko_drake.simulation.drive import Drive, load_stage, with_chest
    from seiko_drake.simulation.warm_up import warming_up

    with warming_up():
        stage = with_chest(with_hardware(load_stage(args.stage), args.hardware))
        page = OperatorPage(**options)
    files: tuple[str | None, ...] = args.log, args.record
    ok = True
    with page:
        for number in itertools.count(1):
            log, record = files
            drive = Drive(stage, page, log=log or False, record=record or False)
            with deferred_interrupt() as interrupt:
                with drive:
                    if number == 1:
                        purpose = "to drive. Help is in the page. Ctrl-C here ends."
                        announce(page.urls, options, purpose)
                    else:
                        print("Starting again.", flush=True)
                    summary = drive.run(args.duration, interrupt.is_set).summary
                print(summary)
                if math.isfinite(rate := drive.realtime_rate):
                    share = f"{drive.cpu_share:.0%}"
                    print(f"  {'pace':<11}{rate:.2f} of real time, with {share} of a core")
                for what, path in drive.files.items():
                    print(f"{what}: {path}")
                ok &= summary.ok
                if not (summary.fell and drive.offer_restart(interrupt.is_set)):
                    break
            files = numbered((args.log, args.record))
    return DONE if ok else FAILED


def numbered(paths: tuple[str | None, ...]) -> tuple[str | None, ...]:
    """The paths with the first number from 2 that makes all of them new, as in `drive-2.npz`."""
    for number in itertools.count(2):
        fresh = tuple(path and f"-{number}".join(os.path.splitext(path)) for path in paths)
        taken = (path + end for path in fresh if path for end in ("", ".part"))
        if not any(map(os.path.lexists, taken)):
            break
    return fresh
