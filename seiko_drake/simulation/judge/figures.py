"""The part of a summary that needs only the log's rows, whether or not the robot is simulated."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from seiko_drake.log.summary import Event, Summary
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.judge.gait import GaitWatch
from seiko_drake.simulation.judge.measures import Margins, Tracking, Travel
from seiko_drake.simulation.judge.watch import StatusWatch
from seiko_drake.simulation.recorder import Chunk


class Figures:
    """Sees every row once, and keeps no more than its figures."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, robot = scenario, scenario.robot
        self.switches, self.gait = StatusWatch(scenario), GaitWatch(scenario)
        self.travel, self._tracking = Travel(robot, scenario.goals), Tracking(robot)
        self._margins = Margins(robot, "q_desired", "tau_desired", "wrench_desired")
        self._measured = Margins(robot, "q_measured", "tau_commanded", "wrench_measured")

    def update(self, chunk: Chunk) -> None:
        for figure in (self.switches, self.gait, self.travel, self._tracking):
            figure.update(chunk)
        self._margins.update(chunk)
        self._measured.update(chunk)

    def summary(self, *, fall: str, events: Iterable[Event] = (), **others: Any) -> Summary:
        """`events` join its own. `others` are the fields of `Summary` that rows do not tell."""
        switches, gait, status = self.switches, self.gait, self.switches.status
        return Summary(
            scenario=self._scenario.name,
            robot=self._scenario.robot.name,
            fell=bool(fall),
            fall=fall,
            failed_solves=status.failures,
            fallbacks=status.fallbacks,
            bad_commands=int(status.head["bad_commands"][0]),
            tracking_rms=self._tracking.rms(),
            displacement=self.travel.displacement(),
            margins=dict(self._margins.least),
            measured_margins=dict(self._measured.least),
            final_limits=status.active_limits(),
            limits_met=dict(switches.limits_met),
            at_rest=bool(status.head["at_rest"][0]) and not fall,
            events=sorted([*events, *switches.events, *gait.events], key=lambda event: event.t),
            steps=gait.steps,
            catches=gait.catches,
            caught=gait.caught(fell=bool(fall)),
            distance_walked=gait.distance,
            **others,
        )
