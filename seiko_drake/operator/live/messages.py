"""What the operator is told, in the page and in the terminal."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seiko_drake.control.signals.limits import spoken
from seiko_drake.control.signals.status import Outcome, Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.live.driver import Driver, Notice
from seiko_drake.view.text import printable

Alert = tuple[str, str]
"""A sentence and its level: `alarm` for a stop or a refusal, `note` or `limit`."""

_LINGER = {"alarm": 0.0, "note": 0.0, "limit": 0.8}  # s, so that a limit that flickers can be read
_NOTICE_TIME, _REFUSAL_TIME = 3.0, 8.0  # s
_QUIET = 3.0  # s that an alert must be gone before the terminal has it again

_NOTICES = {
    Notice.STOPPED: "Stopped. Any order resumes.",
    Notice.LOST: "Stopped: a page was closed, or the gamepad unplugged. Any order resumes.",
    Notice.FROZEN: "Stopped: the gamepad's reading no longer changes. Let go of it.",
    Notice.HELD: "Stopped. Drive on from the page, or send resume.",
    Notice.SILENT: "Stopped: the driver fell silent. Any order resumes.",
    Notice.LEFT: "Stopped: the driver left, or its page lost the focus. Any order resumes.",
    Notice.NO_SERVER: "Stopped: the page's server has ended.",
    Notice.IN_CONTACT: "{} is in contact: R removes the contact",
    Notice.SWITCHING: "{} is switching: wait for it",
    Notice.NO_CONTACT: "{} cannot push: C or T adds a contact first",
    Notice.WALKING: "{} is walking: let the robot stand first",
    Notice.ALREADY_FREE: "{} is free already",
    Notice.NO_HANDS: "no hand is free to follow the body",
    Notice.OUT_OF_REACH: "{} cannot reach that place: go nearer",
    Notice.NO_SURFACE: "{} found no surface at that place",
}
_REFUSALS = Notice.OUT_OF_REACH, Notice.NO_SURFACE
_HINTS = {Outcome.NO_TOUCH: ". Move it nearer, or press T and drive it there"}


def print_now(text: str) -> None:
    print(text, flush=True)


def notice_text(notice: Notice, effector: str) -> str:
    return _NOTICES[notice].format(spoken(effector))


class Messenger:
    """Keeps the list of alerts, and passes each new message to `say` once."""

    def __init__(self, status: Status, say: Callable[[str], object]) -> None:
        self._status, self._say = status, say
        self._names = [effector.name for effector in status.robot.effectors]
        self._states: list[tuple[str, float]] = []
        self._changed_at = np.zeros(len(self._names))
        self._walk, self._walk_changed_at = (0.0, 0.0), 0.0
        self._seen: dict[str, tuple[str, float]] = {}

    def tell(self, t: float, driver: Driver, headlined: int | None = None) -> list[Alert]:
        """The alerts to show now, gravest first. A `headlined` effector's switch is shown apart."""
        self._status.vector[:] = driver.status.vector
        self._follow_states(t, driver)
        said = tuple(text for text, _ in self._states)
        for text, level in self._alerts(t, driver, headlined):
            if text not in self._seen and not text.startswith(said):
                self._say(printable(f"{t:7.1f} s  {text}"))
            self._seen[text] = level, t
        self._seen = {text: s for text, s in self._seen.items() if 0 <= t - s[1] < _QUIET}
        alerts = [(text, lv) for text, (lv, last) in self._seen.items() if t - last <= _LINGER[lv]]
        return sorted(alerts, key=lambda alert: list(_LINGER).index(alert[1]))

    def _follow_states(self, t: float, driver: Driver) -> None:
        status = self._status
        requests = status.effectors["request_id"].tolist()
        states = list(zip(map(status.message, self._names), requests, strict=True))
        # At the start, only the effectors that were already asked for something are news.
        before = self._states or [("" if request else text, 0.0) for text, request in states]
        for e, (new, old) in enumerate(zip(states, before, strict=True)):
            if driver.walks(e):  # its every step is no news
                states[e] = old
            # A refusal is news again when it answers a later request.
            elif new[0] != old[0] or (new != old and t - self._changed_at[e] > 1.0):
                self._changed_at[e] = t
                self._say(printable(f"{t:7.1f} s  {new[0]}"))
        self._states = states

    def _alerts(self, t: float, driver: Driver, headlined: int | None) -> list[Alert]:
        status, own, head = self._status, driver.own, driver.command.head[0]
        alerts = []
        if head["stop"]:
            alerts.append((_NOTICES[Notice(int(own["stop_cause"]))], "alarm"))
        if head["home"]:
            alerts.append(("Home: as near the nominal posture as the contacts allow", "note"))
        if notice := Notice(int(own["notice"])):
            level, time = (
                ("alarm", _REFUSAL_TIME) if notice in _REFUSALS else ("note", _NOTICE_TIME)
            )
            if t - own["noticed_at"] < time:
                alerts.append((notice_text(notice, self._names[int(own["notice_for"])]), level))
        for e, name in enumerate(self._names):
            outcome = status.outcome(name)
            if outcome.refused and t - self._changed_at[e] < _REFUSAL_TIME:
                alerts.append((status.message(name) + _HINTS.get(outcome, ""), "alarm"))
            elif outcome == Outcome.PENDING and e != headlined:
                alerts.append((status.message(name), "note"))
        walk = status.walking["outcome"][0], status.walking["request_id"][0]
        if walk != self._walk:
            self._walk, self._walk_changed_at = walk, t
        refused = status.walk_outcome.refused and t - self._walk_changed_at < _REFUSAL_TIME
        if refused or status.gait == Gait.CATCHING:
            alerts.append((status.walk_message(), "alarm"))
        alerts += [(fault, "alarm") for fault in status.sensor_faults()]
        if not status.solved:
            alerts.append(("No solver found a step: the last posture is held", "alarm"))
        return alerts + [(f"Limit: {limit}", "limit") for limit in status.active_limits()]
