"""The one mapping from a `Person` to a `Command`.

The person and the robot each have a stance: a frame on the floor. In those frames, a hand's target
is the robot's shoulder, plus the way from the person's shoulder to their hand, scaled by the ratio
of the arms. Steps and crouches are scaled by the ratio of the heights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.control.contact.terrain import Box, nearest_surface
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Hold, Phase, Status
from seiko_drake.kernels.records import record
from seiko_drake.operator.human import legs, trunk
from seiko_drake.operator.human.anatomy import Arm, anatomy_of
from seiko_drake.operator.human.body import BODY, watch
from seiko_drake.operator.human.person import HEAD, Clutch, Person, Tracked
from seiko_drake.operator.human.planar import blend, flat, turn
from seiko_drake.robot import Robot

_CENTRE_OF_MASS = 0.6  # of a person, in heights of their eyes
_PAUSE = 0.04  # s after which a person who has not changed counts as a new sample
_LONGEST_STEP = 0.1  # s that one update may stand for
_STRAIGHTENING = 0.4  # m/s at which a person's lean leaves the hands, as a walk begins
_FADE, _FADE_SPEED = 0.15, 1.0  # s and robot heights a second, with which a hand joins a person's
_FASTEST = 12.0  # m/s of a person's hand: more is the tracker's jump
_BEHIND = 0.02  # m from its target, beyond which a hand that is let go stops where it is
_TRIGGER = 0.7, 0.3  # above which it is pulled, and below which it is open again
_TOUCHING = 0.02  # m from a surface, within which a contact is added at once
# In arms' lengths from the shoulder: down, over which a hand comes to hang; forward, over which it
# ceases to be beside the legs; and outward, where a person's hangs.
_HANGS, _BESIDE, _HANGS_OUT = (0.4, 0.85), (0.4, 0.9), 0.1
_FARTHEST = 1e4  # m, or any other unit: a larger number is a fault

_HAND = record(
    engaged=1,
    offset=3,  # in the robot's stance frame: what a clutch has set,
    fade=3,  # and what is left of a gap
    rotation=(3, 3),  # R_HE: from the person's hand to the effector
    oriented=1,
    last=3,
    grips=1,  # the trigger has caught up with the gripper; or, with none, it has been seen open
    pulled=1,  # and has been pulled since
    button=1,
)
MEMORY = np.dtype(
    [
        ("t", "f8"),
        ("seen", "f8", Person.size()),
        ("body", BODY),
        ("legs", legs.LEGS),
        ("trunk", trunk.TRUNK),
        ("lean", "f8", 3),  # as much of the person's as the hands feel
        ("unfelt", "f8", 3),  # and the rest
        ("hands", _HAND, (2,)),
    ]
)
"""All that the mapping remembers. It starts as zeros."""


class Mapping:
    """Writes only those parts of a command that the person is driving."""

    def __init__(self, robot: Robot, terrain: Sequence[Box] = ()) -> None:
        self.anatomy, self._robot, self._terrain = anatomy_of(robot), robot, terrain
        self._grippers = {gripper.effector for gripper in robot.grippers}

    def update(
        self, t: float, person: Person, memory: np.void, status: Status, command: Command
    ) -> None:
        """Call it at any rate from 25 Hz. It acts once on each new sample."""
        # A repeated sample must not reach the command, whose changes give the hands' velocity.
        if t - memory["t"] < _PAUSE and person.vector.tobytes() == memory["seen"].tobytes():
            return
        dt = min(t - memory["t"], _LONGEST_STEP) if memory["t"] else 0.0
        memory["t"], memory["seen"] = t, person.vector
        person, body, stance = _sound(person), memory["body"], memory["legs"]["stance"]
        watch(body, person, dt)
        legs.locate(memory["legs"], self.anatomy, status, dt)
        clutches = person.hands["clutch"].tolist()
        follows = body["known"] and (Clutch.CLOSED in clutches or not any(clutches))
        self._walk(person, memory, follows, (status, command), dt)
        walks = memory["legs"]["asks"] or memory["legs"]["walks"]
        _feel_lean(memory, bool(walks or body["moving"]), dt)
        if walks:
            trunk.release(memory["trunk"], self.anatomy, command)
        elif follows:
            wanted = self.scale(body["size"][0]) * body["drop"], flat(body["tilt"])
            # With a clutch a hand may be sent anywhere, and an upright robot must lean for it.
            if any(wanted) or not any(clutches) or memory["trunk"]["left"]:
                trunk.hold(memory["trunk"], self.anatomy, stance, status)
            trunk.bend(memory["trunk"], self.anatomy, wanted, stance, (status, command), dt)
        for side, arm in self.anatomy.arms.items():
            self._move_hand(side, arm, person, memory, (status, command), dt)
            self._press(arm, person.hands[side], memory["hands"][side], status, command)
        if len(self.anatomy.arms) == 2 and not self._grippers:
            self._hold(person.hands, memory["hands"], command)

    def finish(self, memory: np.void, status: Status, command: Command) -> None:
        """The person has gone. The robot ends its walk, and stays as it is."""
        legs.ask(memory["legs"], np.zeros(3), command, 0.0)
        for side, arm in self.anatomy.arms.items():
            self._let_go(arm, memory["hands"][side], status, command)
        forget(memory)

    def scale(self, height: float) -> float:
        """The robot's metres for each of a person's, whose eyes are at this height."""
        return float(self._robot.height / (_CENTRE_OF_MASS * height))

    def driven(self, memory: np.void) -> list[int]:
        """The hands that follow the person's now."""
        engaged = memory["hands"]["engaged"]
        return [arm.effector for side, arm in self.anatomy.arms.items() if engaged[side]]

    def _walk(
        self,
        person: Person,
        memory: np.void,
        follows: bool,
        signals: tuple[Status, Command],
        dt: float,
    ) -> None:
        (status, command), body, velocity = signals, memory["body"], person.head["walk"]
        if follows and not velocity.any():
            step = self.scale(body["size"][0]) * flat(body["step"]), body["step"][2]
            velocity = legs.pursue(memory["legs"], step if body["moving"] else None, status, dt)
        else:
            legs.rest(memory["legs"])
        legs.ask(memory["legs"], velocity, command, dt)

    def _move_hand(
        self,
        side: int,
        arm: Arm,
        person: Person,
        memory: np.void,
        signals: tuple[Status, Command],
        dt: float,
    ) -> None:
        (status, command), own, part = signals, memory["hands"][side], person.parts[side]
        seen, clutch = status.effectors[arm.effector], person.hands["clutch"][side]
        tracked = part["tracked"] and person.parts["tracked"][HEAD]
        busy = seen["phase"] > Phase.SEEKING or seen["holding"] not in (Hold.NONE, Hold.HOLDING)
        if not tracked or clutch == Clutch.OPEN or busy:
            self._let_go(arm, own, status, command)
            return
        x, y, z, yaw = memory["legs"]["stance"].tolist()
        R_WS = RotationMatrix.MakeZRotation(yaw)
        p_SH = self._scaled(side, arm, part["position"], memory)
        if not clutch and len(self.anatomy.arms) == 2:
            p_SH[1] += _spread(arm, p_SH)
        jumped = math.dist(part["position"], own["last"]) > _FASTEST * max(dt, _PAUSE / 4)
        if jumped or not own["engaged"]:
            gap = (seen["position"] - (x, y, z)) @ R_WS.matrix() - p_SH
            own["offset"], own["fade"] = (gap, 0.0) if clutch else (0.0, gap)
            own["engaged"], own["oriented"] = 1.0, 0.0
        else:
            _fade(own["fade"], _FADE_SPEED * self._robot.height, dt)
        own["last"] = part["position"]
        target = R_WS @ (p_SH + own["offset"] + own["fade"]) + (x, y, z)
        if arm.orients and part["tracked"] == Tracked.POSE:
            R_WR = RotationMatrix.MakeZRotation(yaw - memory["body"]["yaw"])
            R_WH = R_WR.matrix() @ Quaternion(part["quaternion"]).rotation()
            if not own["oriented"]:
                own["rotation"], own["oriented"] = R_WH.T @ seen["rotation"], 1.0
            target = RigidTransform(RotationMatrix(R_WH @ own["rotation"]), target)
        command.set_target(self._robot.effectors[arm.effector].name, target)

    def _scaled(self, side: int, arm: Arm, hand: np.ndarray, memory: np.void) -> np.ndarray:
        """Where the person's hand is for the robot, in its stance frame."""
        body, lean = memory["body"], memory["lean"]
        _, shoulder_height, shoulder_width, arm_length = body["size"].tolist()
        way = hand - body["neck"]
        level = flat(way) * turn(-body["yaw"]) - 1j * (0.5 - side) * shoulder_width
        way[:] = level.real, level.imag, way[2] + body["tall"] - shoulder_height
        ratio = arm.reach / arm_length
        # A crouch counts by the ratio of the heights, or long arms would dig.
        return arm.shoulder + ratio * way + lean * (ratio, ratio, self.scale(body["size"][0]))

    def _let_go(self, arm: Arm, own: np.void, status: Status, command: Command) -> None:
        if own["engaged"]:
            seen, name = status.effectors[arm.effector], self._robot.effectors[arm.effector].name
            behind = math.dist(seen["position"], seen["target"]) > _BEHIND
            if behind and seen["phase"] <= Phase.SEEKING:
                command.set_target(name, seen["position"])
            else:
                command.hold(name)
        own["engaged"] = 0.0

    def _hold(self, hands: np.ndarray, own: np.ndarray, command: Command) -> None:
        """With no grippers, both triggers close the hands on what is between them."""
        before = own["pulled"].all()
        for hand, state in zip(hands, own, strict=True):
            # A pinch that only takes a hand does not count, nor does a hand that is lost let go.
            if hand["grip_active"]:
                state["pulled"] = state["grips"] and hand["grip"] > _TRIGGER[int(state["pulled"])]
            state["grips"] = state["pulled"] or (
                hand["grip_active"] and (state["grips"] or hand["grip"] < _TRIGGER[1])
            )
        if own["pulled"].all() != before:
            names = [self._robot.effectors[arm.effector].name for arm in self.anatomy.arms.values()]
            command.hold(None if before else names)

    def _press(
        self, arm: Arm, hand: np.void, own: np.void, status: Status, command: Command
    ) -> None:
        effector, seen = self._robot.effectors[arm.effector], status.effectors[arm.effector]
        if effector.name in self._grippers:
            # An open hand that comes into view must not drop what the robot holds.
            grip = min(max(float(hand["grip"]), 0.0), 1.0)
            caught_up = own["grips"] or grip >= 0.9 * seen["grip_target"]
            own["grips"] = hand["grip_active"] and caught_up
            if own["grips"]:
                command.grip(effector.name, grip)
        pressed, own["button"] = hand["contact"] and not own["button"], hand["contact"]
        if not pressed:
            return
        if seen["phase"] == Phase.CONTACT:
            command.remove_contact(effector.name)
        elif seen["phase"] != Phase.FREE:
            command.cancel_switch(effector.name)
        elif nearest_surface(self._terrain, seen["position"])[0] < effector.radius + _TOUCHING:
            command.add_contact(effector.name)
        else:
            command.add_contact_on_touch(effector.name)


