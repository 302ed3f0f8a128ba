"""The picture of a description: its posture, with its soles, spheres and frames."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import Box, Cylinder, Meshcat, Sphere
from pydrake.math import RigidTransform

from seiko_drake.robot import Robot
from seiko_drake.robot.model import sphere_centers
from seiko_drake.view import pen as shapes
from seiko_drake.view.meshes import light_visuals

LEGEND = """\
  green         soles, and contact spheres that start on the floor
  orange        the other contact spheres
  faint blue    the spheres that stand for the links
  violet        the centre of mass, and the spot below it
  arrows        x red, y green, z blue: of the world (x is forward), the IMU and each effector"""

_BEARING, _FREE = (0.1, 0.8, 0.25, 0.8), (1.0, 0.6, 0.0, 0.8)
_LINK, _COM, _FLOOR = (0.2, 0.55, 1.0, 0.22), (0.62, 0.4, 1.0, 0.95), (0.5, 0.53, 0.58, 1.0)


def draw_posture(meshcat: Meshcat, robot: Robot) -> None:
    """Each kind of thing has a folder under `/description`, which Meshcat's controls can hide."""
    pen, plant, size = shapes.Pen(meshcat), robot.plant, robot.height
    context = plant.CreateDefaultContext()

    def add(path: str, shape: object, colour: tuple, X: RigidTransform, mark: bool = True) -> None:
        pen.add(f"/description/{path}", shape, colour, mark)
        pen.place(f"/description/{path}", X)

    def X_W(body: str) -> RigidTransform:
        return plant.GetBodyByName(body).EvalPoseInWorld(context)

    def add_axes(path: str, X_WF: RigidTransform, length: float) -> None:
        vertices, faces = shapes.arrow(0.004 * size)
        for k, axis in enumerate(np.eye(3)):
            arrow = (vertices * (1, 1, length)) @ shapes.frame_along(axis).T, faces
            add(f"frames/{path}/{'xyz'[k]}", arrow, (*axis, 1.0), X_WF)

    meshcat.Delete("/description")
    for clutter in ("/Axes", "/Grid"):
        meshcat.SetProperty(clutter, "visible", False)
    add("floor", Box(4 * size, 4 * size, 0.002), _FLOOR, RigidTransform([0, 0, -0.002]), False)
    for k, visual in enumerate(light_visuals(robot)[0]):
        add(f"visuals/{k}", visual.shape, visual.rgba, X_W(visual.body) @ visual.X_BG, False)

    centres = sphere_centers(plant, context, robot.spheres)
    bearing = {effector.name for effector in robot.effectors if effector.in_contact}
    for k, (sphere, centre) in enumerate(zip(robot.spheres, centres, strict=True)):
        folder, colour = "link spheres", _LINK
        if sphere.touches:
            folder, colour = "contact spheres", _BEARING if sphere.effector in bearing else _FREE
        add(f"{folder}/{k}", Sphere(sphere.radius), colour, RigidTransform(centre), sphere.touches)
    for e, effector in enumerate(robot.effectors):
        X_WE = robot.effector_frame(effector.name).CalcPoseInWorld(context)
        add_axes(f"effectors/{e}", X_WE, 0.15 * size)
        if effector.kind == "plane":
            outline = shapes.outline(effector.half_size, 0.008 * size)
            add(f"soles/{e}", outline, _BEARING if effector.in_contact else _FREE, X_WE)
    add_axes("world", RigidTransform(), 0.6 * size)
    add_axes("imu", X_W(robot.imu.body) @ RigidTransform(robot.imu.X_BI), 0.25 * size)
    com = plant.CalcCenterOfMassPositionInWorld(context)
    add("centre of mass/body", Sphere(0.025 * size), _COM, RigidTransform(com))
    add("centre of mass/floor", Cylinder(0.02 * size, 0.002), _COM, RigidTransform(com * (1, 1, 0)))
    extent = max(float(np.ptp(centres, axis=0).max()), 2 * size)
    target = com * (1, 1, 0.85)
    meshcat.SetCameraPose(target + extent * np.array([0.7, -0.8, 0.25]), target)
