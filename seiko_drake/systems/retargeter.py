"""SEIKO as a Drake system."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.seiko.extension import Extension
from seiko_drake.control.seiko.solver import Seiko
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.track.tracker import normalise_state
from seiko_drake.robot.model import Robot
from seiko_drake.systems.cycle import Cycle
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch


class SeikoRetargeter(LeafSystem):
    """Turns a plan into a balanced, feasible posture, by an SQP step every `retargeting_period`.

    Inputs: `plan`, from `ContactScheduler`; `estimated_state`, [q; v], read once for the starting
    posture (optional: else the nominal one); `estimate`, from `InverseDynamicsQp`, for the
    feedback (optional). Outputs: `desired`, and `desired_state`, its [q; v]; both discrete state.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        settings: Settings | Resolved | None = None,
        *,
        terrain: Sequence[Box] = (),
        extensions: Sequence[Extension] = (),
    ) -> None:
        super().__init__()
        resolved = resolve(robot, settings)
        terrain, extensions = as_terrain(terrain), tuple(extensions)
        build = partial(Seiko, resolved, terrain, extensions)
        unused = [build()]  # it gives the state's sizes, then serves the first context
        self._scratch = Scratch(self, lambda: unused.pop() if unused else build())
        desired = Desired(robot)
        desired.q[:], desired.solves["solved"] = robot.q_nominal, 1
        self._rest = np.concatenate([desired.q, desired.v])
        self._plan = self.DeclareVectorInputPort("plan", Plan.size(robot))
        self._state = self.DeclareVectorInputPort("estimated_state", len(self._rest))
        self._estimate = self.DeclareVectorInputPort("estimate", Estimate.size(robot))
        self.DeclareStateOutputPort("desired", self.DeclareDiscreteState(desired.vector))
        for vector in unused[0].state[1:]:
            self.DeclareDiscreteState(len(vector))
        self.DeclareStateOutputPort("desired_state", self.DeclareDiscreteState(self._rest))
        self._cycle = Cycle(resolved.given)
        self.DeclarePeriodicDiscreteUpdateEvent(self._cycle.tick, 0.0, weakly(self._update))

    def solve_times(self, context: Context) -> np.ndarray:
        """The wall time of each tick since the last call, s; at most the last 10000."""
        return self._scratch.take_durations(context)

    def _update(self, context: Context, state: DiscreteValues) -> None:
        if not self._cycle.ends(context) and context.get_time() > 0:  # no torque until it starts
            return
        slot = self._scratch.slot(context)
        seiko, began = slot.content, perf_counter()
        vectors = seiko.state
        self._scratch.load(context, vectors)
        seiko.plan.vector[:] = self._plan.Eval(context)
        if self._estimate.HasValue(context):
            seiko.estimate.vector[:] = self._estimate.Eval(context)
        if not seiko.desired.head["ready"][0]:
            start = np.array(
                self._state.Eval(context) if self._state.HasValue(context) else self._rest
            )
            if normalise_state(start):
                seiko.start(start[: len(seiko.desired.q)])
        elif seiko.plan.head["ready"][0]:
            seiko.step()
        self._scratch.store(state, (*vectors, vectors[0][: len(self._rest)]))
        slot.durations.append(perf_counter() - began)
