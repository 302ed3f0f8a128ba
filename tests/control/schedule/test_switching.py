"""Contact switches and pushes, with no simulator."""

import numpy as np
import pytest
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake import Box, Outcome, Phase, Retargeter, Settings
from seiko_drake.control.schedule.scheduler import Scheduler
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan


def finish(seiko, *effectors):
    """Steps until the requests are answered, and returns the postures."""
    history = [seiko.step()]
    while any(seiko.status.outcome(name) == Outcome.PENDING for name in effectors):
        history += [seiko.step() for _ in range(10)]
        assert len(history) < 15000
    return history


def run(seiko, ticks):
    return [seiko.step() for _ in range(ticks)]


def largest_force_step(history):
    return np.abs(np.diff([d.wrenches[:, 3:] for d in history], axis=0)).max()


@pytest.mark.parametrize("name, foot", [("valkyrie", "left_foot"), ("anymal", "rf_foot")])
def test_the_papers_ramp_takes_2309_ticks(robots, name, foot):
    seiko = Retargeter(robots(name), Settings.preset("paper"))
    seiko.remove_contact(foot)
    index = seiko.robot.effector_index(foot)
    assert sum(d.in_contact[index] for d in finish(seiko, foot)) == 2309


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(
    "name, first, second",
    [("valkyrie", "left_foot", "right_foot"), ("anymal", "rf_foot", "rh_foot")],
)
@pytest.mark.slow
def test_a_contact_that_cannot_be_spared_stays(robots, preset, name, first, second):
    seiko = Retargeter(robots(name), Settings.preset(preset))
    if preset == "paper":  # or it balances on two points, legs crossed
        seiko = Retargeter(robots(name), Settings.preset(preset, joint_speed=0.2))
    seiko.remove_contact(first)
    finish(seiko, first)
    before = seiko.desired.vector
    verdict = seiko.can_remove(second)
    assert not verdict and "contact kept" in verdict.reason
    assert (seiko.desired.vector == before).all()
    seiko.remove_contact(second)
    history = finish(seiko, second)
    assert all(d.in_contact[seiko.robot.effector_index(second)] for d in history)
    assert seiko.status.phase(second) == Phase.CONTACT
    assert seiko.status.message(second) == verdict.reason


@pytest.mark.slow
def test_an_unloading_that_a_limit_blocks_rolls_back_and_names_it(robots):
    seiko = Retargeter(robots("valkyrie"), Settings(effectors={"right_foot": {"max_force": 1000}}))
    seiko.remove_contact("left_foot")
    history = finish(seiko, "left_foot")
    assert seiko.status.outcome("left_foot") == Outcome.CANNOT_UNLOAD
    assert "right foot: greatest normal force" in seiko.status.message("left_foot")
    assert min(d.wrenches[0, 5] for d in history) < 400 and largest_force_step(history) < 2


@pytest.mark.slow
def test_asking_offline_changes_nothing_and_tells_the_truth(robots):
    asked, plain = Retargeter(robots("valkyrie")), Retargeter(robots("valkyrie"))
    verdict = asked.can_remove("left_foot")
    assert verdict and verdict.desired.com[1] < -0.05
    for seiko in (asked, plain):
        seiko.remove_contact("left_foot")
        finish(seiko, "left_foot")
    assert (asked.desired.vector == plain.desired.vector).all()
    assert asked.status.outcome("left_foot") == Outcome.DONE


@pytest.mark.parametrize("undo", ["cancel_switch", "add_contact", "stop"])
def test_an_unloading_can_be_undone_midway(robots, undo):
    seiko = Retargeter(robots("valkyrie"))
    seiko.remove_contact("left_foot")
    history = [seiko.step()]
    while history[-1].wrenches[0, 5] > 0.75 * history[0].wrenches[0, 5]:
        history.append(seiko.step())
    getattr(seiko.command, undo)(True if undo == "stop" else "left_foot")
    history += finish(seiko, "left_foot")
    expected = Outcome.DONE if undo == "add_contact" else Outcome.CANCELLED
    assert seiko.status.outcome("left_foot") == expected
    assert all(d.in_contact[0] for d in history) and largest_force_step(history) < 2