def _fade(gap: np.ndarray, speed: float, dt: float) -> None:
    length = math.hypot(*gap)
    gap *= 1 - min(blend(dt, _FADE), speed * dt / length) if length > 1e-5 else 0.0


def _feel_lean(memory: np.void, walks: bool, dt: float) -> None:
    """A robot walks upright, so then the hands count from the person's neck, not from the floor."""
    fading, rest = ("lean", "unfelt") if walks else ("unfelt", "lean")
    _fade(memory[fading], _STRAIGHTENING, dt)
    memory[rest] = memory["body"]["lean"] - memory[fading]


def _spread(arm: Arm, p_SH: np.ndarray) -> float:
    """How far a hanging hand moves outward, m. A robot's hips are wider than a person's."""
    ahead, _, up = ((p_SH - arm.shoulder) / arm.reach).tolist()
    hangs = np.interp(-up, _HANGS, (0, 1)) * np.interp(ahead, _BESIDE, (1, 0))
    room = arm.clear - abs(arm.shoulder[1]) - _HANGS_OUT * arm.reach
    return math.copysign(hangs * max(room, 0.0), arm.shoulder[1])


def forget(memory: np.void) -> None:
    """All engages afresh. Since both may be crouching, the height and the trunk are kept."""
    tall, bent = float(memory["body"]["tall"]), memory["trunk"].copy()
    memory.setfield(0.0, np.dtype(("f8", MEMORY.itemsize // 8)))
    memory["body"]["tall"], memory["trunk"] = tall, bent
    memory["trunk"]["left"] = bent["held"] > 0


def _sound(person: Person) -> Person:
    """A copy with unit quaternions, in which a part with a faulty number is lost."""
    person = Person(person.vector)
    parts = person.parts
    if not abs(person.vector).max() < _FARTHEST:
        numbers = parts.view(float).reshape(len(parts), -1)
        parts["tracked"][~(abs(numbers) < _FARTHEST).all(axis=1)] = Tracked.LOST
        person.vector[~(abs(person.vector) < _FARTHEST)] = 0.0
    lengths = np.sqrt((parts["quaternion"] ** 2).sum(axis=1))
    parts["tracked"] = np.minimum(parts["tracked"], Tracked.POSITION + (lengths > 1e-6))
    parts["quaternion"] /= np.maximum(lengths, 1e-6)[:, None]
    return person
