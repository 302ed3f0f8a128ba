import numpy as np
import pytest

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.files.table import read_table
from seiko_drake.robot import load_robot
from seiko_drake.scenario.commands import CommandReader
from seiko_drake.scenario.motion import read_motion

CLEAN = "t,x,y,z\n10,0.1,0,1\n10.5,0.2,0.001,1\n12,0.5,-0.5,1\n"
FINE = "0,100,0,100\n500,200,1,100\n2000,500,-500,100\n"  # the same in ms, mm, mm and cm


@pytest.fixture
def read(tmp_path):
    def read(text, only="hand", encoding="utf-8"):
        (tmp_path / "m.csv").write_bytes(text.encode(encoding))
        return read_motion(read_table(tmp_path / "m.csv"), ["hand", "left_foot"], only)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n").replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", "  "), "utf-8"),
        (CLEAN.replace("0.001", "1E-3").replace("0.2", '"0.2"').replace("-", "\u2212"), "utf-8"),
        ("sep=,\nPrise de vue n° 3, café\n\n" + CLEAN.replace("\n", "\n,,,\n\n"), "cp1252"),
        (CLEAN.replace("t,x,y,z", "Time (s), X [m], Hand.Y, HAND Z,"), "utf-8"),
        (CLEAN.replace("z\n", "z,remarks,elbow_x\n").replace(",1\n", ",1,seen,3\n"), "utf-8"),
        (CLEAN.replace("t,x,y", "Time (sec),x [metres],Y (Meter)"), "utf-8"),
        (CLEAN.replace("z\n", "z\ns,m,m,m\n"), "utf-8"),
        (CLEAN.replace("z\n", "z,frame\n").replace("1,1\n", '1,1,"1,000"\n'), "utf-8"),
        ("Timestamp (ms),x (mm),y (mm),z (cm)\n" + FINE, "utf-8"),
        ("t,x,y,z\n\n[msec],(mm),Millimeters,cm\n" + FINE, "utf-8"),
        ("t,x_mm,y,z\n# ms, mm, mm, cm\n" + FINE, "utf-8"),
        ("t,x,y,z,note\nms,mm,mm,cm,text\n" + FINE.replace("\n", "\nms,mm,mm,cm,text\n"), "utf-8"),
        ("time [µs];x;y;z\n0;0,1;0;1,000\n5e5;0,2;0,001;1,000\n2e6;0,5;-0,5;1,000", "utf-8"),
        (CLEAN.replace("t,x", "# t,x") + "# the end\n", "utf-8"),
        (CLEAN.replace("10.5,", "t,x,y,z\n10.5,9,9,9\n10.5,"), "utf-8"),
        ("frame,t_ms,x_mm,y_mm,z_cm\n1,0,100,0,100\n2,500,200,1,100\n3,2000,500,-500,100", "utf-8"),
    ],
)
def test_an_untidy_file_reads_as_the_clean_one(read, text, encoding):
    times, positions, quaternions = read(text, encoding=encoding)
    assert times.tolist() == [0, 0.5, 2] and not quaternions
    expected = np.array([[0.1, 0, 1], [0.2, 0.001, 1], [0.5, -0.5, 1]])
    assert positions["hand"] == pytest.approx(expected)


def test_dropped_samples_are_bridged(read):
    header = (
        "t,hand_x,hand_y,hand_z,hand_qw,hand_qx,hand_qy,hand_qz,left_foot_x,left_foot_y,left_foot_z"
    )
    rows = ["0,0,0,0,2,0,0,0,,,", "1,NaN,7,7,0,0,0,0,1,2,3", "4,4,8,0,-1,0,0,-1,5,5,5"]
    _, positions, quaternions = read("\n".join([header, *rows]), None)
    assert positions["hand"][1] == pytest.approx([1, 2, 0])
    assert positions["left_foot"][0] == pytest.approx([1, 2, 3])
    half = np.radians(90 / 4) / 2
    assert np.abs(quaternions["hand"][1]) == pytest.approx([np.cos(half), 0, 0, np.sin(half)])


