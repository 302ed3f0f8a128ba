"""Times the controllers beside their peers, in one run. Needs the extra `benchmarks`."""

from __future__ import annotations

import argparse
import runpy
import tempfile
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from unittest.mock import patch

import contenders
import daqp
import diagram_contenders as diagrams
import numpy as np
from threadpoolctl import threadpool_limits

from seiko_drake import Settings, load_robot
from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.schedule.scheduler import Scheduler
from seiko_drake.control.seiko import step
from seiko_drake.control.seiko.safety.proximity import Proximity
from seiko_drake.files import shipped
from seiko_drake.qp.program import Qp

BATCH = 200  # ticks that a contender runs before the next has its turn
PRESETS = ("paper", "default")


def race(field: dict[str, contenders.Contender], rounds: int) -> dict[str, float]:
    """Runs all in turn, round after round. Returns the median of each one's batch means, µs."""
    means = defaultdict(list)
    for k in range(rounds + 1):
        for name, contender in field.items():
            means[name].append(np.mean(contender(contenders.offsets(k * BATCH, BATCH))))
    return {name: 1e6 * float(np.median(times[1:])) for name, times in means.items()}


def table(rows: list[tuple]) -> None:
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) and cell < 100 else cell for cell in row)
        print("|", " | ".join(f"{c:.0f}" if isinstance(c, float) else str(c) for c in cells), "|")
    print(flush=True)


def peers(rounds: int) -> None:
    robot, seconds = load_robot("valkyrie"), (rounds + 2) * BATCH / 1e3
    example = runpy.run_path(str(shipped("diagrams") / "own_constraint.py"))["level_and_high"]
    with tempfile.TemporaryDirectory() as folder:
        placo_ik, placo_id = contenders.placo_solvers(robot, Path(folder))
        movers = {name: contenders.retargeter(robot, Settings.preset(name)) for name in PRESETS}
        movers |= {"Pink": contenders.pink_ik(robot), "PlaCo's kinematics": placo_ik}
        field = {name: contenders.at_limits(mover) for name, mover in movers.items()}
        field |= {"tracker": contenders.tracker(robot, Settings()), "PlaCo's dynamics": placo_id}
        field["diagram"], field["its plant"] = diagrams.diagram_and_plant(seconds)
        field["onboard"] = diagrams.onboard_walking(seconds)
        field["none"] = contenders.retargeter(robot, Settings())
        field["extended"] = contenders.retargeter(robot, Settings(), [example])
        us = race(field, rounds)
    us["both of PlaCo's"] = us["PlaCo's kinematics"] + us["PlaCo's dynamics"]
    rows = [("what", "µs", "beside", "µs", "ratio")]
    for what, ours, peer in (
        ("`Retargeter.step`", "default", "Pink"),
        ("", "default", "PlaCo's kinematics"),
        ("the same, `paper`", "paper", "Pink"),
        ("with an extension, in reach", "extended", "none"),
        ("the tracker", "tracker", "PlaCo's dynamics"),
        ("1 ms of `OnboardStack`, walking", "onboard", "both of PlaCo's"),
        ("1 ms of a logged simulation", "diagram", "its plant"),
    ):
        rows.append((what, us[ours], peer, us[peer], us[ours] / us[peer]))
    table(rows)


def stopwatch(function: Callable, times: list[float]) -> Callable:
    def wrapper(*args: object, **kwargs: object) -> object:
        began = perf_counter()
        result = function(*args, **kwargs)
        times.append(perf_counter() - began)
        return result

    return wrapper


def phases(rounds: int) -> None:
    places = {
        "scheduler": (Scheduler, "step"),
        "kinematics (Drake)": (Kinematics, "update"),
        "collision search": (Proximity, "step"),
        "derivatives, costs and constraints": (step, "assemble"),
        "QP in all": (Qp, "solve"),
        "of which DAQP": (daqp, "solve"),
        "integration": (step, "integrate"),
        "joint torques": (step, "publish"),
    }
    spent: dict[tuple[str, str], list[float]] = defaultdict(list)
    for preset in PRESETS:
        contender = contenders.retargeter(load_robot("valkyrie"), Settings.preset(preset))
        contender = contenders.at_limits(contender)
        with ExitStack() as stack:
            for name, (owner, method) in places.items():
                timed = stopwatch(getattr(owner, method), spent[name, preset])
                stack.enter_context(patch.object(owner, method, timed))
            contender(contenders.offsets(BATCH, rounds * BATCH))
    unit = 1e6 / (rounds * BATCH)
    rows = [(name, *(unit * sum(spent[name, preset]) for preset in PRESETS)) for name in places]
    table([("phase, µs", *PRESETS), *rows])


def solvers(rounds: int) -> None:
    robot, names, field = load_robot("valkyrie"), ("daqp", "osqp", "clarabel"), {}
    for name in names:
        field[f"{name} SEIKO"] = contenders.retargeter(robot, Settings(solver=name))
        field[f"{name} tracker"] = contenders.tracker(robot, Settings(solver=name))
    us = race(field, max(rounds // 8, 2))
    rows = [(name, us[f"{name} SEIKO"], us[f"{name} tracker"]) for name in names]
    table([("solver", "SEIKO, µs", "tracker, µs"), *rows])


PARTS = {f.__name__: f for f in (peers, phases, solvers)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--rounds", type=int, default=20)
    args = parser.parse_args()
    with threadpool_limits(1):
        for name in args.only:
            PARTS[name](args.rounds)


if __name__ == "__main__":
    main()
