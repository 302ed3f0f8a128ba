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

PREVIEW, HORIZON = 4, 3
"""Steps that are laid out ahead, and those of them that the planner may move."""
SHIN_SPHERES = 5
USABLE = 0.7
"""The share of a sole, and of its friction, that is planned with. The rest is the tracker's."""

GAIT_HEAD = record(
    period=1,  # s
    size=1,  # m: the robot's height, which lengths scale with
    weight=1,  # N
    omega=1,  # 1/s: √(g / size)
    inertia=2,  # about the centre of mass, in roll and pitch, per unit of mass: m²
    com_offset=3,  # m: the standing centre of mass, from the ground under the base
    base_rotation=(3, 3),  # nominal
    extent=1,  # m from the base, seen from above, within which all of `spheres` lie
    crouch=1,  # m: how much lower it walks than it stands
    deepest_crouch=1,  # m: the same, with the longest steps
    step_time=1,  # s, in a slow walk
    least_swing_time=1,  # s
    longest_step=1,  # m
    clearance=1,  # m: how high a foot swings
    foot_acceleration=1,  # m/s²: the most that a swing asks for
    reaction=1,  # robot weights: the level force that such a swing takes
    feet=1,  # how many
    sole=2,  # m: the largest half sizes
    least_width=1,  # m between a left foot and its right one
    most_rise=1,  # m: the highest step up or down
    careful_rise=1,  # m: the same, with careful steps
    top_speed=3,  # forward and sideways, m/s, and turning, rad/s
    leg_pace=1,  # m/s: what the legs allow, whatever the settings do
    rough_speed=3,  # the same, on uneven ground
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
    steps=1,  # it is a point at the end of an arm, which can step along a surface
    opposite=1,  # the foot on the other side
    side=1,  # 1 on the left, −1 on the right
    offset=3,  # m: its nominal position, from the ground under the base
    rotation=(3, 3),  # nominal
    sole=2,  # m: half sizes of the real sole; zero for a point
    radius=1,
    pad=3,  # in its frame: the axis that a contact turns toward the normal
    friction=1,
    shin=(SHIN_SPHERES, 4),  # the leg's lowest spheres: nominal centre from the foot, and radius
    knee=1,  # m ahead of a sole that its knee takes up; zero for a point
    leg=1,  # m from the foot up to its hip, standing
    force=1,  # robot weights that it can push with, standing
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
    plan_age=1,  # s since the planner last ran
    hurried=1,  # the next foothold is far from where it was laid out
    com=3,  # measured, as it will be when a plan takes effect, and shifted by any load's moment
    velocity=3,  # likewise, and with what the limbs' angular momentum is worth
    tilt=3,  # the measured base's rotation vector from `upright`
    tilt_rate=3,
    borne=1,  # N: the weight, with any load
    upright=(3, 3),  # the base's reference, and the next its angular velocity
    turning=3,
    height=1,  # m: the reference of the centre of mass, and the next its rate
    rising=1,
    righting=3,  # rad/s²: the trunk's planned acceleration
    com_at_touchdown=3,
    lateness=1,  # s by which a foot has lately been felt after its target came down
    shortfall=2,  # the share by which steps have lately fallen short, along and across
    grip=1,  # the friction that a slip has shown; 0 if none has
    stalled=1,  # s for which it has got nowhere, though it was to
    base=7,  # the desired base's quaternion and position at the last tick
    heartbeat=1,
    silence=1,  # s since the heartbeat last changed
    ending=1,  # the outcome to report once it stands, if the walk is being cut short
    waypoint=1,  # the one that it is heading for
    waypoints=1,  # how many there are
    searching=1,  # 1 + the slices that the search for a path has had; 0 if there is none
    origin=4,  # x, y, yaw and the feet's height, from which it searches
    tries=1,  # steps taken all but at the goal
    caught=1,  # a push has upset this walk, and the feet are not yet back in step
    mode=1,  # of the request that holds
    target=3,  # its velocity, or its goal
    reaching=1,  # 1 + the hand whose target it walks up to
    reached=3,  # the last target that it walked up to
)
WALK_EFFECTOR = record(
    target=3,  # of this swing, as are the next four
    normal=3,
    stumble=1,  # m by which it rises higher, having met something
    start_height=1,
    past_speed=1,  # the target's vertical speed as late as the real foot follows it
    wrench=6,  # the planner's
    hold=3,  # of a hand in contact: where it is from the stance's frame
    braces=1,  # robot weights with which the planner may push, if it has gone to a wall
    sunk=1,  # m that its target is still below it, from feeling for the ground
    down_for=1,  # s
    sliding=1,  # s for which it has slid on the ground, or been stuck in the air
)
STEP = record(
    frame=3,  # x, y and yaw of the base, were the robot to stand on these footholds
    normal=3,  # the trunk's vertical
    cop=3,
    dcm=3,  # the capture point halfway through the transfer, if all goes as laid out
    time=1,  # s that the step to here takes on level ground
    transfer=1,  # s onto these footholds
    swing=1,  # s on them alone
    velocity=3,  # that led here
    spread=1,  # m by which each foot is further out than nominal
    in_place=1,  # how many steps in a row have gone nowhere
    last=1,  # the walk ends in this stance
)
PLANNED_FOOT = record(
    position=3,
    normal=3,
    apex=1,
    unmapped=1,  # m by which the ground is taken to be higher than the map has it
    friction=1,
    low=2,  # m along and across the step's heading, from which to which it may be moved
    high=2,
)
CAREFUL_STEP = record(
    stage=1,
    time=1,  # s in this stage
    foot=1,
    yaw=1,  # of the stance that it steps for
    returning=1,  # it goes back to where it stood
)
MOST_KNOTS = 12


def planner_size(robot: Robot) -> tuple[int, int]:
    """The most variables and rows of the planner's QP. A foot bears in 7.5 knots, on average."""
    soles = np.array([foot.kind == "plane" for foot in robot.effectors if foot.in_contact])
    variables = HORIZON + np.sum(7.5 * (3 + 2 * soles) + HORIZON)
    return int(variables) + len(robot.effectors) - len(soles), int(
        np.sum(7.5 * (4 + 4 * soles) + HORIZON * 8.5)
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
    watch: np.ndarray
    """The planner's working set."""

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
                ("watch", "f8", (planner_size(robot)[1],)),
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
