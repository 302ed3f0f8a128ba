"""A scenario's cameras as Drake's `RgbdSensor`s, which need no display and no GPU."""

from __future__ import annotations

import ctypes.util
import functools
import math
import os
from collections.abc import Mapping

import numpy as np
from pydrake.geometry import (
    Box,
    ClippingRange,
    DepthRange,
    DepthRenderCamera,
    GeometryInstance,
    LightParameter,
    MakeRenderEngineVtk,
    PerceptionProperties,
    RenderCameraCore,
    RenderEngineVtkParams,
    Rgba,
    Role,
    SceneGraph,
)
from pydrake.math import RigidTransform, RotationMatrix
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex
from pydrake.systems.framework import Context, DiagramBuilder
from pydrake.systems.sensors import CameraInfo, RgbdSensor

from seiko_drake.errors import InputError, SeikoError
from seiko_drake.files import unknown_name
from seiko_drake.robot.cameras import Camera
from seiko_drake.scenario.model import Scenario
from seiko_drake.scenario.props.props import FLOOR
from seiko_drake.simulation.diagram import Parts
from seiko_drake.simulation.world import add_world, pose_world

NEAREST, FARTHEST = 0.03, 10.0
"""m: the range of depths. Nothing nearer is drawn."""

_RENDERER, _HORIZON = "seiko_drake", 100.0
# Drake's camera looks along z, with y down.
_X_CO = RigidTransform(RotationMatrix(np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])))


def find_camera(scenario: Scenario, name: str) -> Camera:
    if not scenario.cameras:
        raise InputError(f"{scenario.name} has no camera; add `cameras` to it or to its robot")
    if name not in scenario.cameras:
        raise InputError(f"{scenario.name}: {unknown_name('camera', str(name), scenario.cameras)}")
    return scenario.cameras[name]


def add_camera(builder: DiagramBuilder, parts: Parts, name: str) -> RgbdSensor:
    """For `Simulation`'s `extend`: adds one of the scenario's cameras, whose ports you connect."""
    camera = find_camera(parts.scenario, name)
    return _add_sensor(builder, parts.plant, parts.scene_graph, parts.model, camera)


def _add_sensor(
    builder: DiagramBuilder,
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    model: ModelInstanceIndex,
    camera: Camera,
) -> RgbdSensor:
    """Adds and connects a sensor. It renders only when one of its ports is read."""
    if not scene_graph.HasRenderer(_RENDERER):
        _check_renderer()
        lights = [
            LightParameter(direction=[0.3, 0.4, -1.0], frame="world", intensity=0.9),
            LightParameter(direction=[0.0, 0.0, 1.0], frame="camera", intensity=0.65),
        ]
        params = RenderEngineVtkParams(backend="EGL", lights=lights)
        scene_graph.AddRenderer(_RENDERER, MakeRenderEngineVtk(params))
        # The floor that is drawn for a viewer ends after a short walk.
        X_WF = RigidTransform([0, 0, -0.002]) @ FLOOR.pose
        floor, looks = GeometryInstance(X_WF, Box(*FLOOR.size), "far floor"), PerceptionProperties()
        looks.AddProperty("phong", "diffuse", Rgba(0.82, 0.83, 0.85))
        floor.set_perception_properties(looks)
        scene_graph.RegisterAnchoredGeometry(plant.get_source_id(), floor)
    lens = CameraInfo(*camera.size, math.radians(camera.fov_deg))
    core = RenderCameraCore(_RENDERER, lens, ClippingRange(NEAREST, _HORIZON), RigidTransform())
    body = plant.world_body() if camera.body is None else plant.GetBodyByName(camera.body, model)
    sensor = RgbdSensor(
        plant.GetBodyFrameIdOrThrow(body.index()),
        RigidTransform(camera.X_BC) @ _X_CO,
        DepthRenderCamera(core, DepthRange(NEAREST, FARTHEST)),
    )
    builder.AddSystem(sensor)
    builder.Connect(scene_graph.get_query_output_port(), sensor.query_object_input_port())
    return sensor


@functools.cache
def _first_to_render() -> int:
    if ctypes.util.find_library("EGL") is None:
        raise SeikoError("cameras need EGL; on Debian, apt install libegl1 libgl1-mesa-dri")
    return os.getpid()


def _check_renderer() -> None:
    if _first_to_render() != os.getpid():  # it would wait for ever for its parent's threads
        raise SeikoError(
            "a process cannot render once it is forked from one that did; start it by spawning, "
            'as with context="spawn" of Gymnasium\'s AsyncVectorEnv'
        )


def add_visuals(scenario: Scenario, plant: MultibodyPlant, scene_graph: SceneGraph) -> None:
    """Gives a finalized world that was built without visuals something for cameras to see."""
    builder = DiagramBuilder()
    twin, graph, _ = add_world(builder, scenario, visuals=True)
    seen, own = graph.model_inspector(), scene_graph.model_inspector()
    there = {own.GetName(geometry) for geometry in own.GetAllGeometryIds(Role.kPerception)}
    for geometry in seen.GetAllGeometryIds(Role.kPerception):
        if (name := seen.GetName(geometry)) not in there:
            instance = GeometryInstance(
                seen.GetPoseInFrame(geometry), seen.GetShape(geometry), name
            )
            instance.set_perception_properties(seen.GetPerceptionProperties(geometry))
            body = twin.GetBodyFromFrameId(seen.GetFrameId(geometry)).index()
            frame = plant.GetBodyFrameIdOrThrow(body)
            scene_graph.RegisterGeometry(plant.get_source_id(), frame, instance)


class Cameras:
    """Takes pictures of a scenario's world at any posture, from a simulation's or from a log's.

    It has a copy of the world, so the one that is simulated carries no visual and no renderer.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, builder = scenario, DiagramBuilder()
        self._plant, scene_graph, self._model = add_world(builder, scenario, visuals=True)
        add = functools.partial(_add_sensor, builder, self._plant, scene_graph, self._model)
        self._sensors = {name: add(camera) for name, camera in scenario.cameras.items()}
        self._diagram = builder.Build()
        self._root = self._diagram.CreateDefaultContext()
        self._context = self._plant.GetMyMutableContextFromRoot(self._root)

    def pose(self, row: Mapping[str, np.ndarray]) -> None:
        """`row` is one tick of a log's arrays."""
        objects = row["object_pose"][: len(self._scenario.props.names)]
        q, fingers = row["q_measured"], np.nan_to_num(row["q_fingers"])
        pose_world(self._plant, self._context, self._scenario, self._model, q, fingers, objects)

    def copy_pose(self, plant: MultibodyPlant, context: Context) -> None:
        """From a simulation's plant. Bodies that a user has added to that are not seen."""
        for model in map(ModelInstanceIndex, range(self._plant.num_model_instances())):
            if self._plant.num_positions(model):
                theirs = plant.GetModelInstanceByName(self._plant.GetModelInstanceName(model))
                self._plant.SetPositions(self._context, model, plant.GetPositions(context, theirs))

    def color(self, name: str) -> np.ndarray:
        """(height, width, 3): red, green and blue, as bytes."""
        return self._read(name, "color_image")[..., :3].copy()

    def depth(self, name: str) -> np.ndarray:
        """(height, width): m along the camera's axis, and infinity beyond `FARTHEST`."""
        return self._read(name, "depth_image_32f")[..., 0].copy()

    def _read(self, name: str, port: str) -> np.ndarray:
        find_camera(self._scenario, name)
        _check_renderer()
        sensor = self._sensors[name]
        return sensor.GetOutputPort(port).Eval(sensor.GetMyContextFromRoot(self._root)).data
