"""Runs the benchmarks, and writes their tables and plots into docs/benchmarks.md.

    python benchmarks/run.py [TABLE ...] [--minutes M] [--list]

What has been measured at this commit is kept in benchmarks/results/, so a run can be stopped and
resumed. A table that is not run keeps its figures, and the line that says where they are from.
"""

from __future__ import annotations

import argparse
import importlib.metadata
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tables import CAMPAIGN, TABLES, Table

from seiko_drake.files import atomic_write
from seiko_drake.files.cache import digest
from seiko_drake.files.cores import usable_cores

ROOT = Path(__file__).resolve().parents[1]
PAGE, RESULTS = ROOT / "docs" / "benchmarks.md", ROOT / "benchmarks" / "results"
MEASURED = "seiko_drake", "models", "diagrams", "benchmarks"

Rows = list[list[str]]
"""The header comes first."""


def git(*words: str) -> str:
    return subprocess.check_output(["git", *words, "--", *MEASURED], cwd=ROOT, text=True).strip()


def version() -> str:
    """The last commit that can have changed a figure."""
    commit, edits = git("log", "-1", "--format=%h"), git("diff", "HEAD")
    return f"{commit}+edits-{digest(edits)[:6]}" if edits else commit


def processor() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return name[1] if name else platform.machine()


def output(command: str, kept: Path | None) -> str:
    """What a script prints. It is run only if `kept` does not have that yet."""
    if kept is not None and kept.exists():
        return kept.read_text("utf-8")
    script, *words = command.split()
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / script, *words],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    if kept is not None:
        with atomic_write(kept, "w") as file:
            file.write(done.stdout)
    return done.stdout


def merge(outputs: list[str]) -> Rows:
    """The Markdown tables that the parts have printed, as one."""
    rows: Rows = []
    for text in outputs:
        lines = (line for line in text.splitlines() if re.match(r"\|(?![-:| ]*$)", line))
        own = [[cell.strip() for cell in line.strip()[1:-1].split("|")] for line in lines]
        is_table = len(own) > 1 and all(len(row) == len(own[0]) for row in own)
        if not is_table or (rows and rows[0] != own[0]):
            raise ValueError(f"this is not one table with the header of the others:\n{text}")
        rows += own[bool(rows) :]
    return rows


def publish(page: Path, table: Table, rows: Rows, source: str) -> None:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    lines.insert(1, "|---" * len(rows[0]) + "|")
    blocks = [] if table.plot_alone and not any(row[-1] for row in rows[1:]) else ["\n".join(lines)]
    if table.plot is not None:
        figure = table.plot(rows)
        figure.savefig(page.parent / "images" / f"{table.name}.png")
        blocks.append(f"![{figure.get_suptitle()}](images/{table.name}.png)")
    start, end = f"<!--{table.name}-->", "<!--end-->"
    before, rest = page.read_text("utf-8").split(start)
    body = "\n\n".join([start, *blocks, f"*`{table.name}`: {source}.*{end}"])
    with atomic_write(page, "w") as file:
        file.write(before + body + rest.split(end, 1)[1])


def within(tables: list[Table], seconds: float) -> list[Table]:
    """Those that fit, the most useful first."""
    chosen = []
    for table in tables:
        if (cost := table.cost / (1 if table.timed else usable_cores())) <= seconds:
            chosen.append(table)
            seconds -= cost
    return chosen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="TABLE", help="by default, all")
    parser.add_argument("--list", action="store_true", help="show the tables, and run none")
    parser.add_argument(
        "--minutes", type=float, default=1e6, help="run what fits; the campaign gets half or more"
    )
    args, known = parser.parse_args(), {table.name: table for table in (CAMPAIGN, *TABLES)}
    if unknown := set(args.names) - set(known):
        parser.error(f"no table {', '.join(unknown)}; there are {', '.join(known)}")
    tables = [known[name] for name in args.names or known]
    if args.list:
        for table in tables:
            alone = ", on a quiet machine" * table.timed
            print(f"{table.name:<10}{table.cost:>5} CPU-s{alone}: {table.commands[0]}")
        return 0

    from seiko_drake.simulation.warm_up import warm_up

    warm_up()
    commit, seconds, began, failed = version(), 60 * args.minutes, time.monotonic(), []
    source = f"commit {commit}, {processor()}, Drake {importlib.metadata.version('drake')}"
    (folder := RESULTS / commit).mkdir(parents=True, exist_ok=True)
    others = [table for table in tables if table is not CAMPAIGN]

    def kept(command: str) -> Path:
        return folder / f"{digest(command, source)}.txt"

    def finish(table: Table, outputs: Iterable[str]) -> None:
        try:
            publish(PAGE, table, merge(list(outputs)), source)
            print(f"{table.name}: written after {time.monotonic() - began:.0f} s", flush=True)
        except (subprocess.CalledProcessError, ValueError) as error:
            failed.append(table.name)
            print(f"{table.name}: FAILED, and keeps its figures: {error}", flush=True)

    done = [table for table in others if all(kept(c).exists() for c in table.commands)]
    to_do = [table for table in others if table not in done]
    chosen = done + within(to_do, seconds / (2 if CAMPAIGN in tables else 1))
    if left_out := [table.name for table in others if table not in chosen]:
        print("No time for", ", ".join(left_out), flush=True)
    for timed in (False, True):  # a timing has the machine to itself
        pool = ThreadPoolExecutor(1 if timed else usable_cores())
        try:
            group = [table for table in chosen if table.timed == timed]
            parts = [pool.map(output, t.commands, map(kept, t.commands)) for t in group]
            for table, outputs in zip(group, parts, strict=True):
                finish(table, outputs)
        finally:
            pool.shutdown(cancel_futures=True)
    if CAMPAIGN in tables:  # it resumes by itself, episode by episode
        left = max(seconds - (time.monotonic() - began), 0) / 60
        finish(CAMPAIGN, (output(f"{c} --minutes {left:.2f}", None) for c in CAMPAIGN.commands))
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
