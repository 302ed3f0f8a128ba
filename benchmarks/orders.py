"""The most CPU time that one tick takes after each kind of order, with `connect`'s controllers.

python benchmarks/orders.py [--robots g1 ...] [--orders maze catch ...] [--repeats 3]

Each cell is the worst tick of all the controllers, in ms. The simulation is repeatable, so each
tick counts with its least time over the repeats: that leaves out what other processes cost. Each
run has new controllers, so all is met for the first time.
"""

from __future__ import annotations

import argparse
import gc
import time
from typing import Any
from unittest import mock

import numpy as np

from seiko_drake import Robot, load_robot, scenario_from_data
from seiko_drake.control.signals.walk import Gait, WalkLimit
from seiko_drake.hardware.balance import StackBalance, at_cycle_rate
from seiko_drake.hardware.reading import PERIOD
from seiko_drake.hardware.simulated import SimulatedRobot
from seiko_drake.simulation.warm_up import load_kernels

AT = 0.2  # s: when the order is given


def box(x: float, y: float, *size: float, **keys: Any) -> dict[str, Any]:
    return {"size": list(size), "position": [x, y, size[2] / 2], **keys}


def maze(scale: float) -> list[dict[str, Any]]:
    """Twelve walls across a corridor, with a gap to the left and to the right in turn."""
    walls = [(10.1, side * 2.5, 22.2, 0.1) for side in (-1, 1)] + [(-1.0, 0.0, 0.1, 5.0)]
    walls += [(1 + 1.6 * k, 0.75 * (-1) ** k, 0.1, 3.5) for k in range(12)]
    return [box(*(scale * np.array([*wall, 1.0])).tolist()) for wall in walls]


def orders(robot: Robot) -> dict[str, dict[str, Any]]:
    """By name, the keys of a scenario."""
    scale = max(robot.height / 0.66, 1.0) if len(robot.effectors) < 5 else 1.6
    foot = next(effector.name for effector in robot.effectors if effector.in_contact)
    crate, random = [box(1.5 * scale, 0, 0.4, 0.4, 1)], np.random.default_rng(0)
    posts = [
        box(x, y, 0.3, 0.3, 1, rpy_deg=[0, 0, yaw])
        for x, y, yaw in random.uniform([2, -30, 0], [60, 30, 90], (500, 3)).tolist()
    ]
    rise = 0.12 * robot.height
    stairs = [box(2.3 + 0.2 * k, 0, 3.2 - 0.4 * k, 9, rise * (k + 1)) for k in range(3)]
    rail = [box(0.7, 0, 0.02, 3, 0.02, position=[0.7, 0, rise * 1.5], rpy_deg=[3, 20, 10])]
    feet = sum(effector.in_contact for effector in robot.effectors)
    force = [0, 14 * robot.mass, 0] if feet > 2 else [-8 * robot.mass, 0, 0]
    shove = {"at": AT, "over": 0.1, "body": robot.tree.root, "force": force}

    def order(duration: float, terrain: list[dict[str, Any]], **keys: Any) -> dict[str, Any]:
        return {"duration": duration, "terrain": terrain, "commands": [{"at": AT, **keys}]}

    return {
        "standing": {"duration": 0.3},
        "contact": order(1.5, [], effector=foot, contact="remove"),
        "walk": order(1.5, [], walk=[0.3, 0]),
        "stairs": order(4.0, stairs, walk=[0.3, 0]),
        "rail": order(4.0, rail, walk=[0.3, 0]),
        "near": order(1.0, crate, walk_to=[3 * scale, 0]),
        "far": order(1.0, crate, walk_to=[100, 0]),
        "maze": order(1.0, maze(scale), walk_to=[20.2 * scale, 0]),
        "posts": order(1.0, posts, walk_to=[65, 0]),
        "catch": {"duration": 1.5, "disturbances": [shove]},
    }


def run(robot: str, keys: dict[str, Any]) -> tuple[list[float], str]:
    """The CPU times of the ticks from the order on, and what went wrong."""
    scenario = scenario_from_data({"robot": robot, "hardware": "realistic", **keys})
    # The simulated motor board wants a motor map, which only Unitree's robots have.
    described, motors = scenario.robot.description, list(scenario.robot.joints)
    with mock.patch.dict(described, {"unitree": {"family": "hg", "motors": motors}} | described):
        body = SimulatedRobot(scenario)
        balance = StackBalance(at_cycle_rate(scenario), scripted=True)
    times, searched, gaits = [], 0.0, set()
    gc.collect()
    gc.freeze()  # as `connect` does
    while balance.time < keys["duration"] + searched:
        reading, start = body.read(), time.thread_time()
        command = balance.step(reading)
        times.append(time.thread_time() - start)
        body.command(command)
        body.advance()
        status = balance.status()
        searched += PERIOD * (status.walking["limit"][0] == WalkLimit.SEARCH)
        gaits.add(status.gait)
    gc.unfreeze()
    no_step = "disturbances" in keys and Gait.CATCHING not in gaits
    note = ", refused" * status.walk_outcome.refused + ", no step" * no_step
    return times[round(AT / PERIOD) - 1 :], note


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = list(orders(load_robot("go2")))
    parser.add_argument("--robots", nargs="+", default=["g1", "go2"])
    parser.add_argument("--orders", nargs="+", choices=names, default=names)
    parser.add_argument("--repeats", type=int, default=2)
    args = parser.parse_args()
    load_kernels()
    print(f"| worst tick, ms | {' | '.join(args.orders)} |\n{'|---' * (len(args.orders) + 1)}|")
    for robot in args.robots:
        cells = []
        for name in args.orders:
            runs = [run(robot, orders(load_robot(robot))[name]) for _ in range(args.repeats)]
            worst = np.min([times for times, _ in runs], axis=0).max()
            cells.append(f"{1e3 * worst:.1f}{runs[0][1]}")
        print(f"| {robot} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
