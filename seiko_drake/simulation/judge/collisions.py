"""Judges collisions twice: by the plant's contacts, and by how deep the links' hulls overlap."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import Context

from seiko_drake.robot.add_fingers import robot_bodies
from seiko_drake.scenario.shapes.anchored import body_name
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.judge.hulls import Hulls, Pair
from seiko_drake.simulation.sensors import effector_links
from seiko_drake.simulation.world import contact_shapes

_HULL_SAMPLES = 5  # the hulls are looked at once for so many looks at the contacts
_LYING_SHARE = 0.4  # of the weight, borne by links that are no effectors
_LYING_SAMPLES = 10
_OBJECT = "the object "


class Collisions:
    """A pair that stays in touch counts once.

    Only the contact patches may touch the terrain. Any part of a hand may touch an object too.
    """

    def __init__(self, parts: Parts, earlier: Collisions | None = None) -> None:
        """`earlier` is of the same parts. It lends its hulls, which are slow to build."""
        self.with_itself = 0
        self.with_terrain = 0
        self.pairs: dict[str, None] = {}
        scenario, robot = parts.scenario, parts.scenario.robot
        self._plant, self._model = parts.plant, parts.model
        self._context: Context | None = None
        self._results = parts.plant.get_contact_results_output_port()
        self._owners = effector_links(parts.plant, robot, parts.model)
        self._own = {int(index) for index in robot_bodies(parts.plant, parts.model)}
        patches = contact_shapes(parts.plant, parts.scene_graph, robot, parts.model)
        self._patches = {shape.get_value() for shape in patches}
        hands = {e for e, effector in enumerate(robot.effectors) if not effector.in_contact}
        self._hands = {index for index in self._own if self._owners[index] in hands}
        fixed = parts.plant.GetBodiesWeldedTo(parts.plant.world_body())
        self._terrain = {int(body.index()) for body in fixed} - set(scenario.props.indices)
        self._allowed: set[tuple[int, int]] = set()  # shapes that were found to be free to touch
        terrain = scenario.true_terrain + scenario.props.terrain
        self._hulls: Hulls | None = earlier._hulls if earlier else None
        if self._hulls is None and scenario.link_collisions:
            self._hulls = Hulls(robot, terrain)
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
            outside = not other or other.startswith(_OBJECT)
            self.with_itself += not outside
            self.with_terrain += outside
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
            bodies = info.bodyA_index(), info.bodyB_index()
            links = [b for b in bodies if int(b) in self._own]
            objects = [b for b in bodies if b not in links and int(b) not in self._terrain]
            handles = links and objects and int(links[0]) in self._hands
            if not links or handles or (len(links) == 1 and not self._patches.isdisjoint(shapes)):
                self._allowed.add(shapes)
                continue
            names = sorted(plant.get_body(link).name() for link in links)
            names += [_OBJECT + body_name(plant, plant.get_body(b)) for b in objects] + [""]
            touching.add((names[0], names[1]))
            if len(links) == 1 and self._owners[int(links[0])] < 0:
                borne += abs(info.contact_force()[2])
        self._lying = self._lying + 1 if borne > self._heavy else 0
        return touching
