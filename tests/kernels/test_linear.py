"""The small dense routines against NumPy."""

import numpy as np
import pytest

from seiko_drake.kernels.linear import add_rows
from seiko_drake.qp.arrays import QpArrays, add_squares


@pytest.mark.parametrize("count", range(9))
def test_add_rows_is_a_product(count):
    random = np.random.default_rng(count)
    y, X = random.normal(size=5), random.normal(size=(9, 7))
    w = random.normal(size=count) * (random.random(count) < 0.6)
    expected = y + w @ X[:count, :5]
    add_rows(y, w, X)
    assert y == pytest.approx(expected)


def test_add_squares_adds_that_cost():
    random, qp = np.random.default_rng(0), QpArrays.allocate(6, rows=0)
    rows, target, x = random.normal(size=(3, 4)), random.normal(size=3), random.normal(size=6)
    add_squares(qp, rows, tuple(target), 2.5)
    added = x @ qp.H @ x / 2 + qp.g @ x - x @ x / 2
    assert added == pytest.approx(
        2.5 / 2 * (np.sum((rows @ x[:4] - target) ** 2) - target @ target)
    )
