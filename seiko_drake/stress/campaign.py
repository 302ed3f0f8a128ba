"""Campaigns of random episodes under full dynamics."""

from __future__ import annotations

import gc
import logging
import multiprocessing
import time
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any

from seiko_drake.errors import InputError, SeikoError
from seiko_drake.log.summary import Summary
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.file import scenario_from_data
from seiko_drake.simulation.run import simulate
from seiko_drake.stress.episode import random_episode

SLIP = 0.01
"""m. A loaded contact that slides further has slipped."""

WORKER_PATIENCE = 30.0
"""s that a cluster may be without workers: time for one to start, or to start again."""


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
    if scheduler is not None:
        yield from _on_cluster(tasks, scheduler)
    elif min(jobs, len(tasks)) == 1:
        yield from map(run_episode, tasks)
    else:
        # A fork would copy Drake's threads in whatever state they are.
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(min(jobs, len(tasks)), context) as pool:
            try:
                yield from pool.map(run_episode, tasks)
            except BrokenProcessPool:
                raise SeikoError("a process was killed, perhaps for memory; lower --jobs") from None
            finally:
                pool.shutdown(cancel_futures=True)


def _on_cluster(tasks: Sequence[tuple[int, dict[str, Any]]], address: str) -> Iterator[Episode]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; in a clone, pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` prints"
        ) from None
    with client:
        # As closures, so that Dask does not look inside the scenarios for tasks of its own.
        futures = [client.submit(lambda task=task: run_episode(task), pure=False) for task in tasks]
        for future in futures:
            yield _result(client, future, address)


def _result(client: Any, future: Any, address: str) -> Episode:
    """Waits for as long as the cluster has a worker, since an episode may be slow."""
    last_seen, said = time.monotonic(), False
    while True:
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > WORKER_PATIENCE:
            raise InputError(
                f"--scheduler: {address!r} has had no worker for {WORKER_PATIENCE:g} s; "
                f"start one with `dask worker {address}`"
            )
        elif not said:
            said = True
            logging.getLogger("seiko_drake").warning("Waiting for a worker to join %s...", address)
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if future.done():  # it ended just now, or the episode itself raised this
                return future.result()
