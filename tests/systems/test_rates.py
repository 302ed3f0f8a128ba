"""Each system has the rate that it needs, unless a period is given."""

import dataclasses

import pytest

from seiko_drake import Settings, Simulation, scenario_from_data


@pytest.mark.parametrize(
    ("settings", "seiko", "tracker", "plant"),
    [
        ({}, 0.004, 0.002, 0.002),
        ("paper", 0.001, 0.001, 0.001),
        ({"period": 0.001}, 0.001, 0.001, 0.001),
        ({"period": 0.002}, 0.002, 0.002, 0.001),
    ],
)
def test_the_updates_are_counted(settings, seiko, tracker, plant):
    simulation = Simulation(scenario_from_data({"robot": "go2", "settings": settings}))
    root, stack = simulation.simulator.get_context(), simulation.stack
    simulation.simulator.AdvanceTo(0.0199)
    stack.solve_times(stack.GetMyContextFromRoot(root))
    simulation.simulator.AdvanceTo(0.0399)
    for system, period in ((stack.retargeter, seiko), (stack.tracker, tracker)):
        assert len(system.solve_times(system.GetMyContextFromRoot(root))) == round(0.02 / period)
    assert simulation.plant.time_step() == plant
    assert simulation.simulator.get_num_steps_taken() == 1 + round(0.04 / plant)


def test_a_copy_keeps_the_rates_unless_it_is_given_a_period():
    assert Settings().period == 0.001
    assert dataclasses.replace(Settings(), solver="osqp").retargeting_period == 0.004
    assert dataclasses.replace(Settings(), period=0.001).retargeting_period == 0.001
