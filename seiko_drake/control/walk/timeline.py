"""The timeline of contacts: which effector bears where, from when until when.

It is written anew from the steps for each run of the planner, which knows no gait and no push.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.contact.cones import EDGE
from seiko_drake.control.walk.brace import time_to_touch
from seiko_drake.control.walk.grip import friction_at
from seiko_drake.control.walk.state import HORIZON, MOST_KNOTS, SWING, Walk
from seiko_drake.control.walk.swing import attainable, orient
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    level,
    norm,
    put,
    rotate,
    sub,
    times,
    turned,
    vec,
)
from seiko_drake.kernels.struct import Struct

_KNOT = 0.4  # 1 / ω: the longest time for which the present step's wrenches are constant
_WEAKEST = 1.1  # of its share of the weight: a plan to collapse would be of no use
_RESTING = 1.5  # 1 / ω of the last stance

TIMELINE_HEAD = record(
    contact_count=1,
    knot_count=1,
    ramp=1,  # s in which a contact takes up its share of the weight, or gives it up
    dcm=3,  # the capture point at the end, if no contact is moved
)
CONTACT = record(
    effector=1,
    start=1,  # s from now, as is the next
    end=1,
    step=1,  # the one in which it lands; 0 if it is down, and so cannot be moved
    position=3,  # of the patch's middle
    rotation=(3, 3),  # of the surface, with x along the patch
    yaw=1,
    patch=2,  # m: half sizes
    friction=1,
    most_force=1,  # robot weights along its normal
    pushes=1,  # robot weights at most: it bears no weight, but a constant force along its normal
    home=3,  # where it is from the centre of mass, halfway through
    velocity=3,  # of the centre of mass meanwhile
    low=2,  # m along and across `yaw`, from which to which it may be moved
    high=2,
    beside=1,  # the contact that it must not cross; −1 for none
    column=1,  # the planner's: of its shift, then of its wrench in the knot at hand
    wrench_column=1,
)


class Timeline(NamedTuple):
    head: np.ndarray
    contacts: np.ndarray
    knots: np.ndarray
    """The durations, s, in each of which the contacts and their wrenches are constant."""

    @classmethod
    def allocate(cls, effectors: int) -> Timeline:
        contacts = np.zeros((1 + HORIZON) * effectors, CONTACT)
        return cls(np.zeros(1, TIMELINE_HEAD), contacts, np.zeros(MOST_KNOTS))


@inline
def write_timeline(walk: Walk, line: Struct[Timeline]) -> None:
    """A later transfer is short, and counts as a switch at its middle."""
    gait, memory, steps = walk.gait, walk.memory, walk.memory.steps
    line.contact_count, line.knot_count, line.ramp = 0.0, 0.0, steps[0].transfer + 1e-9
    swinging = memory.phase == SWING
    time = 0.0 if swinging else max(steps[0].transfer - memory.time, 0.0)
    for e, foot in enumerate(gait.effectors):
        if foot.group >= 0 and _is_down(walk, e):
            contact = _add_present(walk, line, e)
            if foot.group == memory.group and not swinging and not steps[0].last:
                contact.end = max(time, gait.period)
            contact.start = -memory.effectors[e].down_for
        elif memory.effectors[e].braces:
            contact = _add_present(walk, line, e)
            put(contact.position, vec(memory.effectors[e].target))
            contact.start, contact.end = time_to_touch(walk, e), gait.step_time
            contact.pushes = memory.effectors[e].braces
    if not (swinging or steps[0].last):
        time = max(time, gait.period)
        _add_knots(line, time, 1 + (time * gait.omega > _KNOT))
    for k in range(1 + HORIZON):
        if steps[k].last:
            _add_knots(line, _RESTING / gait.omega, 2 + (k == 0))
            put(line.dcm, vec(steps[k].cop))
            return
        span = steps[k].swing + steps[k].transfer / 2
        if k == 0:
            span = max(memory.time_left, gait.period) if swinging else steps[0].swing
        span += steps[k + 1].transfer / 2 * (not steps[k + 1].last)
        _add_knots(line, span, 2 if k else min(int(span * gait.omega / _KNOT) + 1, 3))
        time += span
        put(line.dcm, vec(steps[k + 1].dcm))
        if k < HORIZON:
            _land(walk, line, k + 1, time)


@inline
def _add_knots(line: Struct[Timeline], span: float, count: int) -> None:
    for _ in range(count):
        line.knots[int(line.knot_count)] = span / count
        line.knot_count += 1


@inline
def _new_contact(walk: Walk, line: Struct[Timeline], e: int, k: int, start: float) -> Record:
    contact, foot = line.contacts[int(line.contact_count)], walk.gait.effectors[e]
    line.contact_count += 1
    contact.effector, contact.step, contact.start, contact.end = e, k, start, np.inf
    contact.yaw, contact.beside, contact.pushes = walk.memory.steps[k].frame[2], -1.0, 0.0
    contact.friction = friction_at(walk, k, e)
    contact.patch[0], contact.patch[1] = foot.sole[0], foot.sole[1]
    return contact


@inline
def _add_present(walk: Walk, line: Struct[Timeline], e: int) -> Record:
    contact, foot = _new_contact(walk, line, e, 0, -np.inf), walk.gait.effectors[e]
    plan, measured = walk.plan.effectors[e], walk.estimate.effectors[e]
    position, pivot = vec(measured.position), vec(walk.desired.effectors[e].pivot)
    if foot.sole[0] > 0:
        ahead = rotate(plan.rotation, vec(foot.rotation[0]))
        contact.yaw = np.arctan2(ahead[1], ahead[0])
    if norm(pivot) > 0:
        position, contact.patch[0] = add(vec(plan.position), pivot), EDGE * foot.sole[0]
    put(contact.position, sub(position, times(foot.radius, vec(plan.normal))))
    _lay(contact, vec(plan.normal))
    home = turned(contact.yaw, level(sub(vec(foot.offset), vec(walk.gait.com_offset))))
    contact.most_force = _strength(walk, e, sub(add(vec(walk.memory.com), home), position))
    return contact


@inline
def _strength(walk: Walk, e: int, above: Vector) -> float:
    """A knee's lever grows as its leg shortens. The centre of mass is `above` the foot's place."""
    gait, foot = walk.gait, walk.gait.effectors[e]
    length = norm(add(above, (0.0, 0.0, foot.leg + foot.offset[2] - gait.com_offset[2])))
    longest = foot.leg + max(foot.stretch, foot.leg / 10)
    lever = np.sqrt((longest**2 - min(length, foot.leg) ** 2) / (longest**2 - foot.leg**2))
    return min(max(foot.force / lever, _WEAKEST * 2 / gait.feet), 4 / gait.feet)


@inline
def _lay(contact: Record, normal: tuple[float, float, float]) -> None:
    for i in range(3):
        put(contact.rotation[i], (1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)))
    orient(contact.rotation, contact.rotation, contact.yaw, normal)


@inline
def _land(walk: Walk, line: Struct[Timeline], k: int, time: float) -> None:
    """Step k's feet take over from the others, or join them if the walk ends there."""
    gait, memory, step = walk.gait, walk.memory, walk.memory.steps[k]
    group, before = (memory.group + k - 1) % 2, int(line.contact_count)
    for contact in line.contacts[:before]:
        if gait.effectors[int(contact.effector)].group == 1 - group and not step.last:
            contact.end = min(contact.end, time)
    for e, foot in enumerate(gait.effectors):
        if foot.group != group or (k == 1 and memory.phase == SWING and _is_down(walk, e)):
            continue
        contact, place = _new_contact(walk, line, e, k, time), memory.footholds[k, e]
        put(contact.position, sub(vec(place.position), times(foot.radius, vec(place.normal))))
        _lay(contact, vec(place.normal))
        home = level(sub(vec(foot.offset), vec(gait.com_offset)))
        put(contact.home, turned(contact.yaw, home))
        contact.most_force = _strength(walk, e, (0.0, 0.0, memory.height - place.position[2]))
        put(contact.velocity, turned(contact.yaw, level(vec(step.velocity))))
        for i in range(2):
            contact.low[i], contact.high[i] = place.low[i], place.high[i]
        if k == 1:
            middle, radius = attainable(walk, e)
            middle = turned(-contact.yaw, sub(middle, vec(place.position)))
            for i in range(2):
                low = min(max(middle[i] - radius, place.low[i]), place.high[i])
                contact.high[i] = max(min(middle[i] + radius, place.high[i]), low) + 1e-5
                contact.low[i] = low
        for c in range(before):
            if line.contacts[c].effector == foot.opposite:
                contact.beside = c


@inline
def _is_down(walk: Walk, e: int) -> bool:
    return walk.plan.effectors[e].in_contact > 0
