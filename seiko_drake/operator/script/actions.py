"""What each command of a script does.

`play` is called when a command starts, and again at each time that it returns, until it returns
None. What a command remembers between the calls is in its `slot`, whose stage starts at 0.
"""

from __future__ import annotations

import functools
from collections.abc import Collection

import numpy as np
from pydrake.math import RollPitchYaw

from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.status import Outcome
from seiko_drake.operator.script import commands as script
from seiko_drake.operator.script.console import PATIENCE, POLL, Console
from seiko_drake.operator.script.imitate import play_capture
from seiko_drake.operator.script.step import Refused, await_touch, play_step
from seiko_drake.operator.script.walk import drop_carried_targets, play_walk
from seiko_drake.robot.model import Robot

_ARRIVED, _BESIDE = 0.004, 0.02  # m
_HOME_TIME = 10.0  # s at most


def claims(action: script.Action) -> frozenset[tuple[str, str]]:
    """What a command needs for itself. A later command that claims the same takes over."""
    match action:
        case script.Move() | script.Release():
            return frozenset({("target", action.effector)})
        case script.Follow():
            return frozenset(("target", effector) for effector in action.positions)
        case script.Imitate():
            targets = (("target", effector) for effector in action.effectors)
            return frozenset({*targets, ("walk", ""), ("Com", "")})
        case script.Switch():
            return frozenset({("contact", action.effector)})
        case script.StepTo():
            return frozenset({("target", action.effector), ("contact", action.effector)})
        case script.Push():
            return frozenset({("push", action.effector)})
        case script.Grip():
            return frozenset({("grip", action.effector)})
        case script.Hold():
            return frozenset({("hold", ""), *(("target", hand) for hand in action.hands)})
        case script.Joints():
            return frozenset(("joint", name) for name in action.positions)
        case script.Walk() | script.WalkTo():
            return frozenset({("walk", "")})
        case script.Com() | script.Home():
            return frozenset({(type(action).__name__, "")})
    return frozenset()


@functools.singledispatch
def _play(action: script.Action, console: Console, slot: np.void) -> float | None:
    raise TypeError(f"{action!r} is not a command of a script")


def play(console: Console, action: script.Action, slot: np.void) -> float | None:
    """Raises `Refused` if the command cannot go on."""
    if not slot["stage"] and not isinstance(action, script.Wait | script.Stop | script.Load):
        console.command.home(False)
    drop_carried_targets(console)
    drop_held_targets(console)
    return _play(action, console, slot)


def drop_held_targets(console: Console, driven: Collection[int] = ()) -> None:
    """Either hand of a hold takes the other along, so a target that rests goes out of date."""
    for e in console.holders():
        if e not in driven and console.motion_end(e) < console.t - POLL:
            console.let_go(e)


def _starts(slot: np.void) -> bool:
    """True at the first call for a command."""
    first = not slot["stage"]
    if first:
        slot["stage"] = 1
    return first


def _until(console: Console, end: float) -> float | None:
    return None if console.t >= end - 1e-9 else end


def _when(console: Console, done: bool) -> float | None:
    return None if done else console.t + POLL


def _start_move(console: Console, move: script.Move) -> None:
    e = console.robot.effector_index(move.effector)
    to = console.target(e) if move.to is None else np.array(move.to)
    R_WE = None
    if move.rpy_deg is not None:
        R_WE = RollPitchYaw(np.radians(move.rpy_deg)).ToRotationMatrix()
    console.glide(e, to if move.by is None else to + move.by, move.over, R_WE)


@_play.register
def _move(move: script.Move, console: Console, slot: np.void) -> float | None:
    if _starts(slot):
        _start_move(console, move)
    if move.over:
        return _until(console, slot["since"] + move.over)
    if move.rpy_deg is not None:
        return _when(console, console.rests(slot["since"]))
    return _when(console, console.caught_up(console.robot.effector_index(move.effector), _ARRIVED))


@_play.register
def _switch(switch: script.Switch, console: Console, slot: np.void) -> float | None:
    e = console.robot.effector_index(switch.effector)
    # An effector lags its target, so it is not yet on the surface when its move is done.
    waits = switch.request in (Request.ADD, Request.GRASP) and switch.at is None
    if not slot["stage"] and waits and not console.caught_up(e, _ARRIVED):
        return console.t + POLL
    if _starts(slot):
        console.request(e, switch.request, switch.normal)
        if switch.move is not None:
            _start_move(console, switch.move)
    # With no motion of its own, it waits for the motion of any command that is still to come.
    gives_up = switch.request == Request.ON_TOUCH and (switch.move or slot["last"])
    outcome = await_touch(console, e) if gives_up else console.answer(e)
    if outcome.refused:
        raise Refused(outcome)
    return _when(console, outcome != Outcome.PENDING)


@_play.register
def _step(step: script.StepTo, console: Console, slot: np.void) -> float | None:
    return play_step(console, step, slot)


@_play.register
def _walk(walk: script.Walk | script.WalkTo, console: Console, slot: np.void) -> float | None:
    return play_walk(console, walk, slot)


@_play.register
def _push(push: script.Push, console: Console, slot: np.void) -> float | None:
    e = console.robot.effector_index(push.effector)
    if push.force is None:
        console.end_push(e)
        return None
    end = slot["since"] + push.over
    if _starts(slot):
        entry = console.command.effectors[e]
        seen = console.status.effectors[e]
        borne = seen["normal_force"] if seen["grasping"] else max(seen["normal_force"], 0.0)
        first = entry["push"] if entry["push_active"] else borne
        console.ramps.start(console.places["push"][e], first, push.force, console.t, end)
        entry["push_active"] = 1
    return _until(console, end)


