"""What a policy is given: only what a robot could sense."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seiko_drake.learning.limbs import Limbs, Row, base_pose
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.cameras import FARTHEST, Cameras, find_camera

STATE = "observation.state"


class State:
    """The encoders, and the estimator's view of the base and of the limbs."""

    def __init__(self, limbs: Limbs) -> None:
        self._limbs, robot = limbs, limbs.robot
        self.names = [f"{joint}.{what}" for what in ("pos", "vel") for joint in robot.joints]
        for what in ("down", "angular_velocity", "velocity"):
            self.names += [f"base.{what}.{axis}" for axis in "xyz"]
        for e, name in zip(limbs.indices, limbs.names, strict=True):
            self.names += [*limbs.pose_names(e), *(f"{name}.force.{axis}" for axis in "xyz")]
            self.names += [f"{name}.grip"] * (e in limbs.gripping)

    def read(self, row: Row) -> np.ndarray:
        limbs, X_WL = self._limbs, base_pose(row["base_estimated"])  # L is the base link
        X_BL, R_WL = limbs.base(row).InvertAndCompose(X_WL), X_WL.rotation().matrix()
        limbs.set_joints(row["joint_position_sensed"])
        velocities = row["base_velocity_estimated"].reshape(2, 3) @ R_WL
        parts = [row["joint_position_sensed"], row["joint_velocity_sensed"], -R_WL[2], *velocities]
        for e in limbs.indices:
            parts.append(limbs.to_numbers(e, X_BL @ limbs.pose(e)))
            parts.append(row["wrench_estimated"][e, 3:] @ R_WL)
            parts += [row["grip_measured"][e : e + 1]] * (e in limbs.gripping)
        return np.concatenate(parts, dtype=np.float32)


class Images:
    """The cameras' pictures, by the name of their feature. Each has height, width and channels."""

    def __init__(self, scenario: Scenario, names: Sequence[str] | None, depth: bool) -> None:
        """By default every camera. `depth` adds each one's depths, in m up to `FARTHEST`."""
        names = [names] if isinstance(names, str) else names
        self._scenario = scenario
        self._cameras: Cameras | None = None
        self._sources: dict[str, str] = {}
        self.shapes: dict[str, tuple[int, int, int]] = {}
        for name in scenario.cameras if names is None else names:
            width, height = find_camera(scenario, name).size
            for suffix, channels in [("", 3), (".depth", 1)][: 1 + depth]:
                key = f"observation.images.{name}{suffix}"
                self._sources[key], self.shapes[key] = name, (height, width, channels)

    def read(self, row: Row) -> dict[str, np.ndarray]:
        if not self.shapes:
            return {}
        cameras = self._cameras = self._cameras or Cameras(self._scenario)
        cameras.pose(row)
        return {
            key: cameras.color(name)
            if self.shapes[key][2] == 3
            else np.minimum(cameras.depth(name), FARTHEST)[..., None]
            for key, name in self._sources.items()
        }
