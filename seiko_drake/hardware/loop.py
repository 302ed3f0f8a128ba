"""The control loop of `seiko-drake connect`: one command for each state."""

from __future__ import annotations

import contextlib
import gc
import math
import time
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from seiko_drake.hardware.balance import StackBalance
from seiko_drake.hardware.console.logbook import Ending
from seiko_drake.hardware.console.pipe import Pipe
from seiko_drake.hardware.console.process import say
from seiko_drake.hardware.laws import torque
from seiko_drake.hardware.reading import PERIOD, Reading
from seiko_drake.hardware.realtime import Throttle
from seiko_drake.hardware.supervisor import FALLEN, Mode, Supervisor
from seiko_drake.hardware.timing import Timing
from seiko_drake.hardware.unitree.link import UnitreeLink
from seiko_drake.scenario.model import Scenario

_SILENCE = 0.5  # s without a word from the page's process, after which the motion stops
_LOOK = 0.05  # s between two looks at what is not urgent
_PATIENCE = 3.0  # s without a first state, after which it says so
_LAST_WORDS = 50  # commands of damping at the end, so that a few lost ones do not matter
_MOST_BACKLOG = 2**26  # bytes of rows that wait for the console: about 15 s
_LEAST_REST, _MOST_REST = 1.0, 5.0  # s that a script with no duration goes on, as in a simulation
_ENDED = "the drive has ended"


