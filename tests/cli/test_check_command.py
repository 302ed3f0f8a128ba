import pytest

from seiko_drake.cli.main import main
from seiko_drake.files import shipped
from seiko_drake.operator.live.page import viewer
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
        ("\neffectors:", '\njoint_limits: {"*Knee*": {effort: 5}}\neffectors:', "KneePitch needs"),
    ],
)
@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(("ankle", "status"), [(-0.4, 0), (0.5, 2)])
def test_the_view_shows_a_posture_even_if_it_is_wrong(capsys, tmp_path, monkeypatch, ankle, status):
    text = (shipped("models") / "g1.yaml").read_text()
    path = tmp_path / "g1.yaml"
    path.write_text(
        text.replace("left_ankle_pitch_joint: -0.4", f"left_ankle_pitch_joint: {ankle}")
    )
    shown = viewer.Viewer(port=0)
    meshcat = shown.meshcat
    monkeypatch.setattr(viewer, "Viewer", lambda port: shown)
    monkeypatch.setattr("builtins.input", lambda: "")
    assert main(["check", "--view", str(path)]) == status
    printed = capsys.readouterr()
    assert shown.url in printed.out and ("is tilted" in printed.err) == bool(status)
    for part in ("soles/1", "contact spheres/9", "link spheres/10", "frames/effectors/3/z"):
        assert meshcat.HasPath(f"/description/{part}")
