"""The picture of a robot at work, for the live view and for replays alike.

Meshcat paths hold indices, never names, so that nothing from a user's file reaches the page.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import Cylinder, Meshcat, Sphere
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import EffectorSettings, Settings
from seiko_drake.control.signals.status import Phase
from seiko_drake.robot import Robot, Visual
from seiko_drake.robot.grippers import with_fingers
from seiko_drake.robot.model import sphere_centers
from seiko_drake.robot.skeleton import bare_plant
from seiko_drake.view import pen as shapes
from seiko_drake.view.meshes import GHOST, light_visuals
from seiko_drake.view.props import Drawing

COLOURS = {
    "in contact": (0.1, 0.8, 0.25, 0.75),
    "switching": (1.0, 0.65, 0.0, 0.85),
    "free": (0.6, 0.65, 0.72, 0.4),
    "refused": (1.0, 0.15, 0.1, 0.85),
    "target": (1.0, 0.25, 0.85, 0.95),
    "force": (1.0, 0.45, 0.1, 0.95),
    "friction cone": (0.1, 0.8, 0.75, 0.28),
    "centre of pressure": (1.0, 0.95, 0.1, 0.99),
    "CoM": (0.62, 0.4, 1.0, 0.95),
    "planned foothold": (0.15, 0.55, 1.0, 0.8),
    "capture point": (1.0, 1.0, 1.0, 0.95),
    "SEIKO's posture": GHOST,
}
"""What each colour in the scene means."""

REFUSAL_TIME = 3.0
"""s for which a refused switch colours its effector."""

FIELD_OF_VIEW = 40.0
"""Degrees, from the bottom of the page to its top."""
CAMERA = "/Cameras/default/rotated/<object>"

_STATES = ("in contact", "switching", "free", "refused")
_FLOOR, _TILES = (0.44, 0.48, 0.54, 1.0), (0.41, 0.45, 0.51, 1.0)
_BOXES = (0.85, 0.72, 0.55, 1.0), (0.74, 0.62, 0.47, 1.0)
_FOOTHOLDS = 2  # that are drawn for each foot
_LEAST_FORCE = 0.002  # share of the weight below which a force has no direction worth drawing


def css(colour: Sequence[float]) -> str:
    """One of `COLOURS` for a legend."""
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in colour[:3])


@dataclass(frozen=True)
class Moment:
    """One instant, in the world frame. The arrays after the postures have a row per effector."""

    q_measured: np.ndarray
    q_desired: np.ndarray
    target: np.ndarray
    phase: np.ndarray
    refused: np.ndarray
    wrench: np.ndarray
    """Measured: torque then force, at the effector's position."""
    contact_rotation: np.ndarray
    footholds: Sequence[Sequence[float]] = ()
    """The effector's index, x, y, z and yaw of each that is planned, soonest first."""
    capture_point: np.ndarray | None = None
    """While the gait is in charge."""
    object_poses: np.ndarray | None = None
    """(bodies, 7). None leaves them where they are."""
    q_fingers: np.ndarray | None = None
    """Of `robot.finger_joints`. None: open."""


