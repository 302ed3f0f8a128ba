"""The top speed and the largest shove of each robot, by direction, ideal and realistic.

python benchmarks/walking.py [--robots g1 ...] [--hardware ideal realistic] [--parts speed ...]
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from seiko_drake import Log, Robot, Simulation, load_robot, scenario_from_data, simulate

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
WAYS = {"forward": (9, 0, 0), "backward": (-9, 0, 0), "left": (0, 9, 0), "turn": (0, 0, 900)}
PARTS = {
    "speed": "top speed",
    "shove": "shove, standing",
    "walking": "shove, walking",
    "lifted": "shove, with the left foot lifted",
}
WALK_TIME = 6.0  # s, of which the second half is measured
SHOVE_TIME = 0.1  # s
RESOLUTION, HARDEST = 0.1, 2.5  # m/s


def run(name: str, hardware: str, **keys: Any) -> Log:
    return simulate(scenario_from_data({"robot": name, "hardware": hardware, **keys}))


def top_speed(name: str, hardware: str, way: tuple[float, float, float]) -> str:
    """It is asked for far too much, so that the gait's own limit shows."""
    log = run(
        name, hardware, commands=[{"walk": list(way[:2]), "turn_deg": way[2], "over": WALK_TIME}]
    )
    if log.summary.fell:
        return "fell"
    rows = (log.t > WALK_TIME / 2) & (log.t < WALK_TIME)
    if way[2]:
        rate = log.base_velocity_measured[rows, 2].mean()
        return f"{math.degrees(rate):.0f}°/s"
    velocity = np.polyfit(log.t[rows], log.q_measured[rows, 4:6], 1)[0]
    return f"{np.linalg.norm(velocity):.2f}"


def before_shove(robot: Robot, part: str) -> tuple[list[dict[str, Any]], float, float]:
    """The commands, the time of the shove, and the earliest time at which all is over."""
    if part == "walking":
        return [{"walk": [0.1 * math.sqrt(9.81 * robot.height), 0], "over": 3.5}], 2.0, 4.5
    if part == "lifted":
        foot = next(effector.name for effector in robot.effectors if effector.in_contact)
        lift = {"effector": foot, "move_by": [0, 0, 0.05 * robot.height], "over": 0.5}
        return [{"at": 0.1, "effector": foot, "contact": "remove"}, lift], 2.5, 5.0
    return [], 0.3, 1.5


def stands(robot: Robot, name: str, hardware: str, speed: float, angle: float, part: str) -> bool:
    """Whether it is standing again after a shove at the base that would change its speed so."""
    force = robot.mass * speed / SHOVE_TIME
    commands, at, earliest = before_shove(robot, part)
    shove = {"at": at, "over": SHOVE_TIME, "body": robot.tree.root}
    shove["force"] = [force * math.cos(angle), force * math.sin(angle), 0]
    keys = {"disturbances": [shove], "commands": commands}
    simulation = Simulation(scenario_from_data({"robot": name, "hardware": hardware, **keys}))
    for t in np.arange(earliest, 8, 0.5):
        simulation.advance_to(t)
        log = simulation.finish()
        if simulation.fell or not log.walking[log.t > t - 0.3].any():
            return not simulation.fell
    return False


def largest(bears: Callable[[float], bool]) -> float:
    """By bisection, which takes it that a weaker shove is borne too."""
    low, high = 0, round(HARDEST / RESOLUTION) + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if bears(middle * RESOLUTION) else (low, middle)
    return low * RESOLUTION


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--hardware", nargs="+", default=["ideal", "realistic"])
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--angles",
        nargs="+",
        type=float,
        default=[0, 45, 90, 135, 180],
        help="degrees from forward",
    )
    parser.add_argument("--shove", type=float, help="m/s: tries this one alone, with no search")
    args = parser.parse_args()
    for part in args.parts:
        columns = list(WAYS) if part == "speed" else [f"{angle:g}°" for angle in args.angles]
        print(f"\n| {PARTS[part]}, m/s | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
        for name in args.robots:
            for hardware in args.hardware:
                cells = row(part, name, hardware, args)
                print(f"| {name}, {hardware} | {' | '.join(cells)} |", flush=True)


def row(part: str, name: str, hardware: str, args: argparse.Namespace) -> list[str]:
    if part == "speed":
        return [top_speed(name, hardware, way) for way in WAYS.values()]
    robot, cells = load_robot(name), []
    for angle in np.radians(args.angles).tolist():

        def bears(speed: float, angle: float = angle) -> bool:
            return stands(robot, name, hardware, speed, angle, part)

        if args.shove:
            cells.append("stood" if bears(args.shove) else "fell")
        else:
            cells.append(f"{largest(bears):.1f}")
    return cells


if __name__ == "__main__":
    main()
