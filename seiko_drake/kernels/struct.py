"""Named arrays that reach a kernel as one pointer.

Numba passes a tuple of arrays as seven or more words an array, to every function that takes it.
That is slow to call and slower to compile. A `Struct` is a table of addresses and shapes instead,
from which compiled code reads only the fields that it names.
"""

from __future__ import annotations

import array
import functools
import hashlib
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.np.arrayobj import populate_array

T = TypeVar("T")


class Struct(array.array, Generic[T]):
    """A `NamedTuple` or a signal, as kernels see it. It shares the arrays, and keeps them alive.

    A field is a C-contiguous array, one record of an array, a constant int, or another such tuple
    or signal. The fields of the record `head[0]` become the struct's own, to read and to write:
    `plan.stop`, beside `plan.effectors[e]`. The compiled type does not depend on any size.
    """

    def __new__(cls, parts: T) -> Struct[T]:
        words: list[int] = []
        fields, kept = [], []
        for name, value in parts._asdict().items():  # type: ignore[attr-defined]
            if name == "head":
                value = value[0]
            elif hasattr(value, "_asdict"):
                value = Struct(value)
            fields.append((name, _type_of(value), len(words)))
            words += _words(name, value)
            kept.append(value)
        own_class = _class_for(type(parts).__name__, tuple(fields))
        table = array.array.__new__(own_class, "q", words)
        table._kept = kept
        return table

    def __reduce_ex__(self, _: Any = None) -> Any:
        raise TypeError("a Struct holds addresses, so it cannot be copied; make a new one")

    __copy__ = __deepcopy__ = __reduce_ex__

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _array_type(value.dtype, value.ndim, value.flags.writeable)
    if isinstance(value, np.void):
        return _array_type(value.dtype, 1, True).dtype
    return numba.typeof(value)


@functools.cache
def _array_type(dtype: np.dtype, ndim: int, writeable: bool) -> Any:
    """Kept, since Numba takes a millisecond over a record, and a control tick may have to wait."""
    return types.Array(numba.from_dtype(dtype), ndim, "C", readonly=not writeable)


def _words(name: str, value: Any) -> list[int]:
    if isinstance(value, Struct):
        return [value.buffer_info()[0]]
    if isinstance(value, int):
        return [value]
    if isinstance(value, np.void):
        return [np.frombuffer(value, np.uint8).ctypes.data]
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        return [value.ctypes.data, *value.shape]
    raise TypeError(f"{name} must be a C-contiguous array, a record, an int or a NamedTuple")


class _StructType(types.Type):
    def __init__(self, label: str, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.fields = {name: (kind, offset) for name, kind, offset in fields}
        self.head_fields = self.fields["head"][0].fields if "head" in self.fields else {}
        super().__init__(f"{label}_{hashlib.sha256(str(fields).encode()).hexdigest()[:16]}")


@functools.cache
def _class_for(label: str, fields: tuple[tuple[str, Any, int], ...]) -> type[Struct[Any]]:
    """Numba knows a buffer's type by its class at once. Any other object takes 0.5 µs a call."""
    kind = _StructType(label, fields)
    return type(kind.name, (Struct,), {"_numba_type_": kind})


extending.typeof_impl.register(Struct)(lambda struct, _: struct._numba_type_)
extending.register_model(_StructType)(extending.models.OpaqueModel)


@extending.unbox(_StructType)
def _unbox(kind: Any, struct: Any, c: Any) -> Any:
    buffer = c.pyapi.alloca_buffer()
    c.pyapi.get_buffer(struct, buffer)
    pointer = c.builder.load(c.builder.bitcast(buffer, cgutils.voidptr_t.as_pointer()))
    c.pyapi.release_buffer(buffer)
    return extending.NativeValue(pointer)


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: Any, name: str) -> Any:
        if name in struct.fields:
            return struct.fields[name][0]
        return struct.head_fields[name].type if name in struct.head_fields else None


@extending.lower_getattr_generic(_StructType)
def _get(context: Any, builder: Any, struct: Any, table: Any, name: str) -> Any:
    if name not in struct.fields:
        record, head = struct.fields["head"][0], _get(context, builder, struct, table, "head")
        return context.get_getattr(record, name)(context, builder, record, head, name)
    kind, offset = struct.fields[name]

    def word(k: int, as_type: Any = cgutils.intp_t) -> Any:
        words = builder.bitcast(table, cgutils.intp_t.as_pointer())
        slot = cgutils.gep_inbounds(builder, words, offset + k)
        value = builder.load(builder.bitcast(slot, as_type.as_pointer()))
        # The table never changes, so the load may leave a loop that writes to the arrays.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if not isinstance(kind, types.Array):
        return word(0, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, word(0, array.data.type), shape, strides, strides[-1], meminfo=None)
    return array._getvalue()


@extending.lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    struct, value = signature.args
    if name not in struct.head_fields:
        raise TypeError(f"{name} cannot be replaced; write into it")
    head = _get(context, builder, struct, args[0], "head")
    setter = context.get_setattr(name, types.none(struct.fields["head"][0], value))
    setter(builder, (head, args[1]))
