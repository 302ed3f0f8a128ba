"""What is not terrain is refused by name, wherever `terrain=` is taken."""

import numpy as np
import pytest
from pydrake import geometry

import seiko_drake
from seiko_drake import Box, InputError, load_robot
from seiko_drake.control.contact.terrain import as_terrain

WALL = Box("wall", (0.1, 2, 2), (0.6, 0, 1))
ENTRIES = {
    **dict.fromkeys(["Retargeter", "Status", "SeikoStack", "OnboardStack", "StateEstimator"], ()),
    **dict.fromkeys(["ContactScheduler", "SeikoRetargeter"], ()),
    "ScriptedTeleop": ([],),
    "PageTeleop": (None,),
}
DRAKES = geometry.Box(0.1, 2, 2)


@pytest.fixture(scope="module")
def robot():
    return load_robot("go2")


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize(
    ("terrain", "message"),
    [
        ([WALL, DRAKES], r"terrain\[1\] must be a `seiko_drake.Box`, not a `pydrake.geometry.Box`"),
        ([{"size": [1, 1, 1]}], r"terrain\[0\] .* not a `dict`"),
        (DRAKES, "must be a list"),
        (WALL, "must be a list"),
        ({"wall": WALL}, "must be a list"),
        ("stairs.yaml", "must be a list"),
        (None, "must be a list"),
    ],
)
def test_a_wrong_type_is_named_at_once(robot, entry, terrain, message):
    with pytest.raises(InputError, match=message):
        getattr(seiko_drake, entry)(robot, *ENTRIES[entry], terrain=terrain)


def test_any_iterable_of_boxes_is_terrain():
    assert as_terrain(box for box in [WALL]) == as_terrain(np.array([WALL])) == (WALL,)


@pytest.mark.parametrize(
    "arguments",
    [
        (0.1, 2, 2),
        ("wall", DRAKES, (0, 0, 0)),
        ("wall", ("1", "1", "1"), (0, 0, 0)),
        ("wall", (1, 1, 1), (0, (0, 0), 0)),
        ("wall", (1, 1, 1), (0, 0, 0), (0, 0, 0), None),
    ],
)
def test_a_box_refuses_what_is_no_number(arguments):
    with pytest.raises(InputError, match="box "):
        Box(*arguments)
