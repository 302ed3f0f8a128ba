"""Times PlaCo for speed.py, in an environment of its own, since it pins its own Pinocchio.

The first line of input is the set-up. Each later one names a solver and lists the hand's offsets;
the answer lists each step's time.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import placo


def _posed_robot(setup: dict[str, Any]) -> Any:
    robot = placo.RobotWrapper(setup["urdf"], placo.Flags.ignore_collisions)
    for name, angle in setup["posture"].items():
        robot.set_joint(name, angle)
    robot.set_T_world_fbase(np.array(setup["base"]))
    robot.update_kinematics()
    return robot


def _stepper(setup: dict[str, Any], dynamic: bool) -> Callable[[list[float]], float]:
    robot = _posed_robot(setup)
    solver = (placo.DynamicsSolver if dynamic else placo.KinematicsSolver)(robot)
    solver.dt = 1e-3
    for foot in ("left_foot", "right_foot"):
        task = solver.add_frame_task(foot, robot.get_T_world_frame(foot))
        task.configure(foot, "hard", 1.0, 1.0)
        if dynamic:
            contact = solver.add_planar_contact(task)
            contact.length, contact.width, contact.mu = 0.22, 0.14, 0.5
    com = solver.add_com_task(robot.com_world())
    com.configure("com", "soft", 1.0)
    posture = solver.add_joints_task()
    for name, angle in setup["posture"].items():
        posture.set_joint(name, angle)
    posture.configure("posture", "soft", 1e-3)
    if dynamic:
        solver.enable_torque_limits(True)
        moving, start = com, robot.com_world().copy()
    else:
        solver.enable_joint_limits(True)
        solver.enable_velocity_limits(True)
        for hand in ("right_hand", "left_hand"):
            task = solver.add_frame_task(hand, robot.get_T_world_frame(hand))
            task.configure(hand, "soft", 1.0, 1e-3)
        moving, start = task.position(), robot.get_T_world_frame("left_hand")[:3, 3].copy()

    def step(offset: list[float]) -> float:
        moving.target_world = start + np.array(offset) * (0.1 if dynamic else 1.0)
        began = perf_counter()
        result = solver.solve(True)
        robot.update_kinematics()
        took = perf_counter() - began
        if dynamic and not result.success:
            raise RuntimeError("PlaCo's dynamics solver failed")
        return took

    return step


def main() -> None:
    setup = json.loads(input())
    steppers = {"kinematics": _stepper(setup, False), "dynamics": _stepper(setup, True)}
    for line in sys.stdin:
        name, offsets = json.loads(line)
        print(json.dumps([steppers[name](offset) for offset in offsets]), flush=True)


if __name__ == "__main__":
    main()
