"""The stack under `hardware: realistic`: shipped scenarios, drift, joint speeds and servos.

python benchmarks/onboard.py [scenarios] [standing] [steps] [jumps] [servos] [--robots g1 ...]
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


def standing(name: str) -> Runs:
    yield f"{name} standing for a minute", {"robot": name, "duration": 60}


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


def jumps(name: str) -> Runs:
    """Every hand, or else the trunk, gets a random pose up to 2 m away every 0.8 s."""
    robot, random = load_robot(name), np.random.default_rng(1)
    hands = [e.name for e in robot.effectors if not e.in_contact]
    trunk = {} if hands else {"trunk": {"body": robot.tree.root, "kind": "free"}}
    commands = [
        {
            "at": at,
            "effector": hand,
            "move_to": random.uniform([-1.5, -1.5, 0], 1.5),
            "rpy_deg": random.uniform(-90, 90, 3),
        }
        for at in np.arange(0.2, 9, 0.8)
        for hand in hands or trunk
    ]
    yield (
        f"{name} under jumps",
        {"robot": name, "effectors": trunk, "commands": commands, "duration": 10},
    )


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


def figures(log: Log) -> str:
    summary, error = log.summary, log.summary.estimate_error
    faults = [summary.fall, *summary.missed, *summary.collisions]
    faults += [f"{summary.failed_solves} failed solves"] * (summary.failed_solves > 0)
    speed = np.abs(np.diff(log.q_measured[:, 7:], axis=0)).max() / np.diff(log.t).max()
    words = [
        "; ".join(filter(None, faults)) or "ok",
        f"{summary.duration:.0f} s",
        f"estimate {1e3 * error['position']:.1f} mm and {error['velocity']:.4f} m/s off",
        f"slip {1e3 * summary.slip:.1f} mm",
        f"fastest joint {speed:.2f} rad/s",
    ]
    force = np.einsum("nei,nei->ne", log.wrench_measured[..., 3:], log.normal)
    for e in np.flatnonzero(np.isfinite(log.push_target).any(axis=0)):
        asked = log.push_target[:, e]
        held = asked[np.flatnonzero((asked[125:] == asked[:-125]) & (asked[125:] > 0))[0]]
        words.append(f"pushes {force[asked == held, e][-125:].mean():.1f} N for {held:.1f}")
    return ", ".join(words)


def main() -> None:
    parts = {part.__name__: part for part in (scenarios, standing, steps, jumps, servos)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--robots", nargs="+", default=ROBOTS)
    parser.add_argument("--seed", type=int, default=1, help="of the noise and the IMU's errors")
    args = parser.parse_args()
    for part in args.parts:
        for name in args.robots:
            for title, data in parts[part](name):
                log = simulate(
                    scenario_from_data({"hardware": "realistic", "seed": args.seed} | data)
                )
                print(f"{title}: {figures(log)}", flush=True)


if __name__ == "__main__":
    main()
