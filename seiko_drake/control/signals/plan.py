"""What SEIKO is to do at this tick: the scheduler's checked reading of the command."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import Robot

PLAN_HEAD = record(
    ready=1,
    stop=1,
    home=1,
    com_active=1,
    com=3,
    # While any effector is `timed`, the planner sets `com` and these four:
    com_velocity=3,
    base_rotation=(3, 3),
    base_spin=3,  # rad/s
    momentum_rate=6,  # about the centre of mass, per unit of mass: angular, then linear
    stepping=1,  # a walk takes careful steps: the feet's targets and switches are its own
    straightening=1,  # s for which it has been going home, so that a walk can start
    width=1,  # m between two hands that squeeze something; else zero
)
PLAN_EFFECTOR = record(
    in_contact=1,
    normal=3,
    unloading=1,  # the contact's weight on a log scale: 0 bears load, 1 is unloaded
    leaving=1,  # the contact is on its way out
    firmness=1,  # the share of its least force that the contact must bear
    tracked=1,
    oriented=1,  # the target's orientation matters
    position=3,
    rotation=(3, 3),
    probing=1,  # the share of the probing speed at which it may enter the known terrain
    near_surface=1,  # so near the known terrain that the real one may be touching it
    landing=1,  # it is about to become a contact
    switch=1,  # the `Request` that careful steps make of the scheduler at its next tick
    push_active=1,
    push=1,
    load=6,
    presses=1,  # a `Press`: it is not `in_contact`, but gets `force` from something that moves
    force=1,  # N along the normal
    pull=1,  # N that a contact's grip adds to its normal force
    patch=4,  # the part of a sole that bears, as `cones.on_patch` takes it
    velocity=6,  # of its target: angular, then linear
    trail=6,  # how much of a hand's way to its target that velocity has still to cover
    timed=1,  # the timeline moves it, and the planner sets the next three
    wrench=6,
    pivot=3,  # from a sole's middle to the edge that it may tip about; or zero
    grip_loss=1,  # the share of its stated friction that it cannot count on
)
JOINT_TARGET = record(active=1, position=1)


class Plan(Signal):
    """The vector on the `plan` port, in the world frame."""

    joints: np.ndarray

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype(
            [
                ("head", PLAN_HEAD, (1,)),
                ("effectors", PLAN_EFFECTOR, (len(robot.effectors),)),
                ("joints", JOINT_TARGET, (len(robot.joints),)),
            ]
        )


@inline
def any_timed(plan: Struct[Plan]) -> bool:
    timed = False
    for effector in plan.effectors:
        timed |= effector.timed > 0
    return timed
