"""How closely a hand follows a wave: its gain, its lag, and how much it buzzes.

python benchmarks/hands.py [--robots g1 ...] [--motions x y z roll ...] [--hertz 1 ...]
                           [--walking] [--streamed]

The wave is ±15 cm or ±45°. Above 1 Hz it shrinks, so that its top speed stays the same.
"""

import argparse
import itertools

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.multibody.tree import JacobianWrtVariable
from pydrake.systems.framework import LeafSystem
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

from seiko_drake import Command, Simulation, Status, load_robot, scenario_from_data
from seiko_drake.control.settings.tuning import resolve

MOTIONS = ("roll", "pitch", "yaw", "x", "y", "z")
START, SETTLED = 1.5, 3.0  # s: the wave starts, and is measured from


class Wave(LeafSystem):
    """Brings the hand out in front, and waves it. In a walk the wave goes with the base."""

    def __init__(self, robot, axis, amplitude, hertz, *, walking, streamed):
        super().__init__()
        self.robot, self.axis, self.amplitude, self.hertz = robot, axis, amplitude, hertz
        self.hand = next(e.name for e in robot.effectors if not e.in_contact)
        context = robot.plant.CreateDefaultContext()
        self.X_WE = robot.effector_frame(self.hand).CalcPoseInWorld(context)
        self.walking, self.command, self.sample = walking, Command(robot), None
        # A hand that hangs low cannot tip up about a fixed point: its wrist would be out of reach.
        up = 0.25 if MOTIONS[axis] == "pitch" else 0.05
        self.centre = self.X_WE.translation() + robot.height * np.array([0.05, 0.0, up])
        self.centre[1] += 0.08 * np.sign(np.round(self.centre[1], 1))
        random, self.sent = np.random.default_rng(0), np.arange(0, 60, 1 / 60)
        self.arrives = self.sent + random.uniform(0, 0.008, len(self.sent)) if streamed else None
        self.noise = random.normal(0, 0.001, (len(self.sent), 3))
        self.status = self.DeclareVectorInputPort("status", Status.size(robot))
        self.DeclareVectorOutputPort("command", Command.size(robot), self.calc)
        if walking:
            self.command.walk(0.3, 0)

    def wave(self, t):
        t = np.maximum(t - START, 0)
        return self.amplitude * np.minimum(2 * t, 1) * np.sin(2 * np.pi * self.hertz * t)

    def calc(self, context, output):
        t, noise = context.get_time(), 0.0
        if self.arrives is not None:
            k = max(np.searchsorted(self.arrives, t) - 1, 0)
            t, noise = self.sent[k], self.noise[k]
        if t != self.sample:
            self.sample, offset = t, self.wave(t) * np.eye(6)[self.axis]
            target = self.centre + offset[3:] + noise
            if self.walking:
                base = Status(self.robot, self.status.Eval(context)).walking["base"][0]
                target[:2] += base[:2]
            if self.axis < 3:
                turn = RotationMatrix(Rotation.from_rotvec(offset[:3]).as_matrix())
                target = RigidTransform(turn @ self.X_WE.rotation(), target)
            self.command.set_target(self.hand, target)
        output.SetFromVector(self.command.vector)


def _amplitude(axis, hertz):
    return (np.pi / 4 if axis < 3 else 0.15) / max(hertz, 1.0)


def follow(name, motion, *, hertz=1.0, walking=False, streamed=False, hardware="realistic", **more):
    """The log, and the simulated hand's gain, lag in s, and RMS above 5 Hz in m or rad."""
    axis = MOTIONS.index(motion)
    amplitude = more.pop("amplitude", _amplitude(axis, hertz))
    keys = {"robot": name, "hardware": hardware, "duration": SETTLED + 2 / hertz, **more}
    scenario = scenario_from_data(keys)
    robot = scenario.robot
    wave = Wave(robot, axis, amplitude, hertz, walking=walking, streamed=streamed)
    log = Simulation(scenario, teleop=wave).run()
    rows, context, followed = log.t > SETTLED, robot.plant.CreateDefaultContext(), []
    for q in log.q_measured[rows]:
        robot.plant.SetPositions(context, q)
        X_WE = robot.effector_frame(wave.hand).CalcPoseInWorld(context)
        turn = Rotation.from_matrix((X_WE.rotation() @ wave.X_WE.rotation().inverse()).matrix())
        followed.append(np.r_[turn.as_rotvec(), X_WE.translation() - walking * np.r_[q[4:6], 0]])
    y, phase = np.array(followed)[:, axis], 2 * np.pi * hertz * (log.t[rows] - START)
    sine, cosine = 2 * np.mean(y * np.sin(phase)), 2 * np.mean(y * np.cos(phase))
    spectrum = np.fft.rfft((y - y.mean()) * np.hanning(len(y))) / len(y)
    fast = np.fft.rfftfreq(len(y), log.t[1] - log.t[0]) > 5
    buzz = np.sqrt(16 / 3 * np.sum(np.abs(spectrum[fast]) ** 2))  # less the window's loss
    lag = -np.arctan2(cosine, sine) / (2 * np.pi * hertz)
    return log, np.hypot(sine, cosine) / (amplitude or np.nan), lag, buzz


def attainable(name, motion, hertz=1.0):
    """The share of the wave's top speed that the arm alone has, within its motors' speed limits."""
    robot, axis = load_robot(name), MOTIONS.index(motion)
    hand = next(e for e in robot.effectors if not e.in_contact)
    plant, world = robot.plant, robot.plant.world_frame()
    context, frame = plant.CreateDefaultContext(), robot.effector_frame(hand.name)
    J = plant.CalcJacobianSpatialVelocity(
        context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
    )
    rows = slice(0 if axis < 3 else 3, 6)
    top = 2 * np.pi * hertz * _amplitude(axis, hertz) * np.eye(6)[axis]
    limits = np.where(resolve(robot).tuning.joints["arm"], robot.velocity_limit, 0.0)
    A, bounds = np.c_[J[rows, 6:], -top[rows]], [*zip(-limits, limits, strict=True), (0, None)]
    return linprog(-np.eye(len(bounds))[-1], A_eq=A, b_eq=0 * top[rows], bounds=bounds).x[-1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", nargs="+", default=["valkyrie", "talos", "g1", "anymal"])
    parser.add_argument("--motions", nargs="+", default=MOTIONS, choices=MOTIONS)
    parser.add_argument("--hertz", nargs="+", type=float, default=[1.0])
    parser.add_argument("--walking", action="store_true")
    parser.add_argument("--streamed", action="store_true", help="60 Hz, with jitter and noise")
    options = vars(parser.parse_args())
    print("| robot | motion | Hz | gain | lag, ms | above 5 Hz, mm or mrad | attainable | faults |")
    print("|---" * 8 + "|")
    for name, motion, hertz in itertools.product(*map(options.pop, ("robots", "motions", "hertz"))):
        log, gain, lag, buzz = follow(name, motion, hertz=hertz, **options)
        s = log.summary
        trouble = [f"{s.self_collisions} collisions"] * bool(s.self_collisions) + ["fell"] * s.fell
        trouble += ["stepped"] * bool(s.catches)
        figures = f"{gain:.3f} | {1e3 * lag:.0f} | {1e3 * buzz:.2f}"
        figures += f" | {attainable(name, motion, hertz):.2f}"
        print(f"| {name} | {motion} | {hertz:g} | {figures} | {', '.join(trouble)} |", flush=True)
