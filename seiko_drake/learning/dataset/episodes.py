"""Cutting logs into episodes, and those into short pieces of frames."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.learning.limbs import Row
from seiko_drake.log.file import Log, read_blocks
from seiko_drake.robot import robot_from_description
from seiko_drake.scenario.file import scenario_from_data
from seiko_drake.scenario.model import Scenario

PIECE = 90
"""Frames in one worker's task. However long an episode is, all cores share it."""


@dataclass(frozen=True)
class Episode:
    log: str
    start: float
    end: float
    """By the log's clock, s."""
    frames: int
    """At most: the log's rows may end a little before its summary does."""
    key: str
    """The same for a copy of the log under another name."""


def first_row(path: str | os.PathLike[str]) -> Log:
    """A log's `meta` and its first row, if it has one."""
    log = next(read_blocks(path, 1))
    if (log.target_mode < 0).any() and np.isnan(log.joint_position_sensed).all():
        raise InputError(
            f"{path}: an earlier release wrote this log, without the sensors and most commands; "
            "run its scenario or its recording again"
        )
    return log


def logged_scenario(meta: dict[str, Any]) -> Scenario:
    """With the robot as it was then. Of a robot in another process, no object's place is known."""
    node = Node(meta, "the log", "meta")
    robot = robot_from_description(node["description"].value)
    if list(robot.joints) != meta["joints"]:
        raise InputError("the robot's files have changed since the log was written")
    unknown = ("objects", "goal") if node["summary"].get("estimated", False).boolean() else ()
    data = {key: value.value for key, value in node["scenario"].items() if key not in unknown}
    return scenario_from_data(data, node["name"].text(), robot=robot)


def find_episodes(path: str, log: Log, fps: int, tick: float) -> list[Episode]:
    """One for each kept take, or the whole of a log that has no take."""
    if not len(log.t):
        return []
    summary, first = log.summary, float(log.t[0])
    spans = [(max(t.start, first), t.end) for t in summary.takes if t.outcome == "kept"]
    # A run's first tick took a time that no other's did, to the nanosecond.
    timed = log.solve_time.tolist() if np.isfinite(log.solve_time).all() else summary.wall_time
    run = json.dumps([log.meta["scenario"], timed])
    return [
        Episode(
            path, start, end, frames, hashlib.sha256(f"{run} {start}".encode()).hexdigest()[:16]
        )
        for start, end in (spans if summary.takes else [(first, summary.duration)])
        if (frames := math.floor((end - start + tick / 2) * fps + 1e-6)) > 0
    ]


def cut(episodes: list[Episode], fps: int, tick: float) -> Iterator[tuple[Episode, list[Row]]]:
    """The nearest row to each frame of a piece, and to the frame after it.

    The episodes are one log's, in order.
    """
    waiting, done, rows = list(episodes), 0, []
    for block in read_blocks(episodes[0].log):  # to its end, where the checksums are
        while waiting:
            episode = waiting[0]
            k = block.t.searchsorted(episode.start + round(done / fps / tick) * tick - tick / 2)
            if k == len(block.t):
                break
            if within := block.t[k] < episode.end + 1e-9:  # or it may be of the next scene
                rows.append({name: array[k].copy() for name, array in block.arrays.items()})
            done += 1
            if done > episode.frames or not within:
                yield from [(episode, rows)] * (len(rows) > 1)
                waiting, done, rows = waiting[1:], 0, []
            elif len(rows) > PIECE:
                yield episode, rows
                rows = rows[-1:]
    if len(rows) > 1:
        yield waiting[0], rows
