"""Do the descriptions that `seiko-drake init` writes work with no edits?

    python benchmarks/init_robots.py [--only lift|walk] [--keep FOLDER] [PATTERN ...]

For each tree-shaped quadruped and flat-footed biped of `example-robot-data`: `init`, then `check`,
then a foot lifted by 10% of the centre of mass's height and put back, then a short walk. Left out
are Bolt, whose two point feet cannot stand still, Cassie, whose legs have closed loops, and Alex,
which is an upper body alone.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import logging
import math
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from seiko_drake import Robot, SeikoError, load_robot, scenario_from_data, simulate
from seiko_drake.cli.main import main

_FOLDER = "package://example-robot-data/robots"
_MODELS = {
    "a1_description/urdf": ["a1"],
    "anymal_b_simple_description/robots": ["anymal", "anymal-kinova"],
    "anymal_c_simple_description/urdf": ["anymal"],
    "b1_description/urdf": ["b1", "b1-z1"],
    "centauro_description/urdf": ["centauro"],
    "go1_description/urdf": ["go1"],
    "go2_description/urdf": ["go2"],
    "hyq_description/robots": ["hyq_no_sensors"],
    "laikago_description/urdf": ["laikago"],
    "quadruped_description/urdf": ["quadruped"],
    "solo_description/robots": ["solo", "solo12"],
    "alexander_description/urdf": ["alexander_v1.lowerBodyOnly"],
    "g1_description/urdf": ["g1_29dof_rev_1_0", "g1_29dof_with_hand_rev_1_0"],
    "human_description/robots": ["human"],
    "icub_description/robots": ["icub", "icub_reduced"],
    "romeo_description/urdf": ["romeo", "romeo_small", "romeo_laas_small"],
    "simple_humanoid_description/urdf": ["simple_humanoid", "simple_humanoid_classical"],
    "talos_data/robots": [
        *("talos_reduced", "talos_reduced_box", "talos_reduced_corrected"),
        *("talos_full_v2", "talos_full_v2_box"),
    ],
}
_FROUDE_SPEED = 0.05  # of sqrt(g h), h being the centre of mass's height
_WALK_TIME = 3.0  # s


def lift(robot: Robot) -> dict:
    foot, height = robot.effectors[0].name, 0.1 * robot.height
    return {
        "commands": [
            {"at": 0.1, "effector": foot, "contact": "remove"},
            {"effector": foot, "move_by": [0, 0, height], "over": 0.5},
            {"wait": 0.3},
            {"effector": foot, "move_by": [0, 0, -height], "over": 0.5},
            {"effector": foot, "contact": "add"},
        ],
        "goal": [
            {"effector": foot, "peak": [0, 0, 0.8 * height]},
            {"effector": foot, "in_contact": True},
        ],
    }


def walk(robot: Robot) -> dict:
    speed = _FROUDE_SPEED * math.sqrt(9.81 * robot.height)
    return {
        "commands": [{"at": 0.1, "walk": [speed, 0], "over": _WALK_TIME}],
        "goal": [{"advance": [0.5 * speed * _WALK_TIME, 0, 0]}],
    }


def outcome(description: Path, script: dict) -> str:
    try:
        summary = simulate(scenario_from_data({"robot": str(description)} | script)).summary
    except SeikoError as error:
        return f"no: {error}"
    return "yes" if summary.ok else f"no: {summary.fall or summary.missed[0]}"


def row(address: str, description: Path, only: str | None) -> list[str]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        main(["init", address, "-o", str(description), "--force"])
        status = main(["check", str(description)])
    if status:
        return ["", "", "no", "", ""]
    robot = load_robot(description)
    lifted, walked = (
        outcome(description, test(robot)) if only in (None, test.__name__) else ""
        for test in (lift, walk)
    )
    return [f"{robot.mass:.1f}", str(len(robot.joints)), "yes", lifted, walked]


def run() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "names", nargs="*", metavar="PATTERN", help="of the models, such as 'talos*'"
    )
    parser.add_argument("--only", choices=["lift", "walk"], help="leave the other simulation out")
    parser.add_argument("--keep", metavar="FOLDER", help="where to leave the descriptions")
    args = parser.parse_args()
    logging.getLogger("seiko_drake").setLevel(logging.ERROR)
    print("| model | kg | joints | `check` | lifts a foot | walks |\n|---|---|---|---|---|---|")
    rows = []
    Path(args.keep or ".").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for folder, stems in _MODELS.items():
            for stem in stems:
                name = f"{folder.split('/')[0].removesuffix('_description')}/{stem}"
                if not args.names or any(fnmatch(name, pattern) for pattern in args.names):
                    description = Path(args.keep or scratch, f"{name.replace('/', '-')}.yaml")
                    rows.append(row(f"{_FOLDER}/{folder}/{stem}.urdf", description, args.only))
                    print(f"| {name} | {' | '.join(rows[-1])} |", flush=True)
    columns = [[cells[k] for cells in rows] for k in (2, 3, 4)]
    totals = [f"{column.count('yes')} of {len(rows)}" if any(column) else "" for column in columns]
    print(f"| all | | | {' | '.join(totals)} |")


if __name__ == "__main__":
    run()
