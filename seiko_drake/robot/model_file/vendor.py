"""From a description's keys to the vendor's model, whatever its format."""

from __future__ import annotations

import functools
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from seiko_drake.errors import InputError
from seiko_drake.files import Node, unknown_name
from seiko_drake.robot.model_file.addresses import find_file as find_file
from seiko_drake.robot.model_file.addresses import find_mesh, installed_address
from seiko_drake.robot.model_file.formats.sdformat import read_sdformat
from seiko_drake.robot.model_file.formats.urdf import read_urdf
from seiko_drake.robot.model_file.formats.xacro import expand_xacro, is_xacro
from seiko_drake.robot.model_file.formats.xml_file import parse_xml, read_xml_text
from seiko_drake.robot.model_file.losses import Losses
from seiko_drake.robot.model_file.tree import Link, Shape, Tree

MAX_LINKS = 1000
_SUFFIXES = (".urdf", ".sdf", ".xacro", ".xml", ".mjcf")

_log = logging.getLogger("seiko_drake")


@dataclass(frozen=True)
class Vendor:
    """A model as its file has it, but for the meshes that were not found."""

    tree: Tree
    path: Path
    origin: dict[str, Any]
    """The keys of a description with which to find it again, from anywhere."""


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether a path or an address is a model's, and not a description's or a scenario's."""
    return Path(path).suffix.lower() in _SUFFIXES


def model_key(description: Node) -> Node:
    """The description's `urdf`, whose other name is `model`."""
    if "model" in description and "urdf" in description:
        raise description["model"].error("is another name for `urdf`; give one of the two")
    return description["model" if "model" in description else "urdf"]


def read_vendor(description: Node, folder: Path, *, stored: bool = False) -> Vendor:
    """The model that a description in `folder` names.

    A description that is `stored` in a log may come from anyone, so no xacro file runs for it.
    """
    packages = _packages(description, folder)
    address = model_key(description).text()
    if "urdf_text" in description:
        path, text = Path(address), description["urdf_text"].text()
    else:
        path = locate(model_key(description), folder, packages)
        text = read_xml_text(path)
    ignored = {node.text(): node for node in description.get("ignore").elements()}
    losses = Losses(path, ignored, stored)
    root = parse_xml(text, path)
    plain = text if stored else _as_urdf_or_sdformat(text, root, description, packages, losses)
    tree = _read(root if plain is text else parse_xml(plain, path), losses)
    losses.report()
    for name, node in ignored.items():
        if name not in losses.seen and not stored:
            problem = unknown_name("element", name, sorted(losses.seen))
            raise node.error(f"nothing of that name is left out of the model: {problem}")

    origin: dict[str, Any] = {"urdf": address, "packages": packages}
    if plain is not text or not (address.startswith("package://") and installed_address(path)):
        origin |= {"urdf": str(path), "urdf_text": plain}
    return Vendor(_with_meshes_found(tree, path, packages), path, origin)


def locate(model: Node, folder: Path, packages: Mapping[str, str]) -> Path:
    address = model.text()
    if found := find_file(address, folder, packages):
        return found
    if "://" in address:
        raise model.error(
            f"{address} was not found; give a path, or a package:// address whose package is "
            "placed with `packages: {NAME: FOLDER}`"
        )
    raise model.error(f"no such file: {folder / address}")


def _packages(description: Node, folder: Path) -> dict[str, str]:
    packages = {}
    for package, place in description.get("packages").items():
        packages[package] = os.path.abspath(folder / os.path.expanduser(place.text()))
        if not os.path.isdir(packages[package]) and "urdf_text" not in description:
            raise place.error(f"{packages[package]} is not a folder")
    return packages


def _as_urdf_or_sdformat(
    text: str, root: Element, description: Node, packages: Mapping[str, str], losses: Losses
) -> str:
    path = losses.path
    if root.tag != "mujoco" and "keyframe" in description:
        raise description["keyframe"].error(f"only an MJCF file has keyframes, and {path} is none")
    if root.tag != "mujoco" and is_xacro(root, text, path):
        return expand_xacro(text, path, packages, description.get("xacro_args"))
    if description.get("xacro_args").items():
        raise description["xacro_args"].error(f"{path} has no xacro arguments; leave this out")
    if root.tag != "mujoco":
        return text
    try:
        from seiko_drake.robot.model_file.formats.mjcf import convert_mjcf
    except ImportError as error:
        raise InputError(
            f"{path}: an MJCF file needs an extra; run `pip install 'seiko-drake[mjcf]'` ({error})"
        ) from None
    return convert_mjcf(path, description.get("keyframe"), losses)


def _read(root: Element, losses: Losses) -> Tree:
    path = losses.path
    if sum(1 for _ in root.iter("link")) > MAX_LINKS:
        raise InputError(f"{path}: more links than the limit of {MAX_LINKS}")
    if root.tag not in ("robot", "sdf"):
        raise InputError(
            f"{path}: starts with <{root.tag}>; give a URDF, SDFormat, MJCF or xacro file"
        )
    return (read_urdf if root.tag == "robot" else read_sdformat)(root, losses)


def _with_meshes_found(tree: Tree, path: Path, packages: Mapping[str, str]) -> Tree:
    missing: dict[str, str] = {}
    find = functools.cache(lambda address: find_mesh(address, path.parent, packages))

    def located(link: Link, role: str) -> Iterator[Shape]:
        for shape in getattr(link, f"{role}s"):
            if shape.kind != "mesh":
                yield shape
            elif found := find(shape.file):
                yield replace(shape, file=str(found))
            else:
                missing.setdefault(shape.file, f"a {role} shape of link {link.name!r}")

    links = tuple(
        replace(
            link, collisions=(*located(link, "collision"),), visuals=(*located(link, "visual"),)
        )
        for link in tree.links
    )
    if missing:
        _log.warning(
            "%s: %d mesh file(s) not found and left out, such as %s, %s. "
            "Correct the path; the description's key `packages` says where a package is.",
            *(path, len(missing), *next(iter(missing.items()))),
        )
    return replace(tree, links=links)
