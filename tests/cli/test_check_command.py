import pytest

from seiko_drake.cli.main import main
from seiko_drake.files import shipped
from seiko_drake.robot import shipped_robots


@pytest.mark.parametrize("name", shipped_robots())
def test_every_shipped_robot_can_stand(capsys, name):
    assert main(["check", name]) == 0
    out = capsys.readouterr().out
    assert "It can stand" in out and "BROKEN" not in out


def test_it_reports_mass_freedom_and_every_margin(capsys):
    main(["check", "valkyrie", "--all"])
    out = capsys.readouterr().out
    assert "135.90 kg" in out and "32 DoF" in out and "centre of pressure at the toe" in out
    assert out.count("N·m") == out.count(" rad") == 26


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("half_size: [0.11, 0.07]", "half_size: [0.01, 0.07]", "change `posture`"),
        ("effectors:", 'joint_limits: {"*KneePitch": {effort: 5}}\neffectors:', "KneePitch needs"),
    ],
)
def test_it_says_what_to_change(capsys, tmp_path, old, new, advice):
    text = (shipped("models") / "valkyrie.yaml").read_text()
    assert old in text
    (tmp_path / "weak.yaml").write_text(text.replace(old, new))
    assert main(["check", str(tmp_path / "weak.yaml")]) == 1
    out = capsys.readouterr().out
    assert "CANNOT stand" in out and "BROKEN" in out and advice in out


def test_a_misspelt_robot_gives_2(capsys):
    assert main(["check", "valkirie"]) == 2
    assert "nearest is 'valkyrie'" in capsys.readouterr().err
