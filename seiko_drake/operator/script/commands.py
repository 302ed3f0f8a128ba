"""The commands that `ScriptedTeleop` plays. SI units and the world frame throughout."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seiko_drake.control.signals.command import Request
from seiko_drake.operator.human.capture import Capture

Vector = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Action:
    """One line of a script."""

    at: float | None = None
    """When it starts, s. None: when the one before is done."""


@dataclass(frozen=True, kw_only=True)
class Move(Action):
    """Moves a target in a straight line, `by` a displacement or `to` a position, and turns it."""

    effector: str
    by: Vector | None = None
    to: Vector | None = None
    rpy_deg: Vector | None = None
    over: float = 0.0
    """s. With 0 the target jumps, and the move is done when the effector has followed."""


@dataclass(frozen=True, kw_only=True)
class Switch(Action):
    """Asks for a contact switch, and is done when that is answered."""

    effector: str
    request: Request
    normal: Vector | None = None
    move: Move | None = None
    """The motion along which `Request.ON_TOUCH` waits for a touch."""
    may_be_refused: bool = False


@dataclass(frozen=True, kw_only=True)
class StepTo(Action):
    """Unloads a contact, swings it to a foothold, lands on touch and loads it again."""

    effector: str
    to: Vector
    """A point of the surface. Given (x, y) alone, the highest one there."""
    normal: Vector | None = None
    yaw_deg: float | None = None
    """The heading of a sole's x axis. None keeps it."""
    clearance: float | None = None
    """m above the terrain on the way. None scales it with the robot."""
    speed: float = 0.6
    """m/s of the swing."""
    may_be_refused: bool = False


@dataclass(frozen=True, kw_only=True)
class Walk(Action):
    """Walks at a velocity in the heading frame, and is done when the robot stands again."""

    velocity: Vector
    """Forward and to the left, m/s, and the rate of turn, rad/s."""
    over: float | None = None
    """s. None: the robot walks on, and the command is done at once."""
    may_be_refused: bool = False


@dataclass(frozen=True, kw_only=True)
class WalkTo(Action):
    """Walks until the base is over a place (x, y), round or over the known terrain."""

    to: Vector
    yaw_deg: float | None = None
    may_be_refused: bool = False


@dataclass(frozen=True, kw_only=True)
class Push(Action):
    """Ramps a contact's normal force, N. None leaves it to SEIKO again."""

    effector: str
    force: float | None
    over: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Grip(Action):
    """Ramps a gripper from 0, open, to 1. It is done when the fingers have stopped."""

    effector: str
    closure: float
    over: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Hold(Action):
    """Closes two hands on what is between them, until they squeeze it. With none, lets go."""

    hands: tuple[str, ...] = ()
    squeeze: float | None = None
    """N. None scales it with the robot."""
    may_be_refused: bool = False

    @property
    def effector(self) -> str:
        """The hand whose status gives the answer."""
        return self.hands[0] if self.hands else ""


@dataclass(frozen=True, kw_only=True, eq=False)
class Joints(Action):
    """Ramps joints' targets, rad or m. None frees a joint."""

    positions: dict[str, float | None]
    over: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Follow(Action):
    """Streams samples, with straight lines between them."""

    times: np.ndarray
    """(K,), s from the start of the command, rising from 0."""
    positions: dict[str, np.ndarray]
    """(K, 3) for each effector."""
    quaternions: dict[str, np.ndarray]
    """(K, 4), wxyz, for the effectors that are also turned."""
    relative: bool = False
    """The positions count from where each effector is when the command starts."""


@dataclass(frozen=True, kw_only=True)
class Imitate(Action):
    """Follows a person's captured motion, and is done when that is over and the robot stands."""

    capture: Capture
    effectors: tuple[str, ...]
    """Those to which it gives targets."""


@dataclass(frozen=True, kw_only=True)
class Release(Action):
    """Takes an effector's target away, so that it moves with the body."""

    effector: str


@dataclass(frozen=True, kw_only=True)
class Com(Action):
    """Sends the centre of mass `to` a position, or frees it."""

    to: Vector | None


@dataclass(frozen=True, kw_only=True)
class Load(Action):
    """Announces a wrench on a free effector: torque, then force, on the robot."""

    effector: str
    wrench: Vector
    over: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Home(Action):
    """Returns to the nominal posture. The next command that moves anything ends it."""

    active: bool = True


@dataclass(frozen=True, kw_only=True)
class Stop(Action):
    """The emergency stop. It drops the commands under way, and those that wait for them."""

    active: bool = True


@dataclass(frozen=True, kw_only=True)
class Wait(Action):
    seconds: float
