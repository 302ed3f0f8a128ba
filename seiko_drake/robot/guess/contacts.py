"""A sole, a wheel or a sphere at the end of a limb, from the shapes of its last link L."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.tree import Joint, Tree

_MOST_TILT = np.radians(30)  # of a sole from level, at the reference posture
_ALIGNED = np.radians(3)  # nearer than this, two directions are meant to be one
_SAFE_SHARE = 0.85  # of the sole's extent, for the centre of pressure: corners are round
_ROUND = 0.05  # the share by which a wheel's radius may vary
_TIP = 0.12  # of the last link's length: the part whose thickness gives the sphere's radius
# Shares of the limb's length:
_SOLE_THICKNESS = 0.008
_LEAST_SOLE = 0.03
_USUAL_SOLE = (0.12, 0.06)  # half sizes, as a person's foot has them
_USUAL_ANKLE = 0.08
_RADII = (0.02, 0.07)


@dataclass(frozen=True, eq=False)
class Contact:
    """An effector's frame E on the link L, with a sphere's radius or a sole's half sizes."""

    link: str
    X_LE: np.ndarray
    source: str
    """How it was found, for the user."""
    radius: float = 0.0
    half_size: tuple[float, float] | None = None


def _at(position: np.ndarray, R: np.ndarray | None = None) -> np.ndarray:
    X = np.eye(4)
    X[:3, :3], X[:3, 3] = np.eye(3) if R is None else R, position
    return X


def find_sole(
    tree: Tree, joint: Joint, pieces: list[np.ndarray], R_LW: np.ndarray, length: float
) -> Contact:
    """The largest flat face under the link. `R_LW` has forward, left and up as its columns."""
    if not pieces:
        frames = np.array([np.zeros(3), *_frames(tree, joint.child)]) @ R_LW
        lowest = frames[np.argmin(frames[:, 2])]
        if lowest[2] > -_SOLE_THICKNESS * length:
            lowest = np.array([0, 0, -_USUAL_ANKLE * length])
        size = (_USUAL_SOLE[0] * length, _USUAL_SOLE[1] * length)
        source = "a sole of the usual size, as the foot has no shape: measure it"
        return Contact(joint.child, _at(R_LW @ lowest, R_LW), source, half_size=size)

    points = np.vstack(pieces)
    z = _largest_underside(points, R_LW[:, 2])
    y = np.cross(z, R_LW[:, 0])
    R_LE = np.column_stack([np.cross(y, z), y, z * np.linalg.norm(y)]) / np.linalg.norm(y)
    if np.abs(R_LE - R_LE.round()).max() < _ALIGNED:
        R_LE = R_LE.round()
    p_E = points @ R_LE
    floor = p_E[:, 2].min()
    underside = p_E[p_E[:, 2] < floor + _SOLE_THICKNESS * length, :2]
    low, high = underside.min(axis=0), underside.max(axis=0)
    source = "the flat underside of the foot"
    if (high - low).min() < _LEAST_SOLE * length:
        low, high = p_E[:, :2].min(axis=0), p_E[:, :2].max(axis=0)
        source = "the outline of the foot, whose underside is not flat: measure the sole"
    half_x, half_y = np.maximum(_SAFE_SHARE * (high - low), _LEAST_SOLE * length) / 2
    X_LE = _at(R_LE @ [*(low + high) / 2, floor], R_LE)
    return Contact(joint.child, X_LE, source, half_size=(half_x, half_y))


def _largest_underside(points: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The inward normal that most of the hull's underside shares."""
    hull = ConvexHull(
        np.vstack([points, points + 1e-4 * up, points[:1] + 1e-4]), qhull_options="QJ"
    )
    a, b, c = hull.points[hull.simplices].transpose(1, 0, 2)
    areas, normals = np.linalg.norm(np.cross(b - a, c - a), axis=1), -hull.equations[:, :3]
    areas *= normals @ up > np.cos(_MOST_TILT)
    candidates = np.vstack([up, normals[np.argsort(-areas)[:20]]])
    shared = (candidates @ normals.T > np.cos(_ALIGNED)) @ areas
    return candidates[np.argmax(shared >= 0.9 * shared.max())]  # level, unless clearly not


def find_wheel(joint: Joint, pieces: list[np.ndarray]) -> Contact | None:
    """A sphere as large as the link, if that is round about a joint that can turn fully."""
    if joint.kind != "revolute" or joint.upper - joint.lower < 2 * np.pi or not pieces:
        return None
    axis, pivot = joint.X_CM[:3, :3] @ joint.axis, joint.X_CM[:3, 3]
    points = np.vstack(pieces) - pivot
    u, v = np.linalg.svd(axis[None])[2][1:]
    radii = [(points @ (np.cos(a) * u + np.sin(a) * v)).max() for a in np.arange(0, 6.28, 0.3)]
    if np.ptp(radii) > _ROUND * max(radii):
        return None
    along = points @ axis
    centre = pivot + axis * (along.min() + along.max()) / 2
    return Contact(joint.child, _at(centre), "a locked wheel, as a sphere", radius=max(radii))


def find_tip(
    tree: Tree, joint: Joint, pieces: list[np.ndarray], p_LK: np.ndarray, length: float
) -> Contact:
    """A sphere at the end of the link that is furthest from the knee or the elbow K."""
    link, (least, most) = joint.child, np.array(_RADII) * length
    frames = _frames(tree, link)
    if not pieces:
        com = next(part.com for part in fuse(tree)[0].links if part.name == link)
        tip = max(frames or [2 * com], key=lambda p: float(np.linalg.norm(p - p_LK)))
        source = "a sphere of the usual size, as the link has no shape: measure it"
        return Contact(link, _at(tip), source, radius=(least + most) / 2)

    points = np.vstack(pieces)
    far = points[np.argmax(np.linalg.norm(points - p_LK, axis=1))]
    balls = [
        (centre, radius)
        for centre, radius in _spheres(tree, link)
        if np.linalg.norm(far - centre) < 1.5 * radius < 3 * most
    ]
    if balls:
        return Contact(link, _at(balls[0][0]), "the model's own sphere", radius=balls[0][1])
    reach = np.linalg.norm(far - p_LK)
    end = points[(far - points) @ (far - p_LK) < _TIP * reach**2]
    # The limb's direction is that of the end's middle, since the furthest point may be a corner.
    middle = (end.min(axis=0) + end.max(axis=0)) / 2
    along = (middle - p_LK) / np.linalg.norm(middle - p_LK)
    across = np.linalg.svd(along[None])[2][1:]
    radius = float(np.clip(np.ptp(end @ across.T, axis=0).mean() / 2, least, most))
    centre = middle + along * (((end - middle) @ along).max() - radius)
    for frame in frames:  # vendors often mark the centre of a foot
        if np.linalg.norm(frame - centre) < radius / 2:
            centre, radius = frame, max(((end - frame) @ along).max(), least)
            break
    return Contact(link, _at(centre), "a sphere that fits the end of the link", radius=radius)


def _frames(tree: Tree, link: str) -> list[np.ndarray]:
    """The origins of the links that are welded below `link`."""
    return [X[:3, 3] for name, (host, X) in fuse(tree)[1].items() if host == link != name]


def _spheres(tree: Tree, link: str) -> list[tuple[np.ndarray, float]]:
    hosts = fuse(tree)[1]
    return [
        ((hosts[body.name][1] @ shape.X_BG)[:3, 3], shape.size[0])
        for body in tree.links
        for shape in body.collisions
        if hosts[body.name][0] == link and shape.kind == "sphere"
    ]
