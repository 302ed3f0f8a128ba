"""What the plots show, computed from a log alone. NaN stands where a quantity has no meaning."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from seiko_drake.control.signals.limits import spoken
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.log.file import Log
from seiko_drake.robot import Robot, robot_from_description
from seiko_drake.view.text import printable

_LOADED = 0.01  # share of the weight below which a ratio of forces is noise
_BLOCK = 2048  # rows, which fit in the processor's cache


@dataclass(frozen=True)
class Contact:
    """An effector of a log, with the limits that the run had."""

    index: int
    name: str
    label: str
    friction: float
    max_force: float
    half_size: tuple[float, ...] | None
    """Of a sole."""


def contacts(log: Log) -> list[Contact]:
    meta = Node(log.meta, "the log", "meta")
    found = []
    for index, entry in enumerate(meta["effectors"].elements()):
        name = entry["name"].text()
        own = meta.get("settings", {}).get("effectors", {}).get(name, {})
        friction, max_force = (
            own.get(key, entry.get(key, 0.0).value).number() for key in ("friction", "max_force")
        )
        half_size = entry["half_size"].vector(2) if entry.get("kind").value == "plane" else None
        found.append(Contact(index, name, printable(spoken(name)), friction, max_force, half_size))
    return found


def setting(log: Log, key: str, default: float = 0.0) -> float:
    return Node(log.meta, "the log", "meta").get("settings", {}).get(key, default).number()


def periods(log: Log) -> tuple[float, ...]:
    """SEIKO's and the tracker's, s. A log that does not tell had one period for both."""
    both = [setting(log, "period", 0.001)] * 2
    return Node(log.meta, "the log", "meta").get("periods", both).vector(2)


def logged_robot(log: Log) -> Robot:
    """The log's robot, built again. Raises `InputError` if its files are gone or have changed."""
    robot = robot_from_description(Node(log.meta, "the log", "meta")["description"].value)
    names = [effector["name"] for effector in log.meta["effectors"]]
    if list(robot.joints) != log.meta["joints"] or [e.name for e in robot.effectors] != names:
        raise InputError("the robot's files have changed since the log was written")
    return robot


def contact_wrench(log: Log, wrenches: np.ndarray, e: int) -> np.ndarray:
    """(N, 6): torque then force in the contact's frame, whose z is the normal."""
    wrench = np.empty((2, 3, len(wrenches)))
    for first in range(0, len(wrenches), _BLOCK):  # with time as the last axis, NumPy is quickest
        rows = slice(first, first + _BLOCK)
        w, R_WC = wrenches[rows, e].T.copy(), log.contact_rotation[rows, e].T.copy()
        wrench[..., rows] = np.einsum("kin,jin->kjn", w.reshape(2, 3, -1), R_WC)
    wrench[..., ~(log.in_contact[:, e] > 0)] = np.nan
    return wrench.reshape(6, -1).T


def normal_force(log: Log, wrenches: np.ndarray, e: int) -> np.ndarray:
    """(N,), N. Zero out of contact."""
    force = np.einsum("ni,ni->n", wrenches[:, e, 3:], log.contact_rotation[:, e, :, 2])
    return np.nan_to_num(force * (log.in_contact[:, e] > 0))


def _loaded(log: Log, force: np.ndarray) -> np.ndarray:
    weight = log.wrench_desired[:1, :, 5].sum()
    return np.where(force > _LOADED * weight, force, np.nan)


def friction_ratio(log: Log, wrenches: np.ndarray, e: int) -> np.ndarray:
    """(N,): max(|fx|, |fy|) / fz, which the friction pyramid keeps below μ."""
    wrench = contact_wrench(log, wrenches, e)
    return abs(wrench[:, 3:5]).max(axis=1) / _loaded(log, wrench[:, 5])


def center_of_pressure(log: Log, wrenches: np.ndarray, e: int) -> np.ndarray:
    """(N, 2), m: toward the toe and to the left, from the centre of the sole."""
    wrench = contact_wrench(log, wrenches, e)
    return wrench[:, [1, 0]] * (-1, 1) / _loaded(log, wrench[:, 5])[:, None]


def overall_center_of_pressure(log: Log, wrenches: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(N, 2), m: the point of the plane z = 0 about which the contacts have no tipping moment."""
    bearing = wrenches * (log.in_contact[..., None] > 0)
    moment = (bearing[..., :3] + np.cross(positions, bearing[..., 3:])).sum(axis=1)
    return moment[:, [1, 0]] * (-1, 1) / _loaded(log, bearing[..., 5].sum(axis=1))[:, None]
