"""Keeping a run's summary up to date."""

from __future__ import annotations

import math

import numpy as np
from pydrake.systems.framework import Context

from seiko_drake.log.summary import Summary
from seiko_drake.operator.script.teleop import Progress
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.judge.collisions import Collisions
from seiko_drake.simulation.judge.figures import Figures
from seiko_drake.simulation.judge.measures import EstimateError, Slip
from seiko_drake.simulation.judge.objects import missed_by_objects
from seiko_drake.simulation.judge.watch import find_fall
from seiko_drake.simulation.recorder import Chunk


class Monitor:
    """Sees every tick once, and keeps no more than its figures."""

    def __init__(self, parts: Parts, earlier: Monitor | None = None) -> None:
        self.fall = ""
        self.at_rest = False
        self.looked = -math.inf
        """The time of the last tick that `look` has seen."""
        self._scenario, robot = parts.scenario, parts.scenario.robot
        self._collisions: Collisions = Collisions(parts, earlier._collisions if earlier else None)
        self._figures = Figures(parts.scenario)
        self._slip = Slip(robot)
        self._objects = parts.object_poses
        self._root: Context | None = None
        self._estimate = EstimateError() if parts.scenario.hardware.sensing == "onboard" else None

    def sample(self, root: Context) -> None:
        self._root = root
        self._collisions.sample(root)
        if self._collisions.lying and not self.fall:
            self.fall = f"at {root.get_time():.2f} s: it lies on the ground"

    def look(self, t: np.ndarray, rows: np.ndarray) -> None:
        """Finds in the recorder's new rows what may end the run. The figures can wait."""
        if len(t):
            self.fall = self.fall or find_fall(self._scenario, t, rows)
            self.at_rest = bool(rows["status"]["head"]["at_rest"][-1, 0])
            self.looked = float(t[-1])

    def update(self, chunk: Chunk) -> None:
        self._figures.update(chunk)
        self._slip.update(chunk)
        if self._estimate is not None:
            self._estimate.update(chunk)

    def missed_goals(self) -> list[str]:
        """In words, if the run were to end now."""
        poses, port = self._scenario.props.drawing.start, self._objects
        if port is not None and self._root is not None:
            poses = port.Eval(port.get_system().GetMyContextFromRoot(self._root)).reshape(-1, 7)
        return [*self._figures.travel.missed(), *missed_by_objects(self._scenario, poses)]

    def summary(
        self, duration: float, wall_time: float, script: Progress | None, interrupted: bool
    ) -> Summary:
        figures, collisions = self._figures, self._collisions
        missed = self._refusals(script) if script else []
        return figures.summary(
            fall=self.fall,
            duration=duration,
            wall_time=wall_time,
            interrupted=interrupted,
            # A goal is for the whole script: it says nothing of a part, or of a live operator.
            missed=missed + (self.missed_goals() if script and not interrupted else []),
            unfinished=script is not None and not script.done,
            self_collisions=collisions.with_itself,
            terrain_collisions=collisions.with_terrain,
            collisions=list(collisions.pairs),
            link_collisions=self._scenario.link_collisions,
            slips=self._slip.largest(),
            estimate_error=self._estimate.figures() if self._estimate else {},
        )

    def _refusals(self, script: Progress) -> list[str]:
        texts, settings = [], self._scenario.settings
        late = settings.retargeting_period - settings.tracking_period + 1e-9  # the log's next row
        for refusal in script.refusals:
            effector = getattr(self._scenario.commands[refusal.command], "effector", "")
            events = self._figures.switches.events + self._figures.gait.events
            told = [e for e in events if e.effector == effector and e.t <= refusal.t + late]
            why = told[-1].text if told and told[-1].kind == "refused" else refusal.reason
            texts.append(f"commands[{refusal.command}] was refused at {refusal.t:.2f} s: {why}")
        if more := script.refusal_count - len(texts):
            texts.append(f"{more} more commands were refused")
        return texts
