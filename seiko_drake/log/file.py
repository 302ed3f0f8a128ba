"""A run's log, and its file: a `.npz` of plain arrays with no pickle."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import math
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from io import BufferedReader
from typing import IO, Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node, atomic_write
from seiko_drake.log.formats import FORMAT, Meta, migrate, row_shapes
from seiko_drake.log.journal import discard_journal, read_journal
from seiko_drake.log.spool import Arrays
from seiko_drake.log.summary import Summary
from seiko_drake.scenario.model import Scenario

MAX_LOG_BYTES = 32 * 2**30
"""Of a log's arrays, unpacked."""

_SAMPLED_ROWS, _MOSTLY = 64, 0.8
_LENGTHS_AT = 26  # in a member's header: those of its name and extra field, before its data


class Log:
    """N ticks of a robot with n joints and E effectors. `docs/logs.md` describes the arrays.

    Row k is one instant: `tau_desired` and `wrench_desired` balance the robot at `q_desired`,
    unless `walking` is true there: they then balance a motion.
    """

    t: np.ndarray
    q_desired: np.ndarray
    q_measured: np.ndarray
    tau_desired: np.ndarray
    tau_commanded: np.ndarray
    wrench_desired: np.ndarray
    wrench_measured: np.ndarray
    position_target: np.ndarray
    position_desired: np.ndarray
    position_measured: np.ndarray
    in_contact: np.ndarray
    normal: np.ndarray
    solved: np.ndarray
    phase: np.ndarray
    push_target: np.ndarray
    contact_rotation: np.ndarray
    position_anchor: np.ndarray
    com_desired: np.ndarray
    solve_time: np.ndarray
    base_estimated: np.ndarray
    base_velocity_measured: np.ndarray
    base_velocity_estimated: np.ndarray
    wrench_estimated: np.ndarray
    touching: np.ndarray
    walking: np.ndarray
    gait: np.ndarray
    capture_point: np.ndarray
    foothold: np.ndarray
    outside_wrench: np.ndarray
    target_mode: np.ndarray
    orientation_target: np.ndarray
    position_accepted: np.ndarray
    contact_request: np.ndarray
    contact_request_id: np.ndarray
    normal_target: np.ndarray
    load_target: np.ndarray
    com_target: np.ndarray
    stop: np.ndarray
    home: np.ndarray
    walk_mode: np.ndarray
    walk_target: np.ndarray
    walk_request_id: np.ndarray
    walk_velocity: np.ndarray
    v_desired: np.ndarray
    motor_command: np.ndarray
    joint_velocity_measured: np.ndarray
    joint_position_sensed: np.ndarray
    joint_velocity_sensed: np.ndarray
    joint_torque_sensed: np.ndarray
    imu: np.ndarray
    wrench_sensed: np.ndarray
    grip_target: np.ndarray
    grip_measured: np.ndarray
    squeeze_target: np.ndarray
    holding: np.ndarray
    joint_target: np.ndarray
    q_fingers: np.ndarray
    object_pose: np.ndarray

    def __init__(self, meta: Meta, arrays: Arrays) -> None:
        self.meta = meta
        self.arrays = arrays
        self.summary = Summary.from_data(meta.get("summary", {}))
        for name in row_shapes(meta):
            setattr(self, name, arrays[name])

    def __repr__(self) -> str:
        return f"<Log of {self.meta['robot']}: {len(self.t)} ticks>"

    def effector_index(self, name: str) -> int:
        """The effector's place along the arrays' second axis."""
        names = [effector["name"] for effector in self.meta["effectors"]]
        return names.index(Node(name, "log").name(names, "effector"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file whole, or leaves it as it was."""
        arrays = {"meta": np.array(json.dumps(self.meta)), **self.arrays}
        with atomic_write(path) as file, zipfile.ZipFile(file, "w", compresslevel=1) as archive:
            for name, array in arrays.items():
                archive.compression = (
                    zipfile.ZIP_DEFLATED if _repeats(array) else zipfile.ZIP_STORED
                )
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        with contextlib.suppress(OSError):  # one that stays is known to be older
            discard_journal(path)


def _repeats(array: np.ndarray) -> bool:
    """Whether it is worth packing. Measured numbers hardly shrink, and take long not to."""
    if array.dtype.kind != "f" or len(array) < 2:
        return True
    rows = np.linspace(1, len(array) - 1, _SAMPLED_ROWS).astype(int)
    now, before = array[rows], array[rows - 1]
    return bool(np.mean((now == before) | np.isnan(now)) > _MOSTLY) if now.size else False


def describe_run(scenario: Scenario, summary: Summary) -> Meta:
    """A log's `meta`."""
    robot, outcome = scenario.robot, dataclasses.asdict(summary)
    meta = {
        "format": FORMAT,
        "robot": robot.name,
        "joints": robot.joints,
        "locked_joints": robot.locked_joints,
        "finger_joints": robot.finger_joints,
        "effectors": [dataclasses.asdict(effector) for effector in robot.effectors],
        "description": robot.description,
        "name": scenario.name,
        "scenario": scenario.data,
        "settings": dataclasses.asdict(scenario.settings),
        "periods": [scenario.settings.retargeting_period, scenario.settings.tracking_period],
        "terrain": [dataclasses.asdict(box) for box in scenario.true_terrain],
        "objects": scenario.props.names,
        "props": scenario.props.describe(),
        "events": outcome["events"],
        "summary": outcome,
    }
    return Node(meta).plain()


def load_log(path: str | os.PathLike[str]) -> Log:
    """Opens a log of this or an earlier release. Any other file raises `InputError`.

    If the last run to write `path` did not end, it opens what that run had written.
    """
    return _checked(path, *(read_journal(path, MAX_LOG_BYTES) or _read_file(path)))


def read_blocks(path: str | os.PathLike[str], rows: int = 1000) -> Iterator[Log]:
    """As `load_log`, but so many rows at a time, in flat memory. There is at least one block.

    Damage may show only after the last one.
    """
    if unfinished := read_journal(path, MAX_LOG_BYTES):
        meta, arrays = unfinished
        _check(path, meta, arrays)
        for first in range(0, len(arrays["t"]) or 1, rows):
            yield _checked(path, meta, {k: a[first : first + rows] for k, a in arrays.items()})
        return
    with _opened(path) as (file, archive):
        meta, names = _contents(path, file, archive)
        if "t.npy" not in names:
            raise _foreign(path)
        readers = {name[:-4]: _blocks_of(path, archive, name, rows) for name in names}
        for block in zip(*readers.values(), strict=True):
            yield _checked(path, meta, dict(zip(readers, block, strict=True)))


def _checked(path: object, meta: Meta, arrays: Arrays) -> Log:
    _check(path, meta, arrays)
    migrate(meta := dict(meta), arrays)
    try:
        log = Log(meta, arrays)
        str(log.summary)
    except (TypeError, ValueError, AttributeError, KeyError):
        raise InputError(f"{path}: the log's summary is damaged; record it again") from None
    return log


def _read_file(path: str | os.PathLike[str]) -> tuple[Meta, Arrays]:
    with _opened(path) as (file, archive):
        meta, names = _contents(path, file, archive)
        return meta, {name[:-4]: _read_array(path, file, archive, name) for name in names}


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[tuple[BufferedReader, zipfile.ZipFile]]:
    """Whatever goes wrong while it is read becomes an `InputError`."""
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            yield file, archive
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, TypeError, OSError, RuntimeError):
        with open(path, "rb") as file:
            started = file.read(2) in (b"PK", b"P", b"")
        cause = "is cut short or damaged; copy or record it again"
        raise (InputError(f"{path}: the log {cause}") if started else _foreign(path)) from None


def _foreign(path: object) -> InputError:
    return InputError(f"{path}: not a seiko-drake log; make one with `seiko-drake run --log`")


def _contents(
    path: object, file: BufferedReader, archive: zipfile.ZipFile
) -> tuple[Meta, list[str]]:
    """Its `meta`, and the members that are arrays."""
    if sum(member.file_size for member in archive.infolist()) > MAX_LOG_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_LOG_BYTES >> 30} GB")
    if "meta.npy" not in archive.namelist():
        raise _foreign(path)
    try:
        meta = json.loads(_read_array(path, file, archive, "meta.npy").item())
    except (TypeError, ValueError, RecursionError):
        raise _foreign(path) from None
    _check_format(path, meta)
    names = [name for name in archive.namelist() if name.endswith(".npy") and name != "meta.npy"]
    return meta, names


