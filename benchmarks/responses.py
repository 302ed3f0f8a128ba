"""How fast each robot obeys, with the default settings: a jump and two steps.

python benchmarks/responses.py [--robots g1 ...] [--hardware realistic]
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from seiko_drake import Log, Phase, Robot, load_robot, scenario_from_data, simulate

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
JUMP, STEP = 0.3, 0.2  # robot heights, forward


def run(common: dict[str, str], *commands: dict[str, Any], **keys: Any) -> Log:
    log = simulate(scenario_from_data({**common, "commands": list(commands), **keys}))
    if not log.summary.ok:
        raise RuntimeError(str(log.summary))
    return log


def jump(robot: Robot, common: dict[str, str]) -> str:
    """The simulated hand's top speed, and the time until it stays within 1 cm."""
    hand = next((e for e, own in enumerate(robot.effectors) if not own.in_contact), None)
    if hand is None:
        return ""
    move = {"effector": robot.effectors[hand].name, "move_by": [JUMP * robot.height, 0, 0]}
    log = run(common, move, duration=2.5)
    path = log.position_measured[:, hand]
    speed = np.linalg.norm(path[5:] - path[:-5], axis=1).max() / (log.t[5] - log.t[0])
    away = np.linalg.norm(path - log.position_target[:, hand], axis=1) > 0.01
    return f"{speed:.2f}, " + ("never" if away[-1] else f"{log.t[away][-1]:.1f}")


def steps(robot: Robot, common: dict[str, str]) -> list[str]:
    """Each step's time from the request to the loaded contact, and the unloading's share."""
    context = robot.plant.CreateDefaultContext()
    places = {
        e: robot.effector_frame(own.name).CalcPoseInWorld(context).translation()[:2].copy()
        for e, own in enumerate(robot.effectors)
        if own.in_contact
    }
    feet = sorted(places, key=lambda e: (places[e][1] < 0, places[e][0]))[:2]
    ahead = np.array([STEP * robot.height, 0])
    orders = [{"effector": robot.effectors[e].name, "step_to": places[e] + ahead} for e in feet]
    log = run(common, *orders)
    busy, unloading = log.phase != Phase.CONTACT, log.phase == Phase.UNLOADING
    return [f"{np.ptp(log.t[busy[:, e]]):.1f} ({np.ptp(log.t[unloading[:, e]]):.1f})" for e in feet]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--hardware", default="ideal")
    args = parser.parse_args()
    print("| robot | jump: m/s, s | first step (its unloading), s | second |\n|---|---|---|---|")
    for name in args.robots:
        robot, common = load_robot(name), {"robot": name, "hardware": args.hardware}
        print("|", " | ".join([name, jump(robot, common), *steps(robot, common)]), "|", flush=True)


if __name__ == "__main__":
    main()
