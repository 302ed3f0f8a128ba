"""SEIKO in front of a controller of your own: here, joint springs on top of its static torques."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import Box
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import BasicVector, Context, DiagramBuilder, LeafSystem

from seiko_drake import (
    Command,
    ContactScheduler,
    Desired,
    Robot,
    SeikoRetargeter,
    add_robot,
    load_robot,
)


class JointSprings(LeafSystem):
    def __init__(self, robot: Robot) -> None:
        super().__init__()
        self._robot, n = robot, len(robot.joints)
        self.DeclareVectorInputPort("estimated_state", 13 + 2 * n)
        self.DeclareVectorInputPort("desired_state", 13 + 2 * n)
        self.DeclareVectorInputPort("desired", Desired.size(robot))
        self.DeclareVectorOutputPort("actuation", n, self._calc)

    def _calc(self, context: Context, output: BasicVector) -> None:
        state, goal, desired = (self.get_input_port(k).Eval(context) for k in range(3))
        error, n = goal - state, len(self._robot.joints)
        springs = 80 * error[7 : 7 + n] + 2 * error[-n:]
        output.SetFromVector(Desired(self._robot, desired).tau + springs)


def main() -> float:
    """Returns how far the centre of mass ends from its target, m."""
    robot, builder = load_robot("go2"), DiagramBuilder()
    plant, scene_graph = AddMultibodyPlantSceneGraph(builder, 0.001)
    floor = RigidTransform([0, 0, -0.5]), Box(20, 20, 1)
    plant.RegisterCollisionGeometry(plant.world_body(), *floor, "floor", CoulombFriction(1, 1))
    model = add_robot(plant, robot, visuals=False, scene_graph=scene_graph)
    plant.Finalize()

    scheduler = builder.AddSystem(ContactScheduler(robot))
    seiko = builder.AddSystem(SeikoRetargeter(robot))
    springs = builder.AddSystem(JointSprings(robot))
    builder.Connect(scheduler.GetOutputPort("plan"), seiko.GetInputPort("plan"))
    builder.Connect(seiko.GetOutputPort("desired"), scheduler.GetInputPort("desired"))
    for name in ("desired", "desired_state"):
        builder.Connect(seiko.GetOutputPort(name), springs.GetInputPort(name))
    builder.Connect(plant.get_state_output_port(model), springs.GetInputPort("estimated_state"))
    builder.Connect(springs.get_output_port(), plant.get_actuation_input_port(model))
    builder.ExportInput(scheduler.GetInputPort("command"))
    diagram = builder.Build()

    command, target = Command(robot), np.array([0.04, 0.03, robot.height - 0.03])
    command.set_com_target(target)
    simulator = Simulator(diagram)
    diagram.get_input_port().FixValue(simulator.get_mutable_context(), command.vector)
    simulator.AdvanceTo(2.0)
    context = plant.GetMyContextFromRoot(simulator.get_context())
    return float(np.linalg.norm(plant.CalcCenterOfMassPositionInWorld(context) - target))


if __name__ == "__main__":
    print(f"the centre of mass ends {1e3 * main():.1f} mm from its target")
