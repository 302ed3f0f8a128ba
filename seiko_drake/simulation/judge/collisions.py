"""Judges collisions twice: by the plant's contacts, and by how deep the links' hulls overlap."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import Context

from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.judge.hulls import Hulls, Pair
from seiko_drake.simulation.sensors import effector_links

_HULL_SAMPLES = 5  # the hulls are looked at once for so many looks at the contacts
_LYING_SHARE = 0.4  # of the weight, borne by links that are no effectors
_LYING_SAMPLES = 10


class Collisions:
    """A pair that stays in touch counts once. Only the contact patches may touch the terrain."""

    def __init__(self, parts: Parts) -> None:
        self.with_itself = 0
        self.with_terrain = 0
        self.pairs: dict[str, None] = {}
        scenario, robot = parts.scenario, parts.scenario.robot
        self._plant, self._model = parts.plant, parts.model
        self._context: Context | None = None
        self._results = parts.plant.get_contact_results_output_port()
        self._owners = effector_links(parts.plant, robot, parts.model)
        self._own = {int(index) for index in parts.plant.GetBodyIndices(parts.model)}
        inspector = parts.scene_graph.model_inspector()
        patches = {f"sphere_{k}" for k, sphere in enumerate(robot.spheres) if sphere.touches}
        self._patches = {
            shape.get_value()
            for shape in inspector.GetAllGeometryIds()
            if inspector.GetName(shape).rpartition("::")[2] in patches
        }
        self._allowed: set[tuple[int, int]] = set()  # shapes that were found to be free to touch
        self._hulls = Hulls(robot, scenario.true_terrain) if scenario.link_collisions else None
        self._heavy = _LYING_SHARE * robot.weight
        self._touching: set[Pair] = set()
        self._overlapping: set[Pair] = set()
        self._lying = self._samples = 0

    @property
    def lying(self) -> bool:
        """Whether the robot rests on links that were not meant to bear it."""
        return self._lying >= _LYING_SAMPLES

    def sample(self, root: Context) -> None:
        context = self._context = self._context or self._plant.GetMyContextFromRoot(root)
        if self._hulls is not None and self._samples % _HULL_SAMPLES == 0:
            q = self._plant.GetPositions(context, self._model)
            self._overlapping = set(self._hulls.depths(q) if np.isfinite(q).all() else ())
        self._samples += 1
        touching = self._contacts(context) | self._overlapping
        for link, other in sorted(touching - self._touching):
            self.with_itself += bool(other)
            self.with_terrain += not other
            self.pairs[f"{link} met {other or 'the terrain'}"] = None
        self._touching = touching

    def _contacts(self, context: Context) -> set[Pair]:
        plant, touching, borne = self._plant, set(), 0.0
        results = self._results.Eval(context)
        for info in map(results.point_pair_contact_info, range(results.num_point_pair_contacts())):
            pair = info.point_pair()
            shapes = pair.id_A.get_value(), pair.id_B.get_value()
            if shapes in self._allowed:
                continue
            links = [b for b in (info.bodyA_index(), info.bodyB_index()) if int(b) in self._own]
            if not links or (len(links) == 1 and not self._patches.isdisjoint(shapes)):
                self._allowed.add(shapes)
                continue
            names = sorted(plant.get_body(link).name() for link in links)
            touching.add((names[0], names[1] if len(names) == 2 else ""))
            if len(links) == 1 and self._owners[int(links[0])] < 0:
                borne += abs(info.contact_force()[2])
        self._lying = self._lying + 1 if borne > self._heavy else 0
        return touching
