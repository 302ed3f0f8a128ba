"""Working memory for a system, kept in a cache entry so that each context has its own."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from pydrake.common.value import AbstractValue
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem, ValueProducer

T = TypeVar("T")


class _Slot:
    """Holds the memory. A cloned context starts empty, since no result depends on it."""

    def __init__(self) -> None:
        self.content: Any = None
        self.durations: deque[float] = deque(maxlen=10000)

    def __deepcopy__(self, memo: dict[int, Any]) -> _Slot:
        return _Slot()


class Scratch(Generic[T]):
    """Declares a cache entry of `system` that `factory` fills on first use."""

    def __init__(self, system: LeafSystem, factory: Callable[[], T]) -> None:
        self._factory = factory
        producer = ValueProducer(lambda: AbstractValue.Make(_Slot()), ValueProducer.NoopCalc)
        entry = system.DeclareCacheEntry("scratch", producer, {system.nothing_ticket()})
        self._entry = partial(system.get_cache_entry, entry.cache_index())  # see `lifetime`

    def get(self, context: Context) -> T:
        return self.slot(context).content

    def slot(self, context: Context) -> _Slot:
        """The memory as `content`, beside the `durations` of ticks: wall times are not state."""
        slot = self._entry().Eval(context)
        if slot.content is None:
            slot.content = self._factory()
        return slot

    def take_durations(self, context: Context) -> np.ndarray:
        durations = self._entry().Eval(context).durations
        taken = np.array(durations)
        durations.clear()
        return taken

    @staticmethod
    def load(context: Context, vectors: Sequence[np.ndarray]) -> None:
        """Copies the first groups of discrete state into `vectors`."""
        value = context.get_discrete_state().value
        for group, vector in enumerate(vectors):
            vector[:] = value(group)

    @staticmethod
    def store(state: DiscreteValues, vectors: Sequence[np.ndarray]) -> None:
        for group, vector in enumerate(vectors):
            state.set_value(group, vector)
