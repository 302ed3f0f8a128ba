"""Times a first run, with an empty cache, against later ones. Leave two cores free for it."""

from __future__ import annotations

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter


def timed(words: list[str], cache: Path) -> tuple[float, float, bool]:
    """The command's wall time and CPU time, s, and whether it compiled anything."""
    command = [sys.executable, "-m", "seiko_drake.cli.main", *words]
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), perf_counter()
    done = subprocess.run(
        command,
        env=os.environ | {"SEIKO_DRAKE_CACHE": str(cache)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    wall, after = perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return wall, sum(after[:2]) - sum(before[:2]), "Compiling" in done.stderr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meshcat", action="store_true", help="draw too, which converts meshes")
    parser.add_argument("--later", type=int, default=3, help="how many later runs (default: 3)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        cache, scenario = Path(folder, "cache"), Path(folder, "short.yaml")
        scenario.write_text("{robot: valkyrie, duration: 0.1}")  # so short that it is all start-up
        run = ["run", str(scenario), *([] if args.meshcat else ["--headless"])]
        first, cpu, _ = timed(run, cache)
        later = statistics.median(timed(run, cache)[0] for _ in range(args.later))
        teleop = timed(["teleop", "valkyrie-push", "--duration", "0.1"], cache)
        print("| first run, s | its CPU time | a later run | a first `teleop` |")
        again = ", compiling again" * teleop[2]
        print(f"| {first:.0f} | {cpu:.0f} | {later:.1f} | {teleop[0]:.1f}{again} |")


if __name__ == "__main__":
    main()
