"""One tick of the contact scheduler."""

from __future__ import annotations

from collections.abc import Sequence

from seiko_drake.control.contact.terrain import Box, box_records
from seiko_drake.control.schedule import switching, targets, touch
from seiko_drake.control.schedule.board import (
    CONTACT,
    FREE,
    LOADING,
    PROBING,
    ROLLING_BACK,
    SEEKING,
    SETTLING,
    UNLOADING,
    Board,
    Notes,
    forget_target,
    hold_here,
)
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Status
from seiko_drake.kernels.compile import Handle, inline, kernel, pack
from seiko_drake.kernels.spatial import copy_rotation, dot, put, sub, vec

_RESTING_SPEED = 0.01  # rad/s or m/s


class Scheduler:
    """Reads `command`, `desired` and `estimate`, and advances `plan`, `status` and `notes`."""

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
        self.command, self.notes = Command(robot), Notes(robot)
        self.status = status = Status(robot, terrain=terrain)
        board = Board(
            tuning=tuning,
            boxes=box_records(terrain),
            command_head=self.command.head,
            command=self.command.effectors,
            desired_head=desired.head,
            desired=desired.effectors,
            velocity=desired.v,
            limits=desired.limits,
            measured_head=estimate.head,
            measured=estimate.effectors,
            plan_head=plan.head,
            plan=plan.effectors,
            status_head=status.head,
            status=status.effectors,
            blockers=status.blockers,
            notes=self.notes.effectors,
        )
        self._board = pack(board)
        relayed = [
            (status.limits, desired.limits),
            (status.retargeting, desired.solves),
            (status.tracking, estimate.solves),
        ]
        self._relayed = [(to.view(float), source.view(float)) for to, source in relayed]

    def step(self) -> None:
        _schedule(self._board)
        self.relay()

    def relay(self) -> None:
        """Copies what the two QPs report into `status`."""
        for to, source in self._relayed:
            to[:] = source


@kernel
def _schedule(board: Handle) -> None:
    b = board.content
    if not b.desired_head[0].ready:
        return
    if not b.plan_head[0].ready:
        _start(b)
    s, head = b.tuning.head[0], b.plan_head[0]
    sane = targets.follow_head(b)
    for e, status in enumerate(b.status):
        notes = b.notes[e]
        if head.stop or head.home or PROBING <= status.phase <= LOADING:
            forget_target(notes, b.command[e])
        if head.stop:
            switching.cancel(b, e)
        sane &= switching.take_request(b, e)
        if notes.wants_out:
            switching.begin_unloading(b, e)
        sane &= targets.follow_target(b, e)
        if status.phase == SEEKING:
            touch.seek(b, e)
        elif status.phase == PROBING:
            touch.probe(b, e)
        elif status.phase == SETTLING:
            touch.settle(b, e)
        elif status.phase == UNLOADING:
            switching.unload(b, e)
        elif status.phase == LOADING or status.phase == ROLLING_BACK:
            switching.load(b, e)
        notes.timer += s.period
        b.plan[e].probing = (
            0.2 if status.phase == SETTLING else 1.0 * (FREE < status.phase < LOADING)
        )
        b.plan[e].landing = SEEKING < status.phase < LOADING
        targets.choose_task(b, e)
        sane &= targets.follow_forces(b, e)
        _report(b, e)
    fastest = 0.0
    for speed in b.velocity:
        fastest = max(fastest, abs(speed))
    report = b.status_head[0]
    report.at_rest = fastest < _RESTING_SPEED
    report.bad_commands += not sane


@inline
def _start(b: Board) -> None:
    """Takes the contact set and the targets from SEIKO's first posture."""
    for e, desired in enumerate(b.desired):
        plan = b.plan[e]
        plan.in_contact = plan.firmness = desired.in_contact
        put(plan.normal, vec(desired.normal))
        hold_here(plan, desired)
        b.status[e].phase = CONTACT if desired.in_contact else FREE
        b.notes[e].released = b.tuning.effectors[e].size == 0
        b.notes[e].forgotten_push = -1.0
    b.plan_head[0].ready = b.status_head[0].ready = 1.0


@inline
def _report(b: Board, e: int) -> None:
    status, desired, plan = b.status[e], b.desired[e], b.plan[e]
    put(status.position, vec(desired.position))
    copy_rotation(status.rotation, desired.rotation)
    put(status.target, vec(plan.position))
    normal = vec(desired.normal) if desired.in_contact else vec(plan.normal)
    put(status.normal, normal)
    status.normal_force = dot(normal, sub(vec(desired.wrench, 3), vec(desired.load, 3)))
    status.measured_force = dot(normal, vec(b.measured[e].wrench, 3))
