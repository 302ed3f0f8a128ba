"""A solver that goes wrong in the middle of a run is counted, and does not reach the robot."""

import numpy as np
import pytest
from pydrake.solvers import SolutionResult

from seiko_drake import Simulation, scenario_from_data
from seiko_drake.qp.backends import BACKENDS


@pytest.mark.parametrize("others_fail_too", [False, True])
@pytest.mark.slow
def test_forty_milliseconds_without_daqp(monkeypatch, others_fail_too):
    move = {"effector": "hand", "move_by": [0.1, 0, 0]}
    simulation = Simulation(scenario_from_data({"robot": "anymal", "commands": [move]}, name="x"))
    simulation.advance_to(0.3)
    with monkeypatch.context() as broken:
        nonsense = SolutionResult.kSolverSpecificError, np.full(100, np.nan)
        for name in BACKENDS if others_fail_too else ["daqp"]:
            broken.setattr(BACKENDS[name], "solve", lambda _: nonsense)
        simulation.advance_to(0.34)
    simulation.advance_to(1.8)
    log = simulation.finish()

    counts = log.summary.failed_solves, log.summary.fallbacks
    solves = 10 + 20  # of SEIKO and of the tracker
    assert counts == ((solves, 0) if others_fail_too else (0, solves))
    assert f"{counts[0]} failed, {counts[1]} saved" in str(log.summary)
    assert np.count_nonzero(~log.solved) == pytest.approx(10 * others_fail_too, abs=1)
    assert np.isfinite(log.tau_commanded).all() and not log.summary.fell
    moved = log.position_measured[-1, 4] - log.position_measured[0, 4]
    np.testing.assert_allclose(moved, move["move_by"], atol=0.005)
