"""Ground that is simulated, and that the controllers are not told of."""

import numpy as np
import pytest
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import scenario_from_data
from seiko_drake.simulation.world import add_world

PLANK = {"name": "plank", "size": [0.4, 2, 0.03], "position": [1, 0, 0.015]}


def test_an_unknown_box_is_simulated_only():
    wall = {"name": "wall", "size": [0.1, 2, 1], "position": [3, 0, 0.5]}
    scenario = scenario_from_data({"robot": "go2", "terrain": [PLANK | {"known": False}, wall]})
    assert [box.name for box in scenario.terrain] == ["wall"]
    assert [box.name for box in scenario.true_terrain] == ["plank", "wall"]


@pytest.mark.parametrize(("known", "assumed"), [(True, 0.3), (False, None)])
def test_the_floors_friction_can_be_kept_from_the_controllers(known, assumed):
    keys = {"robot": "go2", "floor_friction": 0.3, "floor_friction_known": known}
    scenario = scenario_from_data(keys)
    assert scenario.floor_friction == 0.3
    assert getattr(scenario.settings.effectors.get("lf_foot"), "friction", None) == assumed


def test_a_flush_box_bears_the_feet_alone():
    ice = {"size": [2, 2, 0.1], "position": [0, 0, -0.05], "friction": 0.1, "known": False}
    builder = DiagramBuilder()
    scenario = scenario_from_data({"robot": "go2", "terrain": [ice]})
    plant, scene_graph, model = add_world(builder, scenario, visuals=False)[:3]
    root = builder.Build().CreateDefaultContext()
    context, raised = plant.GetMyMutableContextFromRoot(root), scenario.q_start.copy()
    raised[6] += 2e-4
    plant.SetPositions(context, model, raised)
    pairs = plant.get_geometry_query_input_port().Eval(context).ComputePointPairPenetration()
    names = {scene_graph.model_inspector().GetName(i) for p in pairs for i in (p.id_A, p.id_B)}
    assert len(pairs) == 4 and "floor" not in names
    np.testing.assert_allclose([pair.depth for pair in pairs], 3e-4, atol=2e-5)
