"""Two stacks in one diagram, on a plant with its own time step, contact model and a free box."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import Box
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlant, CoulombFriction, MultibodyPlantConfig
from pydrake.multibody.tree import SpatialInertia
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import ConstantVectorSource

from seiko_drake import Command, SeikoStack, add_robot, load_robot


def main() -> dict[str, float]:
    """Returns how far each hand ends from its target, m."""
    builder = DiagramBuilder()
    config = MultibodyPlantConfig(time_step=0.002, contact_model="hydroelastic_with_fallback")
    plant, scene_graph = AddMultibodyPlant(config, builder)
    grip = CoulombFriction(1.0, 1.0)
    floor = RigidTransform([0, 0, -0.5]), Box(20, 20, 1)
    plant.RegisterCollisionGeometry(plant.world_body(), *floor, "floor", grip)
    crate_model = plant.AddModelInstance("crate")
    crate = plant.AddRigidBody(
        "crate", crate_model, SpatialInertia.SolidBoxWithMass(2, 0.3, 0.3, 0.3)
    )
    plant.RegisterCollisionGeometry(crate, RigidTransform(), Box(0.3, 0.3, 0.3), "crate", grip)
    plant.SetDefaultFloatingBaseBodyPose(crate, RigidTransform([-1.5, 0, 0.3]))

    jobs = [
        (load_robot("valkyrie"), [0, 1.5, 0], "left_hand", [0.45, 1.85, 1.05]),
        (load_robot("anymal"), [0, -1.5, 0], "hand", [0.9, -1.4, 1.0]),
    ]
    models = [
        add_robot(plant, robot, pose=RigidTransform(spot), visuals=False, scene_graph=scene_graph)
        for robot, spot, _, _ in jobs
    ]
    plant.Finalize()

    for model, (robot, _, hand, target) in zip(models, jobs, strict=True):
        command = Command(robot)
        command.set_target(hand, target)
        source = builder.AddSystem(ConstantVectorSource(command.vector))
        stack = builder.AddSystem(SeikoStack(robot))
        builder.Connect(source.get_output_port(), stack.GetInputPort("command"))
        builder.Connect(plant.get_state_output_port(model), stack.GetInputPort("estimated_state"))
        builder.Connect(stack.GetOutputPort("actuation"), plant.get_actuation_input_port(model))

    simulator = Simulator(builder.Build())
    simulator.AdvanceTo(2.5)
    context = plant.GetMyContextFromRoot(simulator.get_context())
    errors = {}
    for model, (robot, _, hand, target) in zip(models, jobs, strict=True):
        X_WE = plant.GetFrameByName(f"effector_{hand}", model).CalcPoseInWorld(context)
        errors[robot.name] = float(np.linalg.norm(X_WE.translation() - target))
    return errors


if __name__ == "__main__":
    print(main())
