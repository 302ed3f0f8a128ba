"""Watching a run for falls, switches and limits."""

from __future__ import annotations

import math

import numpy as np

from seiko_drake.control.signals.command import Request
from seiko_drake.control.signals.limits import describe_limits, spoken
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.log.summary import Event
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.recorder import Chunk

# A crouch or a lean is SEIKO's own posture, so a fall is judged against that posture.
_FALL_ANGLE = 0.6  # rad
_FALL_DISTANCE = 0.4  # share of the robot's height
_FALL_SINK = 0.25  # the same, downward

_LIMIT_PERIOD = 0.05  # s between two looks at the limits

_REQUESTS = {
    Request.ADD: "add the contact",
    Request.REMOVE: "remove the contact",
    Request.ON_TOUCH: "add the contact on touch",
    Request.CANCEL: "cancel the switch",
    Request.GRASP: "grasp",
    Request.HOLD: "hold",
}


def find_fall(scenario: Scenario, t: np.ndarray, rows: np.ndarray) -> str:
    """When and how the simulated base left SEIKO's, or "". The rows are `Recorder`'s."""
    q_desired, height = rows["desired"]["q"], scenario.robot.height
    q = rows["state"][:, : q_desired.shape[1]]
    cosine = np.abs(np.einsum("ni,ni->n", q[:, :4], q_desired[:, :4]))
    cosine /= np.sqrt(np.einsum("ni,ni->n", q[:, :4], q[:, :4]))
    away = q[:, 4:7] - q_desired[:, 4:7]
    if scenario.hardware.sensing == "onboard":  # the drift of a long walk is no fall
        away[:, :2] = rows["estimated_state"][:, 4:6] - q_desired[:, 4:6]
    signs = {
        "the simulation diverged": ~np.isfinite(q).all(axis=1),
        "its base tipped over": cosine < math.cos(_FALL_ANGLE / 2),
        "its base sank": away[:, 2] < -_FALL_SINK * height,
        "its base left its place": (away * away).sum(axis=1) > (_FALL_DISTANCE * height) ** 2,
    }
    seen = [(int(sign.argmax()), how) for how, sign in signs.items() if sign.any()]
    return f"at {t[min(seen)[0]]:.2f} s: {min(seen)[1]}" if seen else ""


def fall_sign(pose: list[float], desired: list[float], height: float) -> str:
    """As `find_fall`, for one tick's poses of the base: a unit quaternion, then the position."""
    if abs(sum(a * b for a, b in zip(pose[:4], desired, strict=False))) < math.cos(_FALL_ANGLE / 2):
        return "its base tipped over"
    if pose[6] - desired[6] < -_FALL_SINK * height:
        return "its base sank"
    far = math.dist(pose[4:], desired[4:]) > _FALL_DISTANCE * height
    return "its base left its place" if far else ""


class StatusWatch:
    """Reads the switches and the limits off the status."""

    def __init__(self, scenario: Scenario) -> None:
        self.events: list[Event] = []
        self.limits_met: dict[str, float] = {}
        self.status = Status(scenario.robot, terrain=scenario.terrain)
        """The latest."""
        self._limits_seen: set[bytes] = set()
        self._limits_due = 0
        self._has_held = [False] * len(scenario.robot.effectors)
        self._record = self.status.vector.view(Status.layout(scenario.robot))
        self._was_in_contact = [effector.in_contact for effector in scenario.robot.effectors]

    def update(self, chunk: Chunk) -> None:
        t, rows = chunk.arrays["t"], chunk.status
        new, asked = (
            np.diff(rows["effectors"][key], axis=0, prepend=self.status.effectors[key][None]) != 0
            for key in ("outcome", "request_id")
        )
        for row, e in np.argwhere(new | asked):
            self._record[0] = rows[row]
            self._note_switch(
                float(t[row]), e, bool(asked[row, e]), self._in_contact(rows[:row], e)
            )
        for e, phase in enumerate(rows["effectors"]["phase"][-1].tolist()):
            held = phase == Phase.CONTACT
            self._was_in_contact[e] = held or (phase >= Phase.LOADING and self._in_contact(rows, e))
        self._record[0] = rows[-1]
        self._note_limits(t, rows["limits"])

    def _note_limits(self, t: np.ndarray, limits: np.ndarray) -> None:
        periods = int(t[-1] / _LIMIT_PERIOD + 1e-6) + 1
        due = np.arange(max(self._limits_due, int(t[0] / _LIMIT_PERIOD)), periods) * _LIMIT_PERIOD
        self._limits_due = periods
        for row in t.searchsorted(due - 1e-6).tolist():
            if (key := limits[row].tobytes()) not in self._limits_seen:
                self._limits_seen.add(key)
                for limit in describe_limits(self.status.robot, limits[row], self.status.terrain):
                    self.limits_met.setdefault(limit, float(t[row]))

    def _in_contact(self, rows: np.ndarray, e: int) -> bool:
        """Whether the effector was a contact, when it last was neither loading nor unloading."""
        phases = rows["effectors"]["phase"][:, e]
        steady = phases[(phases < Phase.LOADING) | (phases == Phase.CONTACT)]
        return bool(steady[-1] == Phase.CONTACT) if len(steady) else self._was_in_contact[e]

    def _note_switch(self, t: float, e: int, asked: bool, was_in_contact: bool) -> None:
        status, name = self.status, self.status.robot.effectors[e].name
        request, outcome = Request(int(status.effectors["request"][e])), status.outcome(name)
        if asked and request:
            text = f"{spoken(name)}: asked to {_REQUESTS[request]}"
            self.events.append(Event(t, name, "requested", text))
        if outcome.refused:
            self._has_held[e] &= bool(status.holding(name))
            self.events.append(Event(t, name, "refused", status.message(name)))
        elif outcome == Outcome.CANCELLED:
            self.events.append(Event(t, name, "cancelled", status.message(name)))
        elif outcome == Outcome.DONE and request != Request.CANCEL:
            in_contact = status.phase(name) >= Phase.LOADING
            kind = "added" if in_contact else "removed"
            text = f"contact {kind}"
            if status.holding(name) or self._has_held[e]:
                self._has_held[e] = holds = bool(status.holding(name))
                kind, text = ("added", "holds") if holds else ("removed", "has let go")
            elif in_contact == was_in_contact:
                kind, text = "unchanged", "stays in contact" if in_contact else "stays free"
            self.events.append(Event(t, name, kind, f"{spoken(name)}: {text}"))
