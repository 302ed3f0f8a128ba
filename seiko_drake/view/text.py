"""Lines of text in Meshcat's page, which has no text of its own but the names of its controls.

Each line is a picture fixed to the camera. So a name from a user's file can only be read.
"""

from __future__ import annotations

import base64
import functools
import html
import importlib.resources
import io
import json
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from pydrake.common import MemoryFile
from pydrake.geometry import InMemoryMesh, Mesh, Meshcat
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.view.pen import Pen
from seiko_drake.view.scene import CAMERA, FIELD_OF_VIEW

Line = tuple[tuple[str, str], ...]
"""Runs of text, each with its CSS colour."""

TEXT_PATH = f"{CAMERA}/text"

_DISTANCE = 0.02  # m from the camera: just past its near plane
_PAGE_HEIGHT = 2 * _DISTANCE * math.tan(math.radians(FIELD_OF_VIEW / 2))
_ROWS, _WIDEST = 31, 1.3  # rows in a page's height; a line's width in page heights
_PIXELS, _FONT_PIXELS = 40, 26  # of a row
_LONGEST = 200  # characters of a run
_BACKGROUND = "#161b24"
_KEPT = 16  # pictures of a row


def printable(text: str) -> str:
    """`text` without the characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in text)


def control_label(text: str) -> str:
    """`text` as a button's name. Meshcat puts that into HTML, and into a script, unescaped."""
    return html.escape(printable(text)).replace("\\", "&#92;")


class Captions:
    """Centred lines. Row 0 is at the top of the page, and row -1 at its bottom.

    A page fetches a picture some time after it is told of it, and Meshcat serves only those
    still in the scene. So each row goes round a few paths, of which the newest is shown.
    """

    def __init__(self, meshcat: Meshcat) -> None:
        self._meshcat = meshcat
        self._pen = Pen(meshcat)
        self._shown: dict[int, Line] = {}
        self._paths: dict[int, dict[Line, str]] = {}
        meshcat.Delete(TEXT_PATH)
        meshcat.SetProperty(CAMERA, "fov", FIELD_OF_VIEW)

    def write(self, row: int, line: Line) -> None:
        """An empty line clears the row."""
        paths, before = self._paths.setdefault(row, {}), self._shown.get(row, ())
        self._shown[row] = line
        if line and line != before:
            self._place(self._path_of(row, line), row, _DISTANCE)
            if before:  # it stays behind until the next call, so that the row does not blink
                self._place(paths[before], row, 1.001 * _DISTANCE)
        for other, path in paths.items():
            self._pen.show(path, bool(line) and other in (line, before))

    def _path_of(self, row: int, line: Line) -> str:
        paths = self._paths[row]
        if (path := paths.pop(line, None)) is None:
            path = f"{TEXT_PATH}/{row}/{len(paths)}"
            if len(paths) == _KEPT:
                path = paths.pop(next(iter(paths)))
                self._meshcat.Delete(f"{path}/picture")
            self._meshcat.SetObject(f"{path}/picture", _picture(line))
        paths[line] = path
        return path

    def _place(self, path: str, row: int, distance: float) -> None:
        y = _PAGE_HEIGHT * (0.5 - (row % _ROWS + 0.5) / _ROWS)
        upright = RotationMatrix.MakeXRotation(-math.pi / 2)  # Drake turns a glTF z-up
        self._pen.place(path, RigidTransform(upright, [0, y, -distance]))


@functools.cache
def _font() -> ImageFont.FreeTypeFont:
    # Matplotlib's font has far more letters than Pillow's own.
    file = importlib.resources.files("matplotlib") / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(str(file), _FONT_PIXELS, layout_engine=ImageFont.Layout.BASIC)


@functools.lru_cache(maxsize=512)
def _word(word: str) -> Image.Image:
    """Rendering letters is the slow part, and most words come again."""
    mask = Image.new("L", (max(round(_font().getlength(word)), 1), _PIXELS))
    ImageDraw.Draw(mask).text((0, _PIXELS // 2), word, 255, _font(), anchor="lm")
    return mask


def _picture(line: Line) -> Mesh:
    words = [
        (_word(word + " "), colour)
        for text, colour in line
        for word in printable(text)[:_LONGEST].split(" ")
    ]
    image = Image.new("RGB", (sum(mask.width for mask, _ in words) + 24, _PIXELS), _BACKGROUND)
    left = 16
    for mask, colour in words:
        image.paste(colour, (left, 0), mask)
        left += mask.width
    png = io.BytesIO()
    image.save(png, "PNG", compress_level=1)
    width = image.width / _PIXELS / _ROWS
    shrink = min(1.0, _WIDEST / width) * _PAGE_HEIGHT
    gltf = _rectangle(png.getvalue(), shrink * width / 2, shrink / _ROWS / 2)
    return Mesh(InMemoryMesh(mesh_file=MemoryFile(gltf, ".gltf", "text.gltf")))


def _rectangle(png: bytes, x: float, y: float) -> str:
    """A glTF of one unlit picture, with the half sizes x and y."""
    u, v = np.array([[0, 0, 1, 1, 0, 1], [0, 1, 0, 0, 1, 1]])
    data = np.column_stack([x * (2 * u - 1), y * (1 - 2 * v), 0 * u, u, v]).astype("<f4").tobytes()
    floats = {"bufferView": 0, "componentType": 5126, "count": 6}
    material = {
        "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}},
        "alphaMode": "BLEND",  # so that it is drawn after the marks that show through all else
        "extensions": {"KHR_materials_unlit": {}},
    }
    primitive = {"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}
    gltf = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_materials_unlit"],
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [primitive]}],
        "materials": [material],
        "textures": [{"source": 0, "sampler": 0}],
        "samplers": [{"minFilter": 9729, "wrapS": 33071, "wrapT": 33071}],  # linear, clamped
        "images": [{"uri": _data_uri("image/png", png)}],
        "accessors": [
            floats | {"type": "VEC3", "min": [-x, -y, 0], "max": [x, y, 0]},
            floats | {"type": "VEC2", "byteOffset": 12},
        ],
        "bufferViews": [{"buffer": 0, "byteLength": len(data), "byteStride": 20}],
        "buffers": [{"byteLength": len(data), "uri": _data_uri("application/octet-stream", data)}],
    }
    return json.dumps(gltf)


def _data_uri(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
