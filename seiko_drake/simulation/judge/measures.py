"""Figures that are kept up chunk by chunk, so that they need no log."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seiko_drake.control.signals.limits import spoken
from seiko_drake.robot import Robot
from seiko_drake.scenario.model import Goal, ObjectGoal
from seiko_drake.simulation.recorder import Chunk

_LOADED = 0.02  # share of the weight from which a contact's slip and margins mean something
_FORCE_WINDOW = 0.2  # s


def _normal_force(chunk: Chunk) -> np.ndarray:
    return np.einsum(
        "nei,nei->ne", chunk.arrays["wrench_measured"][..., 3:], chunk.arrays["normal"]
    )


class Slip:
    """How far the material point of each loaded contact has slid since the contact was made."""

    def __init__(self, robot: Robot) -> None:
        self._names = [effector.name for effector in robot.effectors]
        self._largest = np.zeros(len(self._names))
        self._radius = np.array([effector.radius for effector in robot.effectors])[:, None]
        self._least_force = _LOADED * robot.weight
        self._slid = np.zeros((len(robot.effectors), 3))
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def update(self, chunk: Chunk) -> None:
        p, R, normal = chunk.arrays["position_measured"], chunk.rotations, chunk.arrays["normal"]
        p_last, R_last = self._last or (p[:1], R[:1])
        self._last = p[-1:].copy(), R[-1:].copy()
        # The point of the link that touches is -radius * normal from the effector.
        arm = -self._radius * normal
        arm_E = np.einsum("neji,nej->nei", np.concatenate([R_last, R[:-1]]), arm)
        step = np.diff(p, axis=0, prepend=p_last) + np.einsum("neij,nej->nei", R, arm_E) - arm
        step -= normal * np.einsum("nei,nei->ne", step, normal)[..., None]
        in_contact = chunk.arrays["in_contact"]
        step[~in_contact | (_normal_force(chunk) < self._least_force)] = 0.0
        slid = self._slid + step.cumsum(axis=0)
        # Each footfall counts by itself: take off all that came before the last time in the air.
        lifted = np.maximum.accumulate(np.where(in_contact, -1, np.arange(len(p))[:, None]), axis=0)
        slid -= np.take_along_axis(slid, lifted[..., None], axis=0) * (lifted >= 0)[..., None]
        self._largest = np.maximum(self._largest, np.linalg.norm(slid, axis=2).max(axis=0))
        self._slid = slid[-1]

    def largest(self) -> dict[str, float]:
        return dict(zip(self._names, self._largest.tolist(), strict=True))


class Tracking:
    """The RMS distance between SEIKO's and the simulated position of each free effector."""

    def __init__(self, robot: Robot) -> None:
        self._names = [effector.name for effector in robot.effectors]
        self._squares = np.zeros(len(self._names))
        self._counts = np.zeros(len(self._names))

    def update(self, chunk: Chunk) -> None:
        error = chunk.arrays["position_measured"] - chunk.arrays["position_desired"]
        free = ~chunk.arrays["in_contact"]
        self._squares += np.einsum("nei,nei,ne->e", error, error, free)
        self._counts += free.sum(axis=0)

    def rms(self) -> dict[str, float]:
        entries = zip(self._names, self._squares, self._counts, strict=True)
        return {name: float(np.sqrt(squares / count)) for name, squares, count in entries if count}


class EstimateError:
    """How far the estimated base is from the simulated one."""

    def __init__(self) -> None:
        self._position = self._squares = 0.0
        self._count = 0

    def update(self, chunk: Chunk) -> None:
        arrays = chunk.arrays
        self._position = float(
            np.linalg.norm(arrays["base_estimated"][-1, 4:] - arrays["q_measured"][-1, 4:7])
        )
        error = (arrays["base_velocity_estimated"] - arrays["base_velocity_measured"])[:, 3:]
        self._squares += float(np.sum(error**2))
        self._count += len(error)

    def figures(self) -> dict[str, float]:
        return {
            "position": self._position,
            "velocity": (self._squares / max(self._count, 1)) ** 0.5,
        }