@pytest.mark.parametrize("cancel", [False, True])
@pytest.mark.slow
def test_the_end_of_an_unloading_is_no_jolt(robots, cancel):
    seiko = Retargeter(robots("valkyrie"))
    seiko.set_target("left_hand", [1.5, -0.5, 1.0])
    seiko.remove_contact("right_foot")
    history = [seiko.step()]
    while history[-1].wrenches[1, 5] > 5:
        history.append(seiko.step())
    if cancel:
        seiko.command.cancel_switch("right_foot")
    history += run(seiko, 1200)
    assert history[-1].in_contact[1] == cancel
    assert np.abs(np.diff([d.v for d in history], axis=0)).max() < 0.05


def test_a_loading_can_be_undone_midway(robots):
    seiko = Retargeter(robots("anymal"))

    def begin_loading():
        seiko.remove_contact("lf_foot")
        finish(seiko, "lf_foot")
        seiko.add_contact("lf_foot")
        while seiko.status.phase("lf_foot") != Phase.LOADING:
            seiko.step()

    begin_loading()
    ticks = len(finish(seiko, "lf_foot"))
    begin_loading()
    run(seiko, ticks // 2)
    assert seiko.status.phase("lf_foot") == Phase.LOADING
    seiko.command.cancel_switch("lf_foot")
    assert not finish(seiko, "lf_foot")[-1].in_contact[0]
    assert seiko.status.outcome("lf_foot") == Outcome.CANCELLED


def test_overlapping_and_repeated_requests_take_turns(robots):
    seiko = Retargeter(robots("valkyrie"))
    for _ in range(5):
        seiko.remove_contact("left_foot")
        seiko.remove_contact("right_foot")
        run(seiko, 50)
    assert finish(seiko, "left_foot", "right_foot")[-1].in_contact[:2].tolist() == [False, True]
    assert seiko.status.outcome("right_foot") == Outcome.LAST_CONTACT


def test_a_dropped_command_does_not_repeat_a_request(robots):
    seiko = Retargeter(robots("valkyrie"))
    seiko.remove_contact("left_foot")
    run(seiko, 300)
    seiko.command.stop()
    finish(seiko, "left_foot")
    seiko.command.stop(False)
    sent = seiko.command.vector.copy()
    seiko.command.vector[:] = 0
    seiko.step()
    seiko.command.vector[:] = sent
    run(seiko, 5)
    assert seiko.status.phase("left_foot") == Phase.CONTACT


@pytest.mark.slow
def test_a_hundred_switches_leave_no_drift(robots):
    seiko = Retargeter(robots("anymal"), Settings(period=0.004))
    start, ends = seiko.desired, []
    for _ in range(50):
        for request in (seiko.remove_contact, seiko.add_contact):
            request("rf_foot")
            finish(seiko, "rf_foot")
            assert seiko.status.outcome("rf_foot") == Outcome.DONE
        ends.append(seiko.desired)
    assert np.abs(ends[-1].effectors["position"] - start.effectors["position"]).max() < 1e-3
    base = np.array([end.q[:7] for end in ends])  # still moving as each switch ends
    assert base[40:].mean(axis=0) == pytest.approx(base[15:25].mean(axis=0), abs=5e-4)


@pytest.mark.parametrize("normal", [None, [-1, 0, 0]])
@pytest.mark.slow
def test_the_robot_does_not_lean_on_air(robots, normal):
    seiko = Retargeter(robots("valkyrie"))
    start = seiko.pose("left_hand")
    seiko.add_contact("left_hand", normal)
    assert not any(d.in_contact[2] for d in finish(seiko, "left_hand") + run(seiko, 1500))
    assert seiko.status.message("left_hand") == "left hand: contact refused: it touches nothing"
    assert np.linalg.norm(seiko.pose("left_hand").translation() - start.translation()) < 1e-3


@pytest.mark.slow
def test_a_sole_must_lie_flat_with_its_middle_on_its_surface(robots):
    robot = robots("valkyrie")
    start = Retargeter(robot).pose("left_foot").translation()
    step = Box("step", (0.4, 0.4, 0.1), (start[0] + 0.45, start[1], 0.05))
    cases = ([0, 0, 0.05], 0.6, Outcome.TILTED), ([0.247, 0, 0.115], 0.0, Outcome.OVERHANGS)
    for offset, roll, refusal in cases:
        seiko = Retargeter(robot, terrain=[step])
        seiko.remove_contact("left_foot")
        finish(seiko, "left_foot")
        for lift in ([0, 0, 0.2], np.add(offset, [0, 0, 0.1]), offset):
            seiko.set_target("left_foot", RigidTransform(RollPitchYaw(roll, 0, 0), start + lift))
            run(seiko, 1200)
        seiko.add_contact("left_foot")
        finish(seiko, "left_foot")
        assert seiko.status.outcome("left_foot") == refusal


@pytest.mark.parametrize(("x", "length"), [(0.25, 0.05), (0.33, 0.2)])
def test_a_sole_on_a_rung_or_an_edge_bears_on_that_part_alone(robots, x, length):
    bar = Box("bar", (length, 0.6, 0.04), (x, 0, 0.03))
    seiko = Retargeter(robots("g1"), Settings(period=0.004), terrain=[bar])
    seiko.remove_contact("right_foot")
    finish(seiko, "right_foot")
    for place in ([0.05, -0.12, 0.1], [0.25, -0.12, 0.1], [0.25, -0.12, 0.06]):
        seiko.set_target("right_foot", RigidTransform(place))
        run(seiko, 200)
    seiko.add_contact("right_foot")
    finish(seiko, "right_foot")
    seiko.push("right_foot", 250)
    for desired in run(seiko, 500)[100:]:
        wrench = desired.wrenches[1]
        assert abs(desired.effectors["position"][1, 0] - wrench[1] / wrench[5] - x) < length / 2
    assert wrench[5] > 200


def touching(robot, rpy_deg, toward):
    """Valkyrie with its right hand on a slab that lies 15 cm `toward` somewhere."""
    hand = Retargeter(robot).pose("right_hand").translation()
    slab = Box("slab", (0.3, 0.3, 0.02), tuple(hand + 0.15 * np.array(toward)), rpy_deg)
    seiko = Retargeter(robot, terrain=[slab])
    seiko.command.add_contact_on_touch("right_hand")
    seiko.set_target("right_hand", hand + 0.3 * np.array(toward))
    finish(seiko, "right_hand")
    return seiko, slab.pose.rotation().matrix()[:, 2]


@pytest.mark.parametrize(
    "rpy_deg, toward",
    [((0, -90, 0), (1, 0, 0)), ((0, 0, 0), (0.5, 0, -1)), ((10, -40, 0), (1, 0, -0.6))],
    ids=["wall", "table", "slope"],
)
@pytest.mark.slow
def test_a_hand_takes_its_normal_from_the_terrain_and_pushes_along_it(robots, rpy_deg, toward):
    seiko, normal = touching(robots("valkyrie"), rpy_deg, toward)
    np.testing.assert_allclose(seiko.desired.effectors["normal"][3], normal, atol=1e-9)
    seiko.push("right_hand", 40)
    assert run(seiko, 2000)[-1].wrenches[3, 3:] @ normal == pytest.approx(40, abs=0.5)


def test_a_wrong_normal_is_refused(robots):
    seiko = Retargeter(robots("anymal"))
    seiko.remove_contact("lf_foot")
    finish(seiko, "lf_foot")
    seiko.add_contact("lf_foot", [1, 0, 0])
    seiko.step()
    assert seiko.status.outcome("lf_foot") == Outcome.WRONG_NORMAL


@pytest.mark.slow
def test_the_posture_adapts_to_push_past_its_first_maximum(robots):
    seiko, _ = touching(robots("valkyrie"), (0, -90, 0), (1, 0, 0))
    first = seiko.max_normal_force("right_hand")
    seiko.push("right_hand", 5000)
    for _ in range(6):
        run(seiko, 1000)
        force = seiko.status.effectors["normal_force"][3]
        assert force <= seiko.max_normal_force("right_hand") + 0.1
    assert force > 1.2 * first and seiko.status.active_limits()


def test_a_tracking_error_is_no_touch_though_the_force_cannot_be_told(robots):
    robot = robots("g1")
    e, desired = robot.effector_index("left_hand"), Retargeter(robot).step()
    place, estimate = desired.effectors["position"][e], Estimate(robot)
    gap = 0.01 + robot.effectors[e].radius
    table = Box("table", (0.1, 0.1, 0.1), tuple((place - [0, 0, gap + 0.05]).tolist()))
    scheduler = Scheduler(resolve(robot).tuning, [table], desired, estimate, Plan(robot))
    estimate.head["ready"], estimate.effectors["force_error"] = 1, robot.weight
    scheduler.command.add_contact_on_touch("left_hand")
    for error, phase in ((0.005, Phase.SEEKING), (0.009, Phase.PROBING)):
        estimate.effectors["position"][e] = np.add(place, [0, 0, error])
        scheduler.step()
        assert scheduler.status.phase("left_hand") == phase
