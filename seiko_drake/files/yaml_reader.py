"""Reading YAML within limits, keeping line numbers.

PyYAML parses. Its events are assembled here, because its own composer recurses without bound,
lets a duplicate key win silently, and reads `1e-3` as text and `010` as eight.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Any

import yaml

from seiko_drake.errors import InputError
from seiko_drake.files.node import Blank, LinedDict, LinedList, Node
from seiko_drake.files.text import read_text

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 1_000_000

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+(_[0-9]{3})*(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {
    sign + dot + word: float(sign + word)
    for sign in ("", "+", "-")
    for dot in ("", ".")
    for word in ("nan", "inf")
}
_CORE_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("int", "float", "bool", "null", "map", "seq")}
_TEXT_TAG = "tag:yaml.org,2002:str"


def read_yaml(path: str | os.PathLike[str]) -> Node:
    """The one document in a YAML file."""
    # No-break spaces and code fences come with text pasted from a web page.
    text = _FENCE.sub("", read_text(path, lenient=True).replace("\xa0", " "))
    builder = _Builder(str(path))
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(builder, text, error) from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML text ({str(error).splitlines()[0]})") from None
    if builder.document is None:
        raise InputError(f"{path}: the file is empty")
    return Node(builder.document, str(path))


def _syntax_error(builder: _Builder, text: str, error: yaml.MarkedYAMLError) -> InputError:
    line = error.problem_mark.line if error.problem_mark else 0
    if "nesting depth" in str(error.problem):  # the parser looks ahead, and may see it first
        return builder.error(line + 1, _TOO_DEEP)
    mend = "check the indentation, brackets and quotes"
    if error.context_mark and error.context_mark.line != line:
        mend += f" from line {error.context_mark.line + 1} on"
    if "\t" in "".join(text.split("\n")[line : line + 1]):
        mend = "indent with spaces, not tabs"
    return builder.error(line + 1, f"not valid YAML ({error.problem}); {mend}")


def read_scalar(text: str) -> Any:
    """What text means when it stands without quotes."""
    number = text.replace("\u2212", "-")  # a typeset minus
    if _FLOAT.fullmatch(number):
        return int(number) if _INTEGER.fullmatch(number) else float(number)
    return _WORDS.get(text.lower(), text)


@dataclass(slots=True)
class _Open:
    """A mapping or list whose end is still to come."""

    value: LinedDict | LinedList
    line: int
    anchor: str | None
    count_before: int
    key: str | None = None
    depth: int = 1


class _Builder:
    """Assembles parser events into a document, without recursion."""

    def __init__(self, source: str) -> None:
        self.document: Any = None
        self._source = source
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, depth
        self._count = 0
        self._aliased = 0

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self._source}, line {line}: {message}")

    def take(self, event: Any) -> None:
        kind, line = type(event), event.start_mark.line + 1
        tag = getattr(event, "tag", None)
        if tag is not None and tag != _TEXT_TAG and tag not in _CORE_TAGS:
            raise self.error(line, f"the tag {tag!r} is not supported; give plain values")
        if kind is yaml.ScalarEvent:
            self._take_scalar(event, line)
        elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
            self._check_depth(1, line)
            value: Any = LinedDict() if kind is yaml.MappingStartEvent else LinedList()
            value.lines = {} if kind is yaml.MappingStartEvent else []
            self._open.append(_Open(value, line, event.anchor, self._count))
        elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            done = self._open.pop()
            if isinstance(done.value, LinedDict) and "<<" in done.value:
                self._merge(done.value)
            if done.anchor:
                size = self._count - done.count_before + 1
                self._anchors[done.anchor] = (done.value, size, done.depth)
            self._add(done.value, done.line, done.depth)
        elif kind is yaml.AliasEvent:
            self._take_alias(event.anchor, line)

    def _take_scalar(self, event: Any, line: int) -> None:
        text = event.value
        if "\ufffd" in text:
            raise self.error(line, f"{text[:40]!r} is not UTF-8 text; save the file as UTF-8")
        top = self._open[-1] if self._open else None
        is_key = top is not None and top.key is None and isinstance(top.value, LinedDict)
        is_text = event.tag == _TEXT_TAG or (event.style and event.tag is None)
        value = text if is_key or is_text else read_scalar(text)
        if value is None and not text and top is not None and top.key is not None:
            value = Blank()
        if event.anchor:
            self._anchors[event.anchor] = (value, 1, 0)
        self._add(value, line, 0)

    def _take_alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            raise self.error(line, f"*{anchor} needs a complete &{anchor} above it")
        value, size, depth = self._anchors[anchor]
        self._check_depth(depth, line)
        self._count += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise self.error(line, f"aliases expand past the limit of {MAX_ALIASED_VALUES} values")
        self._add(value, line, depth)

    def _check_depth(self, more: int, line: int) -> None:
        if len(self._open) + more > MAX_DEPTH:
            raise self.error(line, _TOO_DEEP)

    def _add(self, value: Any, line: int, depth: int) -> None:
        self._count += 1
        if not self._open:
            if value is not None and self.document is not None:
                raise self.error(line, "a second document starts here; keep one to a file")
            self.document = self.document if value is None else value
            return
        top = self._open[-1]
        if depth >= top.depth:
            top.depth = depth + 1
        if isinstance(top.value, LinedList):
            top.value.append(value)
            top.value.lines.append(line)
        elif top.key is not None:
            top.value[top.key] = value
            top.key = None
        elif not isinstance(value, str):
            raise self.error(line, "a key must be a name")
        elif value in top.value:
            first = top.value.lines[value]
            raise self.error(line, f"duplicate key {value!r}, also on line {first}; keep one")
        else:
            top.key = value
            top.value.lines[value] = line

    def _merge(self, mapping: LinedDict) -> None:
        """Applies `<<: *other`: the mapping's own keys win."""
        others = mapping.pop("<<")
        for other in others if isinstance(others, list) else [others]:
            if not isinstance(other, LinedDict):
                raise self.error(mapping.lines["<<"], "`<<` must name a mapping")
            for key in other:
                if key not in mapping:
                    mapping[key], mapping.lines[key] = other[key], other.lines[key]
