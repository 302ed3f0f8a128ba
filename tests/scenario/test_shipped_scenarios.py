"""What holds for every shipped scenario. The tests of each behaviour run them to their ends."""

import pytest

from seiko_drake import Simulation, load_scenario
from seiko_drake.scenario import shipped_scenarios


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_scenarios())
def test_it_says_what_it_is_about_and_starts_cleanly(name, caplog):
    scenario = load_scenario(name)
    assert scenario.about and name.startswith(scenario.robot.name)
    assert not caplog.records
    log = Simulation(scenario).run(lambda t: True)
    summary = log.summary
    assert summary.ok and log.solved.all() and not summary.collisions, str(summary)
    assert summary.slip < 1e-3 and max(map(abs, summary.displacement["base"])) < 0.02
