"""What lets Python free a diagram that is no longer used. One system that stays holds all of it.

Besides using these two, a system keeps only the indices of its cache entries and of the plant's
bodies. Drake's objects for them hold their owners where Python's collector cannot see it.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable
from typing import Any

NO_SLOTS = ()
"""A system's `__slots__`. It still has Drake's `__dict__`, which the collector of Python 3.11 would
otherwise count twice, and so take to be in use."""


def weakly(method: Any) -> Callable[..., Any]:
    """A system's bound method, for its `Declare...` calls.

    Drake keeps a callback in C++, where the collector cannot see that it holds the system.
    """
    function, system = method.__func__, weakref.ref(method.__self__)
    return lambda *arguments: function(system(), *arguments)
