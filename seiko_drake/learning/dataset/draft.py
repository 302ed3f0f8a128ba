"""Writing a folder so that it is either whole or as it was."""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

from seiko_drake.errors import InputError, SeikoError


@contextlib.contextmanager
def drafted(folder: Path, without: Collection[str]) -> Iterator[Path]:
    """A copy of the folder, less some entries. It replaces the folder if the block ends well.

    Its files are hard links, so replace them, and change none. The next run clears up after one
    that was killed.
    """
    target = Path(os.path.realpath(folder))
    if os.path.ismount(target) or Path.cwd().is_relative_to(target):
        raise InputError(f"{folder}: is a mount point or the working folder; name one inside it")
    work = target.with_name(f".{target.name}.part")
    draft, old = work / "new", work / "old"
    with contextlib.ExitStack() as way_out:
        try:
            work.mkdir(parents=True, exist_ok=True)
            lock = way_out.enter_context(open(work / "lock", "w"))
        except OSError as error:
            message = f"{folder}: cannot be written ({error.strerror}); choose another path"
            raise InputError(message) from None
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another run is writing it; wait for that one") from None
        except OSError:  # not every file system has locks
            pass
        way_out.callback(_clear, work, target, whole=True)
        try:
            _clear(work, target, whole=False)
            if target.exists():
                top = {os.fspath(target): without}
                shutil.copytree(target, draft, True, lambda at, _: top.get(at, ()), _link)
            draft.mkdir(exist_ok=True)
            yield draft
            _sync(draft)
            if target.exists():
                target.rename(old)
            draft.rename(target)
        except OSError as error:
            cause = error.strerror or error
            raise SeikoError(f"{folder}: cannot be written ({cause}), and is as it was") from None


def _clear(work: Path, target: Path, *, whole: bool) -> None:
    if (work / "old").exists() and not target.exists():  # it ended between the two renames
        (work / "old").rename(target)
    for path in [work] if whole else [work / "new", work / "old"]:
        shutil.rmtree(path, ignore_errors=True)


def _link(source: str, copy: str) -> None:
    try:
        os.link(source, copy)
    except OSError:  # not every file system has them
        shutil.copy2(source, copy)


def _sync(folder: Path) -> None:
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb") as file:
                os.fsync(file.fileno())
