"""Where a person stands, and how they hold their trunk, from whichever parts are tracked.

The stance is a frame on the floor. It stays put while the person leans, bows or looks round, and
goes along once every tracked part says that they have stepped or turned. Lengths are in heights of
the person.
"""

from __future__ import annotations

import cmath
import math

import numpy as np
from pydrake.common.eigen_geometry import Quaternion

from seiko_drake.kernels.records import record
from seiko_drake.operator.human import person as parts
from seiko_drake.operator.human.person import HEAD, LEFT_FOOT, PELVIS, RIGHT_FOOT, Person, Tracked
from seiko_drake.operator.human.planar import blend, capped, flat, shrunk, turn, wrapped

_NECK = np.array([-0.05, 0.0, -0.06])  # from the eyes to the point that the head turns about
_TRUNK = 0.38  # from the hips to the neck
_HIPS_BACK = 0.35  # share of a bow's length by which the hips go the other way
_SLACK = {HEAD: 0.12, PELVIS: 0.08, LEFT_FOOT: 0.06}  # that a part may stray without a step
_TWIST = math.radians(35)  # the same for a turn
_FOLLOW = 0.2  # s by which the stance lags a person who walks
_STILL, _STILL_TURN, _STILL_TIME = 0.015, math.radians(3), 0.3  # a lag, and s, that end a walk
_SLOUCH, _SWAY = 0.025, 0.12  # a drop of the head, and rad of tilt, that are still upright
_GROWTH = 1.0  # s in which a person of unknown size is found to be taller
_HEIGHTS = 1.4, 1.9  # m: outside these the head's height says nothing of the arms, as when seated
_FASTEST = 6.0  # heights a second: more is the tracker's jump, not a step

BODY = record(
    known=1,  # the head has been seen
    size=(4,),  # as `Person.body`, with `height` for the scale
    tall=1,  # the height of the upright head above the ground, m
    ground=1,
    place=2,
    yaw=1,
    moving=1,  # s for which the person is still taken to walk
    step=3,  # the stance's last change, in its own frame: x, y and yaw
    eagerness=1,  # it rises to 1 as the stance sets off
    neck=3,  # the head's place, without what its turning adds
    lean=3,  # the neck's way from where it is when upright, in the stance's axes, m
    drop=1,  # m, and
    tilt=2,  # rad toward x and y, beyond what counts as upright
    last_head=3,
)


def watch(body: np.void, person: Person, dt: float) -> None:
    """Advances a `BODY` record. While the head is lost, all stays as it was."""
    body["step"] = 0.0
    tracked, positions = person.parts["tracked"].tolist(), person.parts["position"].tolist()
    if not tracked[HEAD]:
        body["moving"] = 0.0
        return
    on_feet = tracked[LEFT_FOOT] and tracked[RIGHT_FOOT]
    height = body["size"][0] or person.body["height"] or sum(_HEIGHTS) / 2
    if on_feet:
        lower = min(positions[LEFT_FOOT][2], positions[RIGHT_FOOT][2])
        body["ground"] = lower - parts.ANKLE_HEIGHT * height
    neck = np.array(positions[HEAD])
    if tracked[HEAD] == Tracked.POSE:
        neck += height * (_rotation(person, HEAD) @ _NECK - (0.0, 0.0, _NECK[2]))
    height = _measure(body, person, neck[2] - body["ground"], dt)
    drop = body["tall"] - (neck[2] - body["ground"])
    deepest_bow = math.acos(1 - min(max(drop / height - _SLOUCH, 0.0) / _TRUNK, 1.0))

    places = {HEAD: flat(neck.tolist())}
    if tracked[PELVIS]:
        places[PELVIS] = flat(positions[PELVIS])
    if on_feet:
        places[LEFT_FOOT] = (flat(positions[LEFT_FOOT]) + flat(positions[RIGHT_FOOT])) / 2
    if not body["known"]:
        _start(body, person, places[max(places)])
    elif math.dist(positions[HEAD], body["last_head"]) > height * (_FASTEST * dt + _SLACK[HEAD]):
        body["place"] += np.subtract(positions[HEAD], body["last_head"])[:2]
    body["last_head"] = positions[HEAD]
    offsets = {part: (place - flat(body["place"])) / height for part, place in places.items()}
    offsets[HEAD] = shrunk(offsets[HEAD], _TRUNK * math.sin(deepest_bow))
    if len(offsets) > 1:
        del offsets[HEAD]
    _follow_steps(body, offsets, _turned(person, body["yaw"]), dt)

    inward = turn(-body["yaw"])
    lean = (places[HEAD] - flat(body["place"])) * inward
    if tracked[PELVIS]:
        lean = (places[HEAD] - places[PELVIS]) * inward
        angle = math.atan2(abs(lean), neck[2] - positions[PELVIS][2])
        lean *= 1 - _HIPS_BACK
    else:  # a head that has not come down has shuffled, not bowed
        sine = abs(lean) / ((1 - _HIPS_BACK) * _TRUNK * height)
        angle = min(math.asin(min(sine, 1.0)), deepest_bow + _SWAY)
    body["neck"], body["lean"] = neck, (lean.real, lean.imag, -drop)
    tilt = cmath.rect(max(angle - _SWAY, 0.0), cmath.phase(lean))
    body["drop"], body["tilt"] = max(drop - _SLOUCH * height, 0.0), (tilt.real, tilt.imag)


