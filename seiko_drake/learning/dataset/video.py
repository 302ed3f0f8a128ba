"""Encoding short pieces of video, and joining them without encoding them again."""

from __future__ import annotations

import io
import os
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from seiko_drake.simulation.cameras import FARTHEST

_DEPTH_STEPS = 4095
# LeRobot's defaults: a keyframe every second frame makes any frame quick to reach.
_COLOUR = "libsvtav1", "yuv420p", {"g": "2", "crf": "30", "preset": "12", "svtav1-params": "lp=1"}
_X265 = "lossless=1:keyint=2:bframes=0:open-gop=0:pools=none:frame-threads=1:log-level=error"
_DEPTH = "libx265", "gray12le", {"preset": "ultrafast", "x265-params": _X265}


def video_info(shape: tuple[int, int, int], fps: int) -> dict[str, Any]:
    height, width, channels = shape
    info: dict[str, Any] = {"height": height, "width": width, "channels": channels, "fps": fps}
    if channels == 3:
        info |= {"codec": "av1", "pix_fmt": _COLOUR[1]}
    else:
        info |= {"codec": "hevc", "pix_fmt": _DEPTH[1]}
        info |= {"depth_min": 0.0, "depth_max": FARTHEST, "shift": 0.0, "use_log": False}
    flags = {"has_audio": False, "is_depth_map": channels == 1}
    unit = {"depth_unit": "m"} if channels == 1 else {}
    return {f"video.{key}": value for key, value in info.items()} | flags | unit


class Encoder:
    """Makes an MP4 file in memory, of colours as bytes or of depths in m."""

    def __init__(self, shape: tuple[int, int, int], fps: int) -> None:
        os.environ.setdefault("SVT_LOG", "1")  # errors only
        codec, pixels, options = _COLOUR if shape[2] == 3 else _DEPTH
        self._data = io.BytesIO()
        self._file = av.open(self._data, "w", "mp4")
        size: dict[str, Any] = {"height": shape[0], "width": shape[1], "pix_fmt": pixels}
        self._stream: Any = self._file.add_stream(codec, fps, dict(options), **size)

    def add(self, image: np.ndarray) -> None:
        if image.shape[2] == 3:
            frame = av.VideoFrame.from_ndarray(image, "rgb24")
        else:
            steps = np.rint(image[..., 0] * (_DEPTH_STEPS / FARTHEST)).astype(np.uint16)
            frame = av.VideoFrame.from_ndarray(steps, _DEPTH[1])
        self._file.mux(self._stream.encode(frame))

    def finish(self) -> bytes:
        self._file.mux(self._stream.encode())
        self._file.close()
        return self._data.getvalue()


class VideoFile:
    """The pieces of an `Encoder`, one after the other."""

    def __init__(self, path: Path, fps: int) -> None:
        self.frames = 0
        self._file, self._fps = av.open(os.fspath(path), "w", "mp4"), fps

    def add(self, piece: bytes) -> None:
        with av.open(io.BytesIO(piece), "r") as source:
            if not self._file.streams:
                self._file.add_stream_from_template(source.streams.video[0], opaque=True)
            for packet in source.demux():
                if packet.size:  # no frame is stored out of its order
                    packet.stream = self._file.streams[0]
                    packet.time_base, packet.duration = Fraction(1, self._fps), 1
                    packet.pts = packet.dts = self.frames
                    self._file.mux(packet)
                    self.frames += 1

    def close(self) -> None:
        self._file.close()
