"""How often a robot moves a bottle, and whether the whole-body scenarios meet their goals.

    python benchmarks/tasks.py [--trials 20] [--first-seed 1] [SCENARIO ...]

A trial draws the bottle's place, mass and radius, the table's height, and the place on the shelf.
The script is shifted to those places, with an error of aim. The controllers are told of the tables
alone. It succeeds if the bottle ends upright, within 3 cm of its place, and nothing has collided.
"""

import argparse
import copy
import math
import time

import numpy as np

from seiko_drake import Simulation, load_scenario, scenario_from_data

PICKS = ["g1-hands-pick", "b1-z1-pick"]
POSTURES = ["g1-sit", "g1-kneel", "g1-forearm", "g1-all-fours"]
SPREAD, AIM = 0.05, 0.005  # m, each way


def trial(data, seed):
    data, random = copy.deepcopy(data), np.random.default_rng(seed)
    (bottle,), (goal,), (table, _) = data["objects"], data["goal"], data["terrain"]
    start, end = random.uniform(-SPREAD, SPREAD, (2, 3)) * [[1, 1, 1], [1, 1, 0]]
    table["position"][2] += start[2]
    bottle["position"] = np.add(bottle["position"], start).tolist()
    bottle["mass"], bottle["cylinder"][0] = random.uniform([0.2, 0.025], [0.6, 0.035]).tolist()
    del bottle["random"]
    goal["at"], goal["within"] = np.add(goal["at"], end).tolist(), 0.03
    shift = start + random.uniform(-AIM, AIM, 3)
    for command in data["commands"]:
        shift = end if "walk_to" in command else shift
        if "move_to" in command:
            command["move_to"] = np.add(command["move_to"], shift).tolist()
    return data | {"seed": seed}


def run(data, name):
    """What went wrong, and where the objects have ended."""
    log = Simulation(scenario_from_data(data, name)).run()
    summary = log.summary
    problems = [summary.fall, *summary.missed, *summary.collisions]
    problems += ["the script did not end"] * summary.unfinished
    return "; ".join(filter(None, problems)), log.object_pose[-1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=PICKS + POSTURES)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    for name in args.scenarios:
        data, started = load_scenario(name).data, time.process_time()
        if name in POSTURES:
            for hardware in ("ideal", "realistic"):
                print(f"{name}, {hardware}: {run(data | {'hardware': hardware}, name)[0] or 'met'}")
            continue
        errors = []
        for seed in range(args.first_seed, args.first_seed + args.trials):
            problem, (pose,) = run(own := trial(data, seed), name)
            print(f"{name}, seed {seed}: {problem or 'met'}", flush=True)
            if not problem:
                errors.append(1000 * math.dist(pose[4:], own["goal"][0]["at"]))
        print(
            f"{name}: {len(errors)} of {args.trials}, at most {max(errors, default=0):.0f} mm off, "
            f"in {time.process_time() - started:.0f} s of CPU",
            flush=True,
        )


if __name__ == "__main__":
    main()