class Margins:
    """The least share of each of the description's limits that was left."""

    def __init__(self, robot: Robot, q: str, tau: str, wrench: str) -> None:
        """The last three name the arrays that are judged."""
        self.least: dict[str, float] = {}
        self._robot = robot
        self._names = q, tau, wrench
        self._friction = np.array([max(effector.friction, 1e-9) for effector in robot.effectors])
        self._soles = np.array([effector.kind == "plane" for effector in robot.effectors])
        self._half_size = np.array([effector.half_size for effector in robot.effectors])
        self._bounded = np.isfinite(robot.upper - robot.lower) & (robot.upper > robot.lower)

    def update(self, chunk: Chunk) -> None:
        robot = self._robot
        q, tau, wrench = (chunk.arrays[name] for name in self._names)
        R_WC = chunk.arrays["contact_rotation"]
        torque, force = wrench[..., None, :3] @ R_WC, wrench[..., None, 3:] @ R_WC
        torque, force = torque[..., 0, :], force[..., 0, :]
        loaded = chunk.arrays["in_contact"] & (force[..., 2] > _LOADED * robot.weight)
        fz = np.where(loaded, force[..., 2], np.inf)[..., None]
        cop = np.abs(torque[:, self._soles][..., [1, 0]]) / fz[:, self._soles]
        lower, upper = robot.lower[self._bounded], robot.upper[self._bounded]
        used = {
            "sole": cop / self._half_size[self._soles],
            "friction": np.abs(force[..., :2]) / fz / self._friction[:, None],
            "torque": np.abs(tau) / robot.effort_limit,
            "joint": np.abs(2 * q[:, 7:][:, self._bounded] - lower - upper) / (upper - lower),
        }
        standing = ~chunk.arrays["walking"]  # the margins are a posture's: a gait uses them up
        for name, shares in used.items():
            judged = shares if name == "joint" else shares[standing]
            if judged.size:
                self.least[name] = min(self.least.get(name, 1.0), 1 - float(judged.max()))


class Travel:
    """Where the simulated effectors and the base went, and whether that meets the goals."""

    def __init__(self, robot: Robot, goals: Sequence[Goal | ObjectGoal]) -> None:
        self._names = [*(effector.name for effector in robot.effectors), "base"]
        self._goals = goals = [goal for goal in goals if isinstance(goal, Goal)]
        self._reached = [0.0] * len(goals)
        self._open = [np.zeros((2, 0))] * len(goals)  # the window and force of the latest rows
        self._start: np.ndarray | None = None
        self._end = np.zeros((len(self._names), 3))

    def update(self, chunk: Chunk) -> None:
        base = chunk.arrays["q_measured"][:, None, 4:7]
        p = np.concatenate([chunk.arrays["position_measured"], base], axis=1)
        if self._start is None:
            self._start = p[0].copy()
        p -= self._start
        self._end = p[-1]
        for k, goal in enumerate(self._goals):
            e = -1 if goal.effector is None else self._names.index(goal.effector)
            if way := goal.advance or goal.peak:
                along = p[:, e] @ way / np.linalg.norm(way)
                self._reached[k] = along[-1] if goal.advance else max(self._reached[k], along.max())
            elif goal.force is not None:
                self._reached[k] = max(self._reached[k], self._borne(k, chunk, e))
            else:
                self._reached[k] = chunk.arrays["in_contact"][-1, e]

    def _borne(self, k: int, chunk: Chunk, e: int) -> float:
        """The largest median of a window, so that the knock of a landing does not count."""
        windows = np.ceil(chunk.arrays["t"] / _FORCE_WINDOW - 1e-6)
        rows = np.hstack([self._open[k], [windows, _normal_force(chunk)[:, e]]])
        *whole, self._open[k] = np.split(rows, np.flatnonzero(np.diff(rows[0])) + 1, axis=1)
        return max((float(np.median(window[1])) for window in whole), default=0.0)

    def displacement(self) -> dict[str, list[float]]:
        return dict(zip(self._names, self._end.tolist(), strict=True))

    def missed(self) -> list[str]:
        missed = []
        for goal, reached, (_, last) in zip(self._goals, self._reached, self._open, strict=True):
            reached = max(reached, float(np.median(last))) if len(last) else reached
            name, way = spoken(goal.effector or "base"), goal.advance or goal.peak
            if way and not reached >= (length := np.linalg.norm(way)):
                verb = "ended" if goal.advance else "got"
                missed.append(f"{name} {verb} {reached:.3f} m along {list(way)}, not {length:.3f}")
            elif goal.force is not None and not reached >= goal.force:
                missed.append(f"{name} bore {reached:.1f} N at most, not {goal.force:g}")
            elif goal.in_contact is not None and reached != goal.in_contact:
                missed.append(f"{name} ended {'in' if reached else 'out of'} contact")
        return missed
