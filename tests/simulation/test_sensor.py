import numpy as np
import pytest
from pydrake.geometry import (
    AddCompliantHydroelasticProperties,
    AddContactMaterial,
    Box,
    ProximityProperties,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlant, CoulombFriction, MultibodyPlantConfig
from pydrake.multibody.tree import JacobianWrtVariable
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.robot import add_robot, load_robot
from seiko_drake.simulation.sensors import ContactWrenchSensor


def material():
    properties = ProximityProperties()
    AddContactMaterial(properties=properties, friction=CoulombFriction(1, 1), dissipation=10)
    AddCompliantHydroelasticProperties(0.1, 1e7, properties)
    return properties


@pytest.mark.parametrize("contact_model", ["point", "hydroelastic_with_fallback"])
def test_the_wrenches_add_up_to_the_plants_generalized_contact_force(contact_model):
    robot = load_robot("valkyrie", effectors={"left_hand": {"rpy_deg": [20, 30, 40]}})
    builder = DiagramBuilder()
    config = MultibodyPlantConfig(time_step=0.001, contact_model=contact_model)
    plant, _ = AddMultibodyPlant(config, builder)
    floor, X_WF = Box(4, 4, 1), RigidTransform([0, 0, -0.5])
    plant.RegisterCollisionGeometry(plant.world_body(), X_WF, floor, "floor", material())
    model = add_robot(plant, robot, visuals=False, link_collisions=False)
    shoe, X_FS = Box(0.1, 0.1, 0.02), RigidTransform([0.08, 0.02, -0.079])
    foot = plant.GetBodyByName("leftFoot")
    plant.RegisterCollisionGeometry(foot, X_FS, shoe, "shoe", material())
    plant.Finalize()
    sensor = ContactWrenchSensor.AddToBuilder(builder, plant, robot, model)
    simulator = Simulator(builder.Build())
    context = plant.GetMyContextFromRoot(simulator.get_context())

    def read():
        own = sensor.GetMyContextFromRoot(simulator.get_context())
        return sensor.GetOutputPort("contact_wrenches").Eval(own).reshape(-1, 6)

    assert not read().any()
    simulator.AdvanceTo(0.01)
    results = plant.get_contact_results_output_port().Eval(context)
    assert results.num_hydroelastic_contacts() == (contact_model != "point")
    world, total = plant.world_frame(), 0
    for effector, wrench in zip(robot.effectors, read(), strict=True):
        frame = plant.GetBodyByName(effector.body).body_frame()
        J = plant.CalcJacobianSpatialVelocity(
            context, JacobianWrtVariable.kV, frame, np.array(effector.position), world, world
        )
        total = total + J.T @ wrench
    own = sensor.GetMyContextFromRoot(simulator.get_context())
    frames = [plant.GetFrameByName(f"effector_{effector.name}") for effector in robot.effectors]
    poses = [frame.CalcPoseInWorld(context).GetAsMatrix34() for frame in frames]
    assert sensor.GetOutputPort("poses").Eval(own) == pytest.approx(np.ravel(poses), abs=1e-12)
    expected = plant.get_generalized_contact_forces_output_port(model).Eval(context)
    assert expected[5] > 50
    assert total == pytest.approx(expected, abs=2e-3 * expected[5])
