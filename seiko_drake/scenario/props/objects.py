"""One of a scenario's `objects`, and adding it to a plant."""

from __future__ import annotations

from dataclasses import dataclass
from xml.sax.saxutils import escape

import numpy as np
from pydrake.geometry import Shape
from pydrake.math import RigidTransform
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import CoulombFriction, MultibodyPlant
from pydrake.multibody.tree import BodyIndex, CalcSpatialInertia

from seiko_drake.files import Node
from seiko_drake.scenario.props.files import ModelFile
from seiko_drake.scenario.props.scatter import Scatter

_COLOURS = np.array([[0.85, 0.33, 0.2, 1], [0.2, 0.6, 0.42, 1], [0.93, 0.74, 0.2, 1]])


@dataclass(frozen=True, eq=False)
class Object:
    """A shape, whose frame O is at its centre, or a model file."""

    name: str
    form: Shape | ModelFile
    X_WO: RigidTransform
    fixed: bool
    mass: float
    friction: float
    scatter: Scatter | None = None


def add_object(plant: MultibodyPlant, own: Object, index: int, node: Node | None) -> None:
    """As a model instance of the object's name. Problems are reported at `node`."""
    first = plant.num_bodies()
    if isinstance(own.form, ModelFile):
        pose = [*own.X_WO.translation(), *own.X_WO.rotation().ToRollPitchYaw().vector()]
        with own.form.parsing(node):
            Parser(plant).AddModelsFromString(
                '<sdf version="1.9"><world name="objects"><include>'
                f"<uri>file://{escape(str(own.form.copy))}</uri><name>{escape(own.name)}</name>"
                f"<pose>{' '.join(map(str, pose))}</pose></include></world></sdf>",
                "sdf",
            )
    else:
        density = own.mass / CalcSpatialInertia(own.form, 1.0).get_mass()
        inertia, X_OG = CalcSpatialInertia(own.form, density), RigidTransform()
        body = plant.AddRigidBody(own.name, plant.AddModelInstance(own.name), inertia)
        mu = own.friction / (2 - own.friction)  # whose harmonic mean with the robot's 1 it is
        friction = CoulombFriction(mu, mu)
        plant.RegisterCollisionGeometry(body, X_OG, own.form, "shape", friction)
        plant.RegisterVisualGeometry(body, X_OG, own.form, "shape", _COLOURS[index % len(_COLOURS)])
        plant.SetDefaultFloatingBaseBodyPose(body, own.X_WO)
    jointed = {int(plant.get_joint(j).child_body().index()) for j in plant.GetJointIndices()}
    for k in set(range(first, plant.num_bodies())) - jointed if own.fixed else ():
        root = plant.get_body(BodyIndex(k))
        X_WB = plant.GetDefaultFloatingBaseBodyPose(root)
        plant.WeldFrames(plant.world_frame(), root.body_frame(), X_WB)
