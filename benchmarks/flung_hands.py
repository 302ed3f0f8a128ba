"""Streams fast, random motions with glitches to all hands, beside a wall and a table.

Commands alone must cause no fall, no collision and no step.
"""

import argparse

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.systems.framework import LeafSystem
from scipy.spatial.transform import Rotation

from seiko_drake import Command, Simulation, load_robot, scenario_from_data


class Flung(LeafSystem):
    """Each coordinate of each hand is a sum of three sines of up to 2 Hz, sampled at 60 Hz."""

    def __init__(self, robot, random, walking):
        super().__init__()
        context, self.height = robot.plant.CreateDefaultContext(), robot.height
        names = [e.name for e in robot.effectors if not e.in_contact]
        self.poses = {name: robot.effector_frame(name).CalcPoseInWorld(context) for name in names}
        shape = len(names), 6, 3
        self.rates = 2 * np.pi * 2.0 ** random.uniform(-3, 1, shape)
        self.sizes = random.normal(size=shape) * random.choice([0.05, 0.15, 0.3])
        self.oriented, self.sample = random.random(len(names)) < 0.5, -1
        self.glitches = random.normal(0, 0.3, (3600, 3)) * (random.random((3600, 1)) < 0.01)
        self.command, self.speed = Command(robot), 0.3 * walking
        if walking:
            self.command.walk(self.speed, 0)
        self.DeclareVectorOutputPort("command", Command.size(robot), self.calc)

    def calc(self, context, output):
        if (sample := int(60 * context.get_time())) != self.sample:
            self.sample, t = sample, sample / 60
            offsets = (self.sizes * np.sin(self.rates * t)).sum(axis=2)
            for k, (name, X_WE) in enumerate(self.poses.items()):
                target = X_WE.translation() + self.height * offsets[k, 3:] + self.glitches[sample]
                target[0] += self.speed * t
                if self.oriented[k]:
                    turn = RotationMatrix(Rotation.from_rotvec(3 * offsets[k, :3]).as_matrix())
                    target = RigidTransform(turn @ X_WE.rotation(), target)
                self.command.set_target(name, target)
        output.SetFromVector(self.command.vector)


def episode(name, seed, duration=6.0, hardware="realistic"):
    """Every third seed walks, on a bare floor."""
    robot, walking = load_robot(name), seed % 3 == 2
    h = robot.height
    terrain = [
        {"name": "wall", "size": [0.1, 3, 3], "position": [0.25 + 0.6 * h + 0.3 * (h < 0.6), 0, 1]},
        {"name": "table", "size": [1, 0.6, 0.8 * h], "position": [0, 0.65 + 0.3 * h, 0.4 * h]},
    ]
    keys = {"robot": name, "hardware": hardware, "duration": duration, "seed": seed}
    scenario = scenario_from_data(keys | ({} if walking else {"terrain": terrain}))
    return Simulation(scenario, teleop=Flung(robot, np.random.default_rng(seed), walking)).run()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=["valkyrie", "talos", "g1", "anymal"])
    parser.add_argument("--seed", type=int, default=0, help="the first one")
    parser.add_argument("--episodes", type=int, default=12)
    parser.add_argument("--hardware", default="realistic")
    args = parser.parse_args()
    print("| robot | falls | collisions | catching steps | failed solves |\n" + "|---" * 5 + "|")
    for name in args.robots:
        seeds = range(args.seed, args.seed + args.episodes)
        ends = {seed: episode(name, seed, hardware=args.hardware).summary for seed in seeds}
        kinds = "fell", "collisions", "catches", "failed_solves"
        cells = ([seed for seed, end in ends.items() if getattr(end, kind)] for kind in kinds)
        print(f"| {name} |", *(f"{len(cell)} {cell or ''} |" for cell in cells), flush=True)