def _check_format(path: object, meta: Any) -> None:
    if not isinstance(meta, dict) or type(meta.get("format")) is not int or meta["format"] < 1:
        raise _foreign(path)
    if meta["format"] > FORMAT:
        raise InputError(
            f"{path}: the log has format {meta['format']}, and this release reads up to {FORMAT}; "
            "upgrade seiko-drake"
        )


def _read_array(
    path: object, file: BufferedReader, archive: zipfile.ZipFile, name: str
) -> np.ndarray:
    with archive.open(name) as member:
        info = archive.getinfo(name)
        shape, by_column, dtype = _read_header(path, member, info)
        if info.compress_type == zipfile.ZIP_STORED:
            order: Any = "F" if by_column else "C"
            return np.ndarray(shape, dtype, _read_stored(file, info), member.tell(), order=order)
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def _blocks_of(
    path: object, archive: zipfile.ZipFile, name: str, rows: int
) -> Iterator[np.ndarray]:
    with archive.open(name) as member:
        shape, by_column, dtype = _read_header(path, member, archive.getinfo(name))
        length, *row = shape
        whole = np.ndarray(shape, dtype, member.read(), order="F") if by_column else None
        for first in range(0, length or 1, rows):
            part = (min(rows, length - first), *row)
            if whole is None:
                yield np.ndarray(part, dtype, member.read(math.prod(part) * dtype.itemsize))
            else:
                yield whole[first : first + rows]


