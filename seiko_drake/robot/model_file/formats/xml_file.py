"""Reading XML as leniently as the robotics tools do, and the numbers in it."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from seiko_drake.errors import InputError
from seiko_drake.files import read_text
from seiko_drake.robot.model_file.losses import Losses

MAX_DEPTH = 64

_LARGEST = 1e12  # in SI units: products of a few such numbers must not overflow
_DECLARED = re.compile(r"""<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
# What a strict parser refuses and vendors write: a declaration below the first line, `--` in a
# comment, and a bare ampersand.
_UNTIDY = re.compile(r"<!\[CDATA\[.*?]]>|<!--.*?(?:-->|\Z)|<\?xml\s[^>]*\?>|&(?!#?\w+;)", re.S)


def read_xml_text(path: Path) -> str:
    """The file's text. What is not Unicode is decoded as the file declares."""
    text = read_text(path, lenient=True)
    declared = _DECLARED.search(text)
    if "\ufffd" not in text or declared is None:
        return text
    try:
        encoding = codecs.lookup(declared[1]).name
        if encoding.startswith("utf"):
            return text
        # Files that declare GB2312 are written in its successor.
        return path.read_text("gb18030" if encoding == "gb2312" else encoding, errors="replace")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {declared[1]!r}; save it as UTF-8") from None


def tidied(text: str) -> str:
    """The same XML on the same lines, as a strict parser takes it."""

    def tidy(match: re.Match[str]) -> str:
        if match[0].startswith("<!["):
            return match[0]
        return "&amp;" if match[0] == "&" else "\n" * match[0].count("\n")

    return _UNTIDY.sub(tidy, text)


def parse_xml(text: str, path: Path) -> Element:
    """Parses without namespaces, because vendors use prefixes that they never declare."""
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels")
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
        parser.Parse(tidied(text), True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: not valid XML ({reason})") from None
    return builder.close()


def numbers(text: str, count: int, what: str, *, infinite: bool = False) -> tuple[float, ...]:
    """`count` numbers. Raises `ValueError`, which calls them `what`."""
    try:
        values = tuple(map(float, text.split()))
    except ValueError:
        values = ()
    if len(values) != count or not all(
        math.isfinite(x) or (infinite and math.isinf(x)) for x in values
    ):
        hint = "; write decimals with a point, and spaces between numbers" if "," in text else ""
        hint = "; name the file *.xacro, so that it is expanded" if "$" in text else hint
        raise ValueError(f"{what} must be {count} number(s){hint}")
    if not infinite and max(map(abs, values)) > _LARGEST:
        raise ValueError(f"{what} is too large for any robot; give it in SI units")
    return values


def spelt(values: Iterable[float]) -> str:
    """Numbers as text, with no digit lost."""
    return " ".join(repr(float(value)) for value in values)


def keep_only(
    element: Element,
    once: Collection[str],
    losses: Losses,
    place: str,
    *,
    many: Collection[str] = (),
    inert: Collection[str] = (),
) -> None:
    """Removes all other children. Each is a loss, unless it is `inert`: it moves nothing."""
    seen = set()
    for child in list(element):
        if child.tag in many or (child.tag in once and child.tag not in seen):
            seen.add(child.tag)
            continue
        element.remove(child)
        if child.tag in once:
            losses.add(child.tag, place, "is given twice, and only the first counts; remove one")
        elif child.tag not in inert:
            losses.add(child.tag, place)


def attributes(
    element: Element | None, counts: Mapping[str, int], losses: Losses, place: str
) -> dict[str, tuple[float, ...]]:
    """The numbers of the attributes in `counts`, which alone stay. Any other is a loss."""
    if element is None:
        return {}
    given = {}
    for key, text in element.attrib.items():
        if key in counts and text.strip():
            what = f"<{element.tag} {key}={text!r}>"
            given[key] = numbers(text, counts[key], what, infinite=element.tag == "limit")
        elif key not in counts and key != "name":
            losses.add(key, f"<{element.tag}> of {place}")
    element.attrib = {key: spelt(values) for key, values in given.items()}
    return given
