"""Wiring a scenario: the operator, the control stack and the simulated world."""

from __future__ import annotations

from dataclasses import dataclass

from pydrake.geometry import Meshcat, MeshcatVisualizer, MeshcatVisualizerParams, SceneGraph
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex
from pydrake.systems.framework import DiagramBuilder, OutputPort, System

from seiko_drake.operator.script.teleop import ScriptedTeleop
from seiko_drake.robot.add_fingers import finger_model
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation import imperfections
from seiko_drake.simulation.hardware.wiring import Wiring
from seiko_drake.simulation.objects import ObjectPoses
from seiko_drake.simulation.sensors import ContactWrenchSensor
from seiko_drake.simulation.world import Hook, add_world
from seiko_drake.systems.onboard import OnboardStack
from seiko_drake.systems.stack import SeikoStack

DISPLAY_PERIOD = 0.032
"""s between two drawings: a whole number of ticks."""


@dataclass(frozen=True)
class Parts:
    """The systems of a scenario's diagram."""

    scenario: Scenario
    plant: MultibodyPlant
    scene_graph: SceneGraph
    model: ModelInstanceIndex
    """The robot in `plant`."""
    teleop: System
    command: OutputPort
    """The operator's, before the link."""
    stack: SeikoStack | OnboardStack
    sensor: ContactWrenchSensor
    meshcat: Meshcat | None
    torque: OutputPort
    """What the motors apply."""
    estimated_state: OutputPort
    """[q; v] as the controllers have it."""
    object_poses: OutputPort | None = None
    """7 numbers for each of `scenario.props.names`, as in a log. None if there are none."""
    finger_state: OutputPort | None = None
    """[q; v] of `robot.finger_joints`. None if there are none."""


def add_scenario(
    builder: DiagramBuilder,
    scenario: Scenario,
    meshcat: Meshcat | None,
    teleop: System | None,
    before_finalize: Hook | None = None,
) -> Parts:
    """Adds and connects all that the scenario uses, and nothing else."""
    robot, terrain, period = scenario.robot, scenario.terrain, scenario.settings.tracking_period
    plant, scene_graph, model = add_world(
        builder, scenario, visuals=meshcat is not None, before_finalize=before_finalize
    )
    if teleop is None:
        teleop = ScriptedTeleop(
            robot, scenario.commands, terrain=terrain, period=period, latency=scenario.link.delay
        )
    builder.AddNamedSystem("teleop", teleop)
    kind = OnboardStack if scenario.hardware.sensing == "onboard" else SeikoStack
    stack = builder.AddNamedSystem("stack", kind(robot, scenario.settings, terrain=terrain))
    sensor = ContactWrenchSensor.AddToBuilder(builder, plant, robot, model)
    sensor.set_name("sensor")

    command = (
        teleop.GetOutputPort("command")
        if teleop.num_output_ports() > 1
        else teleop.get_output_port()
    )
    received = imperfections.through_link(builder, command, scenario.link, scenario.seed, period)
    builder.Connect(received, stack.GetInputPort("command"))
    wiring = Wiring(builder, plant, model, scenario)
    state = wiring.sense(stack, sensor.GetOutputPort("contact_wrenches"))
    torque = wiring.drive(stack)
    if teleop.HasInputPort("status"):
        builder.Connect(stack.GetOutputPort("status"), teleop.GetInputPort("status"))

    if scenario.disturbances:
        source = imperfections.DisturbanceSource(plant, model, scenario.disturbances)
        builder.AddNamedSystem("disturbances", source)
        builder.Connect(source.get_output_port(), plant.get_applied_spatial_force_input_port())
    if meshcat is not None:
        params = MeshcatVisualizerParams(publish_period=DISPLAY_PERIOD)
        MeshcatVisualizer.AddToBuilder(builder, scene_graph, meshcat, params)
    poses = finger_state = None
    if (fingers := finger_model(plant, model)) is not None:
        finger_state = plant.get_state_output_port(fingers)
        builder.Connect(finger_state, stack.GetInputPort("finger_state"))
        servos = plant.get_desired_state_input_port(fingers)
        builder.Connect(stack.GetOutputPort("finger_targets"), servos)
    if objects := scenario.props.bodies(plant):
        watcher = builder.AddNamedSystem("object_poses", ObjectPoses(plant, objects))
        builder.Connect(scene_graph.get_query_output_port(), watcher.get_input_port())
        poses = watcher.get_output_port()
    return Parts(
        *(scenario, plant, scene_graph, model, teleop, command, stack, sensor, meshcat),
        torque=torque,
        estimated_state=state,
        object_poses=poses,
        finger_state=finger_state,
    )
