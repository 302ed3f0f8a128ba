"""Reading captures, however their skeletons are named, measured and saved."""

import re
import sys

import bvhio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import InputError, scenario_from_data
from seiko_drake.operator.human.bvh import read_bvh
from seiko_drake.operator.human.capture import AXES, read_capture

NAMES = {
    "mixamo": lambda name: f"mixamorig:{name}",
    "3ds max": lambda name: "Bip01 " + re.sub("(L)eft|(R)ight", r"\1\2 ", name),
    "blender": lambda name: re.sub(r"(?:(L)eft|(R)ight)(.*)", r"\3.\1\2", name).replace(
        "Hand", "wrist"
    ),
    "daz": lambda name: name.replace("Left", "l").replace("Right", "r"),
    "asf": lambda name: name.replace("Left", "l").replace("Right", "r").lower(),
    "opaque": lambda name: f"骨{sum(map(ord, name))}",
}


@pytest.fixture(scope="module")
def text(take):
    return take("wave", "crouch", "walk", rate=10)


@pytest.fixture(scope="module")
def skeleton(text):
    return read_bvh(text, "take.bvh")


@pytest.fixture(scope="module")
def clean(skeleton):
    return read_capture(skeleton, "take.bvh")


def follow(folder, content, **keys):
    (folder / "take.bvh").write_bytes(content if isinstance(content, bytes) else content.encode())
    data = {"robot": "go2", "commands": [{"follow": "take.bvh", **keys}]}
    return scenario_from_data(data, folder=folder)


def renamed(text, rename):
    return re.sub(r"(?<=JOINT ).*|(?<=ROOT ).*", lambda name: rename(name[0]), text)


def in_own_frame(capture):
    """The parts' positions from the first pelvis, and in its axes."""
    R = Rotation.from_rotvec([0, 0, capture.headings[0]]).as_matrix()
    return (capture.positions - capture.positions[0, 3]) @ R


def test_it_says_what_it_guessed_and_keys_override_that(text, clean, tmp_path, capsys):
    scenario = follow(tmp_path, text)
    assert capsys.readouterr().err == (
        "take.bvh: Guessed unit: cm, up: y, limbs: {head: Head, left_hand: LeftHand, right_hand: "
        "RightHand, left_foot: LeftFoot, right_foot: RightFoot}. It starts facing z.\n"
    )
    assert clean.size == pytest.approx((1.65, 1.5, 0.36, 0.55), abs=0.09)
    assert clean.positions[:34, 1, 2].max() > 1.4 > clean.positions[:34, 0, 2].max()  # right waves
    again = scenario_from_data(scenario.data).commands[0].capture  # as a log holds it
    assert (again.positions == clean.positions).all() and not capsys.readouterr().err

    given = follow(tmp_path, text, unit=0.011, up="+Y", limbs={"head": "Spine"}).commands[0].capture
    assert given.positions[:, :2] == pytest.approx(1.1 * clean.positions[:, :2])
    assert (given.positions[:, 2, 2] < 1.2).all()
    assert given.guessed.startswith("Guessed limbs: {left_hand: ")


@pytest.mark.parametrize("order", ["ZXY", "ZYX", "XYZ", "YXZ"])
def test_the_joints_are_where_the_readers_own_kinematics_have_them(text, order, tmp_path):
    channels = " ".join(f"{axis}rotation" for axis in order)
    (path := tmp_path / "a.bvh").write_text(text.replace("Zrotation Xrotation Yrotation", channels))
    ours, root = read_bvh(path.read_text(), ""), bvhio.readAsHierarchy(str(path))
    for frame in (15, 50, 85):
        theirs = [joint.PositionWorld for joint, _, _ in root.loadPose(frame).layout()]
        assert ours.positions[frame, : len(theirs)] == pytest.approx(np.array(theirs), abs=0.01)


@pytest.mark.parametrize("style", NAMES)
def test_any_names_give_the_same_person(text, clean, style):
    capture = read_capture(read_bvh(renamed(text, NAMES[style]), ""), "")
    assert capture.positions == pytest.approx(clean.positions)
    assert NAMES[style]("LeftHand") in capture.guessed


