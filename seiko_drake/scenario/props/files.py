"""Having Drake parse a user's scene or object, as people really save them.

Drake gets a copy in which every address is an absolute path, and every mesh one that it can read.
"""

from __future__ import annotations

import contextlib
import logging
import re
import threading
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape, unescape

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.files.cache import cached, digest, file_digest
from seiko_drake.files.text import read_text
from seiko_drake.robot.model_file.addresses import find_file, find_mesh
from seiko_drake.robot.model_file.formats.xml_file import parse_xml, read_xml_text, tidied
from seiko_drake.robot.model_file.tree import Shape, UnusableMesh
from seiko_drake.robot.model_file.vendor import locate

_log = logging.getLogger("seiko_drake")
_SUFFIXES = {".sdf": ".sdf", ".world": ".sdf", ".urdf": ".urdf"}
_SUFFIXES |= dict.fromkeys([".yaml", ".yml"], ".dmd.yaml")
_CONVERTED = (".stl", ".dae", ".glb", ".ply")
_IN_XML = re.compile(r"(?<=<uri>)[^<]+|(?<=\bfilename=\")[^\"]+|(?<=\bfilename=')[^']+")
_IN_YAML = re.compile(r"(?<=\bfile:)[ \t]*(?:\"[^\"]+\"|'[^']+'|[^\n,}#]+)")
_DEEPEST = 8  # files that include each other
_LOOKS_ONLY = re.compile(r"unsupported SDFormat element in \w+: (light|gui|scene|physics|script)")


class ModelFile:
    """`path` is the user's file, and `copy` what Drake reads."""

    def __init__(self, node: Node, folder: Path, *, is_object: bool = False) -> None:
        self.path = locate(node, folder, {})
        kind = _SUFFIXES.get(self.path.suffix.lower())
        if kind is None or (is_object and kind == ".dmd.yaml"):
            more = "" if is_object else ", or of Drake's model directives (.dmd.yaml)"
            raise node.error(f"give a file of SDFormat (.sdf) or URDF (.urdf){more}")
        self.is_anchored = False
        """Whether it is an object whose URDF ties it to the world."""
        self._is_object, self._originals = is_object, dict[str, str]()
        self.copy = self._prepared(self.path, 0)

    @contextlib.contextmanager
    def parsing(self, node: Node | None) -> Iterator[None]:
        """Puts Drake's words in terms of the user's files. With no `node`, they have been said."""
        thread = threading.get_ident()

        def take(record: logging.LogRecord) -> bool:
            if threading.get_ident() != thread or record.levelno < logging.WARNING:
                return True
            if node is not None and not _LOOKS_ONLY.search(record.getMessage()):
                _log.warning("%s: %s", node.where, self._own_words(record.getMessage()))
            return False

        logging.getLogger("drake").addFilter(take)
        try:
            yield
        except (RuntimeError, ValueError) as error:
            reason = self._own_words(str(error)).strip().splitlines()[0]
            where = self.path if node is None else node.where
            raise InputError(f"{where}: Drake refuses {self.path.name}: {reason}") from None
        finally:
            logging.getLogger("drake").removeFilter(take)

    def _own_words(self, message: str) -> str:
        for copy, original in self._originals.items():
            message = message.replace(copy, original)
        return message

    def _prepared(self, path: Path, depth: int) -> Path:
        """The copy has the same lines, so that Drake's line numbers hold."""
        if depth > _DEEPEST:
            raise InputError(f"{path}: includes nest over {_DEEPEST} deep; does it include itself?")
        suffix = _SUFFIXES[path.suffix.lower()]

        def address(match: re.Match[str]) -> str:
            found = self._usable(unescape(match[0].strip().strip("\"'")), path, depth)
            if found is None:  # a plugin, or a package that only Drake knows
                return match[0]
            return f' "file://{found}"' if suffix == ".dmd.yaml" else escape(f"file://{found}")

        if suffix == ".dmd.yaml":
            text = _IN_YAML.sub(address, read_text(path))
        else:
            parse_xml(text := tidied(read_xml_text(path)), path)
            text = _IN_XML.sub(address, re.sub(r"<\?xml.*?\?>", "", text))
        if suffix == ".urdf" and self._is_object and depth == 0:
            text = self._unanchored(text)
        content = text.encode()
        copy = cached(f"{digest(content)}{suffix}", lambda: content, content.__eq__)
        self._originals[str(copy)] = str(path)
        return copy

    def _usable(self, address: str, beside: Path, depth: int) -> Path | None:
        found = find_mesh(address, beside.parent, {})
        found = found or find_file(f"{address.rstrip('/')}/model.sdf", beside.parent, {})
        if found is None or found.suffix.lower() not in (*_SUFFIXES, *_CONVERTED):
            return found
        if found.suffix.lower() in _SUFFIXES:
            return self._prepared(found, depth + 1)
        try:
            return cached(f"{digest(file_digest(found))}.obj", lambda: _as_obj(found), _is_whole)
        except UnusableMesh as problem:
            raise InputError(f"{beside}: the mesh {found} {problem}") from None

    def _unanchored(self, urdf: str) -> str:
        """With a link in the world's place, so that the scenario can say where that is."""
        urdf, count = re.subn(r"(\blink\s*=\s*)[\"']world[\"']", r'\1"anchor"', urdf)
        if count:
            self.is_anchored = True
            urdf = re.sub(r"<link\s+name\s*=\s*[\"']world[\"']\s*(/>|>\s*</link>)", "", urdf)
            urdf = urdf.replace("</robot>", '<link name="anchor"/></robot>')
        return urdf


def _as_obj(path: Path) -> bytes:
    import trimesh

    from seiko_drake.robot.model_file.meshes import read_mesh

    parts = read_mesh(Shape("mesh", (1.0, 1.0, 1.0), np.eye(4), file=str(path)))
    corners = np.vstack([part.triangles for part in parts]).reshape(-1, 3)
    # With no vertex shared, so that a flat face is shaded flat.
    mesh = trimesh.Trimesh(corners, np.arange(len(corners)).reshape(-1, 3), process=False)
    return (trimesh.exchange.obj.export_obj(mesh, include_normals=True) + "\n# end").encode()


def _is_whole(obj: bytes) -> bool:
    return obj.endswith(b"# end")
