"""Named views of flat float vectors.

Ports and state are plain vectors, because Drake passes those six times faster than Python
objects. A `Signal` names the parts of one, and its records go straight into compiled kernels.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.robot.model import Robot


class Signal:
    """A vector, with an attribute for each of its parts. The parts are views of `vector`."""

    head: np.ndarray
    """One record: what concerns the whole robot."""
    effectors: np.ndarray
    """A record for each effector."""

    def __init__(self, robot: Robot, vector: Any = None) -> None:
        """Starts as a copy of `vector`, or as zeros."""
        self.robot = robot
        size = self.size(robot)
        self.vector = np.zeros(size) if vector is None else np.array(vector, dtype=float)
        if self.vector.shape != (size,):
            raise InputError(
                f"a {type(self).__name__} of {robot.name} has {size} numbers, "
                f"not {self.vector.size}; was it made for another robot?"
            )

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # Views are made on first use, so that a copy per tick costs little.
            if name in ("robot", "vector") or name not in _layout(type(self), self.robot).names:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            view = self.vector.view(_layout(type(self), self.robot))[name][0]
            setattr(self, name, view)
            return view

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        """The whole vector as one record. `matrix.view(layout)` names the parts of many."""
        raise NotImplementedError

    @classmethod
    def size(cls, robot: Robot) -> int:
        """The length of the vector, and so of its port."""
        return _layout(cls, robot).itemsize // 8  # type: ignore[arg-type]  # a class is hashable

    def copy(self) -> Self:
        return type(self)(self.robot, self.vector)

    def _asdict(self) -> dict[str, np.ndarray]:
        """The parts by name, as a `NamedTuple` gives them, for `Struct`."""
        return {name: getattr(self, name) for name in self.layout(self.robot).names or ()}

    def __reduce__(self) -> tuple[Any, ...]:
        # Copying the parts one by one would part them from the vector.
        return type(self), (self.robot, self.vector)


@lru_cache(maxsize=64)
def _layout(kind: Any, robot: Robot) -> np.dtype:
    return kind.layout(robot)
