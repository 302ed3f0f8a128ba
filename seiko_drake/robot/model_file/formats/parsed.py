"""Having Drake parse a mended model, and taking the robot from the plant that it builds."""

from __future__ import annotations

import logging
import math
import re
import threading
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
from pydrake import geometry
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import Frame, RigidBody

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.losses import Losses
from seiko_drake.robot.model_file.tree import GREY, Joint, Link, Shape, Tree, make_tree

_UNLIMITED = 1e15  # rad or m: from here on, files mean "no limit"
_LARGEST = 1e9  # of a speed or an effort: no motor has more, and its square must not overflow
_DRAKES_PREFIX = re.compile(r"<literal-string>\.\w+:\d+: |(?:error|warning): ")
SIZES = {
    geometry.Box: ("box", ("width", "depth", "height")),
    geometry.Sphere: ("sphere", ("radius",)),
    geometry.Cylinder: ("cylinder", ("radius", "length")),
    geometry.Capsule: ("capsule", ("radius", "length")),
    geometry.Ellipsoid: ("ellipsoid", ("a", "b", "c")),
}


@dataclass
class Withheld:
    """What Drake would refuse or forget. It is taken from the XML, and put back in the tree."""

    joints: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Fields of each `Joint`, by its name."""
    shapes: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Fields of each `Shape`. Drake reads few mesh formats, so it sees a sphere for each mesh."""
    frames: list[str] = field(default_factory=list)
    """The names of the file's own frames, which become massless links."""

    def name_shape(self, element: Element, **fields: Any) -> None:
        """Names a visual or a collision, since vendors repeat names and Drake refuses that."""
        element.attrib = {"name": f"shape {len(self.shapes)}"}
        self.shapes[element.attrib["name"]] = fields


def parse_with_drake(root: Element, withheld: Withheld, losses: Losses) -> Tree:
    """The robot of a mended `<robot>` or `<sdf>`."""
    plant, scene_graph = MultibodyPlant(1e-3), geometry.SceneGraph()
    plant.RegisterAsSourceForSceneGraph(scene_graph)
    instance = _parse(root, plant, losses)
    inspector = scene_graph.model_inspector()

    def shape(identifier: geometry.GeometryId) -> Shape:
        form = inspector.GetShape(identifier)
        kind, measures = SIZES[type(form)]
        size = tuple(getattr(form, measure)() for measure in measures)
        X_BG = inspector.GetPoseInFrame(identifier).GetAsMatrix4()
        fields = withheld.shapes[inspector.GetName(identifier).rpartition("::")[2]]
        return Shape(**{"kind": kind, "size": size, "X_BG": X_BG, "rgba": GREY} | fields)

    links = [
        replace(
            _link(body),
            visuals=tuple(map(shape, plant.GetVisualGeometriesForBody(body))),
            collisions=tuple(map(shape, plant.GetCollisionGeometriesForBody(body))),
        )
        for body in map(plant.get_body, plant.GetBodyIndices(instance))
    ]
    actuators = map(plant.get_joint_actuator, plant.GetJointActuatorIndices())
    motors = {actuator.joint().name(): actuator for actuator in actuators}
    joints = [
        _within_reason(replace(_joint(j, motors.get(j.name())), **withheld.joints[j.name()]))
        for j in map(plant.get_joint, plant.GetJointIndices())
    ]
    for joint in joints:
        if joint.parent == "world" and joint.kind not in ("fixed", "floating"):
            problem = "ties the robot to the world, and is left out; make it a floating joint"
            losses.add("world", f"joint {joint.name!r}", problem)
    bodies, taken = {link.name for link in links}, {joint.name for joint in joints}
    for frame in (plant.GetFrameByName(name, instance) for name in withheld.frames):
        name, parent = frame.name(), frame.body().name()
        if name not in bodies and parent != "world":
            links.append(Link(name, 0.0, np.zeros(3), np.zeros((3, 3))))
            weld = f"{name} frame" if name in taken else name
            joints.append(Joint(weld, "fixed", parent, name, _X(frame)))
    return make_tree(links, joints, str(losses.path))


def _parse(root: Element, plant: MultibodyPlant, losses: Losses) -> Any:
    """Drake's warnings become ours. Their line numbers are of the mended text, so they go."""
    thread = threading.get_ident()

    def take(record: logging.LogRecord) -> bool:
        if threading.get_ident() != thread or record.levelno < logging.WARNING:
            return True
        message = _DRAKES_PREFIX.sub("", record.getMessage())
        if not message.endswith("collision: density"):  # which it does use, for `auto` inertias
            losses.add("drake", "as parsed", f"warns: {message} Mend that")
        return False

    logging.getLogger("drake").addFilter(take)
    try:
        text, suffix = tostring(root, encoding="unicode"), "sdf" if root.tag == "sdf" else "urdf"
        return Parser(plant).AddModelsFromString(text, suffix)[0]
    except (RuntimeError, ValueError) as error:
        reason = _DRAKES_PREFIX.sub("", str(error)).strip().splitlines()[0]
        raise InputError(f"{losses.path}: Drake refuses the model: {reason}") from None
    finally:
        logging.getLogger("drake").removeFilter(take)


def _X(frame: Frame) -> np.ndarray:
    return frame.GetFixedPoseInBodyFrame().GetAsMatrix4()


def _link(body: RigidBody) -> Link:
    mass, com = body.default_mass(), body.default_com().copy()
    if mass == 0:
        return Link(body.name(), 0.0, com, np.zeros((3, 3)))
    about_origin = body.default_rotational_inertia().CopyToFullMatrix3()
    shift = mass * (com @ com * np.eye(3) - np.outer(com, com))
    return Link(body.name(), mass, com, about_origin - shift)


def _joint(joint: Any, motor: Any) -> Joint:
    bodies = joint.parent_body().name(), joint.child_body().name()
    X_PF, X_CM = _X(joint.frame_on_parent()), _X(joint.frame_on_child())
    kind = joint.type_name()
    if kind == "weld":
        return Joint(joint.name(), "fixed", *bodies, X_PF @ joint.X_FM().GetAsMatrix4(), X_CM)
    return Joint(
        *(joint.name(), kind, *bodies, X_PF, X_CM),
        axis=np.array(joint.revolute_axis() if kind == "revolute" else joint.translation_axis()),
        lower=float(joint.position_lower_limits()[0]),
        upper=float(joint.position_upper_limits()[0]),
        velocity=float(joint.velocity_upper_limits()[0]),
        effort=motor.effort_limit() if motor else 0.0,
        damping=joint.default_damping(),
        armature=motor.default_reflected_inertia() if motor else 0.0,
    )


def _within_reason(joint: Joint) -> Joint:
    """Vendors write 1e16, or the largest float, for a limit that they do not know."""
    return replace(
        joint,
        lower=-math.inf if joint.lower <= -_UNLIMITED else joint.lower,
        upper=math.inf if joint.upper >= _UNLIMITED else joint.upper,
        velocity=min(joint.velocity, _LARGEST) if math.isfinite(joint.velocity) else 0.0,
        effort=min(joint.effort, _LARGEST) if math.isfinite(joint.effort) else 0.0,
    )
