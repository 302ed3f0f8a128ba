"""How often each task succeeds, over random masses, sizes and places, on realistic hardware.

    python benchmarks/tasks.py [--trials 20] [--first-seed 1] [TASK ...]

A trial changes a shipped scenario. Its script is shifted to the new places, with an error of aim,
and then plays blind. The controllers are told of the terrain alone. It succeeds if the scenario's
goals are met, with no fall and no collision. What is set down must be within 3 cm and 10 degrees.
"""

import argparse
import copy
import math
import re
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from seiko_drake import Hold, Simulation, load_robot, load_scenario, scenario_from_data

AIM = 0.005  # m, each way
SHOVE = 0.5  # m/s


def shift(entry, key, by):
    entry[key] = np.add(entry[key], by[: len(entry[key])]).tolist()


def shift_script(data, start, end=None):
    """The targets before the first walk go by `start`, and those after it by `end`."""
    for command in data["commands"]:
        start = end if "walk_to" in command else start
        if "move_to" in command:
            shift(command, "move_to", start)


def scale_model(thing, folder, **factors):
    """Gives an object a copy of its file, in which these elements' first numbers are scaled."""
    text = Path(thing["model"]).read_text()
    for name, factor in factors.items():
        scaled = lambda found, by=factor: f"{found[1]}{float(found[2]) * by}"  # noqa: E731
        text = re.sub(rf'((?:<{name}>|<{name} value="|{name}="))(-?[\d.]+)', scaled, text)
    thing["model"] = str(folder / Path(thing["model"]).name)
    Path(thing["model"]).write_text(text)


def pick(data, random, _):
    """Places within 5 cm, 0.2 to 0.6 kg, and a radius of 25 to 35 mm."""
    (bottle,), (goal,), (table, _) = data["objects"], data["goal"], data["terrain"]
    start, end = random.uniform(-0.05, 0.05, (2, 3)) * [[1, 1, 1], [1, 1, 0]]
    start[0] += 0.02  # or it would start against the open fingers
    del data["duration"]  # a longer way takes longer
    table["position"][2] += start[2]
    shift(bottle, "position", start)
    bottle["mass"], bottle["cylinder"][0] = random.uniform([0.2, 0.025], [0.6, 0.035]).tolist()
    shift(goal, "at", end)
    goal["within"] = 0.03
    shift_script(data, start + random.uniform(-AIM, AIM, 3), end)


def carry(data, random, _):
    """Half to all of the mass, a width within 15%, and places within 2 and 5 cm."""
    (crate,), (goal,) = data["objects"], data["goal"]
    start, end = random.uniform(-1, 1, (2, 3)) * [[0.02, 0.05, 0], [0.02, 0.05, 0]]
    start[0] += 0.02  # or it would overhang the table
    wider = crate["box"][1] * random.uniform(-0.15, 0.15)
    crate["box"][1] += wider
    crate["mass"] *= random.uniform(0.5, 1)
    shift(crate, "position", start)
    shift(goal, "at", end)
    shift_script(data, start + random.uniform(-AIM, AIM, 3), end)
    for command in (command for command in data["commands"] if "move_to" in command):
        command["move_to"][1] += wider / 2 * (1 if command["effector"] == "left_hand" else -1)


def shove(data, random, _):
    """The whole mass is lifted, and then shoved from any side, standing or in a walk."""
    robot, (crate,) = load_robot(data["robot"]), data["objects"]
    lifted = next(k for k, command in enumerate(data["commands"]) if "walk_to" in command)
    walk = [{"walk": [-0.2, 0]}] * random.integers(2)
    crate["friction"], at = random.uniform(0.7, 0.9), 8 * math.sqrt(robot.height) + random.random()
    angle, force = random.uniform(0, 2 * np.pi), SHOVE * (robot.mass + crate["mass"]) / 0.1
    force = [force * math.cos(angle), force * math.sin(angle), 0]
    data |= {"commands": data["commands"][:lifted] + walk, "duration": at + 2.5, "goal": []}
    data["disturbances"] = [{"at": at, "over": 0.1, "body": robot.tree.root, "force": force}]
    for box in data["terrain"]:  # so that the catch has room
        if box["name"] == "table":
            box["size"][2], box["position"][2] = 0.02, box["size"][2] - 0.01


def door(data, random, folder):
    """A closer of 30 to 44 N, 12 to 18 kg, and a place within 2 cm."""
    (leaf,), place = data["objects"], random.uniform(-0.02, 0.02, 3) * [1, 1, 0]
    factors = random.uniform([0.75, 0.8], [1.1, 1.2])
    scale_model(leaf, folder, spring_reference=factors[0], mass=factors[1])
    for entry in (leaf, *data["terrain"]):
        shift(entry, "position", place)
    shift_script(data, place + random.uniform(-AIM, AIM, 3))


