"""The simulated hand keeps up with its target, on realistic hardware."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize(
    ("name", "motion", "how", "most_lag"),
    [
        ("g1", "pitch", {}, 0.025),
        ("valkyrie", "z", {"walking": True}, 0.025),
        ("talos", "z", {"streamed": True}, 0.04),
    ],
)
def test_a_wave_of_one_hertz_is_followed(name, motion, how, most_lag):
    log, gain, lag, buzz = runpy.run_path(str(BENCHMARKS / "hands.py"))["follow"](
        name, motion, **how
    )
    assert gain == pytest.approx(1, abs=0.05) and 0 < lag < most_lag and buzz < 0.002
    assert log.summary.ok and not log.summary.collisions and not log.summary.catches
