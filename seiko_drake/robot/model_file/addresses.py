"""Finding the files and the ROS packages that a description or a model names."""

from __future__ import annotations

import functools
import importlib.metadata
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import unquote

_IN_PACKAGE = re.compile(r"(?:package|model)://+([^/]+)/(.*)")
_FIND = re.compile(r"^(?:file://)?\$\(find\s+([^\s)]+)\s*\)")
# Where the distributions that we depend on keep their ROS packages.
_INSTALLED = (
    ("example-robot-data", "cmeel.prefix/share"),
    ("example-robot-data", "cmeel.prefix/share/example-robot-data/robots"),
    ("rtb-data", "rtbdata/xacro"),
)


def find_file(address: str, folder: Path, packages: Mapping[str, str]) -> Path | None:
    """The file at a `package://`, `model://` or `file://` address, or at a path from `folder`."""
    places = _places(address, folder, packages)
    return next((Path(os.path.abspath(path)) for path in places if os.path.isfile(path)), None)


def find_mesh(address: str, folder: Path, packages: Mapping[str, str]) -> Path | None:
    """As `find_file`; failing that, one folder up, with %20 decoded, or in another letter case."""
    if found := find_file(address, folder, packages):
        return found
    for spelling in dict.fromkeys([address, unquote(address)]):
        for start in (folder, folder.parent):
            for place in _places(spelling, start, packages):
                if (found := _in_any_case(Path(os.path.abspath(place)))) and found.is_file():
                    return found
    return None


def find_package(package: str, folder: Path, packages: Mapping[str, str]) -> Path | None:
    """The folder of a ROS package, as seen from a file in `folder`."""
    return next(filter(os.path.isdir, _package_folders(package, folder, packages)), None)


def installed_address(path: Path) -> str | None:
    """The `package://` address of a file that comes from a dependency, as every user has it."""
    for folder in _installed_folders():
        if path.is_relative_to(folder):
            return f"package://{path.relative_to(folder).as_posix()}"
    return None


def _places(address: str, folder: Path, packages: Mapping[str, str]) -> Iterator[Path]:
    address = _FIND.sub(r"package://\1", address.strip().replace("\\", "/"))
    match = _IN_PACKAGE.fullmatch(address)
    if match is None:
        yield folder / os.path.expanduser(address.removeprefix("file://"))
        return
    package, rest = match.groups()
    yield from (place / rest for place in _package_folders(package, folder, packages))
    if package not in packages:  # it may have been copied under another folder name
        yield from (folder / rest, folder.parent / rest)


def _package_folders(package: str, folder: Path, packages: Mapping[str, str]) -> Iterator[Path]:
    if package in packages:
        yield Path(packages[package])
        return
    above = [folder, *folder.parents]
    yield from (parent for parent in above if parent.name == package)
    yield from (parent / package for parent in above[:3])
    yield from (parent / package for parent in _installed_folders())
    for variable, below in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for entry in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(entry, below, package)
    name = re.compile(rb"<name>\s*%b\s*</name>" % re.escape(package.encode()))
    for manifest in (parent / "package.xml" for parent in above):
        if os.path.isfile(manifest) and name.search(manifest.read_bytes()):
            yield manifest.parent


def _in_any_case(path: Path) -> Path | None:
    """The one path that differs from this in letter case alone, as Windows would find it."""
    if os.path.exists(path):
        return path
    folder = _in_any_case(path.parent)
    if folder is None or not folder.is_dir() or not os.access(folder, os.R_OK):
        return None
    like = [entry for entry in folder.iterdir() if entry.name.casefold() == path.name.casefold()]
    return like[0] if len(like) == 1 else None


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