def _measure(body: np.void, person: Person, head_height: float, dt: float) -> float:
    """Updates the person's size, and returns the height that lengths scale with."""
    if person.body["height"] > 0:
        body["size"], body["tall"] = person.body.tolist(), person.body["height"]
        return float(body["tall"])
    if not body["known"]:
        body["tall"] = max(body["tall"], head_height)
    height = min(max(float(body["tall"]), _HEIGHTS[0]), _HEIGHTS[1])
    body["tall"] += blend(dt, _GROWTH) * max(head_height - _SLOUCH * height - body["tall"], 0.0)
    shoulders = body["tall"] - (1 - parts.SHOULDER_HEIGHT) * height
    body["size"] = height, shoulders, parts.SHOULDER_WIDTH * height, parts.ARM_LENGTH * height
    return height


def _start(body: np.void, person: Person, place: complex) -> None:
    body["known"], body["place"] = 1.0, (place.real, place.imag)
    if person.head["forward_active"]:
        body["yaw"] = person.head["forward"]
    elif headings := _headings(person):
        body["yaw"] = headings[0]


def _follow_steps(body: np.void, offsets: dict[int, complex], turned: float, dt: float) -> None:
    """`offsets` are the parts' from the stance. The lowest part says best where it should be."""
    offset = offsets[max(offsets)]
    if abs(turned) > _TWIST or all(abs(z) > _SLACK[part] for part, z in offsets.items()):
        body["moving"] = _STILL_TIME
    body["eagerness"] = min(body["eagerness"] + dt / _STILL_TIME, 1.0) * bool(body["moving"])
    if not body["moving"]:
        return
    still = abs(offset) < _STILL and abs(turned) < _STILL_TURN
    body["moving"] = max(body["moving"] - dt, 0.0) if still else _STILL_TIME
    share = body["eagerness"] * blend(dt, _FOLLOW)
    shift = share * offset * body["size"][0]
    step = capped(shift, _FASTEST * dt * body["size"][0]) * turn(-body["yaw"])
    body["step"] = step.real, step.imag, share * turned
    body["place"] += shift.real, shift.imag
    body["yaw"] += share * turned


def _turned(person: Person, yaw: float) -> float:
    """The least turn from `yaw` on which all the signs of the person's heading agree."""
    turns = [wrapped(heading - yaw) for heading in _headings(person)]
    return min(turns, key=abs) if turns and min(turns) * max(turns) > 0 else 0.0


def _headings(person: Person) -> list[float]:
    """The pelvis's; or else the head's, and that of the line between the hands.

    Each is from a leftward direction, which a bow does not change.
    """
    tracked, positions = person.parts["tracked"].tolist(), person.parts["position"]
    part = PELVIS if tracked[PELVIS] == Tracked.POSE else HEAD
    lefts = [flat(_rotation(person, part)[:, 1])] if tracked[part] == Tracked.POSE else []
    if part == HEAD and tracked[0] and tracked[1]:
        lefts.append(flat(positions[0] - positions[1]) / 0.3)  # m: hands together show nothing
    return [cmath.phase(left * -1j) for left in lefts if abs(left) > 0.5]


def _rotation(person: Person, part: int) -> np.ndarray:
    return Quaternion(person.parts["quaternion"][part]).rotation()
