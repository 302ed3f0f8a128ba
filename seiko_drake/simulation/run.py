"""Running a scenario under full dynamics."""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydrake.common import RandomGenerator
from pydrake.geometry import Meshcat
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import Context, DiagramBuilder, System
from pydrake.systems.primitives import RandomSource
from threadpoolctl import ThreadpoolController

from seiko_drake.errors import InputError, SeikoError
from seiko_drake.kernels import progress as compiling
from seiko_drake.log.file import Log
from seiko_drake.log.keeper import Keeper
from seiko_drake.log.summary import Summary
from seiko_drake.operator.script.teleop import Progress, ScriptedTeleop
from seiko_drake.scenario.file import load_scenario
from seiko_drake.scenario.model import MAX_DURATION, Scenario
from seiko_drake.simulation.cameras import Cameras, add_visuals
from seiko_drake.simulation.diagram import Parts, add_scenario
from seiko_drake.simulation.judge.monitor import Monitor
from seiko_drake.simulation.placement import place_objects, scatter_objects
from seiko_drake.simulation.recorder import Chunk, Recorder
from seiko_drake.simulation.world import Hook, set_true_masses

_SAMPLE = 0.02  # s between two looks at the plant's contacts
_LOOK = 0.2  # s between two looks for a fall
_CHUNK = 0.6  # s of rows that are judged and written at once, which a kill may lose
_LEAST_REST, _MOST_REST = 1.0, 5.0  # s that a run with no duration goes on after its last event
_LONGEST_SWITCH = 60.0  # s that it waits for an answer once a frozen link lets nothing through


