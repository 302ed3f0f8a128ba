import copy
import gc
from typing import NamedTuple

import numba
import numpy as np
import pytest

from seiko_drake.kernels.records import record
from seiko_drake.kernels.struct import Struct

HEAD, ENTRY = record(gain=1, total=1, axis=3), record(mass=1, position=3)


class Inner(NamedTuple):
    head: np.ndarray
    entries: np.ndarray


class Outer(NamedTuple):
    inner: Inner
    cube: np.ndarray
    last: np.void
    repeats: int


def make(count):
    inner = Inner(np.zeros(1, HEAD), np.zeros(count, ENTRY))
    inner.head["gain"], inner.entries["mass"] = 2, np.arange(count)
    return Outer(inner, np.arange(count * 12.0).reshape(count, 3, 4), inner.entries[-1], 5)


@numba.njit
def work(outer):
    inner = outer.inner
    for e, entry in enumerate(inner.entries):
        inner.total += inner.gain * entry.mass * outer.repeats
        entry.position[1] = outer.cube[e][2, 1]
    inner.axis[2] = outer.cube.size
    outer.last.mass = -1
    return inner.total


def test_a_kernel_reads_and_writes_the_arrays_themselves_and_compiles_once_for_all_sizes():
    for count in (3, 7):
        outer = make(count)
        work(Struct(outer))
        assert outer.inner.head["total"] == 10 * sum(range(count))
        assert outer.inner.head["axis"].tolist() == [[0, 0, 12 * count]]
        assert (outer.inner.entries["position"][:, 1] == outer.cube[:, 2, 1]).all()
        assert outer.inner.entries["mass"][-1] == -1
    assert len(work.signatures) == 1


def test_a_struct_keeps_its_arrays_alive():
    struct = Struct(make(4))
    gc.collect()
    litter = [np.full(size, np.nan) for size in range(1, 60)]
    assert work(struct) == 60 and litter


def test_what_would_leave_a_wrong_address_is_refused():
    with pytest.raises(TypeError, match="cube must be a C-contiguous"):
        Struct(make(3)._replace(cube=np.zeros((3, 3, 8))[..., ::2]))
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.deepcopy(Struct(make(3)))


def test_structs_of_one_size_are_told_apart():
    class Forward(NamedTuple):
        a: int
        b: int

    class Backward(NamedTuple):
        b: int
        a: int

    first = numba.njit(lambda struct: struct.a)
    for _ in range(2):
        assert (first(Struct(Forward(1, 2))), first(Struct(Backward(1, 2)))) == (1, 2)
