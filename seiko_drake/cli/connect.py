"""`seiko-drake connect`."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import signal
import sys
from collections.abc import Callable, Iterator
from signal import SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP

from seiko_drake.cli.main import DONE, FAILED, INTERRUPTED
from seiko_drake.cli.outputs import check_outputs
from seiko_drake.cli.page import add_page_arguments, announce, page_options
from seiko_drake.cli.serve import add_link_arguments, check_duration
from seiko_drake.errors import SeikoError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser, "damp and end after this many seconds")
    parser.add_argument("--headless", action="store_true", help="no page: play the commands")
    parser.add_argument("--engage", action="store_true", help="take over once the robot is heard")
    parser.add_argument("--log", metavar="F.npz", help="write every tick of balancing to this file")
    add_page_arguments(parser)
    purpose = "damp when the state is this old (default: 0.1; more on lo only)"
    parser.add_argument("--timeout", type=float, default=0.1, metavar="S", help=purpose)
    purpose = "keep this processor core for the control loop"
    parser.add_argument("--core", type=int, metavar="N", help=purpose)


def run(args: argparse.Namespace) -> int:
    check_duration(args.duration)
    page = page_options(args)
    check_outputs(args.stage, "the input", {"--log": args.log})
    from seiko_drake.hardware import realtime
    from seiko_drake.hardware.balance import at_cycle_rate
    from seiko_drake.hardware.console.process import Console, Options, say
    from seiko_drake.hardware.loop import ControlLoop
    from seiko_drake.hardware.unitree.link import UnitreeLink
    from seiko_drake.simulation.drive import load_stage, with_chest
    from seiko_drake.simulation.warm_up import load_kernels

    stage = load_stage(args.stage)
    stage = at_cycle_rate(stage if args.headless else with_chest(stage))
    if not args.headless:
        stage = dataclasses.replace(stage, commands=(), goals=(), duration=None)
    if args.core is not None:
        realtime.vacate(args.core)
    link = UnitreeLink(stage.robot, args.interface, args.domain, timeout=args.timeout)
    options = Options(args.headless, page, args.log)
    with Console(stage, options) as console, contextlib.ExitStack() as way_out:
        load_kernels()
        loop = ControlLoop(stage, link, console.pipe, scripted=args.headless)
        loop.wants_to_engage = args.engage
        if urls := console.wait_until_ready():
            announce(urls, page, "to engage and drive.")
        elif not args.engage:
            say("Without --engage or a page, this only listens.")
        if args.core is not None:
            way_out.enter_context(realtime.kept_awake(args.core))
            realtime.occupy(args.core)
        if not way_out.enter_context(realtime.priority()) and (
            args.core is not None or not link.local
        ):
            print(realtime.NO_PRIORITY, file=sys.stderr, flush=True)
        actions = {SIGINT: loop.interrupt, SIGTERM: loop.end, SIGQUIT: loop.end}
        # Ctrl-Z must not suspend the only thing that keeps the robot up.
        with _signals(actions | {SIGHUP: loop.hang_up, SIGTSTP: loop.suspend}):
            say(f"Listening for {stage.robot.name} on {args.interface}, domain {args.domain}.")
            ending = loop.run(args.duration)
            summary, logged = console.finish(ending)
    if loop.timing.cycles or summary.fell:
        say(f"{summary}\n  {'timing':<11}{loop.timing}")
    if logged:
        say(f"Log: {args.log}")
    if args.engage and not loop.timing.cycles and not loop.interrupted:
        raise SeikoError(f"the robot never balanced: {loop.why_not_balanced()}")
    if not summary.ok:
        return FAILED
    return INTERRUPTED if summary.interrupted and loop.interrupted else DONE


@contextlib.contextmanager
def _signals(actions: dict[signal.Signals, Callable[[], None]]) -> Iterator[None]:
    """No signal breaks into a cycle."""
    before = {
        number: signal.signal(number, lambda number, _: actions[signal.Signals(number)]())
        for number in actions
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