class ControlLoop:
    """`pipe` leads to the console. With `scripted`, the scenario's commands are the operator."""

    def __init__(
        self, scenario: Scenario, link: UnitreeLink, pipe: Pipe, *, scripted: bool
    ) -> None:
        self.balance = StackBalance(scenario, scripted=scripted)
        self.supervisor = Supervisor(scenario.robot, scenario.settings, self.balance, self._changed)
        self.timing = Timing()
        self.refusal = ""
        """Why the last request to engage came to nothing."""
        self.wants_to_engage = False
        """Set it to engage once, as soon as the robot has been heard for long enough."""
        self._scenario, self._link, self._pipe, self._scripted = scenario, link, pipe, scripted
        self._interrupts = self._answered = self._dropped = self._missed = 0
        self._held = self._ended = self._script_over = self._contested = self._page_stop = False
        self._alone, self._complain_at = False, math.inf
        self._restarts = self.balance.restarts
        self._operator_heard, self._look_at, self._busy_until = time.monotonic(), 0.0, 0.0
        self._status = self._fall = ""
        self._failures: list[str] = []

    def interrupt(self) -> None:
        """Ctrl-C. Like `end`, it may be called from a signal's handler."""
        self._interrupts += 1

    def hang_up(self) -> None:
        """The terminal has gone, which only stops the motion."""
        self._held = True
        self._ended |= not self.supervisor.engaged

    def suspend(self) -> None:
        """Ctrl-Z, which only stops the motion too."""
        self._held = self.supervisor.engaged

    def end(self) -> None:
        self._ended = True

    @property
    def interrupted(self) -> bool:
        return bool(self._interrupts)

    def run(self, seconds: float = math.inf) -> Ending:
        """However it ends, a robot that has been sent anything is left damped."""
        deadline, self._complain_at = time.monotonic() + seconds, time.monotonic() + _PATIENCE
        throttle = Throttle()
        with _undisturbed():
            try:
                while not self._ended and time.monotonic() < deadline:
                    self.cycle()
                    throttle.rest()
            finally:
                for _ in range(_LAST_WORDS):
                    if (command := self.supervisor.lose(_ENDED)) is not None:
                        self._link.send(command)
                        time.sleep(PERIOD)
        if self._dropped:
            self._failures.append(f"the log lacks {self._dropped} ticks: it could not keep up")
        cut_short = self._scripted and not self._script_over
        return Ending(cut_short, self.balance.progress(), self._fall, tuple(self._failures))

    def cycle(self) -> None:
        """Waits for a state for at most a period, and answers it before doing anything else."""
        link, supervisor, command = self._link, self.supervisor, None
        if (reading := link.receive()) is not None:
            command = supervisor.step(reading)
        elif link.lost:
            command = supervisor.lose(f"no state has come for {link.timeout:g} s")
        if command is not None:
            link.send(command)
            if reading is not None and supervisor.mode is Mode.BALANCE:
                self.timing.add(time.time() - link.stamp, link.missed - self._missed)
                self._record(command, reading)
        self._missed = link.missed
        self._listen()
        if (now := time.monotonic()) >= self._look_at:
            self._look_at = now + _LOOK
            self._look()

    def _record(self, command: np.ndarray, reading: Reading) -> None:
        if self._restarts != self.balance.restarts:
            self._restarts = self.balance.restarts
            self._pipe.send("restart", self._restarts)
        row = self.balance.row(torque(command, reading.joint_state))
        if self._pipe.backlog < _MOST_BACKLOG:
            self._pipe.send("row", row)
        else:
            self._dropped += 1

    def _listen(self) -> None:
        """Takes the operator's word, from the page and from the keyboard."""
        now, supervisor = time.monotonic(), self.supervisor
        for kind, *content in self._pipe.receive():
            if kind == "engage":
                self._held = False
                self._engage()
            elif kind == "damp":
                self.wants_to_engage = False
                supervisor.damp("the operator asked for it")
            elif kind == "operator":
                restarts, command, self._page_stop = content
                self._operator_heard = now
                if command is not None and restarts == self.balance.restarts:
                    self.balance.command.vector[:] = command
            elif kind == "error":
                say(f"The page or the log has failed: {content[0]}")
        while self._answered < self._interrupts:
            self._answered += 1
            if self._held or not supervisor.engaged:
                self._ended = True
            else:
                self._held = True
                self._say("Stopped, and holding. A second Ctrl-C damps the robot and ends.")
        silent = not self._scripted and now - self._operator_heard > _SILENCE
        if (alone := silent or self._pipe.closed) and not self._alone and supervisor.engaged:
            self._say("The page's process does not answer, so the motion stops.")
        self._alone = alone
        self.balance.stopped = self._held or alone
        supervisor.paused = self.balance.stopped or self._page_stop

    def _look(self) -> None:
        link, supervisor = self._link, self.supervisor
        if link.reading is None and time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            self._say(f"Still waiting: {link.obstacle()}.")
        if self.wants_to_engage and link.settled:
            self._engage()
        if supervisor.engaged and link.contested and not self._contested:
            self._say("Warning: another controller has begun to publish. End one of the two.")
        self._contested = link.contested
        if supervisor.mode is Mode.BALANCE:
            self._watch_script()
        elif link.reading is not None and not link.lost and not self._pipe.backlog:
            self._pipe.send("reading", link.reading)
        if (status := self._describe()) != self._status:
            self._status = status
            self._pipe.send("status", status)

    def _describe(self) -> str:
        supervisor = self.supervisor
        text = supervisor.describe()
        if supervisor.engaged:
            stopped = self._held or (supervisor.paused and supervisor.mode is Mode.RAMP)
            how = "Engage" if self._held else "Resume"
            return f"{text} Stopped: press {how} to go on." if stopped else text
        obstacle = self._obstacle()
        return f"{text} Cannot engage: {obstacle}." if obstacle else f"{text} Ready to engage."

    def _obstacle(self) -> str:
        reading = self._link.reading
        return self._link.obstacle() or (self.supervisor.stance.misfit(reading) if reading else "")

    def _engage(self) -> None:
        self.wants_to_engage, reading = False, self._link.reading
        if not self.supervisor.engaged:
            self.refusal = self._obstacle() or (self.supervisor.engage(reading) if reading else "")
            if self.refusal:
                self._say(f"Not engaged: {self.refusal}.")
                self._ended |= self._scripted and self.supervisor.mode is Mode.IDLE

    def _watch_script(self) -> None:
        scenario, t, script = self._scenario, self.balance.time, self.balance.progress()
        if script is None or self._script_over or self._held:
            return
        if scenario.duration is not None:
            self._script_over = t >= scenario.duration
        elif not script.done:
            self._busy_until = t
        elif scenario.commands:
            at_rest = self.balance.status().head["at_rest"][0]
            self._script_over = t >= self._busy_until + (_LEAST_REST if at_rest else _MOST_REST)
        if self._script_over and self._link.local:
            self._ended = True
        elif self._script_over:  # ending would drop a real robot
            self._held = True
            self._say("The commands are done. Secure the robot: Ctrl-C damps it and ends.")

    def _changed(self, text: str) -> None:
        supervisor = self.supervisor
        if supervisor.reason.startswith(FALLEN):
            self._fall = f"at {self.balance.time:.2f} s: {supervisor.reason.partition(': ')[2]}"
        elif supervisor.reason and supervisor.reason != _ENDED and self._scripted:
            self._failures.append(supervisor.reason)
        if supervisor.mode is Mode.IDLE and self._scripted:
            self.refusal, self._ended = supervisor.reason, True
        self._say(text)

    def _say(self, text: str) -> None:
        """Through the console, as a terminal can block."""
        if self._pipe.closed:
            say(text)
        self._pipe.send("say", text)


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """All that exists is put beyond the garbage collector, so that its passes take no time."""
    gc.collect()
    gc.freeze()
    try:
        with threadpool_limits(limits=1, user_api="blas"):
            yield
    finally:
        gc.unfreeze()