def cart(data, random, folder):
    """15 to 25 kg, half to all of the wheels' drag, and a place within 3 cm."""
    (thing,), place = data["objects"], random.uniform(-0.03, 0.03, 3) * [1, 1, 0]
    scale_model(thing, folder, mass=random.uniform(0.75, 1.25), damping=random.uniform(0.5, 1))
    shift(thing, "position", place)
    shift_script(data, place + random.uniform(-AIM, AIM, 3))


def grasp(data, random, folder):
    """A handle or a pole of 20 to 30 mm in radius, within 3 cm; a drawer's spring of 7 to 12 N."""
    (thing,), place = data["objects"], random.uniform(-0.03, 0.03, 3) * [1, 1, 0]
    if "model" in thing:
        factors = random.uniform([0.8, 0.7], [1.2, 1.2])
        scale_model(thing, folder, radius=factors[0], spring_reference=factors[1])
    else:
        thing["cylinder"][0] *= random.uniform(0.8, 1.2)
    shift(thing, "position", place)
    shift_script(data, place + random.uniform(-AIM, AIM, 3))


def rung(data, random, _):
    """4 to 6 cm deep, 12 to 20 cm high, and stepped on within 1 cm of its middle."""
    (bar,), place = data["terrain"], random.uniform([-0.03, 0, -0.08], [0.03, 0, 0])
    bar["size"][0] = random.uniform(0.04, 0.06)
    shift(bar, "position", place)
    shift(data["commands"][0], "step_to", np.add(place, [random.uniform(-0.01, 0.01), 0, 0]))


def posture(data, random, _):
    """The robot's mass is up to 5% off."""
    data["mass_error"] = random.uniform(-0.05, 0.05)


TASKS = {
    "g1-carry": carry,
    "valkyrie-carry": carry,
    "g1-carry+shove": shove,
    "valkyrie-carry+shove": shove,
    "g1-hands-pick": pick,
    "b1-z1-pick": pick,
    "g1-door": door,
    "g1-cart": cart,
    "g1-hands-drawer": grasp,
    "g1-hands-rail": grasp,
    "g1-hands-climb": grasp,
    "g1-rung": rung,
    **dict.fromkeys(["g1-sit", "g1-kneel", "g1-forearm", "g1-all-fours"], posture),
}


def play(task, seed):
    """The log of one trial."""
    name = task.partition("+")[0]
    data = copy.deepcopy(load_scenario(name).data) | {"seed": seed, "hardware": "realistic"}
    for thing in data.get("objects", ()):
        thing.pop("random", None)
    with tempfile.TemporaryDirectory() as folder:
        TASKS[task](data, np.random.default_rng(seed), Path(folder))
        return Simulation(scenario_from_data(data, name)).run()


def judge(task, log):
    """What went wrong, and how far from its place an object ended, mm."""
    summary, goals = log.summary, log.meta["scenario"]["goal"]
    problems = [summary.fall and f"fell {summary.fall}", *summary.missed, *summary.collisions]
    if task.endswith("+shove"):
        problems += ["dropped it"] * (Hold.HOLDING not in log.holding[-1])
    else:
        problems += ["the script did not end"] * summary.unfinished
    placed = TASKS[task] in (pick, carry)
    off = 1000 * math.dist(log.object_pose[-1, 0, 4:], goals[0]["at"]) if placed else None
    return [problem for problem in problems if problem], off


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(TASKS), metavar="TASK")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1)
    args = parser.parse_args()
    if unknown := set(args.tasks) - TASKS.keys():
        parser.error(f"no task {min(unknown)}; choose from {', '.join(TASKS)}")
    print("| task | trials | succeeded | furthest off, mm | what went wrong |\n" + "|---" * 5 + "|")
    for task in args.tasks:
        faults, distances = Counter(), []
        for seed in range(args.first_seed, args.first_seed + args.trials):
            problems, off = judge(task, play(task, seed))
            distances += [off] * (off is not None)
            print(f"{task}, seed {seed}: {'; '.join(problems) or 'met'}", flush=True)
            faults.update(re.sub(r" ?(at )?[\d.]+ [sm]\b| \[.*", "", p) for p in problems[:1])
        furthest = f"{max(distances):.0f}" if distances else ""
        wrong = "; ".join(f"{fault} ({count})" for fault, count in faults.items())
        met = args.trials - faults.total()
        print(f"| `{task}` | {args.trials} | {met} | {furthest} | {wrong} |", flush=True)


if __name__ == "__main__":
    main()
