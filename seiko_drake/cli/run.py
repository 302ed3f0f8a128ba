"""`seiko-drake run`."""

from __future__ import annotations

import argparse
import contextlib
import sys
import time

from seiko_drake.cli.main import DONE, FAILED, INTERRUPTED, add_hardware_flag
from seiko_drake.cli.outputs import check_outputs, deferred_interrupt

_LONGEST_REPLAY = 120.0  # s: Meshcat keeps a recording in memory
_LINE_PERIOD = 5.0  # s of wall time between two lines of progress, without a terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a shipped name, or a YAML file")
    parser.add_argument("--headless", action="store_true", help="no Meshcat, and no waiting")
    parser.add_argument("--log", metavar="F.npz", help="write every tick to this file")
    parser.add_argument("--report", metavar="F.html", help="write plots and a 3D replay")
    parser.add_argument("--solver", metavar="NAME", help="daqp, osqp or clarabel")
    add_hardware_flag(parser)
    parser.add_argument("--port", type=int, help="Meshcat's port (default: the first free one)")


def run(args: argparse.Namespace) -> int:
    check_outputs(args.scenario, "the scenario", {"--log": args.log, "--report": args.report})
    with contextlib.ExitStack() as way_out:
        return _run(args, way_out)


def _run(args: argparse.Namespace, way_out: contextlib.ExitStack) -> int:
    from seiko_drake.scenario.file import load_scenario, with_hardware
    from seiko_drake.simulation.diagram import DISPLAY_PERIOD
    from seiko_drake.simulation.run import Simulation, with_solver
    from seiko_drake.simulation.warm_up import warming_up

    with warming_up():
        scenario = with_hardware(load_scenario(args.scenario), args.hardware)
        scenario = with_solver(scenario, args.solver)
        meshcat, url = None, ""
        if not args.headless:
            from seiko_drake.operator.live.page.viewer import Viewer

            viewer = way_out.enter_context(Viewer(port=args.port))
            meshcat, url = viewer.meshcat, viewer.url
        simulation = Simulation(scenario, meshcat=meshcat, log=args.log or bool(args.report))
    if meshcat is not None:
        simulation.advance_to(min(0.02, scenario.duration or 1))  # load before the clock starts
        print(f"Meshcat: {url}", flush=True)
        simulation.simulator.set_target_realtime_rate(1.0)
        simulation.simulator.ResetStatistics()
        meshcat.StartRecording(1 / DISPLAY_PERIOD)
    meter = _Meter(scenario.duration)

    with deferred_interrupt() as interrupt, simulation:

        def progress(t: float) -> bool:
            meter.show(t)
            if meshcat is not None and t > _LONGEST_REPLAY:
                meshcat.StopRecording()
            return interrupt.is_set()

        log = simulation.run(progress)
        meter.clear()
    print(log.summary, flush=True)
    if args.log:
        print(f"Log: {args.log}")
    if args.report:
        from seiko_drake.report import write_report

        for remark in write_report(log, args.report):
            print(remark, file=sys.stderr)
        print(f"Report: {args.report}")
    if log.summary.interrupted:
        return INTERRUPTED
    if meshcat is not None:
        meshcat.StopRecording()
        meshcat.PublishRecording()
        meshcat.Flush()
        _offer_replay(url)
    return DONE if log.summary.ok else FAILED


def _offer_replay(address: str) -> None:
    if sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty():
        with contextlib.suppress(EOFError, KeyboardInterrupt):
            input(f"The replay is at {address}. Press Enter to end. ")


class _Meter:
    """Progress on standard error: one line that changes on a terminal, or else a line at times."""

    def __init__(self, duration: float | None) -> None:
        self._total = f" of {duration:g}" if duration else ""
        self._live = sys.stderr.isatty()
        self._shown = time.monotonic()

    def show(self, t: float) -> None:
        text = f"simulated {t:.1f}{self._total} s"
        if self._live:
            self._print(f"\r{text}")
        elif time.monotonic() - self._shown >= _LINE_PERIOD:
            self._shown = time.monotonic()
            self._print(f"{text}\n")

    def clear(self) -> None:
        if self._live:
            self._print("\r\033[K")

    def _print(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a terminal that has gone must not end the run
            print(text, end="", file=sys.stderr, flush=True)
