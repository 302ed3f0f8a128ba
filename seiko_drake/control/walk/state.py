"""What the parts of the gait read and write.

The feet form two groups that take turns: a biped's left and right, a quadruped's diagonals. A step
is a transfer of the weight onto one group, with all feet down, and then a swing of the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.signal import Signal
from seiko_drake.control.signals.status import Status
from seiko_drake.control.signals.walk import MOST_WAYPOINTS
from seiko_drake.kernels.records import record
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import Robot

STAND, TRANSFER, SWING = 0.0, 1.0, 2.0
"""The values of `phase`. The last transfer of a walk leads to the middle of the stance."""

PREVIEW = 4
"""Steps planned ahead. The next one would move the capture point's reference by under 1%."""
SHIN_SPHERES = 5

GAIT_HEAD = record(
    period=1,  # s
    size=1,  # m: the robot's height, which lengths scale with
    weight=1,  # N
    omega=1,  # 1/s: of the linear inverted pendulum
    com_offset=3,  # m: the standing centre of mass, from the ground under the base
    base_rotation=(3, 3),  # nominal
    extent=1,  # m from the base, seen from above, within which all of `spheres` lie
    crouch=1,  # m: how much lower it walks than it stands
    duck=1,  # m: and how much lower again in a catch
    swing_time=1,  # s
    transfer_time=1,  # s
    least_swing_time=1,  # s
    clearance=1,  # m: how high a foot swings
    arc=1,  # share of a swing's way, at either end, in which the foot is below its top
    landing_speed=1,  # m/s
    foot_acceleration=1,  # m/s²: the most that a swing asks for
    reach=1,  # m: how far from under its hip a foot may land
    least_width=1,  # m between a left foot and its right one
    cop_gain=1,  # the centre of pressure's shift for an error of the capture point
    tolerance=1,  # m: the error at touchdown that the next stance bears without a change of step
    last_tolerance=1,  # m: the same, if all feet then stay down
    timing_cost=1,  # m of step adjustment that are worth 1 / omega of step time
    braking=1,  # a catch waits until the capture point is out by this share of the feet's lean
    most_rise=1,  # m: the highest step up or down
    top_speed=3,  # forward and sideways, m/s, and turning, rad/s
    speed_change=3,  # the same, from one step to the next
    friction=1,  # the least that is stated for a foot
    sway=1,  # the friction that stepping on the spot takes, sideways
    thrust=2,  # and what the top speeds take, forward and sideways
    catches=1,
    reaches=1,
    link_timeout=1,  # s
)
GAIT_EFFECTOR = record(
    group=1,  # 0 or 1; −1 for a hand
    opposite=1,  # the foot on the other side
    side=1,  # 1 on the left, −1 on the right
    offset=3,  # m: its nominal position, from the ground under the base
    rotation=(3, 3),  # nominal
    sole=2,  # m: half sizes of the real sole; zero for a point
    radius=1,
    shin=(SHIN_SPHERES, 4),  # the leg's lowest spheres: nominal centre from the foot, and radius
    knee=1,  # m ahead of a sole that its knee takes up; zero for a point
    leg=1,  # m from the foot up to its hip, standing
    stretch=1,  # m by which the leg may grow longer than that
)


class GaitTuning(NamedTuple):
    """The gait as it comes out for one robot."""

    head: np.ndarray
    effectors: np.ndarray
    spheres: np.ndarray
    """(k, 4): centre and radius of the spheres above the legs, in the nominal posture."""


WALK_HEAD = record(
    phase=1,
    time=1,  # s in this phase
    group=1,  # the one that swings in this step
    progress=1,  # of the swing, from 0 to 1
    time_left=1,  # s of the swing; negative while a foot feels for the ground
    cop_from=3,  # where this transfer's centre of pressure starts
    share_from=1,  # the share of the weight that the stance group then has
    dcm=3,  # the capture point, filtered and with the loads' moment and `bias` allowed for
    bias=3,  # m, in the heading frame: the lasting error of the capture point
    error=3,  # m: the capture point's predicted error at touchdown
    com_at_touchdown=3,
    base=7,  # the desired base's quaternion and position at the last tick
    heartbeat=1,
    silence=1,  # s since the heartbeat last changed
    ending=1,  # the outcome to report once it stands, if the walk is being cut short
    waypoint=1,  # the one that it is heading for
    waypoints=1,  # how many there are
    searching=1,  # 1 + the slices that the search for a path has had; 0 if there is none
    origin=4,  # x, y, yaw and the feet's height, from which it searches
    tries=1,  # steps taken all but at the goal
    caught=1,  # a push began this walk
    mode=1,  # of the request that holds
    target=3,  # its velocity, or its goal
    reaching=1,  # 1 + the hand whose target it walks up to
    reached=3,  # the last target that it walked up to
)
WALK_EFFECTOR = record(  # of this swing
    target=3,
    normal=3,
    apex=1,
    start_height=1,
    past_speed=1,  # the target's vertical speed as late as the real foot follows it
)
STEP = record(
    frame=3,  # x, y and yaw of the base, were the robot to stand on these footholds
    normal=3,  # the trunk's vertical
    cop=3,
    dcm=3,  # the capture point's reference at touchdown
    transfer=1,  # s onto these footholds
    swing=1,  # s on them alone
    velocity=3,  # that led here
    spread=1,  # m by which each foot is further out than nominal
    in_place=1,  # how many steps in a row have gone nowhere
    last=1,  # the walk ends in this stance
)
PLANNED_FOOT = record(position=3, normal=3, apex=1)
CAREFUL_STEP = record(
    stage=1,
    time=1,  # s in this stage
    foot=1,
    yaw=1,  # of the stance that it steps for
    returning=1,  # it goes back to where it stood
)


class WalkMemory(Signal):
    """The gait's state, beyond what it writes into `Plan` and `Status`."""

    steps: np.ndarray
    """The present stance, then the planned ones."""
    footholds: np.ndarray
    """[step, effector]: where each foot is, once that step has landed."""
    path: np.ndarray
    """[waypoint]: x, y and yaw."""
    careful: np.ndarray
    """One record: the careful step under way."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype(
            [
                ("head", WALK_HEAD, (1,)),
                ("effectors", WALK_EFFECTOR, (count,)),
                ("steps", STEP, (1 + PREVIEW,)),
                ("footholds", PLANNED_FOOT, (1 + PREVIEW, count)),
                ("path", "f8", (MOST_WAYPOINTS, 3)),
                ("careful", CAREFUL_STEP, (1,)),
            ]
        )


class Walk(NamedTuple):
    """Everything that one tick of the gait uses."""

    gait: Struct[GaitTuning]
    boxes: np.ndarray
    near: np.ndarray
    """Scratch: room for two lists of boxes."""
    command: Struct[Command]
    desired: Struct[Desired]
    estimate: Struct[Estimate]
    plan: Struct[Plan]
    status: Struct[Status]
    memory: Struct[WalkMemory]
    corners: np.ndarray
    """Scratch: the points whose convex hull is the support."""
    rotations: np.ndarray
    """Scratch: two rotation matrices."""
