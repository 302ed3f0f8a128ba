"""What the operator is told, in the page and in the terminal."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.limits import describe_limits, spoken
from seiko_drake.control.signals.status import Outcome, Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.operator.live.driver import Driver, Notice
from seiko_drake.operator.live.limits import LimitWords
from seiko_drake.operator.live.refusals import LONGEST, Refusal
from seiko_drake.view.text import printable

Alert = tuple[str, str]
"""A sentence and its level: `alarm` for a stop or a refusal, `note` or `limit`."""

_LINGER = {"alarm": 0.0, "note": 0.0, "limit": 0.8}  # s, so that a limit that flickers can be read
_NOTICE_TIME = 3.0  # s
_QUIET = 3.0  # s that an alert must be gone before the terminal has it again

_NOTICES = {
    Notice.HELD: "Stopped. Drive on from the page, or send resume.",
    Notice.SILENT: "Stopped: the driver fell silent. Any order resumes.",
    Notice.LEFT: "Stopped: the driver left, or its page lost the focus. Any order resumes.",
    Notice.NO_SERVER: "Stopped: the page's server has ended.",
    Notice.IN_CONTACT: "{} is in contact: R removes the contact",
    Notice.SWITCHING: "{} is switching: wait for it",
    Notice.NO_CONTACT: "{} cannot push: C or T adds a contact first",
    Notice.WALKING: "{} is walking: let the robot stand first",
    Notice.NO_HAND: "No hand is free to reach for that",
    Notice.NOT_STANDING: "Let the robot stand before it reaches for that",
    Notice.ON_THEIR_WAY: "Let the hands arrive before they hold",
    Notice.ALREADY_FREE: "{} is free already",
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
        self.words = LimitWords(status.robot, status.terrain)
        self.refusals, self.walk_refusal = list(map(Refusal, range(len(self._names)))), Refusal()
        self.messages: list[str] = []
        """Each effector's name and state, with the reason if its last request came to nothing."""
        self.headline = ""
        """What holds the robot back most, in a plain sentence."""
        self._sentences: dict[str, tuple[int, float]] = {}  # each one's rank, and when it was true
        self._states: list[tuple[str, float]] = []
        self._changed_at = np.zeros(len(self._names))
        self._seen: dict[str, tuple[str, float]] = {}

    def tell(self, t: float, driver: Driver, desired: Desired) -> list[Alert]:
        """The alerts to show now, gravest first."""
        self._status.vector[:] = driver.status.vector
        self._follow_states(t, driver)
        self._follow_refusals(t, driver)
        said = tuple(text for text, _ in self._states)
        limits = sorted((one for one in self._status.limits if one["kind"]), key=self.words.rank)
        entries = [(f"Limit: {self.words.entry(limit)}", "limit") for limit in limits]
        for text, level in self._alerts(t, driver) + entries:
            if text not in self._seen and not text.startswith(said):
                self._say(printable(f"{t:7.1f} s  {text}"))
            self._seen[text] = level, t
        self._seen = {text: s for text, s in self._seen.items() if 0 <= t - s[1] < _QUIET}
        alerts = [(text, lv) for text, (lv, last) in self._seen.items() if t - last <= _LINGER[lv]]
        self._follow_headline(t, limits, desired)
        return sorted(alerts, key=lambda alert: list(_LINGER).index(alert[1]))

    def _message(self, e: int) -> str:
        status, text = self._status, self._status.message(self._names[e])
        if status.effectors["outcome"][e] == Outcome.CANNOT_UNLOAD.value:
            for limit in describe_limits(status.robot, status.blockers[[e]], status.terrain):
                text = text.replace(limit, self.words.entry(status.blockers[e]))
        return text

    def _follow_headline(self, t: float, limits: list[np.void], desired: Desired) -> None:
        """Of the gravest, the oldest stays, so that limits which take turns can be read."""
        for limit in limits:
            if (rank := self.words.rank(limit)) == self.words.rank(limits[0]):
                self._sentences[self.words.sentence(limit, desired)] = rank, t
        self._sentences = true = {
            text: (rank, last)
            for text, (rank, last) in self._sentences.items()
            if 0 <= t - last <= _LINGER["limit"]
        }
        self.headline = min(true, key=lambda text: true[text][0], default="")

    def _follow_states(self, t: float, driver: Driver) -> None:
        requests = self._status.effectors["request_id"].tolist()
        self.messages = list(map(self._message, range(len(requests))))
        states = list(zip(self.messages, requests, strict=True))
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

    def _follow_refusals(self, t: float, driver: Driver) -> None:
        status = self._status
        answers = status.effectors[["outcome", "request_id"]].tolist()
        for refusal, answer in zip(self.refusals, answers, strict=True):
            refusal.follow(t, driver, Outcome(int(answer[0])).refused, answer)
        # While a walk that was cut short comes to a stand, its refusal counts as new.
        refused = status.walk_outcome.refused
        answer = status.walking[["outcome", "request_id"]].tolist()[0]
        self.walk_refusal.follow(t, driver, refused, (*answer, status.gait and t))

    def _alerts(self, t: float, driver: Driver) -> list[Alert]:
        status, own, head = self._status, driver.own, driver.command.head[0]
        alerts = []
        if head["stop"]:
            alerts.append((_NOTICES[Notice(int(own["stop_cause"]))], "alarm"))
        if head["home"]:
            alerts.append(("Home: as near the nominal posture as the contacts allow", "note"))
        if notice := Notice(int(own["notice"])):
            e = int(own["notice_for"])
            level, time = ("alarm", LONGEST) if notice in _REFUSALS else ("note", _NOTICE_TIME)
            if t - own["noticed_at"] < time and driver.applies(notice, e):
                alerts.append((notice_text(notice, self._names[e]), level))
        for e, name in enumerate(self._names):
            outcome = status.outcome(name)
            if self.refusals[e].stands:
                alerts.append((self.messages[e] + _HINTS.get(outcome, ""), "alarm"))
            elif outcome == Outcome.PENDING:
                alerts.append((self.messages[e], "note"))
        if self.walk_refusal.stands or status.gait == Gait.CATCHING:
            alerts.append((status.walk_message(), "alarm"))
        alerts += [(fault, "alarm") for fault in status.sensor_faults()]
        if not status.solved:
            alerts.append(("No solver found a step: the last posture is held", "alarm"))
        return alerts
