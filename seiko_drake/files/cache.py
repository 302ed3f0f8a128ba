"""Keeping what is slow to prepare in the user's cache folder, under the digest of its inputs."""

from __future__ import annotations

import atexit
import contextlib
import fcntl
import functools
import hashlib
import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import platformdirs

from seiko_drake.errors import InputError
from seiko_drake.files.output import atomic_write, check_writable

_log = logging.getLogger("seiko_drake")


def digest(*parts: object) -> str:
    """A name for the `repr` of `parts`."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def file_digest(path: str | Path) -> str:
    """A name for a file's content. Empty if the file cannot be read."""
    try:
        status = os.stat(path)
        return _file_digest(str(path), status.st_size, status.st_mtime_ns)
    except OSError:
        return ""


@functools.cache
def _file_digest(path: str, size: int, modified: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def code_digest(*patterns: str) -> str:
    """A name for the sources that match the patterns, so that a new release prepares afresh."""
    package = Path(__file__).parents[1]
    return digest([file_digest(file) for name in patterns for file in sorted(package.glob(name))])


def cache_folder() -> Path:
    folder = os.environ.get("SEIKO_DRAKE_CACHE") or platformdirs.user_cache_dir("seiko-drake")
    return Path(folder).absolute()


def cached(name: str, make: Callable[[], bytes], is_whole: Callable[[bytes], bool]) -> Path:
    """The cache file `name`, made first if it is absent or damaged.

    Two processes may make the same file at once: each writes its own and renames it into place.
    """
    path = cache_folder() / name
    if not _holds(path, is_whole) and not is_writable(path.parent):
        path = _stand_in(path.parent) / name
    if not _holds(path, is_whole):
        content = make()
        with atomic_write(path) as file:
            file.write(content)
    return path


def cached_bytes(name: str, make: Callable[[], bytes], is_whole: Callable[[bytes], bool]) -> bytes:
    """The content of `cached`, which needs no folder that can be written."""
    path = cache_folder() / name
    with contextlib.suppress(OSError):
        if is_whole(content := path.read_bytes()):
            return content
    store(path, content := make())
    return content


def store(path: Path, content: bytes) -> None:
    """Writes a cache file whole or not at all. A failure is only a warning."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(content)
    except (OSError, InputError):
        _warn_unwritable(cache_folder())


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lets one process at a time make the cache file `path`. The lock ends with its process."""
    with contextlib.ExitStack() as stack:
        # Where no lock can be had, work may be done twice, but each file is still written whole.
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(open(f"{path}.lock", "ab")), fcntl.LOCK_EX)
        yield


@functools.cache
def _warn_unwritable(folder: Path) -> None:
    _log.warning("%s cannot be written, so nothing is cached. Set SEIKO_DRAKE_CACHE.", folder)


def _holds(path: Path, is_whole: Callable[[bytes], bool]) -> bool:
    try:
        return is_whole(path.read_bytes())
    except OSError:
        return False


def is_writable(folder: Path) -> bool:
    """Makes the folder if it can."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / "probe")
    except (OSError, InputError):
        return False
    return True


@functools.cache
def _stand_in(folder: Path) -> Path:
    _warn_unwritable(folder)
    try:
        temporary = tempfile.mkdtemp(prefix="seiko-drake-")
    except OSError:
        raise InputError(
            f"converted meshes need a folder, and neither {folder} nor a temporary one can be "
            "written; set SEIKO_DRAKE_CACHE to one that can"
        ) from None
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)


def announce(what: str) -> None:
    """Says why a first run is slow."""
    print(f"Preparing {what} (first use only)...", file=sys.stderr, flush=True)
