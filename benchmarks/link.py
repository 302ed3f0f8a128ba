"""`connect` against a simulated robot on loopback, on the clock: delays and missed cycles.

    python benchmarks/link.py [--robot go2] [--duration 300] [--serve] [--core]

The robot walks to and fro, with a stop between, driven through the page's channel. So the page's
process draws and logs throughout. The robot is that of light_robot.py, or with `--serve` the one of
`seiko-drake serve`, which needs a core to itself. Neither waits for a command. If it cannot keep to
the clock, its cycles are longer than 2 ms and fewer are missed: read the figures with its pace.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from websockets.sync.client import connect

_CLI = "-m", "seiko_drake.cli.main"
_ROUND = [0.2, 0.2, 0.0, 0.0, -0.2, -0.2, 0.0, 0.0]  # m/s forward, for two seconds each


@contextlib.contextmanager
def command(word: str, *arguments: object) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """The process, and its first line with that word."""
    words = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, next(line for line in process.stdout if word in line)
        finally:
            process.terminate()


def stolen() -> float:
    """s since boot for which a virtual machine's cores were ready, but its host ran others."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def drive(url: str, duration: float) -> None:
    address = url.replace("http", "ws", 1).replace("/?", "/operator?")
    watch = address.partition("operator")[0] + "state"
    with connect(address, proxy=None) as channel, connect(watch, proxy=None) as states:
        began, status, give_up = None, "", time.monotonic() + 60
        while began is None or time.monotonic() - began < duration:
            with contextlib.suppress(TimeoutError):
                while True:
                    status = json.loads(states.recv(0)).get("status", status)
            if status.startswith("Damping") or (began is None and time.monotonic() > give_up):
                sys.exit(f"Ended early: {status}")
            if status.startswith("Balancing"):
                began = began or time.monotonic()
                speed = _ROUND[int((time.monotonic() - began) / 2) % len(_ROUND)]
                channel.send(json.dumps({"walk": [speed, 0]}))
            time.sleep(0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robot", default="g1")
    parser.add_argument("--duration", type=float, default=300.0, help="s of balancing")
    parser.add_argument("--serve", action="store_true", help="against seiko-drake serve")
    parser.add_argument("--core", action="store_true", help="give connect a core of its own")
    parser.add_argument("--domain", type=int, default=99)
    args = parser.parse_args()
    both = args.robot, "--domain", args.domain
    light = Path(__file__).with_name("light_robot.py"), args.robot, args.domain
    simulator = (*_CLI, "serve", *both, "--wait", 0) if args.serve else light
    *others, core = sorted(os.sched_getaffinity(0))
    with contextlib.ExitStack() as stack:
        log = Path(stack.enter_context(tempfile.TemporaryDirectory()), "log.npz")
        options = "--engage", "--log", log, *(("--core", core) if args.core else ())
        controller = stack.enter_context(command("Open", *_CLI, "connect", *both, *options))
        if args.core:
            os.sched_setaffinity(0, others)
        robot = stack.enter_context(command("simulated", *simulator))
        before = stolen()
        drive(controller[1].split()[1], args.duration)
        print(f"The host took the cores away for {stolen() - before:.2f} s.")
        controller[0].terminate()
        robot[0].terminate()
        print(said := controller[0].communicate()[0], robot[0].communicate()[0], sep="\n")
    figures = re.search(r"(\d+ of \d+) cycles missed" + r".*? ([\d.]+) ms" * 3, said)
    if figures is None:
        sys.exit("The robot never balanced.")
    print("| robot | cycles missed | median delay, ms | 99.9% | longest |\n" + "|---" * 5 + "|")
    print(f"| {args.robot} | {' | '.join(figures.groups())} |")


if __name__ == "__main__":
    main()
