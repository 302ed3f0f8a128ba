"""The simulation diagram: its contexts, its solvers, and what it notices."""

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.primitives import ConstantVectorSource

from seiko_drake.control.signals.command import Command
from seiko_drake.scenario import scenario_from_data
from seiko_drake.simulation.run import Simulation, simulate

HANDS = {"valkyrie": ("left_hand", "left_foot"), "anymal": ("hand", "rf_foot")}


def busy(robot, **keys):
    hand, foot = HANDS[robot]
    commands = [
        {"at": 0.02, "effector": hand, "move_by": [1, 0.2, 0]},
        {"at": 0.1, "effector": foot, "contact": "remove"},
    ]
    return scenario_from_data({"robot": robot, "commands": commands, **keys})


@pytest.mark.parametrize("robot", HANDS)
@pytest.mark.slow
def test_the_three_solvers_give_the_same_motion(robot):
    scenario = busy(robot, duration=1.2)
    first, *others = (simulate(scenario, solver=name) for name in ("daqp", "osqp", "clarabel"))
    assert np.ptp(first.position_measured, axis=0).max() > 0.1
    for log, name in zip(others, ("osqp", "clarabel"), strict=True):
        assert log.meta["settings"]["solver"] == log.meta["scenario"]["settings"]["solver"] == name
        assert log.summary.failed_solves == 0 and log.summary.fallbacks < 0.02 * len(log.t)
        assert np.abs(log.position_measured - first.position_measured).max() < 0.001


@pytest.mark.parametrize("robot", HANDS)
@pytest.mark.slow
def test_alternating_and_cloned_contexts_give_the_result_of_a_single_run(robot):
    link = {"delay": 0.02, "drop": 0.3}
    simulation = Simulation(busy(robot, noise="encoder", link=link, mass_error=0.02))

    def start(context=None):
        return Simulator(simulation.diagram, context or simulation.create_context())

    def state(simulator):
        context = simulation.plant.GetMyContextFromRoot(simulator.get_context())
        return simulation.plant.GetPositionsAndVelocities(context)

    single, ahead, behind = start(), start(), start()
    single.AdvanceTo(0.3)
    for t in np.arange(1, 31) * 0.01:
        ahead.AdvanceTo(t)
        behind.AdvanceTo(t / 2)
    clone = start(behind.get_context().Clone())
    behind.AdvanceTo(0.3)
    clone.AdvanceTo(0.3)
    for other in (ahead, behind, clone):
        assert state(other) == pytest.approx(state(single), abs=1e-7)


@pytest.mark.slow
def test_a_clone_resumes_alike_at_each_tick_of_the_collision_search():
    reach = {"effector": "left_hand", "move_to": [0, 0, 1]}
    simulation = Simulation(scenario_from_data({"robot": "valkyrie", "commands": [reach]}))
    clones = []
    for tick in range(1500, 1510):
        simulation.advance_to(tick / 1000)
        clones.append(Simulator(simulation.diagram, simulation.simulator.get_context().Clone()))
    desired = []
    for simulator in (simulation.simulator, *clones):
        simulator.AdvanceTo(1.53)
        own = simulation.stack.GetMyContextFromRoot(simulator.get_context())
        desired.append(simulation.stack.GetOutputPort("desired_state").Eval(own))
    assert np.ptp(desired, axis=0).max() < 1e-9
    assert any("too near" in limit for limit in simulation.finish().summary.limits_met)


