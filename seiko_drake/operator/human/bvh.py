"""Reading a BVH file into the positions of its joints."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from seiko_drake.errors import InputError

MOST_JOINTS = 500

_KEYWORDS = r"(?<!\S)(?=(?:root|joint|end\s+site|offset|channels)(?!\S))"
_NUMBER = r"\s*:?\s*(\S+)"
_MOTION = re.compile(rf"^\s*motion\s+frames{_NUMBER}\s+frame\s*time{_NUMBER}", re.I | re.M)


class Skeleton(NamedTuple):
    """Parents come before their children. A joint's end site is a child with the name ""."""

    names: list[str]
    parents: list[int]
    """-1 for the root."""
    positions: np.ndarray
    """(frames, joints, 3), in the file's axes and unit."""
    frame_time: float


def read_bvh(text: str, source: str) -> Skeleton:
    """`source` names the file in messages."""
    if not (motion := _MOTION.search(text)):
        raise InputError(
            f"{source}: there is no MOTION section with `Frames:` and `Frame Time:`; "
            "export the take as BVH, with its animation"
        )
    joints = list(_flatten(_read_hierarchy(text[: motion.start()], source)))
    count, frame_time = (_number(motion[k]) for k in (1, 2))
    if not (count >= 1 and count.is_integer()):
        raise InputError(f"{source}: `Frames:` is {motion[1]}; export at least one frame")
    if not 1e-4 <= frame_time <= 1:
        raise InputError(
            f"{source}: `Frame Time:` is {motion[2]}; give the seconds between two frames, "
            "such as 0.0333"
        )
    channels = sum(len(joint.Channels) for joint, _ in joints)
    frames = _read_frames(text, motion.end(), channels, source)
    if len(frames) != count:
        raise InputError(
            f"{source}: `Frames:` says {count:.0f}, but there are {len(frames)}; "
            "export the take again, or correct that line"
        )
    return _pose(joints, frames, frame_time, source)


def _read_hierarchy(text: str, source: str) -> Any:
    try:
        import bvhio
    except ImportError:
        raise InputError(
            f'{source}: a BVH file needs an extra; in a clone, run pip install ".[bvh]"'
        ) from None
    # The reader wants one statement a line, in capitals, and no space in a name.
    lines = []
    for line in re.sub(r"[{}]", r"\n\g<0>\n", text).splitlines():
        if named := re.match(r"\s*(root|joint)\s+(.*\S)", line, re.I):
            lines.append(f"{named[1].upper()} {quote(named[2])}")
            continue
        for words in map(str.split, re.split(_KEYWORDS, line, flags=re.I)):
            if words and (lines or words[0].upper() == "HIERARCHY"):
                first = "End" if words[0].lower() == "end" else words[0].upper()
                lines.append(
                    " ".join([first, *(w.capitalize().replace(",", ".") for w in words[1:])])
                )
    kinds = [line.split()[0] for line in lines]
    if kinds[:1] != ["HIERARCHY"]:
        raise InputError(f"{source}: it does not start with HIERARCHY; give a BVH file")
    if (roots := kinds.count("ROOT")) != 1:
        raise InputError(f"{source}: it has {roots} skeletons; export one person alone")
    if kinds.count("JOINT") >= MOST_JOINTS:
        raise InputError(f"{source}: it has more than the limit of {MOST_JOINTS} joints")
    # It would wait for ever at the end of a file whose braces do not close.
    ending = "\nMOTION\nFrames: 0\nFrame Time: 1\n" + "end-of-hierarchy\n" * 4
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "hierarchy.bvh")
        path.write_text("\n".join(lines) + ending, encoding="ascii", errors="replace")
        try:
            return bvhio.readAsBvh(str(path), loadKeyFrames=False).Root
        except SyntaxError as error:
            at = unquote(str(error.text).strip())
            raise InputError(
                f"{source}: the hierarchy is broken at {at!r}: {error.msg}; export it again"
            ) from None


def _flatten(root: Any) -> Iterator[tuple[Any, int]]:
    """Each joint and its parent's number, in the order of the file."""
    waiting, count = [(root, -1)], 0
    while waiting:
        joint, parent = waiting.pop()
        yield joint, parent
        waiting += [(child, count) for child in reversed(joint.Children)]
        count += 1


def _number(word: str) -> float:
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return np.nan


def _read_frames(text: str, start: int, channels: int, source: str) -> np.ndarray:
    rows = []
    for number, line in enumerate(text[start:].split("\n"), 1 + text.count("\n", 0, start)):
        if not (words := line.replace(",", ".").split()):
            continue
        where = f"{source}, line {number}"
        if len(words) != channels:
            raise InputError(
                f"{where}: this frame has {len(words)} numbers, and the skeleton {channels} "
                "channels; the file is cut short or damaged, so export it again"
            )
        try:
            rows.append(np.array(words, dtype=float))
        except ValueError:
            rows.append(np.array([_number(word) for word in words]))
        if not (good := np.isfinite(rows[-1])).all():
            raise InputError(f"{where}: {words[good.argmin()]!r} is not a number; fill the gap")
    return np.array(rows).reshape(-1, channels)


def _pose(
    joints: list[tuple[Any, int]], frames: np.ndarray, frame_time: float, source: str
) -> Skeleton:
    """Forward kinematics, of all frames at once."""
    from scipy.spatial.transform import Rotation  # slow to import, and seldom needed

    columns = iter(frames.T)
    rotations: list[np.ndarray] = []
    positions: list[np.ndarray] = []
    for joint, parent in joints:
        R, p = np.eye(3)[None], np.tile(np.array(joint.Offset, dtype=float), (len(frames), 1))
        moved, given = p.copy(), np.zeros_like(p)
        for channel in joint.Channels:
            axis, kind, values = "XYZ".find(channel[0]), channel[1:], next(columns)
            if axis < 0 or kind not in ("position", "rotation", "scale"):
                raise InputError(f"{source}: the channel {channel!r} is not one of BVH's")
            if kind == "position":
                moved[:, axis] = given[:, axis] = values
            elif kind == "rotation":
                R = (
                    R
                    @ Rotation.from_rotvec(
                        np.radians(values)[:, None] * np.eye(3)[axis]
                    ).as_matrix()
                )
        # Positions replace the offset. Where that would crush the bone, they were meant to add.
        crushes = np.median(np.linalg.norm(moved, axis=1)) < 0.5 * np.linalg.norm(p[0])
        p = p + given if crushes else moved
        if parent >= 0:
            p = positions[parent] + np.einsum("...ij,...j", rotations[parent], p)
            R = rotations[parent] @ R
        rotations.append(R)
        positions.append(p)
    names = [unquote(joint.Name) for joint, _ in joints]
    parents = [parent for _, parent in joints]
    for k, (joint, _) in enumerate(joints):
        if not joint.Children:
            names.append("")
            parents.append(k)
            positions.append(positions[k] + rotations[k] @ np.array(joint.EndSite, dtype=float))
    if not np.isfinite(positions).all():
        raise InputError(f"{source}: an OFFSET is not a finite number; export it again")
    return Skeleton(names, parents, np.stack(positions, axis=1), frame_time)
