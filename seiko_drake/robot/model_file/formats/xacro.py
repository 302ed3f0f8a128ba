"""Expanding a xacro file into URDF, with no ROS installed. That runs the file's expressions."""

from __future__ import annotations

import contextlib
import io
import logging
import re
import threading
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

from seiko_drake.errors import InputError
from seiko_drake.files import Node, unknown_name
from seiko_drake.files.node import Blank
from seiko_drake.robot.model_file.addresses import find_package
from seiko_drake.robot.model_file.formats.xml_file import read_xml_text, tidied

_log = logging.getLogger("seiko_drake")
_DIRECTIVES = {
    f"xacro:{word}" for word in ("include", "macro", "property", "arg", "if", "unless", "call")
}
_ONE_AT_A_TIME = threading.Lock()  # xacro keeps its state in its module


def is_xacro(root: Element, text: str, path: Path) -> bool:
    """Whether there is anything to expand. Plain URDF files often keep xacro's namespace."""
    tags = {element.tag for element in root.iter()}
    if path.suffix.lower() == ".xacro":
        return "$" in text or any(tag.startswith("xacro:") for tag in tags)
    return bool(tags & _DIRECTIVES)


def expand_xacro(text: str, path: Path, packages: Mapping[str, str], args: Node) -> str:
    """The URDF text, for the description's `xacro_args`."""
    try:
        import xacro
        from xacrodoc import packages as finder  # it stands in for ROS in `$(find ...)`
    except ImportError:
        raise InputError(
            f"{path}: a xacro file needs an extra; run `pip install 'seiko-drake[xacro]'`"
        ) from None
    values = {name: _word(node) for name, node in args.items()}
    text = tidied(text)
    if "xmlns:xacro" not in text:
        text = re.sub(r"<\w+", r'\g<0> xmlns:xacro="http://ros.org/wiki/xacro"', text, count=1)
    messages = io.StringIO()

    with _ONE_AT_A_TIME:
        find_in_ros = finder.get_path

        def find(package: str) -> str:
            try:
                return str(find_package(package, path.parent, packages) or find_in_ros(package))
            except finder.PackageNotFoundError:
                raise LookupError(
                    f"the package {package!r} was not found; "
                    f"place it with `packages: {{{package}: FOLDER}}`"
                ) from None

        finder.get_path = find
        try:
            with contextlib.redirect_stderr(messages):
                xacro.init_stacks(str(path))
                del xacro.all_includes[:]
                document = xacro.parse(text)
                xacro.process_doc(document, mappings=dict(values))
        except Exception as error:  # an expression can raise anything
            reason = " ".join(str(error).split())
            hint = "; give it in `xacro_args`" if "substitution argument" in reason else ""
            where = next(filter(None, reversed(xacro.filestack)), path)
            raise InputError(f"{where}: xacro cannot expand it: {reason}{hint}") from error
        finally:
            finder.get_path = find_in_ros
        included = [read_xml_text(Path(file)) for file in xacro.all_includes]
    if messages.getvalue().strip():
        _log.warning("%s: xacro says: %s", path, " ".join(messages.getvalue().split()))
    _check_used(args, "".join([text, *included]))
    return document.documentElement.toxml()


def _word(node: Node) -> str:
    if isinstance(node.value, bool | float):
        return str(node.value).lower()
    return "" if node.value == "" and not isinstance(node.value, Blank) else node.text()


def _check_used(args: Node, text: str) -> None:
    mention = r"""(?:\$\(arg\s+|\barg\(\s*["']|<xacro:arg\s[^>]*?name\s*=\s*["'])([\w.-]+)"""
    known = sorted(set(re.findall(mention, text)))
    for name, node in args.items():
        if name not in known:
            raise node.error(unknown_name("xacro argument", name, known))
