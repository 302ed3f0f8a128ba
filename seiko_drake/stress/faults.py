"""What goes wrong in an episode, when, and what came before it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seiko_drake.control.contact.terrain import distances_to
from seiko_drake.log.summary import Summary
from seiko_drake.simulation.run import Simulation

SLIP = 0.01
"""m. A loaded contact that slides further has slipped."""

AFTERMATH = 2.0
"""s after a shove, or after unknown ground, in which a fault is put down to that."""


@dataclass(frozen=True)
class Fault:
    kind: str
    """`fall`, `collision` or `failed solve`."""
    t: float
    """s. It happened in the 0.2 s before."""
    text: str
    cause: str
    """`shove`; `ground`, for ground or an object that is unknown; or else `commands`.

    Loads and small errors of the map are no excuse.
    """
    shove: float = 0.0
    """m/s, if that is the cause."""

    def __str__(self) -> str:
        before = {"shove": f", after a shove of {self.shove:.2f} m/s", "ground": ", unknown ground"}
        what = f"fell {self.text}" if self.kind == "fall" else f"{self.text} by {self.t:.1f} s"
        return what + before.get(self.cause, "")


class FaultWatch:
    """The `progress` of `Simulation.run`."""

    def __init__(self, simulation: Simulation) -> None:
        scenario = simulation.scenario
        self.faults: list[Fault] = []
        self._simulation, self._last = simulation, Summary()
        self.shoves = {
            shove.at: math.hypot(*shove.force) * shove.over / scenario.robot.mass
            for shove in scenario.disturbances
        }
        """The change of velocity, m/s, by its time."""
        told = {box.name for box in scenario.terrain}
        self._unknown = [box for box in scenario.true_terrain if box.name not in told]
        self._slippery = not scenario.data.get("floor_friction_known", True)
        self._met_ground = -math.inf

    def __call__(self, t: float) -> None:
        last, now = self._last, self._simulation.finish().summary
        self._last = now
        if self._is_on_unknown_ground(now):
            self._met_ground = t
        found = [("fall", now.fall)] * now.fell
        if now.failed_solves and not last.failed_solves:
            found.append(("failed solve", "a solve failed"))
        found += [("collision", pair) for pair in now.collisions if pair not in last.collisions]
        shove = max((v for at, v in self.shoves.items() if 0 < t - at <= AFTERMATH), default=0.0)
        cause = "shove" if shove else "ground" if t - self._met_ground <= AFTERMATH else "commands"
        for kind, text in found:
            met_object = cause == "commands" and "the object" in text  # unknown too
            self.faults.append(Fault(kind, t, text, "ground" if met_object else cause, shove))

    def _is_on_unknown_ground(self, summary: Summary) -> bool:
        """It has slid on a slippery floor, or a foot is within a short step of an unknown box."""
        if self._slippery and summary.slip > SLIP:
            return True
        simulation, robot = self._simulation, self._simulation.scenario.robot
        plant, model = simulation.plant, simulation.parts.model
        context = plant.GetMyContextFromRoot(simulation.simulator.get_context())
        frames = (plant.GetFrameByName(e.body, model) for e in robot.effectors if e.in_contact)
        feet = np.array([frame.CalcPoseInWorld(context).translation() for frame in frames])
        return any(distances_to(box, feet).min() < 0.25 * robot.height for box in self._unknown)
