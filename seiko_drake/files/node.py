"""Taking typed values from YAML or plain data, with errors that name the place."""

from __future__ import annotations

import math
import numbers
import os
import re
import reprlib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files.names import unknown_name

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_COMMA_HINT = "write decimals with a point, and no thousands separator"


class Blank(str):
    """The empty text of a key that is left blank in a file, as against a written ""."""

    __slots__ = ()


class LinedDict(dict[str, Any]):
    """A mapping read from a file, with the line of each key."""

    __slots__ = ("lines",)
    lines: dict[str, int]


class LinedList(list[Any]):
    """A list read from a file, with the line of each element."""

    __slots__ = ("lines",)
    lines: list[int]


class Node:
    """A value and where it stands. Every method raises `InputError` naming that place.

    `Node(data, "effectors=")` wraps plain Python data, and `read_yaml` wraps a file:

        root = read_yaml(path).mapping(["robot", "duration", "size"])
        robot = root["robot"].text()                      # required
        duration = root.get("duration", 10.0).number(above=0)
        size = root["size"].vector(3) if "size" in root else None

    A key whose value is None (`null`) counts as left out. One that is left blank holds "", which
    is an empty list or mapping, and an error for anything else: its value was forgotten.
    """

    __slots__ = ("line", "path", "source", "value")

    def __init__(
        self, value: Any, source: str = "data", path: str = "", line: int | None = None
    ) -> None:
        self.value = value
        self.source = source
        self.path = path
        self.line = line

    @property
    def where(self) -> str:
        """Such as "walk.yaml, line 7, commands[2].over"."""
        line = f"line {self.line}" if self.line else ""
        return ", ".join(filter(None, [self.source, line, self.path]))

    @property
    def is_empty(self) -> bool:
        """Whether the value is None or blank."""
        return self.value is None or (isinstance(self.value, str) and not self.value)

    def error(self, message: str) -> InputError:
        """An error about this value, for the caller to raise."""
        return InputError(f"{self.where}: {message}")

    def mapping(self, known: Collection[str]) -> Node:
        """This node, once it is seen to be a mapping with no key outside `known`."""
        for key in self._dict():
            if key not in known:
                hint = f"; {_COMMA_HINT}" if str(key).isdigit() else ""
                raise self._child(key).error(unknown_name("key", str(key), known) + hint)
        return self

    def items(
        self, known: Collection[str] | None = None, what: str = "name"
    ) -> list[tuple[str, Node]]:
        """The entries of a mapping whose keys are names: of a `what` in `known`, if given."""
        entries = [(str(key), self._child(key)) for key in self._dict()]
        for key, child in entries:
            if known is not None and key not in known:
                hint = f"; {_COMMA_HINT}" if key.isdigit() else ""
                raise child.error(unknown_name(what, key, known) + hint)
        return entries

    def __contains__(self, key: str) -> bool:
        return self._dict().get(key) is not None

    def __getitem__(self, key: str) -> Node:
        """The value of a required key."""
        if key not in self:
            if key in self._dict():
                raise self._child(key).error("has no value; give one")
            raise self.error(f"the key {key!r} is missing; add it")
        return self._child(key)

    def get(self, key: str, default: Any = None) -> Node:
        """The value of an optional key, or `default` standing in its place."""
        child = self._child(key)
        if child.value is None:
            child.value = default
        return child

    def elements(self) -> list[Node]:
        """The elements of a list. An empty value is an empty list."""
        value = self.value.tolist() if isinstance(self.value, np.ndarray) else self.value
        if self.is_empty:
            return []
        if not isinstance(value, list | tuple):
            raise self._expected("a list")
        lines: Iterable[int | None] = getattr(value, "lines", [self.line] * len(value))
        return [
            Node(element, self.source, f"{self.path}[{i}]", line)
            for i, (element, line) in enumerate(zip(value, lines, strict=True))
        ]

    def number(
        self,
        *,
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> float:
        """A finite number within the bounds given."""
        value = self.value
        if type(value) is not float:
            if isinstance(value, bool) or not isinstance(value, numbers.Real):
                raise self._expected("a number")
            try:
                value = float(value)
            except OverflowError:
                value = math.inf
        if not math.isfinite(value):
            raise self.error(f"must be a finite number, not {'NaN' if value != value else value}")
        if above is not None and value <= above:
            raise self.error(f"must be above {above:g}, not {value:g}")
        if at_least is not None and value < at_least:
            raise self.error(f"must be at least {at_least:g}, not {value:g}")
        if at_most is not None and value > at_most:
            raise self.error(f"must be at most {at_most:g}, not {value:g}")
        return value

    def integer(self, *, at_least: int | None = None, at_most: int | None = None) -> int:
        """A whole number within the bounds given. `1e4` is one."""
        value = self.number(at_least=at_least, at_most=at_most)
        if not value.is_integer():
            raise self._expected("a whole number")
        return int(self.value)

    def vector(self, size: int, **bounds: float | None) -> tuple[Any, ...]:
        """A tuple of `size` floats, each within the bounds of `number`."""
        if not isinstance(self.value, list | tuple | np.ndarray):
            raise self._expected(f"a list of {size} numbers in [brackets]")
        elements = self.elements()
        if len(elements) != size:
            hint = f"; {_COMMA_HINT}" if len(elements) > size else ""
            raise self.error(f"must have {size} numbers, not {len(elements)}{hint}")
        return tuple(element.number(**bounds) for element in elements)

    def boolean(self) -> bool:
        """True or false; also yes, no, on and off, in any letter case."""
        if isinstance(self.value, bool | np.bool_):
            return bool(self.value)
        if isinstance(self.value, str) and self.value.lower() in _BOOLEANS:
            return _BOOLEANS[self.value.lower()]
        raise self._expected("true or false")

    def text(self) -> str:
        """Text that is not blank. A whole number or a path counts as text."""
        if type(self.value) is int or isinstance(self.value, os.PathLike):
            return str(self.value)
        if not isinstance(self.value, str) or not self.value.strip():
            raise self._expected("text")
        return self.value

    def name(self, valid: Collection[str], what: str = "value") -> str:
        """One of the `valid` names of a `what`, such as "effector"."""
        name = self.text()
        if name not in valid:
            raise self.error(unknown_name(what, name, valid))
        return name

    def plain(self) -> Any:
        """A copy of the value in dicts, lists and scalars, as JSON takes them."""
        return _plain(self.value)

    def _dict(self) -> Mapping[Any, Any]:
        if self.is_empty:
            return {}
        if not isinstance(self.value, dict | Mapping):
            raise self._expected("a mapping of `key: value`, with a space after each colon")
        return self.value

    def _child(self, key: Any) -> Node:
        entries = self._dict()
        line = entries.lines.get(key, self.line) if isinstance(entries, LinedDict) else self.line
        path = f"{self.path}.{key}" if self.path else str(key)
        return Node(entries.get(key), self.source, path, line)

    def _expected(self, what: str) -> InputError:
        value, hint = self.value, ""
        if self.is_empty and value is not None:
            return self.error(f"has no value; give {what}, or remove the key")
        if isinstance(value, str) and re.fullmatch(r"[-+]?\d[\d.]*[, ']\d[\d,.]*", value):
            hint = f"; {_COMMA_HINT}"
        elif isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", value):
            hint = "; leave out the quotes"
        if value is None:
            found = "nothing"
        elif isinstance(value, Mapping | list):
            found = "a mapping" if isinstance(value, Mapping) else "a list"
        else:
            found = reprlib.repr(value)
        return self.error(f"must be {what}, not {found}{hint}")


def _plain(value: Any) -> Any:
    if type(value) in (float, int, str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(element) for element in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Blank):
        return ""
    return os.fspath(value) if isinstance(value, os.PathLike) else value
