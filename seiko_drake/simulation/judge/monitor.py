"""Keeping a run's summary up to date."""

from __future__ import annotations

from pydrake.systems.framework import Context

from seiko_drake.log.summary import Summary
from seiko_drake.operator.script.teleop import Progress
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.judge.collisions import Collisions
from seiko_drake.simulation.judge.gait import GaitWatch
from seiko_drake.simulation.judge.measures import EstimateError, Margins, Slip, Tracking, Travel
from seiko_drake.simulation.judge.watch import StatusWatch, find_fall
from seiko_drake.simulation.recorder import Chunk


class Monitor:
    """Sees every tick once, and keeps no more than its figures."""

    def __init__(self, parts: Parts) -> None:
        self.fall = ""
        self._scenario, robot = parts.scenario, parts.scenario.robot
        self._collisions = Collisions(parts)
        self._switches = StatusWatch(parts.scenario)
        self._gait = GaitWatch(parts.scenario)
        self._slip = Slip(robot)
        self._tracking = Tracking(robot)
        self._estimate = EstimateError()
        self._travel = Travel(robot, parts.scenario.goals)
        self._margins = Margins(robot, "q_desired", "tau_desired", "wrench_desired")
        self._measured = Margins(robot, "q_measured", "tau_commanded", "wrench_measured")

    @property
    def at_rest(self) -> bool:
        return bool(self._switches.status.head["at_rest"][0])

    def sample(self, root: Context) -> None:
        self._collisions.sample(root)
        if self._collisions.lying and not self.fall:
            self.fall = f"at {root.get_time():.2f} s: it lies on the ground"

    def update(self, chunk: Chunk) -> None:
        self.fall = self.fall or find_fall(self._scenario, chunk.arrays)
        for figure in (self._switches, self._slip, self._tracking, self._travel, self._estimate):
            figure.update(chunk)
        self._gait.update(chunk)
        self._margins.update(chunk)
        self._measured.update(chunk)

    def summary(
        self, duration: float, wall_time: float, script: Progress | None, interrupted: bool
    ) -> Summary:
        status, collisions = self._switches.status, self._collisions
        missed = self._refusals(script) if script else []
        return Summary(
            scenario=self._scenario.name,
            robot=self._scenario.robot.name,
            duration=duration,
            wall_time=wall_time,
            fell=bool(self.fall),
            fall=self.fall,
            interrupted=interrupted,
            # A goal is for the whole script: it says nothing of a part, or of a live operator.
            missed=missed + (self._travel.missed() if script and not interrupted else []),
            unfinished=script is not None and not script.done,
            failed_solves=status.failures,
            fallbacks=status.fallbacks,
            bad_commands=int(status.head["bad_commands"][0]),
            self_collisions=collisions.with_itself,
            terrain_collisions=collisions.with_terrain,
            collisions=list(collisions.pairs),
            slips=self._slip.largest(),
            tracking_rms=self._tracking.rms(),
            displacement=self._travel.displacement(),
            margins=dict(self._margins.least),
            measured_margins=dict(self._measured.least),
            final_limits=list(self._switches.final_limits),
            limits_met=dict(self._switches.limits_met),
            at_rest=self.at_rest,
            estimate_error=self._estimate.figures()
            if self._scenario.hardware.sensing == "onboard"
            else {},
            events=sorted(self._switches.events + self._gait.events, key=lambda event: event.t),
            steps=self._gait.steps,
            catches=self._gait.catches,
            distance_walked=self._gait.distance,
        )

    def _refusals(self, script: Progress) -> list[str]:
        texts = []
        for refusal in script.refusals:
            effector = getattr(self._scenario.commands[refusal.command], "effector", "")
            events = self._switches.events + self._gait.events
            told = [e for e in events if e.effector == effector and e.t <= refusal.t]
            why = told[-1].text if told and told[-1].kind == "refused" else refusal.reason
            texts.append(f"commands[{refusal.command}] was refused at {refusal.t:.2f} s: {why}")
        if more := script.refusal_count - len(texts):
            texts.append(f"{more} more commands were refused")
        return texts
