"""The log of a robot whose true state nobody knows: the estimate stands for what is measured."""

from __future__ import annotations

import dataclasses
import time

import numpy as np

from seiko_drake.hardware.balance import row_layout
from seiko_drake.hardware.reading import PERIOD
from seiko_drake.log.keeper import Keeper
from seiko_drake.log.summary import Event, Summary
from seiko_drake.operator.script.teleop import Progress
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.judge.figures import Figures
from seiko_drake.simulation.recorder import Chunk, by_name, name_signals


@dataclasses.dataclass(frozen=True)
class Ending:
    """What the control loop knows of how a drive ended."""

    interrupted: bool = True
    script: Progress | None = None
    fall: str = ""
    failures: tuple[str, ...] = ()
    cut_short: bool = False


class Logbook:
    """Has a row for each tick of balancing, one after the other. They go to `path`, if any."""

    def __init__(self, scenario: Scenario, path: str | None) -> None:
        self._layout, self.keeper = row_layout(scenario.robot), Keeper(scenario, path)
        self._began = time.monotonic()
        self._scenario, self._figures = scenario, Figures(scenario)
        self._events: list[Event] = []
        self._rows: list[bytes] = []
        self._ticks = 0
        self._drain()

    @property
    def time(self) -> float:
        """s of balancing since the last restart."""
        return (self._ticks + len(self._rows)) * PERIOD

    def add(self, row: bytes) -> None:
        self._rows.append(row)
        if len(self._rows) >= 100:
            self._drain()

    def restart(self) -> None:
        """An engagement has a world frame and counters of its own, so it has figures of its own."""
        self._drain()
        if self._ticks:
            self.keeper.restart(self._summary(Ending()))
            self._figures, self._events, self._ticks = Figures(self._scenario), [], 0
            self._began = time.monotonic()

    def note(self, text: str) -> None:
        self._events.append(Event(self.time, "", "link", text))
        self._drain()  # it may be the last that is known of the drive

    def finish(self, ending: Ending) -> Summary:
        self._drain()
        return self._summary(ending)

    def _summary(self, ending: Ending) -> Summary:
        script, missed = ending.script, list(ending.failures)
        if script is not None:
            missed += [
                f"commands[{one.command}] was refused at {one.t:.2f} s: {one.reason}"
                for one in script.refusals
            ]
            missed += [] if ending.interrupted else self._figures.travel.missed()
        latest = self._figures.summary(
            fall=ending.fall,
            events=self._events,
            duration=self.time,
            wall_time=time.monotonic() - self._began,
            interrupted=ending.interrupted,
            missed=missed,
            unfinished=script is not None and not script.done,
            estimated=True,
            cut_short=ending.cut_short,
        )
        return self.keeper.whole(latest)

    def _drain(self) -> None:
        chunk = self._chunk()
        if len(chunk.status):
            self._figures.update(chunk)
        self.keeper.append(chunk.arrays, lambda: self._summary(Ending()))

    def _chunk(self) -> Chunk:
        rows = np.frombuffer(b"".join(self._rows), self._layout)
        felt = rows["estimate"]["effectors"]
        signals = by_name(rows) | {"state": rows["estimated_state"], "wrenches": felt["wrench"]}
        signals["poses"] = np.concatenate([felt["rotation"], felt["position"][..., None]], axis=-1)
        t = (self._ticks + np.arange(len(rows))) * PERIOD
        arrays = {"t": t, **name_signals(self._scenario, signals)}
        arrays["solve_time"] = rows["solve_time"].astype(np.float32)
        self._ticks, self._rows = self._ticks + len(rows), []
        return Chunk(arrays, rows["status"], felt["rotation"])
