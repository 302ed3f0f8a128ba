"""A recorded take as a `Person` at any time: in metres, with z up."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files.units import METRES
from seiko_drake.operator.human import person as parts
from seiko_drake.operator.human.bvh import Skeleton
from seiko_drake.operator.human.limbs import Limb, LimbFinder, Limbs
from seiko_drake.operator.human.person import PELVIS, Person, Tracked

AXES = ("x", "y", "z", "-x", "-y", "-z")
UNITS = {unit: METRES[unit] for unit in ("m", "cm", "mm", "in")}

_LEG, _LEGS = 0.85, (0.6, 1.15)  # m from hip to ankle: usual, and plausible for a guess
_ANY_LEGS = 0.2, 1.7  # m, beyond which a unit that is given must be wrong
_UPRIGHT = 0.6  # the least mean cosine between the body and the up axis
_CURVED = 0.94  # of the length of legs and spine: the least height of a person who stands
_CLEAR = 0.02  # legs' lengths by which knees and toes must point one way
_OUTLIER = 0.3  # legs' lengths by which a first frame is further from the next than is usual
_RUN_UP = 0.25  # s


@dataclass(frozen=True, eq=False)
class Capture:
    positions: np.ndarray
    """(frames, parts, 3), in the order of `PARTS`."""
    headings: np.ndarray
    """(frames,): the pelvis's yaw, unwrapped."""
    frame_time: float
    size: tuple[float, float, float, float]
    """As `Person.body`."""
    guessed: str
    """What was found in the file and not given, in words."""

    @property
    def duration(self) -> float:
        return (len(self.positions) - 1) * self.frame_time

    def person(self, t: float) -> Person:
        """Between the frames in straight lines. Before and after the take, its ends hold.

        A take may begin in mid-motion, so its clock speeds up evenly around the time 0.
        """
        last = len(self.positions) - 1
        t = (t + _RUN_UP) ** 2 / (4 * _RUN_UP) if abs(t) < _RUN_UP else t
        frame = min(max(t / self.frame_time, 0.0), last)
        i, j, share = int(frame), min(int(frame) + 1, last), frame % 1
        person = Person()
        person.body.setfield(self.size, np.dtype(("f8", 4)))
        person.parts["position"] = (1 - share) * self.positions[i] + share * self.positions[j]
        person.parts["tracked"] = Tracked.POSITION
        half = ((1 - share) * self.headings[i] + share * self.headings[j]) / 2
        person.parts["quaternion"][PELVIS] = math.cos(half), 0.0, 0.0, math.sin(half)
        person.parts["tracked"][PELVIS] = Tracked.POSE
        return person


def read_capture(
    skeleton: Skeleton,
    source: str,
    limbs: Mapping[str, int] | None = None,
    unit: float | None = None,
    up: str | None = None,
) -> Capture:
    """`limbs` are joints by `LIMBS`, `unit` is in m, and `up` one of `AXES`. The rest is found."""
    found, p, guesses = LimbFinder(skeleton, source).find(limbs or {}), skeleton.positions, []
    leg = _length(p, found.legs)
    if unit is None:
        name = min(UNITS, key=lambda name: abs(math.log(UNITS[name] * leg / _LEG)))
        usual = _LEGS[0] < UNITS[name] * leg < _LEGS[1]
        unit = UNITS[name] if usual else _LEG / leg
        guesses.append(f"unit: {name if usual else f'{unit:.3g}'}")
    elif not _ANY_LEGS[0] < unit * leg < _ANY_LEGS[1]:
        raise InputError(
            f"{source}: in this `unit`, the legs are {unit * leg:.3g} m long; leave it out"
        )
    p, leg = unit * p, unit * leg
    steps = np.linalg.norm(np.diff(p[:3], axis=0), axis=2).max(axis=1)
    if calibrates := len(steps) == 2 and steps[0] > 2 * steps[1] + _OUTLIER * leg:
        p = p[1:]
    if up is None:
        guesses.append(f"up: {(up := _find_up(p, found, source))}")
    k = AXES.index(up)
    p = np.roll(p, 2 - k % 3, axis=2) * ([1, 1, 1] if k < 3 else [1, -1, -1])
    found, mirrored = _find_sides(p, skeleton, found, leg, source)
    p = p * [1, -1 if mirrored else 1, 1]

    ends = (found.head, *(limb.end for limb in (*found.arms, *found.legs)))
    names = zip(("head", *parts.HANDS, *parts.PARTS[-2:]), ends, strict=True)
    if chosen := [f"{key}: {skeleton.names[j]}" for key, j in names if key not in (limbs or {})]:
        guesses.append(f"limbs: {{{', '.join(chosen)}}}")
    hips = p[:, [limb.root for limb in found.legs]]
    positions = np.stack(
        [
            *(p[:, j] for j in (*ends[1:3], ends[0])),
            hips.mean(axis=1),
            *(p[:, j] for j in ends[3:]),
        ],
        axis=1,
    )
    headings = _headings(hips[:, 0] - hips[:, 1])
    remarks = [f"It starts facing {_axis_of(headings[0], k, mirrored)}."]
    remarks += ["Its axes are mirrored."] * mirrored
    remarks += ["Its first frame is a calibration pose, and is left out."] * bool(calibrates)
    guessed = " ".join([f"Guessed {', '.join(guesses)}."] * bool(guesses) + remarks)
    return Capture(positions, headings, skeleton.frame_time, _size(p, found, leg), guessed)