class Simulation:
    """A scenario's diagram and its `Simulator`, watched for falls and logged.

    Args:
        scenario: a `Scenario`, a shipped name or a path.
        meshcat: where to draw the robot. Without it no visual is loaded.
        teleop: a system with the output `command`, and optionally the input `status`. It
            replaces the scenario's commands and goal.
        log: whether to keep every tick. Without, memory stays flat and the log has no rows.
            A path is written as the run goes, and completed at the end of a `with` block.
        extend: called as `extend(builder, parts)` to add systems before the diagram is built.
        before_finalize: called as `before_finalize(plant, scene_graph, model)`, with the robot's
            model instance, to add bodies, joints or force elements to the plant.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        *,
        meshcat: Meshcat | None = None,
        teleop: System | None = None,
        log: bool | str | os.PathLike[str] = True,
        extend: Callable[[DiagramBuilder, Parts], None] | None = None,
        before_finalize: Hook | None = None,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        builder = DiagramBuilder()
        self.parts = parts = add_scenario(builder, self.scenario, meshcat, teleop, before_finalize)
        self.plant, self.scene_graph, self.stack = parts.plant, parts.scene_graph, parts.stack
        self._recorder = Recorder(builder, parts)
        if extend is not None:
            extend(builder, parts)
            if self.scene_graph.RendererCount():
                add_visuals(self.scenario, self.plant, self.scene_graph)
        self.diagram = builder.Build()
        self.simulator = Simulator(self.diagram, self.create_context())
        self._context = self.simulator.get_mutable_context()
        self._monitor = Monitor(parts)
        self._keeper = Keeper(self.scenario, log)
        self._cameras: Cameras | None = None
        self._interrupted = False
        self._threads = ThreadpoolController()
        self._samples = 0
        self._wall_time = 0.0
        self._drain()  # no rows yet, but their shapes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        """Completes the log's file, if it has one, however the run has ended."""
        crashed = kind not in (None, KeyboardInterrupt)
        if not crashed or self.time >= _LOOK:  # a failed start leaves an earlier log alone
            self._drain()
        summary = self._summary(self._interrupted or kind is not None)
        self._keeper.close(dataclasses.replace(summary, cut_short=crashed))

    def create_context(self, seed: int | None = None) -> Context:
        """A context of `diagram` at the start, with the true masses and the noise's seed."""
        context = self.diagram.CreateDefaultContext()
        plant_context = self.plant.GetMyMutableContextFromRoot(context)
        set_true_masses(self.plant, plant_context, self.parts.model, self.scenario)
        generator = RandomGenerator(self.scenario.seed if seed is None else seed)
        for system in self.diagram.GetSystems():
            if isinstance(system, RandomSource):
                system.SetRandomContext(system.GetMyMutableContextFromRoot(context), generator)
        if seed is not None:
            scatter_objects(self.parts, context, seed)
        return context

    def reset(self, seed: int | None = None, object_pose: ArrayLike | None = None) -> None:
        """Starts the scene again, at the time 0. A log goes on, with a clock of its own.

        With a `seed`, the noise is drawn anew, and each object's place within its `random`
        ranges. `object_pose`, a row of a log's, gives the places instead.
        """
        start = self.create_context(seed)
        if object_pose is not None:
            place_objects(self.parts, start, object_pose)
        self._drain()
        if self._keeper.keeps_rows:
            self._keeper.restart(self._summary(self._interrupted))
        self._recorder.forget()
        self._context.SetTimeStateAndParametersFrom(start)
        self._monitor = Monitor(self.parts, self._monitor)
        self._samples, self._wall_time = 0, 0.0
        self.simulator.Initialize()

    def start_take(self) -> None:
        self._keeper.start_take(self.time)

    def end_take(self, kept: bool = True) -> None:
        """A dataset has an episode for each take that is kept."""
        self._keeper.end_take(self.time, "kept" if kept else "discarded")

    def picture(self, camera: str, *, depth: bool = False) -> np.ndarray:
        """What a camera of the scenario sees now: colours, or depths in m."""
        self._cameras = self._cameras or Cameras(self.scenario)
        self._cameras.copy_pose(self.plant, self.plant.GetMyContextFromRoot(self._context))
        return self._cameras.depth(camera) if depth else self._cameras.color(camera)

    @property
    def time(self) -> float:
        return self._context.get_time()

    @property
    def fell(self) -> bool:
        """It is noticed within 0.2 s. The simulation then advances no further."""
        return bool(self._monitor.fall)

    def advance_to(self, t: float) -> None:
        """Simulates up to the time t, s, or until the robot has fallen."""
        if not math.isfinite(t):
            raise InputError(f"advance_to: the time is {t}; give a finite one")
        started = time.perf_counter() - compiling.seconds
        try:
            # Threads only slow down matrices this small.
            with self._threads.limit(limits=1, user_api="blas"):
                while self.time < t - 1e-9 and not self.fell:
                    self._advance_sample(t)
        finally:
            self._wall_time += time.perf_counter() - compiling.seconds - started

    def run(self, progress: Callable[[float], object] | None = None) -> Log:
        """Simulates to the scenario's end, or to a fall.

        `progress(t)` is called every 0.2 simulated seconds. If it returns True, the run stops.
        """
        scenario = self.scenario
        end = scenario.duration or MAX_DURATION
        if scenario.duration is None:
            lost = [start for start, stop in scenario.link.freezes if stop == math.inf]
            lost += [0.0] if scenario.link.drop == 1 else []
            end = min([end, *(start + _LONGEST_SWITCH for start in lost)])
        busy_until = max((d.at + d.over for d in scenario.disturbances), default=0.0)
        while self.time < end - 1e-9 and not self.fell:
            self.advance_to(min((round(self.time / _LOOK) + 1) * _LOOK, end))
            if progress is not None and progress(self.time) is True:
                return self.finish(interrupted=True)
            if scenario.duration is None:
                if (script := self._script()) is not None and not script.done:
                    busy_until = max(busy_until, self.time + scenario.link.delay)
                rest = _LEAST_REST if self._monitor.at_rest else _MOST_REST
                if self.time >= busy_until + rest - 1e-9:
                    break
        return self.finish()

    def finish(self, *, interrupted: bool = False) -> Log:
        """The log so far, with its summary. The simulation can go on afterwards."""
        self._drain()
        self._interrupted = interrupted
        return self._keeper.log(self._summary(interrupted))

    def _summary(self, interrupted: bool = True) -> Summary:
        latest = self._monitor.summary(self.time, self._wall_time, self._script(), interrupted)
        return self._keeper.whole(latest)

    def _latest(self) -> Chunk | None:
        return self._recorder.latest(self._context)

    def _advance_sample(self, t: float) -> None:
        due = (self._samples + 1) * _SAMPLE
        end, step = min(due, t), self.plant.time_step()
        # Rounded as Drake rounds its events' times, or a tick would be missed or split in two.
        if abs((on_tick := round(end / step) * step) - end) < 1e-9:
            end = on_tick
        try:
            self.simulator.AdvanceTo(max(end, self.time))
        except RuntimeError as error:
            if "SAP" not in str(error):
                raise
            self._monitor.fall = f"at {self.time:.2f} s: the contact solver diverged"
            return
        if self.time >= due - 1e-9:
            self._samples += 1
            self._monitor.sample(self._context)
            if self._samples % round(_CHUNK / _SAMPLE) == 0:
                self._drain()
            elif self._samples % round(_LOOK / _SAMPLE) == 0:
                self._look()
            if failure := self._keeper.failure:
                raise SeikoError(failure)

    def _look(self) -> None:
        self._monitor.look(*self._recorder.peek(self._context, self._monitor.looked))

    def _drain(self) -> None:
        self._look()
        chunk = self._recorder.drain(self._context)
        if len(chunk.status):
            self._monitor.update(chunk)
        self._keeper.append(chunk.arrays, self._summary)

    def _script(self) -> Progress | None:
        teleop = self.parts.teleop
        if not isinstance(teleop, ScriptedTeleop):
            return None
        return teleop.progress(teleop.GetMyContextFromRoot(self._context))


def with_settings(scenario: Scenario, **values: Any) -> Scenario:
    """The scenario with other settings, in its `data` too."""
    given = scenario.data.get("settings") or {}
    given = {"preset": given} if isinstance(given, str) else given
    return dataclasses.replace(
        scenario,
        settings=dataclasses.replace(scenario.settings, **values),
        data=scenario.data | {"settings": given | values},
    )


def with_solver(scenario: Scenario, solver: str | None) -> Scenario:
    return scenario if solver is None else with_settings(scenario, solver=solver)


def simulate(
    scenario: Scenario | str | os.PathLike[str],
    *,
    meshcat: Meshcat | None = None,
    solver: str | None = None,
    log: bool | str | os.PathLike[str] = True,
    progress: Callable[[float], object] | None = None,
    realtime_rate: float = 0.0,
) -> Log:
    """Runs a scenario to its end, or until the robot falls. `Log.summary` tells which.

    `solver` replaces the scenario's. `realtime_rate` 1 keeps to the clock, and 0 is as fast as
    can be. The other arguments are those of `Simulation` and `Simulation.run`.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    with Simulation(with_solver(scenario, solver), meshcat=meshcat, log=log) as simulation:
        simulation.simulator.set_target_realtime_rate(realtime_rate)
        return simulation.run(progress)
