"""The log of a robot whose true state nobody knows: the estimate stands for what is measured."""

from __future__ import annotations

import dataclasses

import numpy as np

from seiko_drake.hardware.balance import row_layout
from seiko_drake.hardware.reading import PERIOD
from seiko_drake.log.file import Log, describe_run
from seiko_drake.log.summary import Event, Summary
from seiko_drake.operator.script.teleop import Progress
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.judge.gait import GaitWatch
from seiko_drake.simulation.judge.measures import Margins, Tracking, Travel
from seiko_drake.simulation.judge.watch import StatusWatch
from seiko_drake.simulation.recorder import Chunk, Spool, name_signals


@dataclasses.dataclass(frozen=True)
class Ending:
    """What the control loop knows of how a drive ended."""

    interrupted: bool = True
    script: Progress | None = None
    fall: str = ""
    failures: tuple[str, ...] = ()


class Logbook:
    """Has a row for each tick of balancing, one after the other. Without `keep` it has no rows."""

    def __init__(self, scenario: Scenario, *, keep: bool) -> None:
        self._scenario, robot = scenario, scenario.robot
        self._layout, self._keep, self._spool = row_layout(robot), keep, Spool()
        self._switches, self._gait = StatusWatch(scenario), GaitWatch(scenario)
        self._tracking, self._travel = Tracking(robot), Travel(robot, scenario.goals)
        self._margins = Margins(robot, "q_desired", "tau_desired", "wrench_desired")
        self._measured = Margins(robot, "q_measured", "tau_commanded", "wrench_measured")
        self._events: list[Event] = []
        self._rows: list[bytes] = []
        self._ticks = 0
        self._spool.append(self._chunk().arrays)

    @property
    def _time(self) -> float:
        return (self._ticks + len(self._rows)) * PERIOD

    def add(self, row: bytes) -> None:
        self._rows.append(row)
        if len(self._rows) >= 100:
            self._drain()

    def note(self, text: str) -> None:
        self._events.append(Event(self._time, "", "link", text))

    def finish(self, ending: Ending, wall_time: float) -> Log:
        self._drain()
        scenario, switches, gait, script = self._scenario, self._switches, self._gait, ending.script
        missed = list(ending.failures)
        if script is not None:
            missed += [
                f"commands[{one.command}] was refused at {one.t:.2f} s: {one.reason}"
                for one in script.refusals
            ]
            missed += [] if ending.interrupted else self._travel.missed()
        summary = Summary(
            scenario=scenario.name,
            robot=scenario.robot.name,
            duration=self._time,
            wall_time=wall_time,
            fell=bool(ending.fall),
            fall=ending.fall,
            interrupted=ending.interrupted,
            missed=missed,
            unfinished=script is not None and not script.done,
            failed_solves=switches.status.failures,
            fallbacks=switches.status.fallbacks,
            bad_commands=int(switches.status.head["bad_commands"][0]),
            tracking_rms=self._tracking.rms(),
            displacement=self._travel.displacement(),
            margins=dict(self._margins.least),
            measured_margins=dict(self._measured.least),
            final_limits=list(switches.final_limits),
            limits_met=dict(switches.limits_met),
            at_rest=bool(switches.status.head["at_rest"][0]),
            events=sorted(self._events + switches.events + gait.events, key=lambda e: e.t),
            steps=gait.steps,
            catches=gait.catches,
            distance_walked=gait.distance,
            estimated=True,
        )
        return Log(describe_run(scenario, summary), self._spool.arrays())

    def _drain(self) -> None:
        if self._rows:
            chunk = self._chunk()
            if self._keep:
                self._spool.append(chunk.arrays)
            for figure in (self._switches, self._gait, self._tracking, self._travel):
                figure.update(chunk)
            self._margins.update(chunk)
            self._measured.update(chunk)

    def _chunk(self) -> Chunk:
        rows = np.frombuffer(b"".join(self._rows), self._layout)
        felt = rows["estimate"]["effectors"]
        signals = {name: rows[name] for name in self._layout.names or ()}
        signals |= {"state": rows["estimated_state"], "wrenches": felt["wrench"]}
        signals["poses"] = np.concatenate([felt["rotation"], felt["position"][..., None]], axis=-1)
        arrays = {"t": (self._ticks + np.arange(len(rows))) * PERIOD, **name_signals(signals)}
        arrays["solve_time"] = rows["solve_time"].astype(np.float32)
        self._ticks, self._rows = self._ticks + len(rows), []
        return Chunk(arrays, rows["status"], felt["rotation"])