def test_the_seed_decides_the_noise():
    first, again, other = (
        simulate(busy("anymal", duration=0.05, noise="encoder", seed=seed)).tau_commanded
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and np.abs(first - other).max() > 1e-3


@pytest.mark.slow
def test_the_summary_needs_no_log():
    with_log, without = (simulate(busy("anymal", duration=0.44), log=log) for log in (True, False))
    assert len(without.t) == 0 and without.q_desired.shape[1:] == with_log.q_desired.shape[1:]
    assert np.diff(with_log.t) == pytest.approx(0.004) and with_log.t[-1] == pytest.approx(0.44)
    assert with_log.t[0] < 0.01
    without.meta["summary"]["wall_time"] = with_log.meta["summary"]["wall_time"]
    assert without.meta == with_log.meta


@pytest.mark.slow
def test_a_real_fall_ends_the_run_with_its_log(run):
    blow = {"at": 0.05, "body": "torso", "force": [-1500, 0, 0], "over": 0.2}
    log = run(robot="valkyrie", duration=5, disturbances=[blow])
    assert log.summary.fell and not log.summary.ok and "FELL" in str(log.summary)
    assert 0.2 < log.t[-1] < 1.5


@pytest.mark.slow
def test_the_plant_has_the_true_masses(run):
    payloads = [{"body": "torso", "mass": 2}]
    log = run(robot="valkyrie", duration=1.2, mass_error=0.05, payloads=payloads)
    weight = log.wrench_measured[log.t > log.t[-1] - 0.1, :, 5].sum(axis=1).mean()
    assert weight == pytest.approx(9.81 * (1.05 * 135.9 + 2), rel=0.003)


def dragged(run, friction, force):
    drag = {"at": 0.1, "effector": "left_foot", "force": [force, 0, 0], "over": 0.04}
    return run(robot="valkyrie", duration=0.14, floor_friction=friction, disturbances=[drag])


def test_a_sliding_foot_gets_the_floors_friction_and_its_slip_is_measured(run):
    log = dragged(run, 0.2, 200)
    force = log.wrench_measured[log.t > log.t[-1] - 0.03, 0, 3:].sum(axis=0)
    assert np.hypot(*force[:2]) / force[2] == pytest.approx(0.2, rel=0.03)
    slid = np.linalg.norm(log.summary.displacement["left_foot"][:2])
    assert slid > 0.003 and log.summary.slips["left_foot"] == pytest.approx(slid, rel=0.05)


@pytest.mark.slow
def test_friction_can_be_more_than_twice_the_robots_own(run):
    force = 2.4 * 666  # each foot bears 666 N
    assert dragged(run, 3, force).summary.slip < 1e-4 < 1e-3 < dragged(run, 1.9, force).summary.slip


@pytest.mark.slow
def test_collisions_are_counted_when_nothing_avoids_them(run):
    wall = {"size": [0.1, 0.3, 0.3], "position": [0.36, 0, 1.75]}
    commands = [
        {"at": 0, "effector": "left_hand", "move_to": [0, 0, 1.0], "over": 0.5},
        {"at": 0, "effector": "head", "move_by": [0.3, 0, 0], "over": 0.5},
    ]
    summary = run(
        robot="valkyrie",
        duration=2,
        settings={"avoid_collisions": False},
        effectors={"head": {"body": "upperNeckPitchLink", "kind": "free"}},
        terrain=[wall],
        commands=commands,
    ).summary
    assert summary.self_collisions and summary.terrain_collisions, str(summary)
    assert any(pair.endswith("met the terrain") for pair in summary.collisions)


def test_a_goal_that_is_missed_is_named(run):
    goal = [
        {"effector": "lf_foot", "advance": [0.1, 0, 0]},
        {"peak": [0, 0, 0.1]},
        {"effector": "lf_foot", "force": 500},
        {"effector": "lf_foot", "in_contact": False},
        {"effector": "rf_foot", "force": 10},
        {"effector": "rf_foot", "in_contact": True},
    ]
    summary = run(robot="go2", duration=0.1, goal=goal).summary
    assert [text.split()[0] for text in summary.missed] == ["lf", "base", "lf", "lf"]
    assert not summary.ok and not summary.fell


@pytest.mark.slow
def test_any_system_can_be_the_operator_and_a_nan_from_it_does_no_harm():
    scenario, seen = scenario_from_data({"robot": "go2"}), []
    source = ConstantVectorSource(np.full(Command.size(scenario.robot), np.nan))
    simulation = Simulation(scenario, teleop=source, extend=lambda _, parts: seen.append(parts))
    simulation.advance_to(0.1)
    early = simulation.finish()
    simulation.advance_to(0.3)
    log = simulation.finish()
    assert seen[0].teleop is source
    assert np.array_equal(log.t[: len(early.t)], early.t) and log.t[-1] == pytest.approx(0.3)
    assert np.isfinite(log.tau_commanded).all() and log.summary.bad_commands > 0
    idle = simulate(scenario_from_data({"robot": "go2", "duration": 0.3}))
    assert log.tau_commanded == pytest.approx(idle.tau_commanded, abs=1e-3)
