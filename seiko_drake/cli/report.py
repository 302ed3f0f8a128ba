"""`seiko-drake report`."""

from __future__ import annotations

import argparse
import os
import sys

from seiko_drake.cli.main import DONE
from seiko_drake.cli.outputs import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG.npz", help="from `run --log` or `teleop --log`")
    parser.add_argument(
        "-o", "--output", metavar="F.html", help="the report (default: the log's name, as .html)"
    )


def run(args: argparse.Namespace) -> int:
    from seiko_drake.log.file import load_log
    from seiko_drake.report import write_report

    log = load_log(args.log)
    output = args.output or f"{os.path.splitext(args.log)[0]}.html"
    check_outputs(args.log, "the log", {"--output": output})
    for remark in write_report(log, output):
        print(remark, file=sys.stderr)
    print(f"Report: {output}")
    return DONE
