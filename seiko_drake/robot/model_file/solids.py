"""The points of each rigid link's shapes, without the meshes that cannot be used."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.tree import Shape, Tree, UnusableMesh

_log = logging.getLogger("seiko_drake")


class Solids:
    """Reads each shape when it is first asked for. `lost` says why some could not be read."""

    def __init__(self, tree: Tree) -> None:
        self.lost: dict[Shape, str] = {}
        self._tree, self._span, self._hosts = tree, tree.span(), fuse(tree)[1]
        self._points: dict[Shape, np.ndarray] = {}

    def of(
        self, link: str, role: Literal["collisions", "visuals"], *, bare: bool = False
    ) -> list[np.ndarray]:
        """The shapes of `link` and of all that is welded below it, each as points in its frame.

        With `bare`, only of those bodies that have no collision shape.
        """
        from seiko_drake.robot.model_file.meshes import shape_vertices

        pieces = []
        for body in self._tree.links:
            host, X_LB = self._hosts[body.name]
            for shape in (
                getattr(body, role) if host == link and not (bare and body.collisions) else ()
            ):
                if shape not in self._points and shape not in self.lost:
                    try:
                        self._points[shape] = shape_vertices(shape, self._span)
                    except UnusableMesh as problem:
                        self.lost[shape] = str(problem)
                if shape in self._points:
                    pieces.append(self._points[shape] @ X_LB[:3, :3].T + X_LB[:3, 3])
        return pieces

    def outer(self, link: str) -> list[np.ndarray]:
        """The collision shapes, or else the visuals."""
        return self.of(link, "collisions") or self.of(link, "visuals")

    def usable(self) -> Tree:
        """The tree without any use of a lost mesh."""
        lost = {(shape.file, shape.size) for shape in self.lost}

        def kept(shapes: tuple[Shape, ...]) -> tuple[Shape, ...]:
            return tuple(shape for shape in shapes if (shape.file, shape.size) not in lost)

        links = [
            replace(link, visuals=kept(link.visuals), collisions=kept(link.collisions))
            for link in self._tree.links
        ]
        return replace(self._tree, links=tuple(links))


def report_lost(tree: Tree, lost: Mapping[Shape, str]) -> None:
    """One warning for each kind of fault, which names a file and the links that lose a shape."""
    kinds: dict[str, list[tuple[str, Shape]]] = {}
    for link in tree.links:
        for shape in filter(lost.__contains__, link.collisions + link.visuals):
            kinds.setdefault(lost[shape].rpartition(";")[2], []).append((link.name, shape))
    for found in kinds.values():
        first, files = found[0][1], {shape.file for _, shape in found}
        more = f" (as for {len(files) - 1} more files)" if len(files) > 1 else ""
        links = ", ".join(map(repr, dict.fromkeys(name for name, _ in found)))
        collides = any(shape in link.collisions for link in tree.links for _, shape in found)
        what = "collision shape" if collides else "visual shape"
        _log.warning(
            "%s: the mesh %s%s. It is left out, and with it a %s of link %s.",
            *(first.file, lost[first], more, what, links),
        )