@pytest.mark.parametrize("seed", range(12))
def test_any_axes_unit_and_heading_give_the_same_person(skeleton, clean, seed):
    random, up = np.random.default_rng(seed), AXES[seed % 6]
    unit, scale = [("m", 0.01), ("mm", 10), ("in", 1 / 2.54), ("0.0564", 1 / 5.64)][seed % 4]
    R = Rotation.align_vectors(np.vstack([np.eye(3), -np.eye(3)])[seed % 6], [0, 1, 0])[0]
    R = (R * Rotation.from_rotvec([0, random.uniform(-3, 3), 0])).as_matrix()
    mirror = [-1 if seed > 8 else 1, 1, 1]
    moved = scale * (skeleton.positions * mirror + random.normal(0, 300, 3)) @ R.T
    capture = read_capture(skeleton._replace(positions=moved), "")
    assert f"unit: {unit}, up: {up}," in capture.guessed
    assert ("mirrored" in capture.guessed) == (seed > 8)
    assert in_own_frame(capture) == pytest.approx(in_own_frame(clean), abs=1e-6)


def test_a_reference_root_twist_bones_and_a_calibration_frame_change_nothing(skeleton, clean):
    names, parents = ["Reference", *skeleton.names], [-1, *(k + 1 for k in skeleton.parents)]
    points = [0 * skeleton.positions[:, 0], *skeleton.positions.transpose(1, 0, 2)]
    for name in [name for name in names if re.search("ForeArm|Hand|tLeg|Foot", name)]:
        k = names.index(name)
        points.insert(k, (points[k] + points[parents[k]]) / 2)
        names.insert(k, f"{names[parents[k]]}Roll")
        parents = [*parents[: k + 1], k, *(parent + (parent >= k) for parent in parents[k + 1 :])]
    positions = np.stack(points, axis=1)
    positions = np.concatenate([positions[:1] + 80, positions])
    capture = read_capture(skeleton._replace(names=names, parents=parents, positions=positions), "")
    assert capture.positions == pytest.approx(clean.positions) and "calibration" in capture.guessed
    assert capture.size == pytest.approx(clean.size)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: f"# exportiert für Jörg\n\n{text}\n\n".encode("cp1252"),
        lambda text: text.replace("\n{", " {").replace("\nCHANNELS", " CHANNELS").lower(),
        lambda text: text.replace(".", ",").replace("Frames: ", "Frames:"),
    ],
)
def test_a_file_as_it_is_really_saved_gives_the_same_person(text, clean, save, tmp_path):
    assert (follow(tmp_path, save(text)).commands[0].capture.positions == clean.positions).all()


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda text: text[:-50], {}, r"line \d+: this frame has \d+ numbers, and the skeleton 48"),
        (lambda text: text[: text.rindex("\n", 0, -1)], {}, "says 110, but there are 109"),
        (lambda text: text[:600], {}, "no MOTION section"),
        (lambda text: text.replace("}\nMOTION", "MOTION"), {}, "the hierarchy is broken"),
        (lambda text: text.replace("Time: 0.1", "Time: 10.1"), {}, "seconds between two frames"),
        (lambda text: text.replace("\n0 ", "\nNaN ", 1), {}, "'NaN' is not a number"),
        (lambda text: text.replace("JOINT Spine", "ROOT Spine"), {}, "2 skeletons"),
        (lambda text: text.replace("Yrotation\n", "Wrotation\n"), {}, "'Wrotation' is not one"),
        (
            lambda text: text.replace("LeftLeg", "L_Wrist"),
            {},
            "'LeftHand' or 'L_Wrist'; add `limbs",
        ),
        (lambda text: text.replace("18 40 0", "18 40 0 0"), {}, "broken at 'OFFSET 18 40 0 0'"),
        (
            lambda text: renamed(text, NAMES["opaque"]).replace("0 -29 0", "0 -59 0", 1),
            {},
            "1 pairs of limbs, not two; add `limbs",
        ),
        (str, {"limbs": {"left_hand": "RightHand", "right_hand": "LeftHand"}}, "opposite sides"),
        (str, {"limbs": {"left_hand": "LeftHnad"}}, r"limbs\.left_hand: .*LeftHand"),
        (str, {"limbs": {"hand": "LeftHand"}}, "unknown limb"),
        (str, {"unit": "m"}, "the legs are 85 m long"),
        (str, {"up": "north"}, "unknown axis"),
        (str, {"scale": 2}, "goes with a CSV file only"),
    ],
)
def test_a_fault_is_named(text, spoil, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        follow(tmp_path, spoil(text), **keys)


def test_a_person_who_is_never_upright_needs_an_up(skeleton):
    tilted = skeleton.positions @ Rotation.from_rotvec([0, 0, 0.75]).as_matrix()
    with pytest.raises(InputError, match="up could be y or x; add `up: y`"):
        read_capture(skeleton._replace(positions=tilted), "")


def test_without_the_extra_the_message_says_how_to_install_it(text, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bvhio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[bvh\]"'):
        follow(tmp_path, text)