def _read_header(
    path: object, member: IO[bytes], info: zipfile.ZipInfo
) -> tuple[tuple[int, ...], bool, np.dtype]:
    """It is checked first, since NumPy allocates whatever it claims."""
    old = np.lib.format.read_magic(member) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, by_column, dtype = header(member)
    if dtype.hasobject:
        raise _foreign(path)
    if math.prod(shape) * dtype.itemsize > info.file_size:
        raise EOFError
    return shape, by_column, dtype


def _read_stored(file: BufferedReader, info: zipfile.ZipInfo) -> np.ndarray:
    """A member's bytes, without the two copies that `ZipFile` and NumPy make of each piece."""
    file.seek(info.header_offset + _LENGTHS_AT)
    file.seek(sum(struct.unpack("<HH", file.read(4))), os.SEEK_CUR)
    data = np.empty(info.file_size, np.uint8)
    if file.readinto(data.data) != info.file_size or zlib.crc32(data.data) != info.CRC:
        raise EOFError
    return data


def _check(path: object, meta: Meta, arrays: Arrays) -> None:
    _check_format(path, meta)
    node = Node(meta, str(path), "meta")
    node["robot"].text()
    for names in (node["joints"], node.get("finger_joints", []), node.get("objects", [])):
        for entry in names.elements():
            entry.text()
    for effector in node["effectors"].elements():
        effector["name"].text()
    ticks = arrays["t"].shape[:1] if "t" in arrays else ()
    for name, row in row_shapes(meta).items():
        if name not in arrays:
            raise InputError(f"{path}: the log has no array {name!r}; record it again")
        if (
            arrays[name].shape != (*ticks, *row)
            or not ticks
            or arrays[name].dtype.kind not in "fib"
        ):
            raise InputError(
                f"{path}: the array {name!r} should hold numbers in the shape {(*ticks, *row)}, "
                f"not {arrays[name].dtype} in {arrays[name].shape}; record the log again"
            )
