"""Three-vectors and rotations for kernels. Vectors come back as tuples, which cost no memory."""

from __future__ import annotations

from typing import Any

import numpy as np

from seiko_drake.kernels.compile import inline

Vector = Any
"""Three floats: a tuple or an array."""


@inline
def vec(a: Vector, start: int = 0) -> Vector:
    return (a[start], a[start + 1], a[start + 2])


@inline
def column(matrix: np.ndarray, j: int, start: int = 0) -> Vector:
    return (matrix[start, j], matrix[start + 1, j], matrix[start + 2, j])


@inline
def put(destination: np.ndarray, a: Vector, start: int = 0) -> None:
    destination[start], destination[start + 1], destination[start + 2] = a[0], a[1], a[2]


@inline
def put_column(matrix: np.ndarray, j: int, a: Vector, start: int = 0) -> None:
    matrix[start, j], matrix[start + 1, j], matrix[start + 2, j] = a[0], a[1], a[2]


@inline
def add(a: Vector, b: Vector) -> Vector:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@inline
def sub(a: Vector, b: Vector) -> Vector:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@inline
def times(s: float, a: Vector) -> Vector:
    return (s * a[0], s * a[1], s * a[2])


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inline
def norm(a: Vector) -> float:
    return np.sqrt(dot(a, a))


@inline
def is_finite(x: float) -> bool:
    """Numba's own test subtracts x from itself, which a reordered sum may cancel."""
    return abs(x) < np.inf


@inline
def clamp(x: float, bound: float) -> float:
    return min(max(x, -bound), bound)


@inline
def clamp_norm(a: Vector, bound: float) -> Vector:
    length = norm(a)
    return times(bound / length if length > bound else 1.0, a)


@inline
def rotate(R: np.ndarray, a: Vector) -> Vector:
    """R a."""
    return add(add(times(a[0], column(R, 0)), times(a[1], column(R, 1))), times(a[2], column(R, 2)))


@inline
def unrotate(R: np.ndarray, a: Vector) -> Vector:
    """Rᵀ a."""
    return (dot(column(R, 0), a), dot(column(R, 1), a), dot(column(R, 2), a))


@inline
def copy_rotation(destination: np.ndarray, R: np.ndarray) -> None:
    for i in range(3):
        for j in range(3):
            destination[i, j] = R[i, j]


@inline
def rotation_error(R_WT: np.ndarray, R_WE: np.ndarray) -> Vector:
    """R_WT ⊖ R_WE: the rotation vector, in world axes, that turns E onto T."""
    axis, trace = (0.0, 0.0, 0.0), 0.0
    for k in range(3):
        axis = add(axis, cross(column(R_WE, k), column(R_WT, k)))
        trace += dot(column(R_WE, k), column(R_WT, k))
    sine, cosine = norm(axis) / 2, (trace - 1) / 2
    if sine < 1e-6:
        if cosine > 0:
            return times(0.5, axis)
        # Half a turn: the axis is what the sum of a vector and its image points along.
        for k in range(3):
            candidate = add(column(R_WE, k), column(R_WT, k))
            if norm(candidate) > norm(axis):
                axis = candidate
    return times(np.arctan2(sine, cosine) / norm(axis), axis)


@inline
def swing(a: Vector, b: Vector) -> Vector:
    """The least rotation vector that turns the unit vector a onto b. Zero if they are in line."""
    axis = cross(a, b)
    sine = norm(axis)
    return times(np.arctan2(sine, dot(a, b)) / sine if sine > 1e-12 else 0.0, axis)


@inline
def turn(R: np.ndarray, w: Vector) -> None:
    """Turns R in place by the rotation vector w, in world axes."""
    angle = norm(w)
    if angle > 0:
        axis = times(1 / angle, w)
        for k in range(3):
            a = column(R, k)
            side = cross(axis, a)
            a = add(a, add(times(np.sin(angle), side), times(1 - np.cos(angle), cross(axis, side))))
            put_column(R, k, a)


@inline
def turn_quaternion(q: np.ndarray, w: Vector) -> None:
    """Turns the quaternion q[:4] in place by the rotation vector w, in world axes."""
    angle = norm(w)
    c, s = np.cos(angle / 2), times(np.sin(angle / 2) / angle if angle > 0 else 0.5, w)
    real, imaginary = q[0], vec(q, 1)
    q[0] = c * real - dot(s, imaginary)
    put(q, add(add(times(c, imaginary), times(real, s)), cross(s, imaginary)), 1)
    length = np.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    for k in range(4):
        q[k] /= length


@inline
def quaternion_to_rotation(q: np.ndarray, R: np.ndarray) -> bool:
    """Writes the rotation of q[:4], of any length or sign. False, and no change, if it has none."""
    largest = max(abs(q[0]), abs(q[1]), abs(q[2]), abs(q[3]))
    if not (is_finite(q[0] + q[1] + q[2] + q[3]) and largest > 1e-9):
        return False
    w, x, y, z = q[0] / largest, q[1] / largest, q[2] / largest, q[3] / largest
    s = 2 / (w * w + x * x + y * y + z * z)
    R[0, 0], R[0, 1], R[0, 2] = 1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)
    R[1, 0], R[1, 1], R[1, 2] = s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)
    R[2, 0], R[2, 1], R[2, 2] = s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)
    return True


@inline
def rotation_to_quaternion(R: np.ndarray, q: np.ndarray) -> None:
    """Writes q[:4] = (w, x, y, z), with w ≥ 0. It starts from the largest, which is exact."""
    trace, i = R[0, 0] + R[1, 1] + R[2, 2], int(R[1, 1] > R[0, 0])
    i = 2 if R[2, 2] > R[i, i] else i
    j, k = (i + 1) % 3, (i + 2) % 3
    if trace > R[i, i]:
        q[0] = 1 + trace
        put(q, (R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]), 1)
    else:
        q[0], q[1 + i] = R[k, j] - R[j, k], 1 - trace + 2 * R[i, i]
        q[1 + j], q[1 + k] = R[j, i] + R[i, j], R[k, i] + R[i, k]
    length = np.copysign(np.hypot(q[0], norm(vec(q, 1))), q[0])
    for i in range(4):
        q[i] /= length


@inline
def frame_from_normal(normal: Vector, R: np.ndarray) -> None:
    """Writes a frame whose z axis is `normal`: the world's, tilted onto it."""
    flip = -1.0 if normal[2] < -0.5 else 1.0
    for i in range(3):
        for j in range(3):
            R[i, j] = (i == j) * (flip if i else 1.0)
    turn(R, swing((0.0, 0.0, flip), vec(normal)))


@inline
def level(a: Vector) -> Vector:
    return (a[0], a[1], 0.0)


@inline
def turned(yaw: float, a: Vector) -> Vector:
    """`a`, turned about the vertical."""
    c, s = np.cos(yaw), np.sin(yaw)
    return (c * a[0] - s * a[1], s * a[0] + c * a[1], a[2])


@inline
def unit(a: Vector) -> Vector:
    """Zero stays zero."""
    return times(1 / (norm(a) + 1e-12), a)
