"""Writing a file so that it is either whole or as it was."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from seiko_drake.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises `InputError` now if `atomic_write(path)` would be refused later. Leaves no file."""
    try:
        draft = _draft_beside(_target(path))
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


@contextmanager
def atomic_write(
    path: str | os.PathLike[str], mode: Literal["w", "wb"] = "wb"
) -> Iterator[IO[Any]]:
    """An open file (UTF-8 for "w") that replaces `path` only if the block ends without error."""
    try:
        target = _target(path)
        draft = _draft_beside(target)
        try:
            with draft.open(mode, encoding="utf-8" if mode == "w" else None) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error.strerror or str(error)) from error


def _target(path: str | os.PathLike[str]) -> Path:
    target = Path(os.path.realpath(path))  # write through a link, not over it
    if target.is_dir() or os.fspath(path).endswith(os.sep):
        raise _unwritable(path, "it is a folder")
    if not target.parent.is_dir():
        raise _unwritable(path, f"the folder {Path(path).parent} does not exist")
    if target.exists() and not target.is_file():
        raise _unwritable(path, "it is not an ordinary file")
    if target.exists() and not os.access(target, os.W_OK):
        raise _unwritable(path, "it is read-only")
    return target


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:12]}.part")


def _unwritable(path: str | os.PathLike[str], why: str | None) -> InputError:
    return InputError(f"{path}: cannot be written ({why}); choose another path")
