"""What the operator asks for: the vector on every `command` port."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike
from pydrake.math import RigidTransform

from seiko_drake.control.signals.plan import JOINT_TARGET
from seiko_drake.control.signals.signal import Signal
from seiko_drake.control.signals.walk import COMMAND_WALK, WalkMode
from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot


class Mode(IntEnum):
    """What a free effector follows."""

    HOLD = 0
    """It keeps its last target. At first, that is where it stands."""
    POSITION = 1
    POSE = 2
    RELEASE = 3
    """It has no target, and moves with the body."""


class Request(IntEnum):
    """A contact switch."""

    NONE = 0
    ADD = 1
    REMOVE = 2
    ON_TOUCH = 3
    CANCEL = 4
    GRASP = 5
    HOLD = 6
    """It goes to two hands at once."""


COMMAND_HEAD = record(stop=1, home=1, com_active=1, com=3, squeeze=1)
COMMAND_EFFECTOR = record(
    mode=1,
    position=3,
    quaternion=4,
    request=1,
    request_id=1,
    normal=3,
    push_active=1,
    push=1,
    load=6,
    grip_active=1,
    grip=1,
)


def finite_vector(what: str, value: ArrayLike, size: int) -> np.ndarray:
    """`value` as `size` finite numbers, or an `InputError` that names `what`."""
    try:
        vector = np.asarray(value, dtype=float).reshape(size)
    except (TypeError, ValueError):
        vector = np.full(size, np.nan)
    if not np.isfinite(vector).all():
        raise InputError(f"{what} is {value!r}; give {size} finite number{'s' * (size > 1)}")
    return vector


class Command(Signal):
    """Builds the `command` vector. All is in the world frame; all zeros asks for nothing.

    A command is a state, not an event: send the same one every tick. A contact request acts
    once, when it first differs from the one before, so a dropped or repeated tick does no harm.
    Adding a contact, or a stop, forgets the target: the effector waits for a different one.
    """

    walking: np.ndarray
    """One record: the request to walk."""
    joints: np.ndarray
    """A record for each joint: its target."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype(
            [
                ("head", COMMAND_HEAD, (1,)),
                ("effectors", COMMAND_EFFECTOR, (count,)),
                ("walking", COMMAND_WALK, (1,)),
                ("joints", JOINT_TARGET, (len(robot.joints),)),
            ]
        )

    def set_target(self, effector: str, target: RigidTransform | ArrayLike) -> None:
        """Sends a free effector to a pose X_WT, or to a position alone (m)."""
        entry = self._entry(effector)
        what = f"the target of {effector}"
        if isinstance(target, RigidTransform):
            entry["position"] = finite_vector(what, target.translation(), 3)
            entry["quaternion"] = target.rotation().ToQuaternion().wxyz()
            entry["mode"] = Mode.POSE
        else:
            entry["position"] = finite_vector(what, target, 3)
            entry["mode"] = Mode.POSITION

    def hold(self, effector: str | Sequence[str] | None, squeeze: float | None = None) -> None:
        """With two names, closes those hands on what is between them. None lets go of that.

        They squeeze with `squeeze`, N, or else with 13% of the robot's weight if the arms can. A
        target for either then moves both. With one name, it sends that effector no target, so
        that it keeps the last one.
        """
        if isinstance(effector, str):
            self._entry(effector)["mode"] = Mode.HOLD
        elif effector is None:
            for e in np.flatnonzero(self.effectors["request"] == Request.HOLD).tolist():
                self.remove_contact(self.robot.effectors[e].name)
        else:
            if len(set(effector)) != 2 or len(effector) != 2:
                raise InputError(f"a hold takes two different hands, not {list(effector)}")
            entries = [self._entry(name) for name in effector]
            if squeeze is not None and not finite_vector("the squeeze", squeeze, 1)[0] > 0:
                raise InputError(f"the squeeze is {squeeze}; give more than 0 N, or leave it out")
            self.head["squeeze"] = squeeze or 0.0
            for name, entry in zip(effector, entries, strict=True):
                entry["mode"] = Mode.HOLD
                self._request(name, Request.HOLD, None)

    def release(self, effector: str) -> None:
        """Takes the effector's target away: it moves with the body."""
        self._entry(effector)["mode"] = Mode.RELEASE

    def add_contact(self, effector: str, normal: ArrayLike | None = None) -> None:
        """Bears on the surface that the effector touches. By default the terrain gives `normal`."""
        self._request(effector, Request.ADD, normal)

    def add_contact_on_touch(self, effector: str, normal: ArrayLike | None = None) -> None:
        """Follows the target until the effector feels a surface, then bears on it."""
        self._request(effector, Request.ON_TOUCH, normal)

    def grasp(self, effector: str, normal: ArrayLike | None = None) -> None:
        """Closes the gripper on something, as a contact that can pull. A removal opens it.

        `normal` is the way that a push drives the hand; by default level, toward the robot.
        """
        self.robot.gripper(effector)
        self._request(effector, Request.GRASP, normal)

    def remove_contact(self, effector: str) -> None:
        """Unloads the contact and frees the effector, or rolls back if it cannot be spared."""
        self._request(effector, Request.REMOVE, None)

    def cancel_switch(self, effector: str) -> None:
        """Undoes the switch under way."""
        self._request(effector, Request.CANCEL, None)

    def push(self, effector: str, force: float | None) -> None:
        """Asks a contact for a normal force, N. A grasp may pull. None leaves it to SEIKO again."""
        entry = self._entry(effector)
        if force is not None:
            grips = any(gripper.effector == effector for gripper in self.robot.grippers)
            if finite_vector(f"the push of {effector}", force, 1)[0] < 0 and not grips:
                problem = "a contact with no gripper cannot pull"
                raise InputError(f"the push of {effector} is {force}; {problem}")
            entry["push"] = force
        entry["push_active"] = force is not None

    def set_load(self, effector: str, wrench: ArrayLike) -> None:
        """Announces a wrench on a free effector: torque (N·m), then force (N), on the robot."""
        self._entry(effector)["load"] = finite_vector(f"the load of {effector}", wrench, 6)

    def grip(self, effector: str, closure: float | None) -> None:
        """Closes the effector's gripper, from 0 (open) to 1. With None it keeps the last grip."""
        self.robot.gripper(effector)
        entry = self._entry(effector)
        if closure is not None:
            if not 0 <= finite_vector(f"the grip of {effector}", closure, 1)[0] <= 1:
                raise InputError(f"the grip of {effector} is {closure}; give 0 (open) to 1")
            entry["grip"] = closure
        entry["grip_active"] = closure is not None

    def set_joint_targets(self, positions: Mapping[str, float | None] | None) -> None:
        """Draws joints to positions, rad or m. None frees a joint, or all. Others keep theirs."""
        if positions is None:
            self.joints["active"] = 0
        for name, position in (positions or {}).items():
            if name not in self.robot.joints:
                known = self.robot.joints
                raise InputError(f"{self.robot.name}: {unknown_name('joint', str(name), known)}")
            entry = self.joints[self.robot.joints.index(name)]
            if position is not None:
                entry["position"] = finite_vector(f"the target of {name}", position, 1)[0]
            entry["active"] = position is not None

    def set_com_target(self, position: ArrayLike | None) -> None:
        """Draws the centre of mass to a position, m. None sets it free."""
        if position is not None:
            self.head["com"] = finite_vector("the centre of mass's target", position, 3)
        self.head["com_active"] = position is not None

    def stop(self, active: bool = True) -> None:
        """Brakes, undoes the switches under way, and forgets every target sent so far."""
        self.head["stop"] = active

    def home(self, active: bool = True) -> None:
        """Ignores targets and pushes, and returns as near the nominal posture as contacts allow."""
        self.head["home"] = active

    def walk(self, vx: float, vy: float, yaw_rate: float = 0.0) -> None:
        """Walks forward and to the left, m/s, and turns left, rad/s. All zero ends any walk.

        After a stop, the robot waits for a different velocity.
        """
        velocity = finite_vector("the walking velocity", (vx, vy, yaw_rate), 3)
        mode, entry = WalkMode.VELOCITY if velocity.any() else WalkMode.NONE, self.walking[0]
        if entry["mode"] != mode or (entry["target"] != velocity).any():
            self._request_walk(mode, velocity)

    def walk_to(self, position: ArrayLike, yaw: float | None = None) -> None:
        """Walks until the base is over `position`, (x, y) in m, and heads at `yaw`, rad.

        Without `yaw` it ends heading as it arrives. Each call is a new request.
        """
        place = finite_vector("the goal of the walk", position, 2)
        heading = finite_vector("the goal's yaw", 0.0 if yaw is None else yaw, 1)
        self._request_walk(WalkMode.POSITION if yaw is None else WalkMode.POSE, [*place, *heading])

    def heartbeat(self) -> None:
        """Shows that the link lives. Once called, `link_timeout` without a call ends a walk."""
        self.walking["heartbeat"] += 1

    def _request_walk(self, mode: WalkMode, target: ArrayLike) -> None:
        entry = self.walking[0]
        entry["mode"], entry["target"] = mode, target
        entry["request_id"] += 1

    def _entry(self, effector: str) -> np.void:
        return self.effectors[self.robot.effector_index(effector)]

    def _request(self, effector: str, request: Request, normal: ArrayLike | None) -> None:
        entry = self._entry(effector)
        direction = np.zeros(3)
        if normal is not None:
            direction = finite_vector(f"the normal of {effector}", normal, 3)
            if not direction.any():
                raise InputError(f"the normal of {effector} is zero; point it out of the surface")
        entry["normal"] = direction
        entry["request"] = request
        entry["request_id"] += 1
