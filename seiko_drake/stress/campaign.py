"""Campaigns of random episodes under full dynamics."""

from __future__ import annotations

import gc
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from seiko_drake.files.workers import run_in_order
from seiko_drake.log.summary import Summary
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.file import scenario_from_data
from seiko_drake.simulation.run import simulate
from seiko_drake.stress.episode import random_episode

SLIP = 0.01
"""m. A loaded contact that slides further has slipped."""


@dataclass(frozen=True)
class Episode:
    seed: int
    data: dict[str, Any]
    """The scenario, ready to be saved."""
    summary: Summary

    @property
    def faults(self) -> list[str]:
        """What went wrong, in words. A slip is reported apart, since it does no harm by itself."""
        summary = self.summary
        faults = [f"fell {summary.fall}"] * summary.fell + summary.collisions
        return faults + [f"{summary.failed_solves} failed solves"] * bool(summary.failed_solves)

    @property
    def slipped(self) -> bool:
        return self.summary.slip > SLIP


def episode_data(
    robot: Robot, base: dict[str, Any], seed: int, duration: float, mix: Collection[str] = ()
) -> dict[str, Any]:
    """A scenario: `base`, which names the robot and the settings, and this seed's commands."""
    commands = random_episode(robot, seed, duration, mix)
    return {**base, "duration": duration, "may_be_refused": True, **commands}


def run_episode(task: tuple[int, dict[str, Any]]) -> Episode:
    seed, data = task
    gc.collect()  # the last diagram is large, but too few objects to set off the collector
    scenario = scenario_from_data(data, name=f"seed-{seed}")
    return Episode(seed, scenario.data, simulate(scenario, log=False).summary)


def run_campaign(
    tasks: Sequence[tuple[int, dict[str, Any]]], *, jobs: int = 1, scheduler: str | None = None
) -> Iterator[Episode]:
    """Runs (seed, scenario) pairs here or on a Dask cluster, and yields them in their order."""
    return run_in_order(run_episode, tasks, jobs=min(jobs, len(tasks)), scheduler=scheduler)