class Scene:
    """The simulated robot, SEIKO's posture as a ghost, targets, contacts and the centre of mass."""

    def __init__(
        self,
        meshcat: Meshcat,
        robot: Robot,
        settings: Settings,
        terrain: Sequence[Box],
        props: Drawing | None = None,
    ) -> None:
        self.pen = shapes.Pen(meshcat)
        self._robot, self._plant = robot, robot.plant
        tree = with_fingers(robot.tree, robot.fingers)
        if robot.fingers:
            self._plant = bare_plant(robot.name, tree, robot.effectors)
        joints = robot.joints + robot.finger_joints
        self._order = np.array([*range(7), *(7 + joints.index(j.name) for j in tree.moving)])
        self._open = np.array([finger.open for finger in robot.fingers])
        self._context = self._plant.CreateDefaultContext()
        self._plant.SetPositions(self._context, self._positions(robot.q_nominal, None))
        self._frames = [self._plant.GetFrameByName(f"effector_{e.name}") for e in robot.effectors]
        self._weight = robot.weight
        self._anchors = np.zeros((len(robot.effectors), 3, 4))
        heights = sphere_centers(self._plant, self._context, robot.spheres)[:, 2]
        self._top = (heights + [sphere.radius for sphere in robot.spheres]).max()
        meshcat.Delete("/seiko")
        meshcat.SetProperty(CAMERA, "fov", FIELD_OF_VIEW)
        self._light()
        self._add_terrain(terrain)
        self._props = props or Drawing()
        self._props.add_to(self.pen)
        solid, ghost = light_visuals(robot)
        self._solid = self._add_links("/seiko/robot", solid)
        self._ghost = self._add_links("/seiko/ghost", ghost)
        for e, effector in enumerate(robot.effectors):
            own = settings.effectors.get(effector.name, EffectorSettings())
            self._add_marks(e, own.friction or effector.friction)
        self.pen.add("/seiko/com/body", Sphere(0.025 * robot.height), COLOURS["CoM"])
        self.pen.add("/seiko/com/floor", Cylinder(0.018 * robot.height, 0.002), COLOURS["CoM"])
        self.pen.add(
            "/seiko/capture", Cylinder(0.025 * robot.height, 0.004), COLOURS["capture point"]
        )

    def look_at(self, p_W: np.ndarray, span: float = 0.0) -> None:
        """Points the camera, from behind the right shoulder, at a robot whose base is at p_W.

        `span` is how far the robot travels around that point, m.
        """
        ground = p_W - (0, 0, self._robot.q_nominal[6])
        centre = ground + self._top * np.array([0.1, 0.0, 0.45])
        size = max(self._top, 0.7) + 0.5 * span
        self.pen.meshcat.SetCameraPose(centre + size * np.array([-0.55, -2.1, 0.65]), centre)

    def link_path(self, body: str | None) -> str:
        """The path that moves with a body, which is the first of those welded to it."""
        if body is None:
            return "/seiko"
        link = self._plant.GetBodyByName(body)
        self._solid[path := f"/seiko/robot/{int(link.index())}"] = link
        return path

    def draw(self, moment: Moment, *, ghost: bool = True) -> None:
        pen = self.pen
        desired = self._positions(moment.q_desired, moment.q_fingers)
        measured = self._positions(moment.q_measured, moment.q_fingers)
        if pen.show("/seiko/ghost", ghost) and pen.changed("ghost", desired):
            self._pose_links(self._ghost, desired)
        if pen.changed("robot", measured):
            self._pose_links(self._solid, measured)
            for anchor, frame in zip(self._anchors, self._frames, strict=True):
                anchor[:] = frame.CalcPoseInWorld(self._context).GetAsMatrix34()
            com = self._plant.CalcCenterOfMassPositionInWorld(self._context)
            pen.move("/seiko/com/body", com)
            pen.move("/seiko/com/floor", com * (1, 1, 0))
        for e, phase in enumerate(moment.phase.tolist()):
            state = {Phase.FREE: "free", Phase.CONTACT: "in contact"}.get(phase, "switching")
            state = "refused" if moment.refused[e] else state
            for other in _STATES:
                pen.show(f"/seiko/effectors/{e}/{other}", other == state)
            pen.move(f"/seiko/effectors/{e}", self._anchors[e, :, 3], self._anchors[e, :, :3])
            if pen.show(f"/seiko/targets/{e}", phase < Phase.LOADING):
                pen.move(f"/seiko/targets/{e}", moment.target[e])
            self._draw_force(e, moment, phase >= Phase.LOADING)
        self._draw_gait(moment)
        if moment.object_poses is not None:
            self._props.move(pen, moment.object_poses)

    def _positions(self, q: np.ndarray, q_fingers: np.ndarray | None) -> np.ndarray:
        return np.concatenate([q, self._open if q_fingers is None else q_fingers])[self._order]

    def _draw_gait(self, moment: Moment) -> None:
        pen, point = self.pen, moment.capture_point
        if pen.show("/seiko/capture", point is not None) and point is not None:
            pen.move("/seiko/capture", point)
        for e, effector in enumerate(self._robot.effectors):
            own = [foothold[1:] for foothold in moment.footholds if foothold[0] == e]
            for k in range(_FOOTHOLDS * effector.in_contact):
                if pen.show(path := f"/seiko/footholds/{e}/{k}", k < len(own)):
                    x, y, z, yaw = own[k]
                    R = RotationMatrix.MakeZRotation(yaw).matrix()
                    pen.move(path, np.array([x, y, z - effector.radius + 0.002]), R)

    def _light(self) -> None:
        """Daylight, since Meshcat's lamps bleach a white robot and fade away from the origin."""
        change = self.pen.meshcat.SetProperty
        for path in (
            "/Lights/PointLightNegativeX",
            "/Lights/PointLightPositiveX",
            "/Axes",
            "/Grid",
        ):
            change(path, "visible", False)
        change("/Lights/AmbientLight/<object>", "intensity", 1.0)
        change("/Lights/FillLight/<object>", "intensity", 2.4)
        change("/Lights/FillLight/<object>", "position", [-3.0, -6.0, 8.0])

    def _add_terrain(self, terrain: Sequence[Box]) -> None:
        pen = self.pen
        pen.add("/seiko/terrain/floor", BoxShape(60, 60, 0.02), _FLOOR, mark=False)
        pen.place("/seiko/terrain/floor", RigidTransform([0, 0, -0.014]))
        pen.add("/seiko/terrain/tiles", shapes.chequers(0.5, 40, -0.001), _TILES, mark=False)
        for k, box in enumerate(terrain):
            pen.add(f"/seiko/terrain/{k}", BoxShape(*box.size), _BOXES[k % 2], mark=False)
            pen.place(f"/seiko/terrain/{k}", box.pose)

    def _add_links(self, root: str, visuals: Sequence[Visual]) -> dict[str, object]:
        """Bodies that are welded together share a path, and so one message a frame."""
        links = {}
        for k, visual in enumerate(visuals):
            body = self._plant.GetBodyByName(visual.body)
            link = min(self._plant.GetBodiesWeldedTo(body), key=lambda b: int(b.index()))
            X_LB = body.body_frame().CalcPose(self._context, link.body_frame())
            path = f"{root}/{int(link.index())}"
            self.pen.add(f"{path}/{k}", visual.shape, visual.rgba, mark=False)
            self.pen.place(f"{path}/{k}", X_LB @ visual.X_BG)
            links[path] = link
        return links

    def _add_marks(self, e: int, friction: float) -> None:
        pen, effector, size = self.pen, self._robot.effectors[e], self._robot.height
        mark = Sphere(effector.radius + 0.012 * size)
        if effector.kind == "plane":
            mark = shapes.outline(effector.half_size, 0.016 * size)
            pen.add(f"/seiko/forces/{e}/cop", Sphere(0.014 * size), COLOURS["centre of pressure"])
        for state in _STATES:
            pen.add(f"/seiko/effectors/{e}/{state}", mark, COLOURS[state])
        pen.add(f"/seiko/targets/{e}", Sphere(0.01 + 0.008 * size), COLOURS["target"])
        for k in range(_FOOTHOLDS * effector.in_contact):
            footprint = shapes.outline(
                [x + effector.radius for x in effector.half_size], 0.016 * size
            )
            pen.add(f"/seiko/footholds/{e}/{k}", footprint, COLOURS["planned foothold"])
        cone = shapes.pyramid(friction, 0.12 + 0.12 * size)
        pen.add(f"/seiko/forces/{e}/cone", cone, COLOURS["friction cone"])
        pen.add(f"/seiko/forces/{e}/arrow/shape", shapes.arrow(0.007), COLOURS["force"])

    def _pose_links(self, links: dict, q: np.ndarray) -> None:
        self._plant.SetPositions(self._context, q)
        for path, link in links.items():
            self.pen.place(path, link.EvalPoseInWorld(self._context))

    def _draw_force(self, e: int, moment: Moment, in_contact: bool) -> None:
        """The force and its cone stand at the centre of pressure. The weight is `height` long."""
        pen, path, effector = self.pen, f"/seiko/forces/{e}", self._robot.effectors[e]
        if not pen.show(path, in_contact):
            return
        R_WC, p_W = moment.contact_rotation[e], self._anchors[e, :, 3]
        torque, force = moment.wrench[e].reshape(2, 3) @ R_WC / self._weight
        if not pen.changed(f"force {e}", np.concatenate([torque, force, p_W])):
            return
        p_C = np.array([0.0, 0.0, -effector.radius])
        if effector.kind == "plane" and force[2] > _LEAST_FORCE:
            p_C[:2] = -torque[1] / force[2], torque[0] / force[2]
        pen.move(path, p_W + R_WC @ p_C, R_WC)
        size = float(np.sqrt(force @ force))
        if pen.show(f"{path}/arrow", size > _LEAST_FORCE):
            pen.move(f"{path}/arrow", np.zeros(3), shapes.frame_along(force))
            pen.stretch(f"{path}/arrow/shape", [1.0, 1.0, min(size, 2.0) * self._robot.height])
