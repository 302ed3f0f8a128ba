"""Telling the user what a model file says and the robot does not honour."""

from __future__ import annotations

import logging
from collections.abc import Collection
from pathlib import Path

from seiko_drake.errors import InputError

_log = logging.getLogger("seiko_drake")


class Losses:
    """Gathers what is not honoured, so that forty like joints give one warning.

    Args:
        ignored: the description's `ignore`: elements whose loss the user accepts.
        stored: whether the model comes from a log, which must open whatever it holds.
    """

    def __init__(self, path: Path, ignored: Collection[str] = (), stored: bool = False) -> None:
        self.path = path
        self.seen: set[str] = set()
        self._ignored, self._stored = ignored, stored
        self._places: dict[tuple[str, str], list[str]] = {}

    def add(
        self, element: str, place: str, problem: str = "is not supported and is left out; remove it"
    ) -> None:
        """`element` is a tag or an attribute, and `problem` ends with the mend."""
        self.seen.add(element)
        if element not in self._ignored:
            self._places.setdefault((element, problem), []).append(place)

    def refuse(self, element: str, place: str, problem: str) -> None:
        """As `add`, for a loss that would make it another robot."""
        if not self._stored and element not in self._ignored:
            raise InputError(self._message(element, [place], problem))
        self.add(element, place, problem)

    def loop(self, element: str, place: str) -> None:
        self.refuse(element, place, "closes a loop, and the model must be a tree; remove it")

    def report(self) -> None:
        level = logging.INFO if self._stored else logging.WARNING  # a past run cannot be mended
        for (element, problem), places in self._places.items():
            _log.log(level, "%s", self._message(element, places, problem))

    def _message(self, element: str, places: list[str], problem: str) -> str:
        more = f" and {len(places) - 1} more" if len(places) > 1 else ""
        return (
            f"{self.path}, {places[0]}{more}: `{element}` {problem}, "
            f"or do without it by `ignore: [{element}]` in the description"
        )