@_play.register
def _grip(grip: script.Grip, console: Console, slot: np.void) -> float | None:
    e, end = console.robot.effector_index(grip.effector), slot["since"] + grip.over
    entry, seen = console.command.effectors[e], console.status.effectors[e]
    if _starts(slot):
        first = entry["grip"] if entry["grip_active"] else seen["grip_target"]
        console.ramps.start(console.places["grip"][e], first, grip.closure, console.t, end)
        entry["grip_active"] = 1
    stopped = seen["grip_target"] == grip.closure and not seen["grip_moving"]
    return _until(console, end) or _when(
        console, stopped or console.t > end + console.latency + PATIENCE
    )


def request_hold(console: Console, hold: script.Hold) -> list[int]:
    """Returns the hands that are asked."""
    hands = [console.robot.effector_index(hand) for hand in hold.hands] or console.holders()
    for e in hands:
        console.let_go(e)
        console.request(e, Request.HOLD if hold.hands else Request.REMOVE)
    console.command.head["squeeze"] = hold.squeeze or 0.0
    return hands


@_play.register
def _hold(hold: script.Hold, console: Console, slot: np.void) -> float | None:
    if not slot["stage"]:
        # Hands lag their targets, so they are not yet beside the thing when their moves are done.
        hands = [console.robot.effector_index(hand) for hand in hold.hands if hold.at is None]
        if not all(console.caught_up(e, _BESIDE) for e in hands):
            return console.t + POLL
        if not (hands := request_hold(console, hold)):
            return None
        slot["stage"] = 1 + hands[0]
    outcome = console.answer(int(slot["stage"]) - 1)
    if outcome.refused:
        raise Refused(outcome)
    return _when(console, outcome != Outcome.PENDING)


@_play.register
def _joints(joints: script.Joints, console: Console, slot: np.void) -> float | None:
    robot, end = console.robot, slot["since"] + joints.over
    for name, position in joints.positions.items() if _starts(slot) else ():
        j = robot.joints.index(name)
        entry, place = console.command.joints[j], console.joint_places[j]
        if position is None:
            console.ramps.halt(place)
        else:
            first = entry["position"] if entry["active"] else console.status.joints[j]
            console.ramps.start(place, first, position, console.t, end)
            _hand_over(console, name)
        entry["active"] = position is not None
    return _until(console, end)


def _hand_over(console: Console, joint: str) -> None:
    """A joint of one limb alone takes over from an earlier target for that limb."""
    for e in _limb_of(console.robot, joint):
        if console.motion_end(e) < console.t + POLL and e not in console.holders():
            console.let_go(e, Mode.RELEASE)


@functools.lru_cache(maxsize=256)
def _limb_of(robot: Robot, joint: str) -> tuple[int, ...]:
    """The effectors that it moves, if they are all along one limb that is no leg."""
    chains = robot.tree.chains()
    names = [{link.name for link in chains[effector.body]} for effector in robot.effectors]
    moved = tuple(e for e, own in enumerate(names) if joint in own)
    longest = max((names[e] for e in moved), key=len, default=set())
    alone = all(names[e] <= longest and not robot.effectors[e].in_contact for e in moved)
    return moved if alone else ()


@_play.register
def _follow(follow: script.Follow, console: Console, slot: np.void) -> float | None:
    starts, since = _starts(slot), slot["since"]
    last = len(follow.times) - 1
    i = int(np.searchsorted(follow.times, console.t - since + 1e-9, side="right")) - 1
    j = min(i + 1, last)
    start, end = since + follow.times[i], since + follow.times[j]
    for name, positions in follow.positions.items():
        e = console.robot.effector_index(name)
        origin = slot["points"][e]
        if starts:
            origin[:] = console.target(e) if follow.relative else 0.0
        console.move(e, origin + positions[i], origin + positions[j], start, end)
        if name in follow.quaternions:
            console.turn(e, follow.quaternions[name][i], follow.quaternions[name][j], start, end)
    return None if i == last else end


@_play.register
def _imitate(imitate: script.Imitate, console: Console, slot: np.void) -> float | None:
    return play_capture(console, imitate, slot)


@_play.register
def _release(release: script.Release, console: Console, slot: np.void) -> None:
    console.let_go(console.robot.effector_index(release.effector), Mode.RELEASE)


@_play.register
def _com(com: script.Com, console: Console, slot: np.void) -> float | None:
    if _starts(slot):
        console.command.set_com_target(com.to)
    return _when(console, com.to is None or console.rests(slot["since"]))


@_play.register
def _load(load: script.Load, console: Console, slot: np.void) -> float | None:
    e, end = console.robot.effector_index(load.effector), slot["since"] + load.over
    if _starts(slot):
        first = console.command.effectors["load"][e].copy()
        console.ramps.start(console.places["load"][e], first, load.wrench, console.t, end)
    return _until(console, end)


@_play.register
def _home(home: script.Home, console: Console, slot: np.void) -> float | None:
    if _starts(slot) and home.active:
        _forget_targets(console)
        console.command.home()
    return _when(console, not home.active or console.rests(slot["since"], _HOME_TIME))


@_play.register
def _stop(stop: script.Stop, console: Console, slot: np.void) -> float | None:
    if _starts(slot):
        _forget_targets(console)
        console.command.home(False)
        console.command.stop(stop.active)
        # Held for a moment, so that the stack sees it even if a resume follows at once.
        return console.t + POLL
    return None


@_play.register
def _wait(wait: script.Wait, console: Console, slot: np.void) -> float | None:
    return _until(console, slot["since"] + wait.seconds)


def _forget_targets(console: Console) -> None:
    for e in range(len(console.robot.effectors)):
        console.let_go(e)
        console.end_push(e)
        console.end_grip(e)
    console.end_joints()
    console.command.set_com_target(None)
    console.command.walk(0.0, 0.0)
