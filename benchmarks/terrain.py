"""`walk_to` over stairs, a ramp, and a block that is 2 cm off what the robot was told.

python benchmarks/terrain.py [--robots g1 ...] [--hardware ideal] [--courses stairs] [--seed 1]
"""

from __future__ import annotations

import argparse
import math
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from seiko_drake import scenario_from_data, simulate

# m: a stair's rise and tread, and the room that the robot needs before and behind an obstacle.
SIZES = {
    "valkyrie": (0.15, 0.3, 0.45),
    "talos": (0.15, 0.3, 0.45),
    "g1": (0.1, 0.25, 0.35),
    "anymal": (0.08, 0.28, 0.7),
    "go2": (0.05, 0.2, 0.45),
}
LANDING, RAMP, SLOPE = 0.9, 0.9, math.radians(12)
Course = tuple[list[dict[str, Any]], float]
"""The boxes, and how far ahead the goal is."""


def box(start: float, length: float, height: float, **keys: Any) -> dict[str, Any]:
    return {"size": [length, 1.5, height], "position": [start + length / 2, 0, height / 2], **keys}


def stairs(rise: float, tread: float, room: float) -> Course:
    """Three up, and three down."""
    boxes = [box(room + k * tread, LANDING + (4 - 2 * k) * tread, (k + 1) * rise) for k in range(3)]
    return boxes, 2 * room + LANDING + 4 * tread


def ramp(rise: float, tread: float, room: float) -> Course:
    run, height = RAMP * math.cos(SLOPE), RAMP * math.sin(SLOPE)
    middle = [room + run / 2 + 0.05 * math.sin(SLOPE), 0, height / 2 - 0.05 * math.cos(SLOPE)]
    slope = {"size": [RAMP, 1.5, 0.1], "position": middle, "rpy_deg": [0, -math.degrees(SLOPE), 0]}
    return [slope, box(room + run, 2.0, height)], 2 * room + run


def higher(rise: float, tread: float, room: float) -> Course:
    return [box(room, 0.6, 0.04, error=0.02)], 2 * room + 0.6


def lower(rise: float, tread: float, room: float) -> Course:
    return [box(room, 0.6, 0.04, error=-0.02)], 2 * room + 0.6


def cross(course: Course, **keys: Any) -> str:
    """How far from the goal the simulated robot ends, and what went wrong."""
    terrain, x = course
    commands = [{"walk_to": [x, 0], "yaw_deg": 0}]
    log = simulate(scenario_from_data({"terrain": terrain, "commands": commands, **keys}))
    summary, end = log.summary, log.q_measured[-1]
    yaw = Rotation.from_quat(end[:4], scalar_first=True).as_euler("xyz", degrees=True)[2]
    miss = f"{100 * np.linalg.norm(end[4:6] - [x, 0]):.1f} cm, {abs(yaw):.1f}°"
    drift = f"drift {np.linalg.norm(log.base_estimated[-1, 4:] - end[4:7]) / x:.1%}"
    faults = [summary.fall, *summary.missed, *summary.collisions]
    return "; ".join(filter(None, [miss, drift, *faults]))


def main() -> None:
    courses = {course.__name__: course for course in (stairs, ramp, higher, lower)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--courses", nargs="+", choices=courses, default=list(courses))
    parser.add_argument("--hardware", default="realistic")
    parser.add_argument("--seed", type=int, default=1, help="of the noise and the IMU's errors")
    args = parser.parse_args()
    print(f"| robot | {' | '.join(args.courses)} |\n{'|---' * (len(args.courses) + 1)}|")
    for name in args.robots:
        keys = {"robot": name, "hardware": args.hardware, "seed": args.seed}
        cells = [cross(courses[course](*SIZES[name]), **keys) for course in args.courses]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
