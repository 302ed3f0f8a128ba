import pytest

from seiko_drake import scenario_from_data, simulate


@pytest.mark.slow
def test_a_request_that_changes_nothing_is_not_counted_as_a_switch():
    commands = [
        {"effector": "lf_foot", "contact": "add"},
        {"effector": "hand", "contact": "remove"},
        {"at": 0.2, "effector": "rf_foot", "contact": "remove", "may_be_refused": True},
        {"at": 0.3, "effector": "rf_foot", "contact": "add"},
    ]
    data = {"robot": "anymal", "commands": commands, "duration": 1.2}
    summary = simulate(scenario_from_data(data), log=False).summary
    assert [event.text for event in summary.events if event.kind != "requested"] == [
        "lf foot: stays in contact",
        "hand: stays free",
        "rf foot: stays in contact",
    ]
    assert "switches" not in str(summary)
