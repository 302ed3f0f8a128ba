"""Campaigns of random episodes under full dynamics."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import gc
import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from seiko_drake.files import atomic_write
from seiko_drake.files.cache import code_digest, digest
from seiko_drake.files.workers import run_in_order
from seiko_drake.log.summary import Summary
from seiko_drake.robot import Robot, load_robot
from seiko_drake.scenario.file import scenario_from_data
from seiko_drake.simulation.run import Simulation
from seiko_drake.stress.episode import random_episode
from seiko_drake.stress.faults import SLIP, Fault, FaultWatch

Task = tuple[int, dict[str, Any]]
"""A seed, and its scenario."""


@dataclass(frozen=True)
class Episode:
    seed: int
    data: dict[str, Any]
    """The scenario, ready to be saved."""
    summary: Summary
    faults: list[Fault]
    """In the order of time. A slip is none, since it does no harm by itself."""
    shoves: list[float]
    """m/s, of those that came before the end."""

    @property
    def slipped(self) -> bool:
        return self.summary.slip > SLIP

    def first(self, kind: str) -> Fault | None:
        return next((fault for fault in self.faults if fault.kind == kind), None)


def episode_data(
    robot: Robot, base: dict[str, Any], seed: int, duration: float, mix: Collection[str] = ()
) -> dict[str, Any]:
    """A scenario: `base`, which names the robot and the settings, and this seed's commands."""
    commands = random_episode(robot, seed, duration, mix)
    return {**base, "duration": duration, "seed": seed % 2**32, "may_be_refused": True, **commands}


def run_episode(task: Task) -> Episode:
    seed, data = task
    gc.collect()  # the last diagram is large, but too few objects to set off the collector
    simulation = Simulation(scenario_from_data(data, name=f"seed-{seed}"), log=False)
    summary = simulation.run(watch := FaultWatch(simulation)).summary
    shoves = [speed for at, speed in watch.shoves.items() if at < summary.duration]
    return Episode(seed, data, summary, watch.faults, shoves)


def run_campaign(
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    folder: Path | None = None,
) -> Iterator[Episode]:
    """Runs the tasks here or on a Dask cluster, and yields them in their order.

    Results are kept in `folder`. One that is there is used, if the same code made it.
    """
    if folder is None:
        yield from run_in_order(run_episode, tasks, jobs=jobs, scheduler=scheduler)
        return
    folder.mkdir(parents=True, exist_ok=True)
    work = (read_episode(folder, task) or task for task in tasks)
    for episode in run_in_order(_run_unless_done, work, jobs=jobs, scheduler=scheduler):
        if read_episode(folder, task := (episode.seed, episode.data)) is None:
            with atomic_write(_path(folder, task), "w") as file:
                json.dump(dataclasses.asdict(dataclasses.replace(episode, data={})), file)
        yield episode


def read_episode(folder: Path, task: Task) -> Episode | None:
    """The result that `run_campaign` has kept, unless there is none or it is damaged."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(_path(folder, task).read_bytes())
        faults = [Fault(**fault) for fault in kept["faults"]]
        return Episode(*task, Summary.from_data(kept["summary"]), faults, kept["shoves"])
    return None


def _run_unless_done(work: Task | Episode) -> Episode:
    return work if isinstance(work, Episode) else run_episode(work)


def _path(folder: Path, task: Task) -> Path:
    seed, data = task
    return folder / f"{seed}-{digest(data, _version(data['robot']))}.json"


@functools.cache
def _version(robot: str) -> str:
    """Of the code and the description, as this process first saw them."""
    return digest(code_digest("**/*.py"), load_robot(robot).description)
