"""The repairs that URDF and SDFormat files both need before Drake reads them."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from xml.etree.ElementTree import Element

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.losses import Losses

MOMENTS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
FLAT = "has a size that is not above zero, and is left out; give it one"
SPRING = "is a spring, which is not simulated; remove it"
CONTACT_TAGS = (
    *("contact", "contact_coefficients", "surface", "max_contacts"),
    *("drake:proximity_properties", "drake:compliance"),
)
"""Contact materials. The robot has its own, on its spheres."""

_log = logging.getLogger("seiko_drake")


@contextmanager
def naming(element: Element, losses: Losses) -> Iterator[str]:
    """Gives the place, such as "link 'trunk'", and puts it before any `ValueError`."""
    place = f"{element.tag} {element.get('name')!r}"
    try:
        yield place
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{losses.path}, {place}: {error}") from None


def possible_inertia(mass: float, entries: Sequence[float], where: str) -> Mapping[str, float]:
    """The six `MOMENTS`, with principal moments that a real body can have.

    Drake would put a ball of water in the place of an impossible inertia. This stays nearer.
    """
    if mass < 0:
        raise ValueError(f"its mass is {mass:g}; it must not be negative")
    if mass == 0:
        return dict.fromkeys(MOMENTS, 0.0)
    xx, xy, xz, yy, yz, zz = entries
    moments, axes = np.linalg.eigh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    if moments[0] > 1e-9 * moments[2] > 0 and moments[0] + moments[1] >= moments[2] * (1 + 1e-9):
        return dict(zip(MOMENTS, entries, strict=True))
    _log.info("the impossible rotational inertia of %s is raised", where)
    moments = np.maximum(moments, max(mass * 1e-6, moments[2] * 1e-6))
    moments[:2] += max(0.0, moments[2] * (1 + 1e-6) - moments[0] - moments[1]) / 2
    inertia = axes @ np.diag(moments) @ axes.T
    return dict(zip(MOMENTS, inertia[np.triu_indices(3)].tolist(), strict=True))


def check_names(links: Sequence[str], joints: Sequence[str], losses: Losses) -> None:
    for what, names in (("link", links), ("joint", joints)):
        if not all(names):
            raise InputError(f"{losses.path}: a {what} has no name; give it one")
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{losses.path}: two {what}s are named {twice!r}; rename one")
