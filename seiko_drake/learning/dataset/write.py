"""From logs to a dataset."""

from __future__ import annotations

import contextlib
import itertools
import json
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.files.workers import run_in_order
from seiko_drake.learning.actions import KINDS
from seiko_drake.learning.dataset.draft import drafted
from seiko_drake.learning.dataset.episodes import PIECE, Episode, cut, find_episodes, first_row
from seiko_drake.learning.extra import learning_extra
from seiko_drake.log.file import Log

with learning_extra("a dataset"):
    from tqdm import tqdm

    from seiko_drake.learning.dataset import lerobot
    from seiko_drake.learning.dataset.frames import Frames, Options, Piece, forget, make_piece

_log = logging.getLogger("seiko_drake")
_WORLD = ("name", "description", "scenario", "joints")  # the keys of `meta` that a worker needs

PathLike = str | os.PathLike[str]


def write_dataset(
    logs: PathLike | Iterable[PathLike],
    folder: PathLike,
    task: str,
    *,
    fps: int = 30,
    action: str = "effectors",
    effectors: Sequence[str] | None = None,
    cameras: Sequence[str] | None = None,
    depth: bool = False,
    append: bool = False,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Does what `seiko-drake dataset` does, and returns the dataset's `meta/info.json`.

    With `jobs` above 1, a script must call it under `if __name__ == "__main__"`.
    """
    given = Node({"task": task, "fps": fps, "action": action, "jobs": jobs}, "dataset")
    options = Options(
        given["fps"].integer(at_least=1),
        given["action"].name(KINDS, "kind of action"),
        effectors,
        cameras,
        depth,
    )
    task, jobs = given["task"].text(), given["jobs"].integer(at_least=1, at_most=4096)
    paths = [logs] if isinstance(logs, str | os.PathLike) else logs
    folder = Path(folder).expanduser()
    if os.path.exists(folder):
        _earlier(folder, append, overwrite)  # before a folder of other things is copied
    with drafted(folder, lerobot.FOLDERS if overwrite else ()) as draft:
        info, known = _earlier(folder, append, overwrite)  # which no other run can change now
        plan = _Plan(options, info, known, os.fspath(folder))
        for path in paths:
            plan.add(os.path.expanduser(path))
        if not plan.frames or plan.info is None:
            raise InputError("these logs have no new episode, so nothing was written")
        if plan.info["video_path"] is None:
            jobs = 1  # the numbers alone take less time than a process does to start
        jobs = min(jobs, -(-plan.frames // PIECE))
        pieces = run_in_order(make_piece, plan.tasks(), jobs=jobs, scheduler=scheduler)
        writer = lerobot.Writer(draft, plan.info, task)
        with contextlib.ExitStack() as way_out:
            for last in (forget, writer.close, pieces.close):  # type: ignore[attr-defined]
                way_out.callback(last)
            bar = way_out.enter_context(tqdm(total=plan.frames, unit="frame", disable=not progress))
            for _, own in itertools.groupby(_told(pieces, bar), lambda piece: piece.episode):
                writer.add_episode(own)
        writer.finish()
    return writer.info


def _earlier(folder: Path, append: bool, overwrite: bool) -> tuple[dict[str, Any] | None, set[str]]:
    """The `info` and the episodes' keys of the dataset that is appended to, if there is one."""
    if append and overwrite:
        raise InputError("give --append or --overwrite, not both")
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return None, set()
    if not (folder / lerobot.INFO).is_file():
        raise InputError(f"{folder}: is there already, and is no dataset; name a new folder")
    if overwrite:
        return None, set()
    if not append:
        raise InputError(f"{folder}: is a dataset already; give --append or --overwrite")
    try:
        info, sources = (lerobot.read_json(folder, n, []) for n in (lerobot.INFO, lerobot.SOURCES))
        if len(sources) == info["total_episodes"] and info["codebase_version"] == lerobot.VERSION:
            return info, {source["key"] for source in sources}
    except (ValueError, TypeError, KeyError):
        pass
    raise InputError(
        f"{folder}: another program has written or changed this dataset; write a new one, and "
        "merge the two with lerobot-edit-dataset"
    )


class _Plan:
    """Looks at every log before anything is rendered, so that a wrong one is refused at once."""

    def __init__(
        self, options: Options, info: dict[str, Any] | None, known: set[str], owner: str
    ) -> None:
        """`info` is what the logs must agree with, and `owner` is where that is from."""
        self.info, self.frames = info, 0
        self._options, self._known, self._owner = options, known, owner
        self._logs: list[tuple[list[Episode], float]] = []
        self._last: tuple[str, Frames] | None = None

    def add(self, path: str) -> None:
        log, fps = first_row(path), self._options.fps
        try:
            if self._last is None or self._last[0] != _world(log):
                self._last = _world(log), Frames(log.meta, self._options)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        frames = self._last[1]
        tick = Node(log.meta, path, "meta")["periods"].vector(2, above=0)[0]
        if fps > 1 / tick + 1e-6:
            raise InputError(f"{path}: has {1 / tick:g} rows a second; give at most that --fps")
        found = find_episodes(path, log, fps, tick)
        new = [episode for episode in found if episode.key not in self._known]
        info = lerobot.empty_info(log.meta["robot"], fps, frames.features())
        for remark in _remarks(log, len(found), len(new), info["video_path"] is not None):
            _log.warning("%s: %s.", path, remark)
        if not new:
            return
        if self.info is None:
            self.info, self._owner = info, path
        elif difference := _difference(info, self.info):
            raise InputError(f"{path}: does not fit {self._owner}: {difference}")
        self._known |= {episode.key for episode in new}
        self._logs.append((new, tick))
        self.frames += sum(episode.frames for episode in new)

    def tasks(self) -> Iterator[tuple[str, Options, Episode, list[Any]]]:
        for episodes, tick in self._logs:
            world = _world(first_row(episodes[0].log))
            for episode, rows in cut(episodes, self._options.fps, tick):
                yield world, self._options, episode, rows


def _world(log: Log) -> str:
    meta = {key: log.meta.get(key) for key in _WORLD}
    return json.dumps(meta | {"summary": {"estimated": log.summary.estimated}})


def _remarks(log: Log, found: int, new: int, filmed: bool) -> list[str]:
    summary, takes = log.summary, log.summary.takes
    unfinished = sum(take.outcome == "unfinished" for take in takes)
    remarks = {
        "it has no episode, since it is empty or kept no take": not found,
        f"{found - new} of its episodes are in the dataset already": new < found,
        f"{unfinished} of its takes never ended, and are left out": unfinished,
        f"the robot fell {summary.fall}, and that is in its episode": summary.fell and not takes,
        "its episode missed the goal": summary.missed and not takes and not summary.fell,
        "its pictures show the scenario at the estimated posture, not what a real camera saw": (
            summary.estimated and filmed
        ),
    }
    return [text for text, holds in remarks.items() if holds]


def _difference(new: dict[str, Any], old: dict[str, Any]) -> str:
    for key in ("robot_type", "fps"):
        if new[key] != old.get(key):
            return f"its {key} is {new[key]}, not {old.get(key)}"
    ours, theirs = new["features"], old.get("features", {})
    for key in [*ours, *theirs]:
        if key not in ours or key not in theirs:
            fix = "; choose with --camera, --no-camera, --depth and --action"
            return f"only one of them has {key}" + fix * (key != "object_pose")
        if (a := ours[key]["names"]) != (b := theirs[key].get("names")):
            odd = sorted(set(a or ()) ^ set(b or ())) or ["this order"]
            fix = "; choose with --effector and --action" * (key != "object_pose")
            return f"only one of them has {odd[0]} in {key}{fix}"
        if ours[key]["shape"] != theirs[key].get("shape"):
            return f"its {key} has the shape {ours[key]['shape']}, not {theirs[key].get('shape')}"
    return ""


def _told(pieces: Iterable[Piece], bar: tqdm) -> Iterator[Piece]:
    said: set[str] = set()
    for piece in pieces:
        for text in piece.left_out:
            if text not in said:
                said.add(text)
                bar.clear()
                _log.warning("%s: the action leaves out %s.", piece.episode.log, text)
        yield piece
        bar.update(len(piece.columns["action"]))
