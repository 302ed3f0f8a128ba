"""Records of floats, whose fields a kernel reads by name."""

from __future__ import annotations

import numpy as np


def record(**shapes: int | tuple[int, ...]) -> np.dtype:
    """A record of floats. Each keyword gives a field's shape; 1 is a scalar."""
    return np.dtype([(key, "f8", () if shape == 1 else shape) for key, shape in shapes.items()])
