"""Working memory for a system, kept in a cache entry so that each context has its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from pydrake.common.value import AbstractValue
from pydrake.systems.framework import Context, LeafSystem, ValueProducer

T = TypeVar("T")


class _Slot:
    """Holds the memory. A cloned context starts empty, since no result depends on it."""

    content: Any = None

    def __deepcopy__(self, memo: dict[int, Any]) -> _Slot:
        return _Slot()


class Scratch(Generic[T]):
    """Declares a cache entry of `system` that `factory` fills on first use."""

    def __init__(self, system: LeafSystem, factory: Callable[[], T]) -> None:
        self._factory = factory
        producer = ValueProducer(lambda: AbstractValue.Make(_Slot()), ValueProducer.NoopCalc)
        self._eval = system.DeclareCacheEntry("scratch", producer, {system.nothing_ticket()}).Eval

    def get(self, context: Context) -> T:
        slot = self._eval(context)
        if slot.content is None:
            slot.content = self._factory()
        return slot.content
