"""The arrays of each format of the log, and the way from each format to the next."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from seiko_drake.log.spool import Arrays

FORMAT = 3

Meta = dict[str, Any]
Shapes = dict[str, tuple[int, ...]]

_REQUESTS = ("contact_request", "contact_request_id", "walk_mode", "walk_request_id")
_CODES = ("target_mode", "holding", *_REQUESTS)


def row_shapes(meta: Meta) -> Shapes:
    """The shape of one row of each array, in the log's own format."""
    versions = range(1, meta.get("format", FORMAT) + 1)
    return {name: shape for k in versions for name, shape in _added(meta, k).items()}


def migrate(meta: Meta, arrays: Arrays) -> None:
    """Changes a log of any format, in place, into one of the latest."""
    for version in range(meta["format"], FORMAT):
        _MIGRATIONS[version](meta, arrays)
    meta["format"] = FORMAT


def _added(meta: Meta, version: int) -> Shapes:
    n, count = len(meta["joints"]), len(meta["effectors"])
    groups: dict[tuple[str, ...], tuple[int, ...]]
    if version == 1:
        groups = {
            ("t", "solved"): (),
            ("q_desired", "q_measured"): (7 + n,),
            ("tau_desired", "tau_commanded"): (n,),
            ("wrench_desired", "wrench_measured"): (count, 6),
            ("position_target", "position_desired", "position_measured"): (count, 3),
            ("normal", "position_anchor"): (count, 3),
            ("in_contact", "phase", "push_target"): (count,),
            ("contact_rotation",): (count, 3, 3),
            ("com_desired",): (3,),
            ("solve_time",): (2,),
        }
    elif version == 2:
        groups = {
            ("base_estimated",): (7,),
            ("base_velocity_measured", "base_velocity_estimated", "outside_wrench"): (6,),
            ("wrench_estimated",): (count, 6),
            ("touching",): (count,),
            ("walking", "gait"): (),
            ("capture_point",): (3,),
            ("foothold",): (count, 4),
        }
    else:
        groups = {
            ("stop", "home", "walk_mode", "walk_request_id", "squeeze_target"): (),
            ("target_mode", "contact_request", "contact_request_id", "holding"): (count,),
            ("position_accepted", "normal_target"): (count, 3),
            ("orientation_target",): (count, 4),
            ("load_target", "wrench_sensed"): (count, 6),
            ("com_target", "walk_target", "walk_velocity"): (3,),
            ("v_desired",): (6 + n,),
            ("motor_command",): (5, n),
            ("joint_position_sensed", "joint_velocity_sensed", "joint_torque_sensed"): (n,),
            ("joint_velocity_measured", "joint_target"): (n,),
            ("imu",): (10,),
            ("grip_target", "grip_measured"): (count,),
            ("q_fingers",): (len(meta.get("finger_joints", ())),),
            ("object_pose",): (len(meta.get("objects", ())), 7),
        }
    return {name: shape for names, shape in groups.items() for name in names}


def _from_format_1(meta: Meta, arrays: Arrays) -> None:
    """Its controllers were told the true state. What it did not keep is NaN."""
    ticks, count = len(arrays["t"]), len(meta["effectors"])
    arrays["base_estimated"] = arrays["q_measured"][:, :7].copy()
    for name in ("base_velocity_measured", "base_velocity_estimated", "outside_wrench"):
        arrays[name] = np.full((ticks, 6), np.nan)
    arrays["wrench_estimated"] = np.full((ticks, count, 6), np.nan)
    arrays["touching"] = arrays["in_contact"].copy()
    arrays["walking"], arrays["gait"] = np.zeros(ticks, bool), np.zeros(ticks, np.int8)
    arrays["capture_point"] = np.full((ticks, 3), np.nan)
    arrays["foothold"] = np.pad(arrays["position_desired"], ((0, 0), (0, 0), (0, 1)))


def _from_format_2(meta: Meta, arrays: Arrays) -> None:
    """What it did not keep is NaN, a code of −1, or false. Such an array takes no memory."""
    meta["objects"], meta["finger_joints"] = [], []
    for name, row in _added(meta, 3).items():
        unknown = np.int8(-1) if name in _CODES else False if name in ("stop", "home") else np.nan
        arrays[name] = np.broadcast_to(unknown, (len(arrays["t"]), *row))


_MIGRATIONS: dict[int, Callable[[Meta, Arrays], None]] = {1: _from_format_1, 2: _from_format_2}
