"""The `seiko-drake` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import importlib
import importlib.metadata
import io
import os
import sys
from collections.abc import Sequence

from seiko_drake.errors import InputError, SeikoError

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_COMMANDS = {
    "list": ("list_", "show the shipped robots and scenarios"),
    "run": ("run", "simulate a scenario, and print a summary"),
    "teleop": ("teleop", "drive a robot from the browser"),
    "connect": ("connect", "drive a robot that speaks Unitree's low-level protocol"),
    "serve": ("serve", "simulate a robot that speaks that protocol"),
    "report": ("report", "write the plots and the 3D replay of a log as one HTML file"),
    "dataset": ("dataset", "write a LeRobot dataset from logs"),
    "init": ("init", "write a robot's description from its model file alone"),
    "check": ("check", "say whether a robot's description can stand, and with what margins"),
    "stress": ("stress", "run a campaign of random commands"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal's code page may lack · or a name
    try:
        args = _parser(words).parse_args(words)
        status = args.run(args)
        sys.stdout.flush()
    except SeikoError as error:
        print(f"seiko-drake: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("seiko-drake: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    return status


def add_hardware_flag(parser: argparse.ArgumentParser) -> None:
    purpose = "simulate these sensors and motors, whatever the scenario says"
    parser.add_argument("--hardware", choices=("ideal", "realistic"), help=purpose)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="seiko-drake",
        description="Safe multi-contact teleoperation of legged robots, simulated in Drake.",
        epilog="Exit status: 0 done, 1 the robot fell or missed its goal, 2 bad input.",
    )
    version = importlib.metadata.version("seiko-drake")
    parser.add_argument("--version", action="version", version=f"%(prog)s {version}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (module_name, purpose) in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name in words[:1]:
            module = importlib.import_module(f"seiko_drake.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


if __name__ == "__main__":
    sys.exit(main())
