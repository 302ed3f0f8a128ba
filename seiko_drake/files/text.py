"""Decoding a text file as editors and spreadsheets really save it."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from seiko_drake.errors import InputError

MAX_BYTES = 64 * 2**20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(
    path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES, lenient: bool = False
) -> str:
    """The file's text with "\\n" line ends, from UTF-8, UTF-16 or UTF-32.

    A legacy code page cannot be told from another, so its bytes are an error. With `lenient`
    they become U+FFFD, for formats in which they may stand in a comment or a title.
    """
    data = _read_bytes(Path(path), max_bytes)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding, errors="replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding.upper()} text; save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS tools end a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file; give a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        size = path.stat().st_size
        if size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # a pipe has no size
            size = len(data)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; give a file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)})") from None
    if size > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MB")
    return data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, Latin text in UTF-16 shows as a zero in every other byte.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
