"""One tick of the contact scheduler."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from seiko_drake.control.contact.terrain import Box, box_records
from seiko_drake.control.schedule import (
    grasp,
    hold,
    switching,
    target_motion,
    targets,
    touch,
    yielding,
)
from seiko_drake.control.schedule.memory import NO_PUSH, Memory
from seiko_drake.control.schedule.tick import (
    CONTACT,
    FREE,
    LOADING,
    PROBING,
    ROLLING_BACK,
    SEEKING,
    SETTLING,
    UNLOADING,
    Tick,
    hold_here,
    mark_target_stale,
)
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.command import Command, Request
from seiko_drake.control.signals.desired import Desired, Press
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan, any_timed
from seiko_drake.control.signals.status import Status
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.spatial import copy_rotation, dot, put, sub, vec
from seiko_drake.kernels.struct import Struct

_RESTING_SPEED = 0.01
"""rad/s or m/s, too slow to see. With every velocity below it, the status says `at_rest`."""
_SETTLING_SPEED = 0.2
"""Share of the probing speed for an effector that has touched, and needs only to close up."""


class Scheduler:
    """Reads `command`, `desired` and `estimate`, and advances the vectors in `state`."""

    def __init__(
        self,
        tuning: Tuning,
        terrain: Sequence[Box],
        desired: Desired,
        estimate: Estimate,
        plan: Plan,
    ) -> None:
        robot = desired.robot
        self.desired, self.estimate, self.plan = desired, estimate, plan
        self.command, self.memory = Command(robot), Memory(robot)
        self.status = status = Status(robot, terrain=terrain)
        self.signals = self.command, desired, estimate, plan, status
        self.state = plan.vector, status.vector, self.memory.vector
        self.grips = np.ones(len(robot.effectors))
        """As `Tick.grips`. With no fingers to ask, a grasp is taken to hold."""
        tick = Tick(
            tuning=Struct(tuning),
            boxes=box_records(terrain),
            grips=self.grips,
            command=Struct(self.command),
            desired=Struct(desired),
            estimate=Struct(estimate),
            plan=Struct(plan),
            status=Struct(status),
            memory=Struct(self.memory),
        )
        self._tick = cast(Tick, Struct(tick))  # kernels see the same fields
        relayed = [
            (status.limits, desired.limits),
            (status.faults, estimate.faults),
            (status.retargeting, desired.solves),
            (status.tracking, estimate.solves),
        ]
        self._relayed = [(to.view(float), source.view(float)) for to, source in relayed]

    def step(self) -> None:
        _schedule(self._tick)
        self.relay()

    def relay(self) -> None:
        """Copies what the two QPs report into `status`."""
        for to, source in self._relayed:
            to[:] = source


@kernel
def _schedule(tick: Tick) -> None:
    if not tick.desired.ready:
        return
    if not tick.plan.ready:
        _start(tick)
    valid = targets.follow_whole_body(tick) & targets.follow_joints(tick)
    for e, status in enumerate(tick.status.effectors):
        memory = tick.memory.effectors[e]
        stepping = tick.plan.stepping > 0
        if tick.plan.effectors[e].presses:
            continue
        if any_timed(tick.plan) or (stepping and not tick.tuning.effectors[e].is_foot):
            valid &= _schedule_walking(tick, e)
            continue
        if stepping or tick.plan.stop or tick.plan.home or PROBING <= status.phase <= LOADING:
            mark_target_stale(memory, tick.command.effectors[e])
        if tick.plan.stop:
            switching.cancel(tick, e)
        request = switching.next_request(tick, e)
        valid &= request >= 0
        if request == Request.HOLD.value:
            hold.begin(tick, e)
            continue
        switching.take_request(tick, e, request)
        if memory.removal_queued:
            switching.begin_unloading(tick, e)
        valid &= targets.follow_target(tick, e)
        _advance_switch(tick, e)
        targets.choose_task(tick, e)
        valid &= targets.follow_forces(tick, e)
        yielding.watch(tick, e)
    for e in range(len(tick.plan.effectors)):
        target_motion.advance(tick, e)
    if tick.memory.holding:
        valid &= hold.advance(tick)
    for e, plan in enumerate(tick.plan.effectors):
        if plan.presses == Press.FOLLOWS.value:
            valid &= yielding.follow(tick, e)
        _report(tick, e)
    fastest = 0.0
    for speed in tick.desired.v:
        fastest = max(fastest, abs(speed))
    tick.status.at_rest = fastest < _RESTING_SPEED
    tick.status.bad_commands += not valid


@inline
def _schedule_walking(tick: Tick, e: int) -> bool:
    """Requests wait, and a timed limb is the gait's. Another's target is taken, then carried."""
    memory, valid = tick.memory.effectors[e], True
    memory.removal_queued = 0.0
    if not tick.plan.effectors[e].timed:
        if not (tick.plan.stop or tick.plan.home):
            valid = targets.follow_target(tick, e)
        targets.choose_task(tick, e)
        valid &= targets.follow_forces(tick, e)
        tick.plan.effectors[e].near_surface = touch.is_near_surface(tick, e)
    if valid:
        mark_target_stale(memory, tick.command.effectors[e])
    return valid


@inline
def _advance_switch(tick: Tick, e: int) -> None:
    """One step of the effector's state machine, whose states are `Phase`."""
    status, plan = tick.status.effectors[e], tick.plan.effectors[e]
    if status.phase == SEEKING:
        touch.seek(tick, e)
    elif status.phase == PROBING and status.grasping:
        grasp.close(tick, e)
    elif status.phase == PROBING:
        touch.probe(tick, e)
    elif status.phase == SETTLING:
        touch.settle(tick, e)
    elif status.phase == UNLOADING:
        switching.unload(tick, e)
    elif status.phase == LOADING or status.phase == ROLLING_BACK:
        switching.load(tick, e)
    tick.memory.effectors[e].timer += tick.tuning.period
    plan.probing = FREE < status.phase < LOADING
    if status.phase == SETTLING:
        plan.probing = _SETTLING_SPEED
    plan.near_surface = touch.is_near_surface(tick, e)
    plan.landing = SEEKING < status.phase < LOADING


