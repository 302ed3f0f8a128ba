"""A scenario as a Gymnasium environment, in which SEIKO stands between the policy and the robot."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydrake.systems.primitives import ConstantVectorSource

from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.learning.actions import Actions
from seiko_drake.learning.extra import learning_extra
from seiko_drake.learning.limbs import Limbs, Row
from seiko_drake.learning.observations import STATE, Images, State
from seiko_drake.scenario.hardware import Hardware
from seiko_drake.scenario.model import MAX_DURATION, Scenario
from seiko_drake.simulation.cameras import FARTHEST
from seiko_drake.simulation.drive import load_stage, with_chest
from seiko_drake.simulation.judge.measures import Travel
from seiko_drake.simulation.judge.objects import missed_by_objects
from seiko_drake.simulation.run import Simulation, with_settings

with learning_extra("TeleopEnv"):
    import gymnasium
    from gymnasium import spaces

Observation = dict[str, np.ndarray]

_DURATION = 30.0  # s of an episode whose scenario gives none
_HELD = 0.2  # s for which the goal must be met, so that a knock or a throw does not count
_RATE = 250.0  # Hz of the tracker and the plant: enough for a policy, at half the cost


class TeleopEnv(gymnasium.Env):
    """Has the observations and actions of `seiko-drake dataset`. See `docs/learning.md`.

    The reward is 1 at the step that meets the scenario's goal, and otherwise 0. That or a fall
    terminates the episode. The scenario's commands are not played. On ideal hardware with no
    objects, the setting `tracking_rate` is 250 unless it is given.

    Args:
        scenario: a `Scenario`, or a scenario or a robot by name or path.
        action: `effectors` or `joints`: what the targets in an action are.
        effectors: those in the state and the action. By default the hands, and any that the
            scenario's commands or goal name.
        cameras: those in the observation. By default all; with `[]` nothing is rendered.
        depth: whether each camera also gives its depths.
        fps: steps a second.
        duration: s after which an episode is truncated. By default the scenario's, or else 30.
        log: a file in which each episode is a take, kept if it succeeds. `close` completes it.
        render_mode: with `rgb_array`, `render` gives the picture of the scenario's last camera.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 30}  # noqa: RUF012  # Gymnasium's

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        *,
        action: str = "effectors",
        effectors: Sequence[str] | None = None,
        cameras: Sequence[str] | None = None,
        depth: bool = False,
        fps: int = 30,
        duration: float | None = None,
        log: str | os.PathLike[str] | None = None,
        render_mode: str | None = None,
    ) -> None:
        scenario = scenario if isinstance(scenario, Scenario) else load_stage(scenario)
        if "chest" in (effectors or ()):  # which a drive gives every humanoid
            scenario = with_chest(scenario)
        given = Node({"fps": fps, "duration": duration, "render_mode": render_mode}, "TeleopEnv")
        most_fps = round(1 / scenario.settings.retargeting_period)
        self.fps = given["fps"].integer(at_least=1, at_most=most_fps)
        self.scenario = scenario = _at_half_rate(scenario, self.fps)
        self._tick = scenario.settings.retargeting_period
        longest = given.get("duration", scenario.duration or _DURATION)
        self._steps = math.ceil(fps * longest.number(above=0, at_most=MAX_DURATION) - 1e-9)
        if render_mode is not None:
            given["render_mode"].name(self.metadata["render_modes"], "mode")
        self.render_mode, self.metadata = render_mode, self.metadata | {"render_fps": fps}

        self._limbs = Limbs(scenario, effectors)
        self._state, self._actions = State(self._limbs), Actions(self._limbs, action)
        self._images = Images(scenario, cameras, depth)
        self.state_names, self.action_names = self._state.names, self._actions.names
        self.action_space = spaces.Box(self._actions.low, self._actions.high)
        most = np.finfo(np.float32).max
        boxes: dict[str, Any] = {STATE: spaces.Box(-most, most, (len(self.state_names),))}
        for key, shape in self._images.shapes.items():
            colour = shape[2] == 3
            high, kind = (255, np.uint8) if colour else (FARTHEST, np.float32)
            boxes[key] = spaces.Box(0, high, shape, kind)
        self.observation_space = spaces.Dict(boxes)

        self._command = Command(scenario.robot)
        source = ConstantVectorSource(self._command.vector)
        self.simulation = Simulation(scenario, teleop=source, log=log or False)
        own = source.GetMyMutableContextFromRoot(self.simulation.simulator.get_mutable_context())
        self._send = lambda: source.get_mutable_source_value(own).set_value(self._command.vector)
        self._row: Row = {}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Draws the noise and the objects' places anew. `options["object_pose"]` gives those."""
        super().reset(seed=seed)
        poses = Node(options, "TeleopEnv.reset", "options").mapping(["object_pose"])
        simulation = self.simulation
        simulation.reset(int(self.np_random.integers(2**32)), poses.get("object_pose").value)
        self._command.vector[:] = 0.0
        self._travel = Travel(self.scenario.robot, self.scenario.goals)
        self._step = self._met = 0
        while simulation._latest() is None:  # until the controllers are ready
            simulation.advance_to(simulation.time + self._tick)
        self._start = simulation.time
        simulation.start_take()
        return self._observe()

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        simulation = self.simulation
        self._actions.apply(action, self._present(), self._command)
        self._send()
        self._step += 1
        simulation.advance_to(self._start + round(self._step / self.fps / self._tick) * self._tick)
        observation, info = self._observe()
        truncated = self._step >= self._steps
        met = bool(self.scenario.goals) and not info["missed"] and not simulation.fell
        self._met = (self._met + 1) * met
        info["is_success"] = success = met and (truncated or self._met > _HELD * self.fps)
        terminated = success or simulation.fell
        if terminated or truncated:
            simulation.end_take(kept=success or not (self.scenario.goals or simulation.fell))
        return observation, float(success), terminated, truncated and not terminated, info

    def current_action(self) -> np.ndarray:
        """The action that leaves the targets as they are. After `reset`, it stands still."""
        return self._actions.read(self._present())

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return self.simulation.picture(next(reversed(self.scenario.cameras), ""))

    def close(self) -> None:
        self.simulation.__exit__(None)

    def _present(self) -> Row:
        if not self._row:
            raise InputError("TeleopEnv: call reset() first")
        return self._row

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        chunk, scenario, limbs = self.simulation._latest(), self.scenario, self._limbs
        assert chunk is not None
        self._travel.update(chunk)
        self._row = row = {name: array[0] for name, array in chunk.arrays.items()}
        status = Status(scenario.robot, chunk.status.view(float), scenario.terrain)
        refusals = [status.message(name) for name in limbs.names if status.outcome(name).refused]
        refusals += [status.walk_message()] if status.walk_outcome.refused else []
        short = np.linalg.norm(row["position_accepted"] - row["position_desired"], axis=1)
        info = {
            "limits": tuple(status.active_limits()),
            "refusals": tuple(refusals),
            "shortfall": {
                n: float(short[e]) for e, n in zip(limbs.indices, limbs.names, strict=True)
            },
            "walk": status.walk_message(),
            "joint_targets": row["q_desired"][7:].copy(),
            "object_pose": row["object_pose"].copy(),
            "missed": (*self._travel.missed(), *missed_by_objects(scenario, row["object_pose"])),
            "fell": self.simulation.fell,
        }
        return {STATE: self._state.read(row), **self._images.read(row)}, info


def _at_half_rate(scenario: Scenario, fps: int) -> Scenario:
    """Unless it gives a rate. Real motors' loops would ring, and a grasp would not replay."""
    settings = scenario.settings
    given = settings.tracking_rate or settings.retargeting_period == settings.period
    if given or scenario.hardware != Hardware() or scenario.props.names or fps > _RATE / 4:
        return scenario
    return with_settings(scenario, tracking_rate=_RATE)


gymnasium.register("SeikoTeleop-v0", f"{__name__}:{TeleopEnv.__name__}")
