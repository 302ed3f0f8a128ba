"""What speed.py times. Each contender takes the hand's offsets, and returns each step's time."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter

import numpy as np
import pink
import pinocchio
from peer_urdf import peer_urdf
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform

from seiko_drake import Retargeter, Robot, Settings
from seiko_drake.control.seiko.extension import Extension
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.track.tracker import Tracker

Contender = Callable[[np.ndarray], list[float]]
SWING, PERIOD = np.array([0.25, 0.05, 0.1]), 4.0  # m and s of the hand's motion
BEYOND = np.array([0.9, 0.0, 0.0])  # m


def offsets(first: int, count: int) -> np.ndarray:
    """The hand goes out and back at a steady speed."""
    phase = np.arange(first, first + count) * 1e-3 / PERIOD % 1
    return np.outer(1 - np.abs(2 * phase - 1), SWING)


def at_limits(contender: Contender) -> Contender:
    """The same motion, beyond the hand's reach. The robot has time to get as far as it can."""
    contender(np.linspace(np.zeros(3), BEYOND, 5000))
    return lambda moves: contender(moves + BEYOND)


def timed(prepare: Callable[[np.ndarray], object], step: Callable[[], object]) -> Contender:
    def run(moves: np.ndarray) -> list[float]:
        times = []
        for move in moves:
            prepare(move)
            began = perf_counter()
            step()
            times.append(perf_counter() - began)
        return times

    return run


def mover(seiko: Retargeter) -> Callable[[np.ndarray], None]:
    """Moves the first free effector, or else the centre of mass."""
    free = [effector.name for effector in seiko.robot.effectors if not effector.in_contact]
    if not free:
        com = seiko.desired.com
        return lambda move: seiko.set_com_target(com + 0.2 * move)
    start = seiko.pose(free[0]).translation()
    return lambda move: seiko.set_target(free[0], start + move)


def retargeter(robot: Robot, settings: Settings, extensions: Sequence[Extension] = ()) -> Contender:
    seiko = Retargeter(robot, settings, extensions=extensions)
    return timed(mover(seiko), seiko.step)


def tracker(robot: Robot, settings: Settings) -> Contender:
    """One tick, from the state to the torques, a little off SEIKO's moving posture."""
    seiko, controller = Retargeter(robot), Tracker(resolve(robot, settings))
    move_hand, noise = mover(seiko), np.random.default_rng(0)

    def run(moves: np.ndarray) -> list[float]:
        postures = []
        for move in moves:
            move_hand(move)
            postures.append(seiko.step().vector)
        return timed(prepare, controller.step)(postures)

    def prepare(desired: np.ndarray) -> None:
        size = len(controller.state)
        controller.desired.vector[:] = desired
        controller.state[:] = desired[:size] + noise.normal(scale=1e-4, size=size)

    return run


def pink_ik(robot: Robot) -> Contender:
    """`solve_ik` alone: Pink's own update of the kinematics is left out of its time."""
    model = pinocchio.buildModelFromXML(peer_urdf(robot), pinocchio.JointModelFreeFlyer())
    q = np.r_[robot.q_nominal[[4, 5, 6, 1, 2, 3, 0]], np.zeros(len(robot.joints))]
    for name, angle in zip(robot.joints, robot.q_nominal[7:], strict=True):
        q[model.joints[model.getJointId(name)].idx_q] = angle
    configuration = pink.Configuration(model, model.createData(), q)
    tasks = {
        effector.name: pink.FrameTask(
            effector.name, *((100.0, 100.0) if effector.in_contact else (4.0, 0.1))
        )
        for effector in robot.effectors
    }
    tasks |= {"com": pink.tasks.ComTask(4.0), "posture": pink.PostureTask(0.1)}
    for task in tasks.values():
        task.set_target_from_configuration(configuration)
    target = tasks["left_hand"].transform_target_to_world
    start, velocity = target.translation.copy(), np.zeros(model.nv)

    def prepare(move: np.ndarray) -> None:
        configuration.integrate_inplace(velocity, 1e-3)
        target.translation = start + move

    def step() -> None:
        velocity[:] = pink.solve_ik(configuration, tasks.values(), 1e-3, solver="daqp")

    return timed(prepare, step)


def placo_solvers(robot: Robot, folder: Path) -> tuple[Contender, Contender]:
    """PlaCo's two solvers, in a process that ends with this one."""
    environment = Path(__file__).parents[1] / ".venv-placo"
    python = environment / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "placo"], check=True)
    (folder / "robot.urdf").write_text(peer_urdf(robot))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    worker = subprocess.Popen([python, Path(__file__).with_name("placo_worker.py")], **pipes)
    q = robot.q_nominal
    setup = {
        "urdf": str(folder / "robot.urdf"),
        "posture": dict(zip(robot.joints, q[7:], strict=True)),
        "base": RigidTransform(Quaternion(q[:4]), q[4:7]).GetAsMatrix4().tolist(),
    }
    print(json.dumps(setup), file=worker.stdin, flush=True)

    def ask(name: str, moves: np.ndarray) -> list[float]:
        print(json.dumps([name, moves.tolist()]), file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    return lambda moves: ask("kinematics", moves), lambda moves: ask("dynamics", moves)
