"""How the simulated surfaces meet.

The robot's spheres meet the terrain at points, which is quick. One point cannot hold a twist, so an
object is compliant: it meets the terrain, a hand or another object over a patch.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from pydrake import geometry
from pydrake.geometry import GeometryId, ProximityProperties, RoleAssign, SceneGraph, Shape
from pydrake.multibody.plant import CoulombFriction, MultibodyPlant

_RIGID = 1e10  # N/m: the robot's own compliance decides
_MODULUS, _DISSIPATION = 1e7, 50.0  # Pa and s/m, as are Drake's defaults
_FACETS = 3.0  # along a length of one radius


def surface(friction: float, robot_friction: float) -> ProximityProperties:
    """One on which the robot gets `friction`. Drake takes the two's harmonic mean."""
    own = friction * robot_friction / (2 * robot_friction - friction)
    material = ProximityProperties()
    geometry.AddContactMaterial(
        properties=material,
        dissipation=0.0,
        point_stiffness=_RIGID,
        friction=CoulombFriction(own, own),
    )
    return material


class Materials:
    """Changes the proximity properties of a plant that is not yet finalized."""

    def __init__(self, plant: MultibodyPlant, scene_graph: SceneGraph) -> None:
        self._source, self._scene_graph = plant.get_source_id(), scene_graph
        self._inspector = scene_graph.model_inspector()

    def all(self) -> set[GeometryId]:
        return set(self._inspector.GetAllGeometryIds(geometry.Role.kProximity))

    def set_friction(self, shapes: Iterable[GeometryId], friction: float) -> None:
        for shape in shapes:
            new = self._copy(shape)
            new.UpdateProperty("material", "coulomb_friction", CoulombFriction(friction, friction))
            self._assign(shape, new)

    def harden(self, shapes: Iterable[GeometryId], movable: Collection[GeometryId]) -> None:
        """Gives shapes from a user's file what `surface` has, unless the file says otherwise."""
        for shape in shapes:
            new, dissipation = self._copy(shape), _DISSIPATION if shape in movable else 0.0
            for key, value in (
                ("point_contact_stiffness", _RIGID),
                ("hunt_crossley_dissipation", dissipation),
            ):
                if not new.HasProperty("material", key):
                    new.AddProperty("material", key, value)
            self._assign(shape, new)

    def add_patches(self, shapes: Iterable[GeometryId], movable: Collection[GeometryId]) -> None:
        """Makes shapes hydroelastic: compliant if they are `movable`, and else rigid."""
        for shape in shapes:
            new, resolution = self._copy(shape), _resolution(self._inspector.GetShape(shape))
            if new.HasProperty("hydroelastic", "compliance_type"):
                continue
            modulus = new.GetPropertyOrDefault("hydroelastic", "hydroelastic_modulus", _MODULUS)
            for key in ("resolution_hint", "hydroelastic_modulus"):
                new.RemoveProperty("hydroelastic", key)
            if shape in movable:
                geometry.AddCompliantHydroelasticProperties(resolution, modulus, new)
            else:
                geometry.AddRigidHydroelasticProperties(resolution, new)
            self._assign(shape, new)

    def _copy(self, shape: GeometryId) -> ProximityProperties:
        return ProximityProperties(self._inspector.GetProximityProperties(shape))

    def _assign(self, shape: GeometryId, material: ProximityProperties) -> None:
        self._scene_graph.AssignRole(self._source, shape, material, RoleAssign.kReplace)


def _resolution(shape: Shape) -> float:
    """Of its mesh, m. A shape with flat faces needs no more than their corners."""
    if isinstance(shape, geometry.Ellipsoid):
        return max(shape.a(), shape.b(), shape.c()) / _FACETS
    return shape.radius() / _FACETS if hasattr(shape, "radius") else 1e4
