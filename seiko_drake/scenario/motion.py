"""Turning timed samples, such as motion capture, into the tracks that `follow` plays."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Sequence
from math import isfinite
from pathlib import Path

import numpy as np

from seiko_drake.files import Node, unknown_name
from seiko_drake.files.table import TIME_NAMES, Columns, read_table, tidy_name
from seiko_drake.files.units import DEGREES, METRES, SECONDS, split_unit

_POSITION = ("x", "y", "z")
_QUATERNION = ("qw", "qx", "qy", "qz")
_ANGLES = ("roll_deg", "pitch_deg", "yaw_deg")
_PARTS = (*_POSITION, *_QUATERNION, *_ANGLES)
_MISSPELT = 0.85  # how alike two names are, from 0 to 1
_MANY_SAMPLES = 20

_log = logging.getLogger("seiko_drake")

Tracks = dict[str, np.ndarray]
Meanings = dict[str, tuple[str, str]]
"""The effector and the part that each name of a column stands for."""


def read_columns(node: Node, folder: Path) -> Columns:
    """The value of `follow`: the path of a CSV file, or a mapping of the same columns."""
    if not isinstance(node.value, dict):
        return read_table(folder / Path(node.text()).expanduser())
    values = {tidy_name(name): _column(column) for name, column in node.items()}
    if len({len(column) for column in values.values()}) != 1:
        raise node.error("give columns of one length, such as {t: [0, 1], x: [0, 0.1], ...}")
    return Columns(node.where, values)


def _column(node: Node) -> np.ndarray:
    if isinstance(node.value, list) and all(type(x) is float and isfinite(x) for x in node.value):
        return np.array(node.value)  # as a log stores it, with up to millions of samples
    return np.array([np.nan if cell.value is None else cell.number() for cell in node.elements()])


def read_motion(
    columns: Columns, effectors: Sequence[str], only: str | None
) -> tuple[np.ndarray, Tracks, Tracks]:
    """Times from 0, and each effector's positions and quaternions with the gaps filled.

    Columns that name no effector belong to `only`. If it is given, the others are left out.
    """
    values = _used_columns(columns, meanings := _meanings(effectors, only))
    time_names = [name for name in values if name in TIME_NAMES]
    if len(time_names) != 1:
        raise columns.error("give one time column, named `t`")
    rows, times = _times(columns, values.pop(time_names[0]))
    if time_names[0] in columns.values and time_names[0] != "seconds":
        _warn_if_slow(columns, time_names[0], times)
    values = {name: column[rows] for name, column in values.items()}
    positions, quaternions = {}, {}
    for effector, parts in _by_effector(columns, values, meanings, only).items():
        positions[effector] = _fill(times, _group(columns, effector, parts, _POSITION))
        turns = [keys for keys in (_QUATERNION, _ANGLES) if any(key in parts for key in keys)]
        if len(turns) > 1:
            raise columns.error(f"{effector} has both a quaternion and angles; keep one")
        if turns:
            samples = _group(columns, effector, parts, turns[0])
            quaternions[effector] = _fill_turns(columns, times, samples)
    return times, positions, quaternions


def states_lengths(columns: Columns, effector: str) -> bool:
    """Whether every column of the effector's position names its unit."""
    bare = {*_POSITION, *(tidy_name(f"{effector}_{part}") for part in _POSITION)}
    return not bare & columns.values.keys()


def _warn_if_slow(columns: Columns, name: str, times: np.ndarray) -> None:
    """Waypoints are few, and a tracker's samples are close. Many far apart are in another unit."""
    if len(times) >= _MANY_SAMPLES and (step := np.median(np.diff(times))) >= 1:
        unit = "ms" if step < 1e3 else "us" if step < 1e6 else "ns"
        _log.warning(
            "%s: the times are read as seconds, so the samples are %g s apart. If they are in %s, "
            "name the column `%s_%s`; if in seconds, `%s_s`.",
            *(columns.source, step, unit, name, unit, name),
        )


def _meanings(effectors: Sequence[str], only: str | None) -> Meanings:
    meanings = {tidy_name(f"{e}_{part}"): (e, part) for e in effectors for part in _PARTS}
    return meanings | {part: (only, part) for part in _PARTS if only is not None}


