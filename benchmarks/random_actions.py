"""Counts falls under random actions: in `TeleopEnv`, and sent straight to the motors.

    python benchmarks/random_actions.py RESULTS.jsonl [--episodes 1000] [--duration 3] [--jobs N]

It can be stopped at any time. Run again, it goes on with the episodes that RESULTS lacks.

Episode k is of robot k % 5, with effector and joint actions in turn. An action is uniform over the
whole action space, and is held for 1 to 30 steps. Every second pair of a robot's episodes leaves
out the walk, and every second four the hands' contacts and hold, which take over the targets.
The same seeds give the joint actions of the motors, which are position servos. The last column is
the simulated time over the CPU time, with the resets.
"""

import argparse
import functools
import json
import math
import time
from pathlib import Path

import numpy as np
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import TeleopEnv, scenario_from_data
from seiko_drake.files.cores import usable_cores
from seiko_drake.files.workers import run_in_order
from seiko_drake.simulation.world import add_world

ROBOTS, KINDS, FPS = ("g1", "valkyrie", "talos", "anymal", "go2"), ("effectors", "joints"), 30


@functools.cache
def environment(robot, kind, duration):
    return TeleopEnv(robot, action=kind, cameras=[], duration=duration)


@functools.cache
def bare_robot(robot):
    builder = DiagramBuilder()
    scenario = scenario_from_data({"robot": robot, "hardware": {"motors": "position"}})
    plant, _, model = add_world(builder, scenario, visuals=False)
    return builder.Build(), plant, model, scenario.q_start


def actions(env, seed):
    random, turn = np.random.default_rng(seed), seed // len(ROBOTS)
    left_out = ("walk.",) * (turn // 2 % 2) + (".contact", "hold") * (turn // 4 % 2)
    unused = [any(part in name for part in left_out) for name in env.action_names]
    while True:
        action = random.uniform(env.action_space.low, env.action_space.high)
        yield from [np.where(unused, 0.0, action)] * random.integers(1, FPS + 1)


def through_seiko(env, seed):
    env.reset(seed=seed)
    for action in actions(env, seed):
        *_, terminated, truncated, info = env.step(action)
        if terminated or truncated:
            return info["fell"]


def to_the_motors(robot, seed, duration):
    """With no posture to compare with, a fall is a tilt of 60°, or a base at a third its height."""
    diagram, plant, model, start = bare_robot(robot)
    simulator, n = Simulator(diagram), len(start) - 7
    context = plant.GetMyMutableContextFromRoot(simulator.get_mutable_context())
    sent = actions(environment(robot, "joints", duration), seed)
    for step in range(round(duration * FPS)):
        target = np.r_[next(sent)[:n], np.zeros(n)]
        plant.get_desired_state_input_port(model).FixValue(context, target)
        simulator.AdvanceTo((step + 1) / FPS)
        q = plant.GetPositions(context, model)
        if math.hypot(q[1], q[2]) > math.sin(math.radians(60) / 2) or q[6] < start[6] / 3:
            return True
    return False


def episode(task):
    seed, duration = task
    robot, kind = ROBOTS[seed % len(ROBOTS)], KINDS[seed // len(ROBOTS) % 2]
    env, started = environment(robot, kind, duration), time.process_time()
    result = {"seed": seed, "duration": duration, "robot": robot, "kind": kind}
    result |= {"fell": through_seiko(env, seed), "cpu": time.process_time() - started}
    result["collided"] = env.simulation.finish().summary.collisions
    return result | {"time": env.simulation.time, "motors": to_the_motors(robot, seed, duration)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--duration", type=float, default=3.0)
    parser.add_argument("--jobs", type=int, default=usable_cores())
    args = parser.parse_args()
    with args.results.open("a+", buffering=1) as file:
        file.seek(0)
        results = [r for r in map(json.loads, file) if r["duration"] == args.duration]
        seeds = sorted(set(range(args.episodes)) - {result["seed"] for result in results})
        for result in run_in_order(episode, ((k, args.duration) for k in seeds), jobs=args.jobs):
            results.append(result)
            print(json.dumps(result), file=file)
    groups = {robot: [r for r in results if r["robot"] == robot] for robot in ROBOTS}
    print("| robot | episodes | falls | with a collision | falls, motors alone | real time |")
    print("|---" * 6 + "|")
    for name, group in [*groups.items(), ("all", results)]:
        fell, motors, t, cpu = (sum(r[k] for r in group) for k in ("fell", "motors", "time", "cpu"))
        collided, speed = sum(bool(r["collided"]) for r in group), t / max(cpu, 1e-9)
        print(f"| {name} | {len(group)} | {fell} | {collided} | {motors} | {speed:.1f}× |")
    print("seeds that fell:", [result["seed"] for result in results if result["fell"]])


if __name__ == "__main__":
    main()