def _span(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.linalg.norm(a - b, axis=-1)


def _length(p: np.ndarray, pair: tuple[Limb, Limb]) -> float:
    return float(np.median([_span(p[:, a], p[:, b]) + _span(p[:, b], p[:, c]) for a, b, c in pair]))


def _middle(p: np.ndarray, pair: tuple[Limb, Limb], k: int) -> np.ndarray:
    return (p[:, pair[0][k]] + p[:, pair[1][k]]) / 2


def _find_up(p: np.ndarray, limbs: Limbs, source: str) -> str:
    """The axis along which the head is from the feet, over the whole take."""
    body = p[:, limbs.head] - _middle(p, limbs.legs, 2)
    mean = (body / np.maximum(np.linalg.norm(body, axis=1), 1e-9)[:, None]).mean(axis=0)
    cosines = np.concatenate([mean, -mean])
    second, best = np.argsort(cosines)[-2:]
    if cosines[best] < _UPRIGHT * np.linalg.norm(mean) or cosines[second] > 0.75 * cosines[best]:
        raise InputError(
            f"{source}: the person is seldom upright, so up could be {AXES[best]} or "
            f"{AXES[second]}; add `up: {AXES[best]}`, or whichever it is"
        )
    return AXES[best]


def _find_sides(
    p: np.ndarray, skeleton: Skeleton, limbs: Limbs, leg: float, source: str
) -> tuple[Limbs, bool]:
    """The limbs with the left ones first, and whether the file's axes are left-handed.

    Knees and toes point forward. With the trunk's up, that says which side is the left.
    """
    arms, legs = limbs.arms, limbs.legs
    across = [p[:, pair[0].root] - p[:, pair[1].root] for pair in (arms, legs)]
    if (across[0] * across[1]).sum() < 0:
        if all(limbs.sided):
            raise InputError(
                f"{source}: the left hand and the left foot are on opposite sides; "
                "say which is which with `limbs`"
            )
        arms, legs = (arms, legs[::-1]) if limbs.sided[0] else (arms[::-1], legs)
    ahead, left = 0.0, p[:, legs[0].root] - p[:, legs[1].root]
    for hip, knee, ankle in legs:
        forward = np.cross(left, p[:, hip] - p[:, ankle])
        forward /= np.maximum(np.linalg.norm(forward, axis=1), 1e-9)[:, None]
        toe = ankle
        while toe in skeleton.parents:
            toe = skeleton.parents.index(toe)
        for joint in (knee, toe):
            ahead += ((p[:, joint] - p[:, ankle]) * forward).sum(axis=1).mean() / (2 * leg)
    if any(limbs.sided):
        return limbs._replace(arms=arms, legs=legs), bool(ahead < -_CLEAR)
    if abs(ahead) < _CLEAR:
        raise InputError(
            f"{source}: no name, bent knee or toe says which side is the left; "
            "add `limbs: {left_hand: JOINT}`"
        )
    order = 1 if ahead > 0 else -1
    return limbs._replace(arms=arms[::order], legs=legs[::order]), False  # type: ignore[arg-type]


def _headings(left: np.ndarray) -> np.ndarray:
    """From the line of the hips. While that stands on end, as in a cartwheel, it says nothing."""
    level = np.hypot(left[:, 0], left[:, 1]) >= 0.7 * np.linalg.norm(left, axis=1)
    known = np.flatnonzero(level) if level.any() else np.array([0])
    yaws = np.unwrap(np.arctan2(-left[known, 0], left[known, 1]))
    return np.interp(np.arange(len(left)), known, yaws)


def _axis_of(heading: float, up: int, mirrored: bool) -> str:
    """The file's axis that is nearest to a heading."""
    forward = np.array([math.cos(heading), math.sin(heading) * (-1 if mirrored else 1), 0.0])
    forward = np.roll(forward * ([1, 1, 1] if up < 3 else [1, -1, -1]), up % 3 - 2)
    return AXES[int(np.concatenate([forward, -forward]).argmax())]


def _size(p: np.ndarray, limbs: Limbs, leg: float) -> tuple[float, float, float, float]:
    """The person is as tall as they are at times, or nearly as their bones if they never stand."""
    head, hips, shoulders = p[:, limbs.head], _middle(p, limbs.legs, 0), _middle(p, limbs.arms, 0)
    ankle = np.minimum(*(p[:, limb.end, 2] for limb in limbs.legs))
    bones = leg + np.quantile(_span(head, hips), 0.9)
    height = max(float(np.quantile(head[:, 2] - ankle, 0.9)), _CURVED * bones)
    height /= 1 - parts.ANKLE_HEIGHT
    spine = (head - hips) / np.maximum(_span(head, hips), 1e-9)[:, None]
    neck = float(np.median(((head - shoulders) * spine).sum(axis=1)))
    width = float(np.median(_span(*(p[:, limb.root] for limb in limbs.arms))))
    return height, height - neck, width, _length(p, limbs.arms)
