"""Finds the pairs of shapes that are about to meet, and linearises their distances.

Every few ticks all pairs are ranked by how soon they would reach their margin, and the most urgent
are measured. From there the distances follow their gradients.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.contact.terrain import Box, box_records
from seiko_drake.control.seiko.memory import NEAR_PAIRS, Memory
from seiko_drake.control.seiko.safety import pairs
from seiko_drake.control.seiko.safety.gaps import ROUNDING, SPHERE
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.kernels.struct import Struct

_INTERVAL = 0.012
"""s between two searches. A link moves about a centimetre at most in this time."""


class Proximity:
    """The robot's spheres and hulls, at the posture of `kinematics`, and the terrain."""

    def __init__(
        self, resolved: Resolved, kinematics: Kinematics, terrain: Sequence[Box], memory: Memory
    ) -> None:
        robot, links = resolved.robot, kinematics.links
        self._phase = memory.head["search_phase"]
        self._interval = max(round(_INTERVAL / resolved.settings.period), 1)
        spheres = np.zeros(len(robot.spheres), SPHERE)
        for entry, sphere in zip(spheres, robot.spheres, strict=True):
            link, X_LB = links.locate(sphere.body)
            entry["link"], entry["center"] = link, X_LB @ np.array(sphere.center)
            entry["radius"], entry["touches"] = sphere.radius, sphere.touches
            entry["effector"] = robot.effector_index(sphere.effector) if sphere.effector else -1
            if count := len(sphere.corners):
                arms = np.subtract(sphere.corners, sphere.center) @ X_LB.rotation().matrix().T
                entry["corner_count"], entry["corners"][:count] = count, arms
                furthest = np.linalg.norm(arms, axis=1).max() + ROUNDING * np.log(count + 1)
                entry["excess"] = furthest - sphere.radius
        kept_apart = np.zeros(len(robot.collision_pairs), pairs.SPHERE_PAIR)
        indices = np.array(sorted(robot.collision_pairs)).reshape(-1, 2)
        kept_apart["first"], kept_apart["second"] = indices.T
        kept_apart["margin"] = resolved.tuning.head["collision_margin"]

        self._context = kinematics.context
        self._body_poses = kinematics.plant.get_body_poses_output_port()
        self._bodies = [int(body.index()) for body in links.bodies]
        self._poses = np.zeros((len(links.bodies), 3, 4))
        candidates = np.zeros(NEAR_PAIRS, pairs.CANDIDATE)
        shapes = pairs.Shapes(self._poses, spheres, kept_apart, box_records(terrain), candidates)
        self._shapes = Struct(shapes)
        kinematics.update(robot.q_nominal)
        self._read_poses()
        pairs.fit_margins(self._shapes, resolved.tuning.head["collision_margin"].item())

    def step(self, tick: Tick) -> None:
        """Rewrites the pairs in `memory`, if that is due."""
        phase = int(self._phase[0])
        if phase == 0:
            self._read_poses()
            pairs.search(tick, self._shapes)
        self._phase[0] = (phase + 1) % self._interval

    def _read_poses(self) -> None:
        X_WB = self._body_poses.Eval(self._context)
        self._poses[:] = [X_WB[body].GetAsMatrix34() for body in self._bodies]
