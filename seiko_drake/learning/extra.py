"""The message for whoever lacks the extra `learning`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from seiko_drake.errors import InputError


class MissingExtra(InputError, ImportError):
    """A package is not installed. The message has the command that installs it."""


@contextlib.contextmanager
def learning_extra(what: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        fix = 'in a clone, pip install ".[learning]"'
        raise MissingExtra(f"{what} needs the package {error.name}; {fix}") from None