def _used_columns(columns: Columns, meanings: Meanings) -> Tracks:
    """The columns that mean something, in s, m and degrees. A name nearly right is a slip."""
    used, ignored = {}, []
    for given, column in columns.values.items():
        name, unit = split_unit(given)
        factors = SECONDS if name in TIME_NAMES else METRES
        if f"{name}_deg" in meanings and (unit in DEGREES or given in columns.faults):
            name, factors = f"{name}_deg", DEGREES
        if name in used:
            raise columns.error(f"two columns give {name}; keep one")
        if name in meanings or name in TIME_NAMES:
            if given in columns.faults:
                raise columns.faults[given]
            if unit not in factors:
                units = ", ".join(filter(None, factors))
                raise columns.error(f"the column {name!r} cannot be in {unit}; use {units}")
            used[name] = factors[unit] * column
        elif name in _PARTS or given in _PARTS:
            raise columns.error(f"the column {name!r} names no effector; add `effector:`")
        elif difflib.get_close_matches(name, meanings, n=1, cutoff=_MISSPELT):
            raise columns.error(unknown_name("column", name, meanings))
        else:
            ignored.append(name)
    if ignored:
        _log.warning(
            "%s: these columns name no effector, and are ignored: %s",
            columns.source,
            ", ".join(ignored),
        )
    return used


def _times(columns: Columns, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that count, and their times. Of samples with the same time, the last counts."""
    rows = np.flatnonzero(~np.isnan(t))
    if not rows.size:
        raise columns.error("no sample has a time")
    steps = np.diff(t[rows])
    if (steps < 0).any():
        i = int(np.argmax(steps < 0))
        message = f"the time goes back from {t[rows[i]]:g} to {t[rows[i + 1]]:g}; sort the rows"
        raise columns.error(message, int(rows[i + 1]))
    rows = rows[np.append(steps > 0, True)]
    return rows, t[rows] - t[rows[0]]


def _by_effector(
    columns: Columns, values: Tracks, meanings: Meanings, only: str | None
) -> dict[str, Tracks]:
    found: dict[str, Tracks] = {}
    for name, column in values.items():
        effector, part = meanings[name]
        if part in found.setdefault(effector, {}):
            raise columns.error(f"two columns give the {part} of {effector}; keep one")
        found[effector][part] = column
    if only is not None:
        return {only: found.get(only, {})}
    if not found:
        raise columns.error("there are no positions; add columns such as left_hand_x")
    return found


def _group(columns: Columns, effector: str, parts: Tracks, keys: Sequence[str]) -> np.ndarray:
    for key in keys:
        if key not in parts:
            raise columns.error(f"{effector} needs the columns {', '.join(keys)}; add {key}")
    samples = np.column_stack([parts[key] for key in keys])
    if np.isnan(samples).any(axis=1).all():
        raise columns.error(f"no row has a time and all of {', '.join(keys)} for {effector}")
    return samples


def _fill(times: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Draws straight lines across dropped samples, and holds the first and the last."""
    good = ~np.isnan(samples).any(axis=1)
    return np.column_stack([np.interp(times, times[good], axis[good]) for axis in samples.T])


def _fill_turns(columns: Columns, times: np.ndarray, samples: np.ndarray) -> np.ndarray:
    from scipy.spatial.transform import Rotation, Slerp  # slow to import, and seldom needed

    good = ~np.isnan(samples).any(axis=1)
    if samples.shape[1] == 3:
        turns = Rotation.from_euler("xyz", samples[good], degrees=True)
    else:
        good &= np.linalg.norm(samples, axis=1) > 1e-6  # trackers write zeros when they are lost
        if not good.any():
            raise columns.error("every quaternion is zero; leave those columns out")
        turns = Rotation.from_quat(samples[good][:, [1, 2, 3, 0]])
    known = times[good]
    if len(known) > 1:
        turns = Slerp(known, turns)(np.clip(times, known[0], known[-1]))
    return np.broadcast_to(turns.as_quat()[:, [3, 0, 1, 2]], (len(times), 4)).copy()
