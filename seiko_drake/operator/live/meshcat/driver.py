"""From the intent read at Meshcat's page to a `Command`."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.status import Phase
from seiko_drake.operator.live.bindings import FIRST_SPEED, PUSH, ROLL, SPEEDS
from seiko_drake.operator.live.driver import PUSH_PACE, TURN, Driver, Notice, hands
from seiko_drake.operator.live.meshcat.input import Controls, Intent
from seiko_drake.robot import Robot

_LEAST_STOP = 0.25  # s: presses that were already on their way do not end a stop

_STOPS = {"lost": Notice.LOST, "frozen": Notice.FROZEN, "stop": Notice.STOPPED}
_REQUESTS = {"remove": Request.REMOVE, "add": Request.ADD, "on_touch": Request.ON_TOUCH}


class KeyDriver(Driver):
    """Gives the keys and the gamepad to one chosen effector, at one of `SPEEDS`."""

    def __init__(self, robot: Robot, settings: Settings, controls: Controls, period: float) -> None:
        layout = np.dtype([("selected", "f8"), ("speed", "f8"), ("controls", controls.layout)])
        super().__init__(robot, settings, period, layout)
        self._controls, self._held = controls, self.input["controls"]
        self.input["selected"], self.input["speed"] = max(hands(robot), default=0), FIRST_SPEED

    @property
    def selected(self) -> int:
        return int(self.input["selected"])

    @property
    def speed(self) -> float:
        return SPEEDS[int(self.input["speed"])]

    def step(self, t: float) -> None:
        if not self.status.head["ready"][0]:
            return
        intent = self._controls.read(t, self._held)
        self.begin_frame(t)
        if not (intent.actions or intent.rates.any() or intent.chosen is not None):
            return
        self._choose(intent)
        if cause := next((cause for key, cause in _STOPS.items() if key in intent.actions), None):
            self.stop(cause)
        elif self.command.head["stop"][0] and t < self.own["stopped_at"] + _LEAST_STOP:
            self._controls.let_go(self._held)
        elif "home" in intent.actions:
            self.home()
        else:
            e, rates = self.selected, self.speed * intent.rates
            for notice in (
                self._switch(intent),
                self.jog(e, rates[:ROLL], TURN * rates[ROLL:PUSH]),
                self.press(e, PUSH_PACE * self.robot.weight * rates[PUSH]),
            ):
                self.note(notice, e)

    def forget_all(self) -> None:
        super().forget_all()
        self._controls.let_go(self._held)

    def _choose(self, intent: Intent) -> None:
        choice, actions = self.input, intent.actions
        if intent.chosen is not None or "next" in actions:
            chosen = self.selected + 1 if intent.chosen is None else intent.chosen
            choice["selected"], self.own["notice"] = chosen % len(self.robot.effectors), Notice.NONE
            # What was meant for one effector must not move the next.
            self._controls.let_go(self._held)
            intent.rates[:] = 0.0
        change = ("faster" in actions) - ("slower" in actions)
        choice["speed"] = min(max(choice["speed"] + change, 0), len(SPEEDS) - 1)

    def _switch(self, intent: Intent) -> Notice | None:
        if "release" in intent.actions:
            return self._release()
        request = next((r for action, r in _REQUESTS.items() if action in intent.actions), None)
        return None if request is None else self.switch(self.selected, request)

    def _release(self) -> Notice | None:
        free = [e for e in hands(self.robot) if self.console.phase(e) == Phase.FREE]
        if not free:
            return Notice.NO_HANDS
        self.resume()
        self.command.effectors["mode"][free] = Mode.RELEASE.value
        return None
