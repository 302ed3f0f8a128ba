"""Finding a vendor's model file and its meshes, and reading it."""

from __future__ import annotations

import functools
import importlib.metadata
import logging
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.sdformat import read_sdformat
from seiko_drake.robot.model_file.tree import Shape, Tree
from seiko_drake.robot.model_file.urdf import read_urdf

MAX_LINKS = 1000
MAX_XML_DEPTH = 64

_log = logging.getLogger("seiko_drake")
_ADDRESS = re.compile(r"(?:package|model)://+([^/]+)/(.*)")
# Where the distributions that we depend on keep their ROS packages.
_INSTALLED = (
    ("example-robot-data", "cmeel.prefix/share"),
    ("example-robot-data", "cmeel.prefix/share/example-robot-data/robots"),
    ("rtb-data", "rtbdata/xacro"),
)


def find_file(address: str, folder: Path, packages: Mapping[str, str]) -> Path | None:
    """The file at a `package://`, `model://` or `file://` address, or at a path from `folder`."""
    places = _places(address.strip().replace("\\", "/"), folder, packages)
    return next((Path(os.path.abspath(path)) for path in places if os.path.isfile(path)), None)


def _places(address: str, folder: Path, packages: Mapping[str, str]) -> Iterator[Path]:
    match = _ADDRESS.fullmatch(address)
    if match is None:
        yield folder / os.path.expanduser(address.removeprefix("file://"))
        return
    package, rest = match.groups()
    if package in packages:
        yield Path(packages[package], rest)
        return
    above = [folder, *folder.parents]
    yield from (parent / rest for parent in above if parent.name == package)
    yield from (parent / package / rest for parent in above[:3])
    yield from (parent / package / rest for parent in _installed_folders())
    for variable, below in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for entry in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(entry, below, package, rest)
    # A package that was copied under another folder name.
    yield from (parent / rest for parent in above[:2])


@functools.cache
def _installed_folders() -> list[Path]:
    folders = []
    for distribution, folder in _INSTALLED:
        try:
            found = importlib.metadata.distribution(distribution).locate_file(folder)
        except importlib.metadata.PackageNotFoundError:
            continue
        folders.append(Path(str(found)))
    return folders


def is_installed(path: Path) -> bool:
    """Whether a file comes from a dependency, so that every installation has it."""
    return any(path.is_relative_to(folder) for folder in _installed_folders())


def read_model(text: str, path: Path, packages: Mapping[str, str]) -> Tree:
    """The URDF or SDFormat model whose file is `path`. A mesh that is not found is left out."""
    root = _parse_xml(text, path)
    if sum(1 for _ in root.iter("link")) > MAX_LINKS:
        raise InputError(f"{path}: more links than the limit of {MAX_LINKS}")
    if root.tag == "robot":
        if any(child.tag in ("xacro:include", "xacro:macro") for child in root):
            raise InputError(f"{path}: this file has xacro macros; expand it with xacro first")
        tree = read_urdf(root, str(path))
    elif root.tag == "sdf":
        tree = read_sdformat(root, str(path))
    else:
        raise InputError(f"{path}: starts with <{root.tag}>; give a URDF or SDFormat file")

    missing: dict[str, None] = {}

    def located(shapes: tuple[Shape, ...]) -> Iterator[Shape]:
        for shape in shapes:
            if shape.kind != "mesh":
                yield shape
            elif found := find_file(shape.file, path.parent, packages):
                yield replace(shape, file=str(found))
            else:
                missing[shape.file] = None

    links = tuple(
        replace(link, visuals=(*located(link.visuals),), collisions=(*located(link.collisions),))
        for link in tree.links
    )
    if missing:
        _log.warning(
            "%s: %d mesh file(s) not found and left out, such as %s. "
            "The description's key `packages` says where a package is.",
            *(path, len(missing), next(iter(missing))),
        )
    return Tree(links, tree.joints)


def _parse_xml(text: str, path: Path) -> ElementTree.Element:
    """Parses without namespaces, because vendors use prefixes that they never declare."""
    builder, parser, depth = ElementTree.TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_XML_DEPTH:
            raise InputError(f"{path}: nested deeper than the limit of {MAX_XML_DEPTH} levels")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def entity(*_: object) -> None:
        raise InputError(f"{path}: XML entities are not supported; write their values out")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, entity
    try:
        # The text is decoded already, and a declaration is often not on the first line.
        parser.Parse(re.sub(r"<\?xml\s[^>]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: not valid XML ({reason})") from None
    return builder.close()
