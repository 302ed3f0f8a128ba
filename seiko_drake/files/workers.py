"""Running tasks on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import functools
import gc
import logging
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from seiko_drake.errors import InputError, SeikoError

Task = TypeVar("Task")
Result = TypeVar("Result")

WORKER_PATIENCE = 30.0
"""s that a cluster may be without workers: time for one to start, or to start again."""

_AHEAD = 4  # tasks for each worker that may be under way, or wait for their turn to be read


def run_in_order(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Yields each task's result, in their order. It takes tasks only as they are needed."""
    gc.collect()  # or a pool's thread might, and OpenGL fails if a renderer is freed in another
    if scheduler is not None:
        with _connect(scheduler) as client:
            # As closures, so that Dask does not look inside them for tasks of its own.
            futures = (client.submit(lambda task=task: work(task), pure=False) for task in tasks)
            wait = functools.partial(_result, client, scheduler)
            yield from map(wait, _ahead(futures, lambda: sum(client.nthreads().values())))
    elif jobs == 1:
        yield from map(work, tasks)
    else:
        # A fork would copy Drake's threads in whatever state they are.
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            try:
                for future in _ahead((pool.submit(work, task) for task in tasks), lambda: jobs):
                    yield future.result()
            except BrokenProcessPool:
                raise SeikoError("a process was killed, perhaps for memory; lower --jobs") from None
            finally:
                pool.shutdown(cancel_futures=True)


def _ahead(futures: Iterable[Any], workers: Callable[[], int]) -> Iterator[Any]:
    waiting: deque[Any] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) > _AHEAD * max(workers(), 1):
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; in a clone, pip install ".[dask]"') from None
    try:
        return Client(address, timeout=5)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}); "
            "give the address that `dask scheduler` prints"
        ) from None


def _result(client: Any, address: str, future: Any) -> Any:
    """Waits for as long as the cluster has a worker, since a task may be slow."""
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
            if future.done():  # it ended just now, or the task itself raised this
                return future.result()
