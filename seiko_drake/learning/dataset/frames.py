"""A worker's task: from some rows of a log to a dataset's columns and videos."""

from __future__ import annotations

import json
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.learning.actions import KINDS, Actions
from seiko_drake.learning.dataset.episodes import Episode, logged_scenario
from seiko_drake.learning.dataset.video import Encoder, video_info
from seiko_drake.learning.limbs import Limbs, Row
from seiko_drake.learning.observations import STATE, Images, State

_SAMPLED_PIXELS = 256  # of each picture, for the statistics
_POSE = ("qw", "qx", "qy", "qz", "x", "y", "z")
_worker = threading.local()  # a renderer belongs to the thread that made it


@dataclass(frozen=True)
class Options:
    fps: int
    action: str
    effectors: Sequence[str] | None
    cameras: Sequence[str] | None
    depth: bool


@dataclass(frozen=True)
class Piece:
    """Consecutive frames of an episode."""

    episode: Episode
    columns: dict[str, np.ndarray]
    videos: dict[str, bytes]
    pixels: dict[str, np.ndarray]
    """A sample of each video's: colours from 0 to 1, or depths."""
    left_out: list[str]


class Frames:
    """The features of one log."""

    def __init__(self, meta: dict[str, Any], options: Options) -> None:
        self.scenario = scenario = logged_scenario(meta)
        limbs, self._fps = Limbs(scenario, options.effectors), options.fps
        self._actions = Actions(limbs, options.action)
        other = KINDS[1 - KINDS.index(options.action)]
        self._readers: dict[str, State | Actions] = {
            STATE: State(limbs),
            "action": self._actions,
            f"action.{other}": Actions(limbs, other),
        }
        self._images = Images(scenario, options.cameras, options.depth)
        self._names = {key: reader.names for key, reader in self._readers.items()}
        # Not an `observation`, which LeRobot would give to a policy: no robot senses this.
        if bodies := scenario.props.names:
            self._names["object_pose"] = [f"{body}.{part}" for body in bodies for part in _POSE]

    def features(self) -> dict[str, dict[str, Any]]:
        features: dict[str, dict[str, Any]] = {
            key: {"dtype": "float32", "shape": [len(names)], "names": names}
            for key, names in self._names.items()
        }
        for key, shape in self._images.shapes.items():
            axes, info = ["height", "width", "channels"], video_info(shape, self._fps)
            features[key] = {"dtype": "video", "shape": list(shape), "names": axes, "info": info}
        return features

    def piece(self, episode: Episode, rows: list[Row]) -> Piece:
        """A frame's action is what the operator asks for by the next one, as in `TeleopEnv`."""
        for row in rows:
            sensed = "q_measured", "q_desired", "joint_position_sensed", "joint_velocity_sensed"
            if wrong := [name for name in sensed if not np.isfinite(row[name]).all()]:
                where = f"{episode.log}: at {row['t']:.2f} s"
                raise InputError(f"{where}, {wrong[0]} is not finite; leave this log out")
        rows, later = rows[:-1], rows[1:]
        columns = {
            key: np.array([reader.read(row) for row in (rows if key == STATE else later)])
            for key, reader in self._readers.items()
        }
        if "object_pose" in self._names:
            columns["object_pose"] = np.array([r["object_pose"].ravel() for r in rows], np.float32)
        left_out = dict.fromkeys(text for row in later for text in self._actions.left_out(row))
        return Piece(episode, columns, *self._film(rows), list(left_out))

    def _film(self, rows: list[Row]) -> tuple[dict[str, bytes], dict[str, np.ndarray]]:
        encoders = {key: Encoder(shape, self._fps) for key, shape in self._images.shapes.items()}
        pixels: dict[str, list[np.ndarray]] = {key: [] for key in encoders}
        random = np.random.default_rng(0)
        try:
            for row in rows:
                for key, image in self._images.read(row).items():
                    encoders[key].add(image)
                    sample = random.choice(image.reshape(-1, image.shape[2]), _SAMPLED_PIXELS)
                    pixels[key].append(sample / 255 if image.dtype == np.uint8 else sample)
        finally:  # or an interrupted encoder complains
            videos = {key: encoder.finish() for key, encoder in encoders.items()}
        return videos, {key: np.vstack(samples) for key, samples in pixels.items()}


def make_piece(task: tuple[str, Options, Episode, list[Row]]) -> Piece:
    """The first is the log's `meta`, as JSON. A worker keeps the world of its last task."""
    meta, options, episode, rows = task
    if getattr(_worker, "key", None) != (meta, options):
        _worker.frames, _worker.key = Frames(json.loads(meta), options), (meta, options)
    return _worker.frames.piece(episode, rows)


def forget() -> None:
    """Frees this thread's world."""
    vars(_worker).clear()
