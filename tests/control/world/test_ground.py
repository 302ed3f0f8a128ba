"""The exact geometry against a linear program, and against dense samples."""

import numpy as np
import pytest
from scipy.optimize import linprog

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.world import ground


def records(*boxes):
    """With fields as attributes, as a kernel has them."""
    return ground.solids(boxes).view(np.recarray)


def random_box(random):
    size = 10 ** random.uniform(-2.5, 0.3, 3)
    angles = random.uniform(-180, 180, 3) * (random.random(3) < 0.6)
    return Box(
        "box", tuple(size), tuple(random.uniform(-0.2, 0.2, 3) + np.eye(3)[2]), tuple(angles)
    )


def test_the_rise_of_any_box_in_any_patch_is_that_of_a_linear_program():
    random, met = np.random.default_rng(0), 0
    for k in range(200):
        box, normal = random_box(random), np.append(random.uniform(-0.3, 0.3, 2) * (k % 2), 1)
        centre = (0.0, 0.0, random.uniform(0, 1))
        patch = ground.rectangle(
            centre, normal / np.linalg.norm(normal), *random.uniform([-3, 0, 0], [3, 0.15, 0.1])
        )
        if k % 3 == 0:
            patch, normal = ground.swept(patch, random.uniform(-0.3, 0.3, 3)), np.eye(3)[2]
        # A point of the box, and one of the patch, which is the same from above.
        arms = box.pose.rotation().matrix() * box.size / 2
        offset = np.subtract(box.position, patch.centre)
        same = np.hstack([arms, -np.transpose(patch[2:])])[:2], -offset[:2]
        top, bottom = (
            linprog(np.append(cost, np.zeros(3)), None, None, *same, bounds=(-1, 1))
            for cost in (-normal @ arms, arms[2])
        )
        (entry,) = records(box)
        if not top.success:
            assert ground.rise_in(entry, patch, np.inf) == -np.inf
            continue
        met, underside = met + 1, box.position[2] + bottom.fun
        rise = ground.rise_in(entry, patch, underside + 1e-5)
        assert rise == pytest.approx(normal @ offset - top.fun, abs=1e-6)
        assert ground.rise_in(entry, patch, underside - 1e-5) == -np.inf
    assert 50 < met < 150


def test_the_surface_is_on_the_box_and_the_outline_never_too_far():
    random, over = np.random.default_rng(1), 0
    for _ in range(300):
        box, p = random_box(random), random.uniform(-0.15, 0.15, 3)
        height, normal = ground.surface_at(records(box), p, np.inf)
        if height > 0:
            over += 1
            excess = abs(box.pose.inverse() @ [*p[:2], height]) - np.divide(box.size, 2)
            axis = box.pose.rotation().matrix()[:, excess.argmax()]
            assert excess.max() == pytest.approx(0, abs=1e-9)
            assert normal == pytest.approx(axis * np.sign(axis[2]))
        distance = ground.outline_distance(records(box)[0], p)
        assert (distance < 0) == (height > 0)
        points = box.pose @ (random.uniform(-0.5, 0.5, (200, 3)) * box.size).T
        assert distance <= np.linalg.norm(points[:2].T - p[:2], axis=1).min()
    assert over > 20


@pytest.mark.parametrize(
    ("gap", "drop", "x", "supported"),
    [
        (0.0, 0.0, 0.0, True),
        (0.003, 0.0, 0.0, True),
        (0.02, 0.0, 0.0, False),
        (0.0, 0.004, 0.0, True),
        (0.0, 0.006, 0.0, False),
        (0.0, 0.0, 0.899, True),
        (0.0, 0.0, 0.901, False),
    ],
)
def test_two_thin_plates_share_a_sole_if_they_are_flush(gap, drop, x, supported):
    plates = records(
        Box("one", (1, 1, 0.001), (-0.5 - gap, 0, 0.2)),
        Box("two", (1, 1, 0.001), (0.5, 0, 0.2 - drop)),
    )
    sole = ground.rectangle((x, 0, 0.2005), ground.UP, 0.0, 0.1, 0.05)
    assert ground.is_supported(plates, sole, 0.005, 0.005) == supported
