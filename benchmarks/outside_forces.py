"""What a standing robot bears without a step: pulls, pushes, packs and false announcements.

python benchmarks/outside_forces.py [--hardware ideal] [--robots g1 ...]
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from seiko_drake import Robot, load_robot, scenario_from_data, simulate

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
LEVEL = {"+x": (1, 0, 0), "-x": (-1, 0, 0), "+y": (0, 1, 0), "-y": (0, -1, 0)}
DIRECTIONS = LEVEL | {"+z": (0, 0, 1), "-z": (0, 0, -1)}


def reaching(robot: Robot) -> tuple[str, dict[str, Any]]:
    """An effector and the keys that send it 2 m forward: a hand, or else the trunk."""
    hand = next((e.name for e in robot.effectors if not e.in_contact), None)
    keys = {} if hand else {"effectors": {"trunk": {"body": robot.tree.root, "kind": "free"}}}
    name = hand or "trunk"
    return name, keys | {"commands": [{"at": 0.1, "effector": name, "move_by": [2, 0, 0]}]}


def cases(robot: Robot) -> dict[str, dict[str, Any]]:
    """Scenarios by name, without their robot and hardware."""
    (hand, reach), trunk, found = reaching(robot), robot.tree.root, {}
    for name, way in DIRECTIONS.items():
        force = robot.weight * np.array(way)
        pull = {"at": 4, "ramp": 1, "over": 2.5, "effector": hand, "force": 0.05 * force}
        found[f"pull {name}"] = reach | {"disturbances": [pull], "duration": 8.5}
        if name in LEVEL:
            push = {"at": 0.3, "ramp": 3, "over": 10, "body": trunk, "force": 0.15 * force}
            found[f"push {name}"] = {"disturbances": [push], "duration": 5.5}
        if name in ("+x", "+y", "-z"):
            lie = {"at": 0.1, "effector": hand, "load": 10 * force}
            found[f"false load {name}"] = reach | {
                "commands": [*reach["commands"], lie],
                "duration": 5,
            }
    pack = {"body": trunk, "position": [-0.2 * robot.height, 0, 0.2 * robot.height]}
    found["pack"] = reach | {"payloads": [pack | {"mass": 0.1 * robot.mass}], "duration": 5}
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hardware", default="realistic")
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    args = parser.parse_args()
    print("| robot | borne with no step or collision | not so |\n|---|---|---|")
    for name in args.robots:
        common, failed = {"robot": name, "hardware": args.hardware}, []
        for case, keys in (own := cases(load_robot(name))).items():
            end = simulate(scenario_from_data(common | keys), log=False).summary
            faults = {"fell": end.fell, "stepped": end.steps, "collided": end.collisions}
            failed += [f"{case}: {word}" for word, found in faults.items() if found][:1]
        print(f"| {name} | {len(own) - len(failed)} of {len(own)} | {'; '.join(failed)} |")


if __name__ == "__main__":
    main()
