"""From the channel's orders to a `Command`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pydrake.math import RollPitchYaw

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.status import Outcome, Phase
from seiko_drake.control.signals.walk import Gait, WalkMode
from seiko_drake.kernels.records import record
from seiko_drake.operator.human.mapping import MEMORY, forget
from seiko_drake.operator.human.person import Person
from seiko_drake.operator.live.bindings import PUSH, ROLL
from seiko_drake.operator.live.driver import Driver, Notice
from seiko_drake.operator.live.page.approach import approaches
from seiko_drake.operator.live.page.orders import Halt, Held, Jog, ReachFor, Sample
from seiko_drake.operator.script import commands as script
from seiko_drake.operator.script.actions import drop_held_targets, play, request_hold
from seiko_drake.operator.script.player import Script
from seiko_drake.operator.script.ramps import ACTIVE, ROWS, follow_ramps
from seiko_drake.operator.script.step import OUT_OF_REACH, Refused
from seiko_drake.operator.script.swing import foothold
from seiko_drake.operator.script.walk import carry_targets, drop_carried_targets
from seiko_drake.robot import Robot

_IDLE_FRAME = 0.016  # s between two frames while no order comes and no target moves
_SHORTEST_STOP = 0.016  # s, so that the stack sees it even where it reads the command seldom
_REACH_SPEED, _LEAST_REACH_TIME = 0.3, 0.8  # m/s and s, of each stretch of the way to an object
_AT_OBJECT = 0.01  # m from the end of the first stretch, at which the second begins
_STREAM_GAP = 0.1  # s after which a pose has no successor

# A step can end in these ways too, of which the status says nothing.
_STEP_NOTICES = {OUT_OF_REACH: Notice.OUT_OF_REACH, Outcome.NO_TOUCH: Notice.NO_SURFACE}


class OrderDriver(Driver):
    """Plays each order as a script would, and keeps the jogs, the steps and the walk going.

    Its state is `groups`.
    """

    def __init__(
        self, robot: Robot, settings: Settings, period: float, terrain: Sequence[Box]
    ) -> None:
        self._slot = Script(robot, ()).layout["slots"].base
        step = [("to", "f8", 3), ("normal", "f8", 3), ("yaw_deg", "f8"), ("slot", self._slot)]
        count = len(robot.effectors)
        walk = [("walk_left", "f8"), ("base", "f8", 4)]  # s to go; the base's place a frame ago
        own = [("rates", "f8", (count, 7)), ("steps", step, (count,)), ("streams", "f8", (count,))]
        person = [("follows", "f8"), ("sample", "f8", Person.size()), ("person", MEMORY)]
        reach = [("reaches", record(busy=1, to=3), (count,)), ("flanks", "f8")]
        layout = np.dtype([*own, *walk, *person, *reach])
        super().__init__(robot, settings, period, layout, terrain)
        self._rates, self._steps = self.input["rates"], self.input["steps"]
        self.stepping = self._steps["slot"]["busy"]
        self._quaternions = self.console.places["quaternion"][:, 0].astype(np.int64)
        self._streams = self.input["streams"]  # until when each is taken to be in a stream
        self._reaches = self.input["reaches"]
        self.person = self.input["person"]
        """The memory of the mapping from a person."""
        self._ramping = self.console.table.reshape(ROWS, -1)[ACTIVE]
        self.clock = np.zeros(2)
        """The time from which a frame is due even without an order, and that of a stop's end."""
        self.groups = self.command.vector, self.memory, self.console.table, self.clock

    def begin_frame(self, t: float) -> None:
        follow_ramps(t, self.console.table, self._quaternions, self.command.vector)
        super().begin_frame(t)
        base = self.status.walking["base"][0]
        walks = self.status.gait != Gait.STANDING
        if walks or self.console.holders():
            jogged = np.flatnonzero(self._rates[:, :PUSH].any(axis=1)).tolist()
            driven = jogged + np.flatnonzero(self._streams > t).tolist()
            drop_held_targets(self.console, driven)
            if walks:
                drop_carried_targets(self.console, driven)
                carry_targets(self.console, self.input["base"], base, jogged)
        self.input["base"] = base

    def obey(self, action: script.Action) -> Notice | None:
        match action:
            case Halt():
                self.stop(action.cause)
                if action.cause == Notice.LEFT:  # the next one may be shorter
                    self.person["body"]["tall"] = 0.0
            case Sample():
                self._take_sample(action.person)
            case Held():
                pass  # the channel has made orders of it
            case ReachFor():
                return self._reach_for(action)
            case script.Hold():
                return self._hold(action)
            case script.Joints():
                self._start(action)
            case script.Stop(active=True):
                self.stop(Notice.HELD)
            case script.Stop():
                self.command.stop(False)
            case script.Home(active=True):
                self.home()
            case script.Home():
                self.command.home(False)
            case script.Walk() | script.WalkTo():
                self._start_walk(action)
            case _:
                e = self.robot.effector_index(action.effector)  # type: ignore[attr-defined]
                notice = self._obey_for(e, action)
                self.note(notice, e)
                return notice
        return None

    def end_frame(self) -> None:
        if self.input["follows"]:
            self._follow_person()
        for e in np.flatnonzero(self._rates.any(axis=1)).tolist():
            rates = self._rates[e]
            for notice in (self.jog(e, rates[:ROLL], rates[ROLL:PUSH]), self.press(e, rates[PUSH])):
                self.note(notice, e)
        for e in np.flatnonzero(self.stepping).tolist():
            self._go_on_stepping(e)
        for e in np.flatnonzero(self._reaches["busy"]).tolist():
            if self.status.gait != Gait.STANDING:
                self._reaches["busy"][e] = 0.0
            elif self.console.caught_up(e, _AT_OBJECT):
                self._reaches["busy"][e] = 0.0
                self.console.glide(e, self._reaches["to"][e], _LEAST_REACH_TIME)
        busy = self._rates.any() or self.stepping.any() or self._ramping.any()
        if self.command.walking["mode"][0] != WalkMode.NONE.value:
            self.command.heartbeat()
            if math.isfinite(self.input["walk_left"]):
                self._count_down_walk()
                busy = True
        self.clock[0] = self.console.t + (0.0 if busy else _IDLE_FRAME)

    def stop(self, cause: Notice) -> None:
        super().stop(cause)
        self.clock[1] = self.console.t + _SHORTEST_STOP

    def forget_all(self) -> None:
        super().forget_all()
        self._rates[:] = self.stepping[:] = self._reaches["busy"] = 0.0
        self.command.walk(0.0, 0.0)
        self.command.set_com_target(None)
        self.input["follows"] = 0.0
        forget(self.person)

    def hands_to_hold_with(self) -> list[int]:
        """Both, unless the robot has grippers and did not last reach for something with two."""
        hands = [arm.effector for arm in self.console.mapping.anatomy.arms.values()]
        return (
            hands if len(hands) == 2 and (self.input["flanks"] or not self.robot.grippers) else []
        )

    def _hold(self, hold: script.Hold) -> Notice | None:
        if hold.hands and self.status.gait != Gait.STANDING:
            return Notice.NOT_STANDING
        for e in map(self.robot.effector_index, hold.hands):
            if self._reaches["busy"][e] or self.console.motion_end(e) > self.console.t:
                return Notice.ON_THEIR_WAY  # or they would close on its edge
        self.resume()
        for e in request_hold(self.console, hold):
            self._rates[e] = self._reaches["busy"][e] = self.stepping[e] = 0.0
        return None

    def _reach_for(self, order: ReachFor) -> Notice | None:
        if self.status.gait != Gait.STANDING:
            return Notice.NOT_STANDING
        console = self.console
        ways = approaches(console.mapping.anatomy, self.status, np.array(order.centre), order.width)
        self.input["flanks"] = len(ways) == 2 if ways else self.input["flanks"]
        for e, via, to, R_WE in ways:
            self.resume()
            self._end_step(e)
            over = max(math.dist(console.target(e), via) / _REACH_SPEED, _LEAST_REACH_TIME)
            console.glide(e, via, over, R_WE)
            self._rates[e], self._reaches[e] = 0.0, (1.0, to)
            if R_WE is not None:
                self._start(script.Grip(effector=self.robot.effectors[e].name, closure=0.0))
        return None if ways else Notice.NO_HAND

    def _take_sample(self, person: Person | None) -> None:
        self.input["follows"] = person is not None
        if person is None:
            self.console.mapping.finish(self.person, self.status, self.command)
        else:
            self.command.home(False)
            self.input["sample"] = person.vector

    def _follow_person(self) -> None:
        """What the person drives is theirs alone."""
        console, person = self.console, Person(self.input["sample"])
        console.mapping.update(console.t, person, self.person, self.status, self.command)
        busy = self._rates.any() or self.stepping.any() or self._ramping.any()
        for e in console.mapping.driven(self.person):
            self._streams[e] = console.t + _STREAM_GAP
            if busy or self._reaches["busy"][e]:
                self._end_step(e)
                self._rates[e, :PUSH] = 0.0
                console.ramps.halt(console.places["position"][e])
                console.ramps.halt(console.places["quaternion"][e])
        if self.person["legs"]["asks"]:
            self.input["walk_left"] = math.inf

    def _obey_for(self, e: int, action: script.Action) -> Notice | None:
        match action:
            case Jog():
                self._start_jog(e, np.array(action.rates))
            case script.Grip():
                self._start(action)
            case script.Push():
                if action.force is not None and (notice := self.cannot_push(e)):
                    return notice
                self._rates[e, PUSH] = 0.0
                self._start(action)
            case script.Switch():
                if action.move is not None and (notice := self.cannot_move(e)):
                    return notice
                self._end_step(e)
                if notice := self.switch(e, action.request, action.normal):
                    return notice
                if action.move is not None:
                    self._rates[e] = 0.0
                    self._start(action.move)
            case script.StepTo():
                self._start_step(e, action)
            case _:
                if notice := self.cannot_move(e):
                    return notice
                self._end_step(e)
                self._rates[e] = 0.0
                if isinstance(action, script.Move) and action.to is not None and not action.over:
                    self._set_target(e, action)
                else:
                    self._start(action)
        return None

    def _set_target(self, e: int, move: script.Move) -> None:
        """A pose of a stream. In a walk too it stays on the port until the next, as it came."""
        self.resume()
        entry = self.command.effectors[e]
        turns = move.rpy_deg is not None or entry["mode"] == Mode.POSE.value
        self.console.let_go(e, Mode.POSE if turns else Mode.POSITION)
        entry["position"], self._streams[e] = move.to, self.console.t + _STREAM_GAP
        if move.rpy_deg is not None:
            wxyz = RollPitchYaw(np.radians(move.rpy_deg)).ToQuaternion().wxyz()
            entry["quaternion"] = wxyz if wxyz @ entry["quaternion"] >= 0 else -wxyz

    def _start(self, action: script.Action) -> None:
        """For a command that does all its work when it starts, and then only waits."""
        self.resume()
        slot = np.zeros(1, self._slot)[0]
        slot["since"] = self.console.t
        play(self.console, action, slot)

    def _start_jog(self, e: int, rates: np.ndarray) -> None:
        """It is kept while the effector cannot follow, as a key that is held through a switch."""
        self._rates[e] = rates
        ramps, places = self.console.ramps, self.console.places[e]
        if rates[:PUSH].any():
            self._end_step(e)
            ramps.halt(places["position"])
            ramps.halt(places["quaternion"])
        if rates[PUSH]:
            ramps.halt(places["push"])

    def _start_walk(self, walk: script.Walk | script.WalkTo) -> None:
        self.input["walk_left"] = math.inf
        if isinstance(walk, script.WalkTo):
            self.resume()
            yaw = None if walk.yaw_deg is None else math.radians(walk.yaw_deg)
            self.command.walk_to(walk.to, yaw)
            return
        if any(walk.velocity):
            self.resume()
        self.command.walk(*walk.velocity)
        if walk.over is not None:
            self.input["walk_left"] = walk.over

    def _count_down_walk(self) -> None:
        """The robot takes a request as it sets off, and may have to straighten up first."""
        if self.input["walk_left"] <= 1e-9:
            self.command.walk(0.0, 0.0)
        elif self.status.walking["request_id"][0] == self.command.walking["request_id"][0]:
            self.input["walk_left"] -= self._period

    def _start_step(self, e: int, step: script.StepTo) -> None:
        self.resume()
        self._rates[e] = 0.0
        own = self._steps[e]
        own["to"] = foothold(self.console.terrain, step.to)[0]
        own["normal"] = step.normal or 0.0
        own["yaw_deg"] = math.nan if step.yaw_deg is None else step.yaw_deg
        own["slot"]["busy"], own["slot"]["stage"], own["slot"]["since"] = 1.0, 0.0, self.console.t

    def _go_on_stepping(self, e: int) -> None:
        own = self._steps[e]
        step = script.StepTo(
            effector=self.robot.effectors[e].name,
            to=tuple(own["to"]),
            normal=tuple(own["normal"]) if own["normal"].any() else None,
            yaw_deg=None if math.isnan(own["yaw_deg"]) else own["yaw_deg"],
        )
        try:
            self.stepping[e] = play(self.console, step, own["slot"]) is not None
        except Refused as refusal:
            self.stepping[e] = 0.0
            self.note(_STEP_NOTICES.get(refusal.args[0]), e)

    def _end_step(self, e: int) -> None:
        """The operator takes over from a step or a reach, which must not go on by itself later."""
        self._reaches["busy"][e] = 0.0
        if self.stepping[e]:
            self.stepping[e] = 0.0
            self.console.let_go(e)
            if self.console.phase(e) == Phase.SEEKING:
                self.console.request(e, Request.CANCEL)
