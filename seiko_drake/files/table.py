"""Reading a table of numbers from a CSV file, as spreadsheets and people save it."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import read_text

TIME_NAMES = ("t", "time", "timestamp", "seconds")
MAX_TITLE_LINES = 100

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]$")


@dataclass(frozen=True)
class Columns:
    """Named columns of equal length. NaN stands for a missing sample."""

    source: str
    values: dict[str, np.ndarray]
    lines: list[int] | None = None
    """The line of each row, if they come from a file."""
    faults: dict[str, InputError] = field(default_factory=dict)
    """What is wrong with the columns that hold more than numbers. It matters if they are used."""

    def error(self, message: str, row: int | None = None) -> InputError:
        place = ""
        if row is not None:
            place = f", line {self.lines[row]}" if self.lines else f", sample {row}"
        return InputError(f"{self.source}{place}: {message}")

    def plain(self) -> dict[str, list[float | None]]:
        """As YAML and JSON take them."""
        return {
            name: [None if math.isnan(value) else value for value in column.tolist()]
            for name, column in self.values.items()
            if name not in self.faults
        }


def tidy_name(cell: str) -> str:
    """A column's name in lower case with underscores. A unit in brackets becomes a suffix."""
    name = _UNIT.sub(r"_\1", cell.strip().lstrip("#").strip().lower().replace("°", "deg"))
    return re.sub(r"[\s._:/-]+", "_", name).removesuffix("_s").removesuffix("_m")


def read_table(path: Path) -> Columns:
    """The columns under the first line that names a time column."""
    lines = read_text(path, lenient=True).replace("\xa0", " ").split("\n")
    start, delimiter, names = _find_header(path, lines)
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path}, line {start + 1}: the column {name!r} is there twice")
    cells = _Cells(path)
    rows, numbers = [], []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        row = (
            [] if line.lstrip().startswith(("#", "```")) else _split(path, number, line, delimiter)
        )
        if not any(row) or [tidy_name(cell) for cell in row[:1]] == names[:1] != [""]:
            continue  # an empty row, or the header again
        if any(row[len(names) :]):
            cause = "; with decimal commas, separate the columns by semicolons"
            raise InputError(
                f"{path}, line {number}: {len(row)} values under {len(names)} names"
                + (cause if delimiter == "," else "")
            )
        row += [""] * (len(names) - len(row))
        rows.append([cells.number(c, n, number) for c, n in zip(row, names, strict=False) if n])
        numbers.append(number)
    if not rows:
        raise InputError(f"{path}: there are no samples under the header")
    table = np.array(rows)
    return Columns(
        str(path), dict(zip(filter(None, names), table.T, strict=True)), numbers, cells.faults
    )


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in ";\t,| ":
            names = [tidy_name(cell) for cell in _split(path, index + 1, line, delimiter)]
            has_time = any(name in TIME_NAMES or name in ("t_ms", "time_ms") for name in names)
            if has_time and any(re.search(r"(^|_)[xyz](_[cm]m)?$", name) for name in names):
                return index, delimiter, names
    raise InputError(
        f"{path}: found no header; start the samples with a line such as `t,x,y,z` "
        "or `t,left_hand_x,left_hand_y,left_hand_z`"
    )


def _split(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    try:
        text = line.strip() if delimiter == " " else line
        row = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: not CSV ({error})") from None
    return [cell.strip() for cell in row]


class _Cells:
    """Reads numbers, and holds a file to one decimal mark."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._first: dict[str, str] = {}
        self.faults: dict[str, InputError] = {}

    def number(self, cell: str, name: str, line: int) -> float:
        try:
            return math.nan if name in self.faults else self._read(cell, name, line)
        except InputError as fault:
            self.faults[name] = fault
            return math.nan

    def _read(self, cell: str, name: str, line: int) -> float:
        text = cell.replace("\u2212", "-").removeprefix("'")
        if text.lower() in _MISSING:
            return math.nan
        place = f"{self._path}, line {line}, column {name}"
        if not _NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
            raise InputError(
                f"{place}: {cell[:40]!r} is not a finite number; write it with no unit and "
                "no thousands separator, or leave the cell empty"
            )
        for mark, other in (".,", ",."):
            if mark in text:
                self._first.setdefault(mark, f"{cell!r} on line {line}")
                if other in self._first:
                    raise InputError(
                        f"{place}: {cell!r} and {self._first[other]} use different decimal marks, "
                        "so one may separate thousands; use one mark throughout"
                    )
        return value
