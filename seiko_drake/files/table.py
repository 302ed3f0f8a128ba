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
from seiko_drake.files.units import METRES, SECONDS, UNITS, split_unit, symbol

TIME_NAMES = ("t", "time", "timestamp", "seconds")
MAX_TITLE_LINES = 100

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "?"}
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_PLAIN = re.compile(r"-?[0-9]{1,20}\.?[0-9]*").fullmatch
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_FINE_UNITS = ("mm", "ms", "us", "ns")  # in which a thousand is an everyday value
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
    name = _UNIT.sub(r"_\1", cell.strip().lstrip("#").strip().lower())
    return _join(*split_unit(re.sub(r"[\s._:/-]+", "_", name)))


def _join(stem: str, unit: str) -> str:
    return f"{stem}_{unit}" if unit else stem


def read_table(path: Path) -> Columns:
    """The columns under the first line that names a time column. A row of units may follow it."""
    lines = read_text(path, lenient=True).replace("\xa0", " ").split("\n")
    start, delimiter, header = _find_header(path, lines)
    names, units, cells = header, None, _Cells(path, delimiter)
    rows: list[list[float]] = []
    numbers = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        is_comment = line.lstrip().startswith(("#", "```"))
        if is_comment and rows:
            continue
        row = _split(path, number, line.lstrip("# ") if is_comment else line, delimiter)
        if not rows and units is None and _are_units(row, is_comment):
            names, units = cells.name_with_units(header, row, number), row
        is_header = any(row) and not _PLAIN(row[0]) and tidy_name(row[0]) == header[0] != ""
        if is_comment or not any(row) or row == units or is_header:
            continue  # or an empty row, or the header again
        if any(row[len(names) :]):
            cause = "; with decimal commas, separate the columns by semicolons"
            raise InputError(
                f"{path}, line {number}: {len(row)} values under {len(names)} names"
                + (cause if delimiter == "," else "")
            )
        row += [""] * (len(names) - len(row))
        rows.append([cells.number(c, n, number) for c, n in zip(row, names, strict=False) if n])
        numbers.append(number)
    for name in names:
        if name and names.count(name) > 1:
            raise InputError(f"{path}, line {start + 1}: the column {name!r} is there twice")
    if not rows:
        raise InputError(f"{path}: there are no samples under the header")
    values = dict(zip(filter(None, names), np.array(rows).T, strict=True))
    cells.refuse_thousands(values)
    return Columns(str(path), values, numbers, cells.faults)


def _are_units(row: list[str], is_comment: bool) -> bool:
    """A comment counts only if it holds nothing else: `# s, mm, mm, mm`."""
    known = sum(symbol(cell) is not None for cell in row)
    if is_comment:
        return known > 1 and known == sum(cell not in _MISSING for cell in row)
    return known > 0 and not any(_NUMBER.fullmatch(cell) for cell in row)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:MAX_TITLE_LINES]):
        for delimiter in ";\t,| ":
            names = [tidy_name(cell) for cell in _split(path, index + 1, line, delimiter)]
            parts = [split_unit(name) for name in names]
            has_time = any(stem in TIME_NAMES and unit in SECONDS for stem, unit in parts)
            if has_time and any(re.search("(^|_)[xyz]$", s) and u in METRES for s, u in parts):
                return index, delimiter, names
    raise InputError(
        f"{path}: found no header; start the samples with a line such as `t,x,y,z` "
        "or `t,left_hand_x,left_hand_y,left_hand_z`. "
        f"A name may end in a unit: {', '.join(UNITS)}"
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

    def __init__(self, path: Path, delimiter: str) -> None:
        self._path, self._delimiter = path, delimiter
        self._first: dict[str, str] = {}
        self._with_decimals: set[str] = set()  # columns with a mark that is surely decimal
        self._doubtful: dict[str, tuple[str, str, int]] = {}  # a column's first such as 1,050
        self.faults: dict[str, InputError] = {}

    def name_with_units(self, header: list[str], units: list[str], line: int) -> list[str]:
        """The header's names, each ending in its unit from the row under it."""
        names = list(header)
        for k, (name, cell) in enumerate(zip(header, units, strict=False)):
            (stem, given), unit = split_unit(name), symbol(cell)
            if not name or cell.strip("([ ])").lower() in _MISSING:
                continue
            if unit and given in ("", unit):
                names[k] = _join(stem, unit)
            else:
                mend = f"the header says {given}" if unit else f"give one of {', '.join(UNITS)}"
                self.faults[name] = self._error(line, name, f"the unit is {cell[:40]!r}; {mend}")
        return names

    def refuse_thousands(self, values: dict[str, np.ndarray]) -> None:
        """Faults a column in which 1,050 or 1.050 may well be a thousand and fifty."""
        for name, (cell, mark, line) in self._doubtful.items():
            is_fine = split_unit(name)[1] in _FINE_UNITS and (mark, self._delimiter) != (".", ",")
            no_evidence = (is_fine or mark == self._delimiter) and not self._with_decimals
            beside_hundreds = name not in self._with_decimals and (abs(values[name]) >= 100).any()
            if no_evidence or beside_hundreds:
                whole, decimal = cell.replace(mark, ""), cell.replace(mark, ".") + "0"
                message = f"{cell!r} may be {whole} or {decimal}; write one of those"
                self.faults.setdefault(name, self._error(line, name, message))

    def _error(self, line: int, name: str, message: str) -> InputError:
        return InputError(f"{self._path}, line {line}, column {name}: {message}")

    def number(self, cell: str, name: str, line: int) -> float:
        if name in self._with_decimals and "." in self._first and _PLAIN(cell):
            return float(cell)  # nothing is left to learn from it
        try:
            return math.nan if name in self.faults else self._read(cell, name, line)
        except InputError as fault:
            self.faults[name] = fault
            return math.nan

    def _read(self, cell: str, name: str, line: int) -> float:
        text = cell.replace("\u2212", "-").removeprefix("'")
        if text.lower() in _MISSING:
            return math.nan
        if not _NUMBER.fullmatch(text) or math.isinf(value := float(text.replace(",", "."))):
            mend = "write it with no unit and no thousands separator, or leave the cell empty"
            raise self._error(line, name, f"{cell[:40]!r} is not a finite number; {mend}")
        for mark, other in (".,", ",."):
            if mark not in text:
                continue
            if other in self._first:
                message = f"{cell!r} and {self._first[other]} use different decimal marks"
                mend = "so one may separate thousands; use one mark throughout"
                raise self._error(line, name, f"{message}, {mend}")
            self._first.setdefault(mark, f"{cell!r} on line {line}")
            if _THOUSANDS.fullmatch(text):
                self._doubtful.setdefault(name, (text, mark, line))
            else:
                self._with_decimals.add(name)
        return value
