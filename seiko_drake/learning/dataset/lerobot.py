"""The files of a LeRobot dataset, v3.0. LeRobot's own writer would need PyTorch."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from seiko_drake.learning.dataset.frames import Piece
from seiko_drake.learning.dataset.statistics import Statistics, merged
from seiko_drake.learning.dataset.video import VideoFile

VERSION = "v3.0"
INFO, SOURCES = "meta/info.json", "meta/sources.json"
FOLDERS = ("data", "meta", "videos")
DATA_MB, VIDEO_MB, CHUNK = 100, 200, 1000

_STATS, _TASKS, _EPISODES = "meta/stats.json", "meta/tasks.parquet", "meta/episodes"
_FILE = "chunk-{chunk_index:03d}/file-{file_index:03d}"
_INDICES = ("frame_index", "episode_index", "index", "task_index")
# What makes pandas read the texts as its index, where LeRobot looks for them.
_PANDAS = {
    "index_columns": ["task"],
    "column_indexes": [],
    "columns": [
        {"name": name, "field_name": name, "pandas_type": kind, "numpy_type": dtype}
        | {"metadata": None}
        for name, kind, dtype in (("task_index", "int64", "int64"), ("task", "unicode", "object"))
    ],
}


def empty_info(robot: str, fps: int, features: dict[str, Any]) -> dict[str, Any]:
    kinds = {"timestamp": "float32"} | dict.fromkeys(_INDICES, "int64")
    own = {key: {"dtype": kind, "shape": [1], "names": None} for key, kind in kinds.items()}
    filmed = any(feature["dtype"] == "video" for feature in features.values())
    return {
        "codebase_version": VERSION,
        "robot_type": robot,
        "fps": fps,
        **dict.fromkeys(("total_episodes", "total_frames", "total_tasks"), 0),
        "chunks_size": CHUNK,
        "data_files_size_in_mb": DATA_MB,
        "video_files_size_in_mb": VIDEO_MB,
        "splits": {},
        "data_path": f"data/{_FILE}.parquet",
        "video_path": f"videos/{{video_key}}/{_FILE}.mp4" if filmed else None,
        "features": features | own,
    }


def read_json(root: Path, name: str, default: Any) -> Any:
    return json.loads((root / name).read_bytes()) if (root / name).exists() else default


class Writer:
    """Adds episodes to the dataset at `root`, or starts one. It changes no file in place."""

    def __init__(self, root: Path, info: dict[str, Any], task: str) -> None:
        self._root, self.info = root, read_json(root, INFO, info)
        self._sources = read_json(root, SOURCES, [])
        tasks = pq.read_table(root / _TASKS)["task"].to_pylist() if self._sources else []
        self._task, self._tasks = task, list(dict.fromkeys([*tasks, task]))
        self._filmed = [key for key, f in info["features"].items() if f["dtype"] == "video"]
        self._files: dict[str, Any] = {}
        self._places: dict[str, tuple[int, int]] = {}
        self._bytes: dict[str, int] = defaultdict(int)
        self._statistics: dict[str, Statistics] = defaultdict(Statistics)

    def add_episode(self, pieces: Iterable[Piece]) -> None:
        info, first = self.info, self.info["total_frames"]
        for folder, size in self._bytes.items():  # a file ends only between two episodes
            if size > (VIDEO_MB if folder.startswith("videos") else DATA_MB) << 20:
                self._files.pop(folder).close()
                self._bytes[folder] = 0
        own: dict[str, Statistics] = defaultdict(Statistics)
        for piece in pieces:
            columns = piece.columns | self._indices(len(piece.columns["action"]), first)
            self._add_table("data", pa.table({key: _column(a) for key, a in columns.items()}))
            for key, video in piece.videos.items():
                if (folder := f"videos/{key}") not in self._files:
                    self._files[folder] = VideoFile(self._new_file(folder, ".mp4"), info["fps"])
                self._files[folder].add(video)
                self._bytes[folder] += len(video)
            for key, rows in (columns | piece.pixels).items():
                for statistics in (own[key], self._statistics[key]):
                    statistics.add(rows, len(columns["index"]))
            info["total_frames"] += len(columns["index"])
        self._describe_episode(first, own)
        episode = piece.episode
        source = {"log": Path(episode.log).name, "start": episode.start, "key": episode.key}
        self._sources.append({"episode_index": info["total_episodes"], **source})
        info["total_episodes"] += 1

    def finish(self) -> None:
        self.close()
        info, stats = self.info, read_json(self._root, _STATS, {})
        info |= {
            "total_tasks": len(self._tasks),
            "splits": {"train": f"0:{info['total_episodes']}"},
        }
        for key, new in self._statistics.items():
            old = {name: np.array(value) for name, value in stats.get(key, {}).items()}
            both = merged(old, new.table(image=key in self._filmed))
            stats[key] = {name: value.tolist() for name, value in both.items()}
        for name in (INFO, SOURCES, _STATS, _TASKS):
            (self._root / name).unlink(missing_ok=True)  # it may be a link to the earlier one
        for name, content in ((INFO, info), (SOURCES, self._sources), (_STATS, stats)):
            (self._root / name).write_text(json.dumps(content, indent=1))
        tasks = {"task_index": range(len(self._tasks)), "task": self._tasks}
        table = pa.table(tasks, metadata={"pandas": json.dumps(_PANDAS)})
        pq.write_table(table, self._root / _TASKS)

    def close(self) -> None:
        while self._files:
            self._files.popitem()[1].close()

    def _indices(self, count: int, first: int) -> dict[str, np.ndarray]:
        info = self.info
        index = info["total_frames"] + np.arange(count)
        constants = info["total_episodes"], self._tasks.index(self._task)
        return {
            "timestamp": ((index - first) / info["fps"]).astype(np.float32),
            "frame_index": index - first,
            "episode_index": np.full(count, constants[0]),
            "index": index,
            "task_index": np.full(count, constants[1]),
        }

    def _describe_episode(self, first: int, statistics: dict[str, Statistics]) -> None:
        info, length = self.info, self.info["total_frames"] - first
        row = {"episode_index": info["total_episodes"], "tasks": [self._task], "length": length}
        row |= {"dataset_from_index": first, "dataset_to_index": first + length}
        if _EPISODES not in self._files:
            self._places[_EPISODES] = self._next_place(_EPISODES)
        for folder, (chunk, file) in sorted(self._places.items()):
            row |= {f"{folder}/chunk_index": chunk, f"{folder}/file_index": file}
        for key in self._filmed:
            end = self._files[f"videos/{key}"].frames
            row[f"videos/{key}/from_timestamp"] = (end - length) / info["fps"]
            row[f"videos/{key}/to_timestamp"] = end / info["fps"]
        for key, one in statistics.items():
            table = one.table(image=key in self._filmed)
            row |= {f"stats/{key}/{name}": value.tolist() for name, value in table.items()}
        self._add_table(_EPISODES, pa.Table.from_pylist([row]))

    def _add_table(self, folder: str, table: pa.Table) -> None:
        if folder not in self._files:
            self._files[folder] = pq.ParquetWriter(self._new_file(folder, ".parquet"), table.schema)
        self._files[folder].write_table(table)
        self._bytes[folder] += table.nbytes

    def _next_place(self, folder: str) -> tuple[int, int]:
        taken = [
            CHUNK * int(path.parent.name[6:]) + int(path.stem[5:])
            for path in (self._root / folder).glob("chunk-[0-9][0-9][0-9]/file-[0-9][0-9][0-9].*")
        ]
        return divmod(max(taken, default=-1) + 1, CHUNK)

    def _new_file(self, folder: str, suffix: str) -> Path:
        chunk, file = self._places[folder] = self._next_place(folder)
        path = self._root / folder / (_FILE.format(chunk_index=chunk, file_index=file) + suffix)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _column(array: np.ndarray) -> pa.Array:
    if array.ndim == 1:
        return pa.array(array)
    return pa.FixedSizeListArray.from_arrays(array.ravel(), array.shape[1])