def test_angles_are_drakes_roll_pitch_yaw(read):
    from pydrake.math import RollPitchYaw

    _, _, quaternions = read("t,x,y,z,roll (deg),pitch_deg,Yaw [°]\n0,0,0,0,10,20,30")
    expected = RollPitchYaw(np.radians([10, 20, 30])).ToQuaternion().wxyz()
    assert quaternions["hand"][0] == pytest.approx(expected)
    _, _, quaternions = read(
        f"t,x,y,z,roll,pitch,yaw\ns,m,m,m,°,degrees,rad\n0,0,0,0,10,20,{np.pi / 6}"
    )
    assert quaternions["hand"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "text", ["t,x,y,z\n0,0,0,1.050", "t;x;y;z\n0;0;0;1,050", "t x y z\n0 0 0 1.050"]
)
def test_three_decimals_of_a_metre_are_no_thousands(read, text):
    assert read(text)[1]["hand"].tolist() == [[0, 0, 1.05]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(".", ","), "line 2: 5 values under 4 names; with decimal commas"),
        ("t;x;y;z\n0;1.234;0;0\n1;0,5;0;0", "line 3, column x: .*different decimal marks"),
        ('t,x_mm,y_mm,z_mm\n0,0,0,950\n1,0,0,"1,050"', "line 3, column z_mm: '1,050' may be 1050"),
        ("t;x;y;z\n0;0;0;950\n0.5;0;0;1.050", "line 3, column z: '1.050' may be 1050 or 1.0500"),
        ("t_ms\tx\ty\tz\n1,000\t0\t0\t1\n2,000\t0\t0\t1", "line 2, column t_ms: '1,000' may be"),
        ('t,x,y,z\n0,0,0,"1,050"', "line 2, column z: '1,050' may be"),
        ("t,x,y,z\ns,m,m,yard\n0,0,0,1", "line 2, column z: the unit is 'yard'; give one of"),
        ("t,x (m),y,z\ns,mm,m,m\n0,0,0,1", "line 2, column x_m: .*the header says m"),
        ("t,x,y,z_ms\n0,0,0,1", "'z' cannot be in ms"),
        ("t,x,x_m,y,z\n0,0,0,0,1", "two columns give x"),
        (CLEAN.replace("0.2", "0.2 m"), "line 3, column x: '0.2 m' is not a finite number"),
        (CLEAN.replace("0.2", "inf"), "line 3, column x"),
        (CLEAN.replace("12,", "9,"), "line 4: the time goes back"),
        (CLEAN.replace(",z", ",hnd_z"), "nearest is 'hand_z'"),
        (CLEAN.replace(",z", ",y"), "'y' is there twice"),
        ("t,x,y\n0,0,0", "add z"),
        ("t,x,y,z\n0,,,\n1,,,", "no row has"),
        ("t,x,y,z\n0,1,1,1\n0,,,", "no row has"),
        ("t,x,y,z\n", "no samples"),
        ("0,1,2,3\n1,1,2,3", "found no header"),
    ],
)
def test_a_wrong_file_is_named_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=f"m.csv.*{message}"):
        read(text)


@pytest.fixture(scope="module")
def follow():
    """`follow(points, ...)` is the targets that G1's left hand gets from those samples."""
    robot = load_robot("g1")

    def follow(points, names="xyz", before=(), **keys):
        columns = {"t": list(range(len(points)))} | dict(zip(names, points.T, strict=True))
        command = {"follow": columns, "effector": "left_hand"} | keys
        actions = CommandReader(robot, (), None, False).read(Node([*before, command]))
        return actions[-1].positions["left_hand"]

    return follow


WAVE = np.array([[0.3, 0.25, 0.8]]) + np.linspace(0, 1, 10)[:, None] * [0.04, 0, 0.1]


@pytest.mark.parametrize(
    "keys", [{}, {"scale": 0.8}, {"relative": True}, {"before": [{"walk_to": [1, 0]}]}]
)
@pytest.mark.parametrize(("unit", "metres"), [("mm", 0.001), ("cm", 0.01), ("in", 0.0254)])
def test_an_unmarked_unit_is_named_and_either_fix_works(follow, unit, metres, keys):
    with pytest.raises(InputError, match=f"left_hand .*`x_{unit}`.*`scale` by {metres}"):
        follow(WAVE / metres, **keys)
    right = pytest.approx(follow(WAVE, **keys))
    assert follow(WAVE / metres, [f"{axis}_{unit}" for axis in "xyz"], **keys) == right
    assert follow(WAVE / metres, **keys | {"scale": keys.get("scale", 1) * metres}) == right


def test_far_targets_in_metres_are_followed(follow):
    glitch = np.vstack([WAVE, [[999, 999, 999]]])
    assert follow(glitch)[-1, 0] == 999
    assert follow(WAVE * 1000, ["x_m", "y_m", "z_m"])[0, 0] == 300
    assert follow(WAVE + np.array([90, 0, 0]), before=[{"walk_to": [90, 0]}])[0, 0] == 90.3
    assert follow(WAVE + 500, relative=True) == pytest.approx(WAVE - WAVE[0])
    assert follow(WAVE + 500, offset=[-500] * 3) == pytest.approx(WAVE)


@pytest.mark.parametrize(("name", "step", "told"), [("t", 8, 1), ("t_s", 8, 0), ("t", 0.5, 0)])
def test_unmarked_milliseconds_are_named(read, caplog, name, step, told):
    read(f"{name},x,y,z\n" + "".join(f"{k * step},0,0,1\n" for k in range(30)))
    assert len(caplog.messages) == caplog.text.count("`t_ms`") == told