@inline
def _start(tick: Tick) -> None:
    """Takes the contact set and the targets from SEIKO's first posture."""
    for e, desired in enumerate(tick.desired.effectors):
        plan = tick.plan.effectors[e]
        plan.in_contact = plan.firmness = desired.in_contact
        put(plan.normal, vec(desired.normal))
        hold_here(plan, desired)
        tick.status.effectors[e].phase = CONTACT if desired.in_contact else FREE
        tick.memory.effectors[e].released = tick.tuning.effectors[e].released
        tick.memory.effectors[e].stale_push = NO_PUSH
    tick.plan.ready = tick.status.ready = 1.0


@inline
def _report(tick: Tick, e: int) -> None:
    status, desired = tick.status.effectors[e], tick.desired.effectors[e]
    plan = tick.plan.effectors[e]
    if status.phase == FREE:
        status.grasping = 0.0
        plan.patch.fill(0.0)
    plan.pull = tick.tuning.effectors[e].pull * status.grasping
    status.yielding, status.weight = plan.presses == Press.FOLLOWS.value, -desired.load[5]
    put(status.position, vec(desired.position))
    copy_rotation(status.rotation, desired.rotation)
    put(status.target, vec(plan.position))
    normal = vec(desired.normal) if desired.in_contact else vec(plan.normal)
    put(status.normal, normal)
    status.normal_force = dot(normal, sub(vec(desired.wrench, 3), vec(desired.load, 3)))
    status.measured_force = dot(normal, vec(tick.estimate.effectors[e].wrench, 3))
