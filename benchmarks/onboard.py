"""The stack under `hardware: realistic`: shipped scenarios, drift, and position servos.

python benchmarks/onboard.py [--robots g1 ...]
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from seiko_drake import Log, load_robot, load_scenario, scenario_from_data, simulate
from seiko_drake.scenario import shipped_scenarios

ROBOTS = ("valkyrie", "talos", "g1", "anymal", "go2")
KINDS = ("reach", "lean", "lift", "push", "terrain")
Runs = Iterator[tuple[str, dict[str, Any]]]


def scenarios(name: str) -> Runs:
    for scenario in (f"{name}-{kind}" for kind in KINDS):
        if scenario in shipped_scenarios():
            yield scenario, load_scenario(scenario).data


def steps(name: str, count: int = 8) -> Runs:
    """The feet take turns, from the hindmost, and each step is a sixth of the robot's height."""
    robot = load_robot(name)
    context, commands = robot.plant.CreateDefaultContext(), []
    places = {
        e.name: robot.effector_frame(e.name).CalcPoseInWorld(context).translation()[:2].copy()
        for e in robot.effectors
        if e.in_contact
    }
    feet = sorted(places, key=lambda foot: (places[foot][1] < 0, places[foot][0]))
    for foot in (feet * count)[:count]:
        places[foot] += [robot.height / 6, 0]
        commands.append({"effector": foot, "step_to": places[foot].tolist()})
    yield f"{name} taking {count} steps", {"robot": name, "commands": commands}


def servos(name: str) -> Runs:
    """A robot with two feet reaches, pushes a wall with 4% of its weight, and steps, on servos."""
    robot = load_robot(name)
    if "right_hand" not in (e.name for e in robot.effectors):
        return
    hand = robot.effector_frame("right_hand").CalcPoseInWorld(robot.plant.CreateDefaultContext())
    near = hand.translation() + robot.height * np.array([0.2, 0, 0.15])
    commands = [
        {"at": 0.1, "effector": "right_hand", "move_to": near, "over": 0.8},
        {"effector": "right_hand", "contact": "on_touch", "move_by": [0.07, 0, 0], "over": 0.5},
        {"effector": "right_hand", "push": 0.04 * robot.weight, "over": 0.5},
        {"wait": 2},
    ]
    wall = {"size": [0.1, 2, 2], "position": [near[0] + 0.11, 0, 1]}
    push = f"{name} at a wall", {"robot": name, "terrain": [wall], "commands": commands}
    for title, data in (next(scenarios(name)), push, *steps(name, 2)):
        yield (
            f"{title}, on servos",
            data | {"hardware": {"preset": "realistic", "motors": "position"}},
        )


def push(log: Log) -> str:
    """The true force in the last half second, and the one that was asked for."""
    (e,) = np.flatnonzero(np.isfinite(log.push_target[-1]))
    force = log.wrench_measured[log.t > log.t[-1] - 0.5, e, 3:].mean(axis=0) @ log.normal[-1, e]
    return f"{force:.1f} for {log.push_target[-1, e]:.1f}"


def row(name: str, seed: int) -> list[str]:
    common, faults = {"hardware": "realistic", "seed": seed}, []

    def run(runs: Runs) -> list[Log]:
        logs = []
        for title, data in runs:
            logs.append(log := simulate(scenario_from_data(common | data)))
            end = log.summary
            problems = [end.fall, *end.missed, *end.collisions]
            faults.extend(f"{title}: {problem}" for problem in filter(None, problems))
        return logs

    shipped, (stepping,), on_servos = run(scenarios(name)), run(steps(name)), run(servos(name))
    return [
        name,
        f"{sum(log.summary.ok for log in shipped)} of {len(shipped)}",
        f"{1e3 * stepping.summary.estimate_error['position']:.1f}",
        push(on_servos[1]) if on_servos else "",
        "; ".join(faults),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--seed", type=int, default=1, help="of the noise and the IMU's errors")
    args = parser.parse_args()
    print("| robot | goals met | drift, mm | push on servos, N | faults |\n" + "|---" * 5 + "|")
    for name in args.robots:
        print(f"| {' | '.join(row(name, args.seed))} |", flush=True)


if __name__ == "__main__":
    main()
