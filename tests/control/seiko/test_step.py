import numba
import numpy as np
import pytest

from seiko_drake import Retargeter, Settings
from seiko_drake.control.seiko import step
from seiko_drake.control.seiko.memory import NEAR_PAIRS
from seiko_drake.control.seiko.rows import FULL


@pytest.mark.parametrize(
    ("name", "preset", "equalities", "inequalities"),
    [
        ("valkyrie", "paper", 6 + 2 * 6, 2 * 18 + 26),
        ("go2", "paper", 6 + 4 * 3, 4 * 6 + 12),
        ("go2", "default", 6 + 4 * 3, 2 * 4 * 6 + 3 * 12 + NEAR_PAIRS),
    ],
)
def test_the_dry_run_counts_the_rows_of_the_method(robots, name, preset, equalities, inequalities):
    problem = Retargeter(robots(name), Settings.preset(preset))._seiko._problem()
    assert problem.row_counts == (equalities, inequalities)
    assert len(problem.qp.arrays.A) == equalities + inequalities


def test_assembling_changes_no_state_and_gives_the_same_qp_again(robots):
    """The dry run, which may come at any tick, relies on this."""
    retargeter = Retargeter(robots("anymal"))
    retargeter.set_target("hand", [2, 0, 1])
    retargeter.remove_contact("lf_foot")
    retargeter.command.set_load("hand", [0, 0, 0, 0, 0, -10])
    for _ in range(50):
        retargeter.step()
    seiko, seen = retargeter._seiko, []
    problem, before = seiko._problem(), np.concatenate(seiko.state)
    for _ in range(2):
        step.assemble(problem.tick, FULL)
        seen.append(np.concatenate([array.ravel() for array in problem.qp.arrays]))
    np.testing.assert_array_equal(np.concatenate(seiko.state), before)
    np.testing.assert_array_equal(*seen)


def test_a_constraint_that_changes_its_row_count_is_an_error(robots, monkeypatch):
    retargeter, assemble = Retargeter(robots("go2")), step.assemble
    monkeypatch.setattr(step, "assemble", lambda *args: (assemble(*args)[0], 1))
    with pytest.raises(RuntimeError, match="as many rows"):
        retargeter.step()


@pytest.mark.parametrize("name", ["g1", "anymal"])
def test_the_contacts_shares_add_up_to_the_wrench_at_the_centre_of_mass(robots, name):
    robot = robots(name)
    retargeter = Retargeter(robot)
    retargeter.remove_contact(robot.effectors[0].name)  # uneven loads, off the soles' middles
    for _ in range(300):
        retargeter.step()
    seiko, total = retargeter._seiko, np.zeros((6, 6))
    tick = seiko._problem().tick
    step.assemble(tick, FULL)
    read = numba.njit(lambda tick: tick.scratch.grasp_inverse.copy())  # only kernels see into it
    shares = read(tick).reshape(-1, 2, 3, 6)
    for contact, share in zip(seiko.desired.effectors, shares, strict=True):
        torque, force = contact["contact_rotation"] @ share
        arm = contact["position"] - seiko.desired.com
        total += np.vstack([torque + np.cross(arm, force, axis=0), force])
    np.testing.assert_allclose(total, np.eye(6), atol=1e-4)
