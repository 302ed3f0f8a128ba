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
from seiko_drake.hardware.health import Level, Warnings
from seiko_drake.hardware.laws import torque
from seiko_drake.hardware.reading import PERIOD, Reading
from seiko_drake.hardware.realtime import Throttle
from seiko_drake.hardware.supervisor import Mode, Supervisor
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
_READOUT = 0.25  # s between two updates of the page's readouts
_SHOWN = {Level.OK: "ok", Level.WARNING: "warning", Level.STOP: "alarm", Level.DAMP: "alarm"}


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
        self._status = self._fall = self._caution = ""
        self._warnings, self._readout_at, self._stopped_at = Warnings(), 0.0, math.inf
        self._balanced = 0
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

    def why_not_balanced(self) -> str:
        """For a drive that has ended without it."""
        supervisor = self.supervisor
        if supervisor.mode is Mode.IDLE:
            return self.refusal or self._obstacle() or "the drive ended first"
        if supervisor.reason != _ENDED:
            return supervisor.fall or supervisor.reason
        return self._caution or "its feet had not come to bear its weight when the drive ended"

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
                    if (command := self.supervisor.lose(_ENDED, asked=True)) is not None:
                        self._link.send(command)
                        time.sleep(PERIOD)
        if self._dropped:
            self._failures.append(f"the log lacks {self._dropped} ticks: it could not keep up")
        if self._link.corrupt:
            self._say(f"{self._link.corrupt} states had a wrong checksum, and were dropped.")
        cut_short = self._scripted and not self._script_over
        return Ending(cut_short, self.balance.progress(), self._fall, tuple(self._failures))

    def cycle(self) -> None:
        """Waits for a state for at most a period, and answers it before doing anything else."""
        link, supervisor, command = self._link, self.supervisor, None
        if (reading := link.receive()) is not None:
            command = supervisor.step(reading)
        elif link.lost:
            command = supervisor.lose(link.loss())
        if command is not None:
            if not link.behind:
                link.send(command)
            if reading is not None and supervisor.mode is Mode.BALANCE:
                if not link.behind:
                    self.timing.add(time.time() - link.stamp, link.missed - self._missed)
                self._record(command, reading)
        if not link.behind:
            self._missed = link.missed
        self._heed_cautions()
        self._listen()
        if (now := time.monotonic()) >= self._look_at:
            self._look_at = now + _LOOK
            self._look()

    def _record(self, command: np.ndarray, reading: Reading) -> None:
        self._balanced += 1
        if self._restarts != self.balance.restarts:
            self._restarts = self.balance.restarts
            self._pipe.send("restart", self._restarts)
        row = self.balance.row(torque(command, reading.joint_state), command)
        if self._pipe.backlog < _MOST_BACKLOG:
            self._pipe.send("row", row)
        else:
            self._dropped += 1

    def _heed_cautions(self) -> None:
        """The motion stays stopped after the cause has gone, until the operator says otherwise."""
        supervisor = self.supervisor
        if supervisor.fall and not self._fall:
            when = f"at {self._balanced * PERIOD:.2f} s" if self._balanced else "while engaging"
            self._fall = f"{when}: {supervisor.fall}"
        if not supervisor.engaged or self._caution:
            return
        self._caution = supervisor.caution or self._link.slowness()
        if self._caution:
            self._stopped_at = self.balance.time
            self._say(f"The motion stops, because {self._caution}.")
            if self._scripted:
                self._failures.append(f"the motion was stopped, because {self._caution}")

    def _listen(self) -> None:
        """Takes the operator's word, from the page and from the keyboard."""
        now, supervisor = time.monotonic(), self.supervisor
        for kind, *content in self._pipe.receive():
            if kind == "engage":
                self._engage()
            elif kind == "damp":
                self.wants_to_engage = False
                supervisor.damp("the operator asked for it", asked=True)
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
        self.balance.stopped = self._held or alone or bool(self._caution)
        supervisor.paused = self.balance.stopped or self._page_stop

    def _look(self) -> None:
        link, supervisor = self._link, self.supervisor
        if link.reading is None and time.monotonic() > self._complain_at:
            self._complain_at = math.inf
            self._say(f"Still waiting: {link.obstacle()}.")
        if self.wants_to_engage and link.settled:
            self._engage()
        self._report_health()
        if supervisor.engaged and link.contested and not self._contested:
            self._say("Warning: another controller has begun to publish. End one of the two.")
        self._contested = link.contested
        if supervisor.mode is Mode.BALANCE:
            self._watch_script()
        elif link.reading is not None and not link.lost and not self._pipe.backlog:
            self._pipe.send("reading", link.reading)
        self._ended |= self._scripted and link.local and self._stuck()
        if (status := self._describe()) != self._status:
            self._status = status
            self._pipe.send("status", status)

    def _report_health(self) -> None:
        findings = [*self.supervisor.health.findings, self._link.finding()]
        for text in self._warnings.news(one for one in findings if one.level is Level.WARNING):
            self._say(text)
        if (now := time.monotonic()) >= self._readout_at:
            self._readout_at = now + _READOUT
            self._pipe.send("readouts", [(f.label, f.text, _SHOWN[f.level]) for f in findings])

    def _stuck(self) -> bool:
        """Whether a script has been stopped for good, and has had its time to come to rest."""
        if not self._caution or not self.supervisor.engaged:
            return False
        balances = self.supervisor.mode is Mode.BALANCE
        return not balances or self.balance.time >= self._stopped_at + _MOST_REST

    def _describe(self) -> str:
        supervisor = self.supervisor
        text = supervisor.describe()
        if supervisor.engaged and self._caution:
            return f"{text} Stopped, because {self._caution}. Once that is over, press Engage."
        if supervisor.engaged:
            stopped = self._held or (supervisor.paused and supervisor.mode is Mode.RAMP)
            how = "Engage" if self._held else "Resume"
            return f"{text} Stopped: press {how} to go on." if stopped else text
        if (obstacle := self._obstacle()) and obstacle == supervisor.reason:
            return f"{text} Cannot engage while that lasts."
        return f"{text} Cannot engage: {obstacle}." if obstacle else f"{text} Ready to engage."

    def _obstacle(self) -> str:
        reading = self._link.reading
        return self._link.obstacle() or (self.supervisor.obstacle(reading) if reading else "")

    def _engage(self) -> None:
        self.wants_to_engage, reading = False, self._link.reading
        if self.supervisor.engaged and (
            caution := self.supervisor.caution or self._link.slowness()
        ):
            self._say(f"Still stopped, because {caution}.")
            return
        self._held, self._caution = False, ""
        if not self.supervisor.engaged:
            self._warnings = Warnings()
            self.refusal = self._obstacle() or (self.supervisor.engage(reading) if reading else "")
            if self.refusal:
                self._say(f"Not engaged: {self.refusal}.")
                self._ended |= self._scripted and self.supervisor.mode is Mode.IDLE

    def _watch_script(self) -> None:
        scenario, t, script = self._scenario, self.balance.time, self.balance.progress()
        if script is None or self._script_over or self._held or self._caution:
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
        unplanned = supervisor.reason != _ENDED and (self._scripted or not supervisor.asked)
        if (
            text == supervisor.describe()
            and not supervisor.engaged
            and unplanned
            and not supervisor.fall
        ):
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
