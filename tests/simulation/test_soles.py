"""A sole is a plate, and not only four corners."""

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import ContactWrenchSensor, scenario_from_data
from seiko_drake.simulation.world import add_world


@pytest.mark.parametrize(("width", "points", "patches"), [(0.05, 0, 2), (0.5, 8, 0)])
def test_a_rung_bears_on_the_plate_and_flat_ground_on_the_corners(width, points, patches):
    block = {"size": [width, 1, 0.05], "position": [1.03, 0, 0.025]}
    keys = {"robot": "g1", "terrain": [block], "hardware": {"motors": "position"}}
    scenario, builder = scenario_from_data(keys), DiagramBuilder()
    plant, _, model = add_world(builder, scenario, visuals=False)
    sensor = ContactWrenchSensor.AddToBuilder(builder, plant, scenario.robot, model)
    simulator = Simulator(builder.Build())
    context, q = plant.GetMyContextFromRoot(simulator.get_context()), scenario.q_start.copy()
    q[4:7] += 1, 0, 0.05
    plant.SetPositions(context, model, q)
    plant.get_desired_state_input_port(model).FixValue(context, np.r_[q[7:], 0 * q[7:]])
    simulator.AdvanceTo(0.3)

    results = plant.get_contact_results_output_port().Eval(context)
    assert results.num_point_pair_contacts() == points
    assert results.num_hydroelastic_contacts() == patches
    own = sensor.GetMyContextFromRoot(simulator.get_context())
    wrenches = sensor.GetOutputPort("contact_wrenches").Eval(own).reshape(-1, 6)
    assert wrenches[:2, 5].sum() == pytest.approx(scenario.robot.weight, rel=0.05)
    heights = sensor.GetOutputPort("poses").Eval(own).reshape(-1, 3, 4)[:2, 2, 3]
    assert heights == pytest.approx([0.05, 0.05], abs=0.002)
