"""The operator at the page, or at the far end of its channel."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.status import Status
from seiko_drake.operator.live.messages import notice_text, print_now
from seiko_drake.operator.live.page.driver import OrderDriver
from seiko_drake.operator.live.page.orders import OrderReader
from seiko_drake.operator.live.page.page import OperatorPage
from seiko_drake.operator.live.page.state import StateWriter
from seiko_drake.robot import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch
from seiko_drake.view.system import input_period

_FRAMES_PER_STATE = 16


class PageTeleop(LeafSystem):
    """Drives a robot from an `OperatorPage`, and keeps its panel up to date.

    Inputs: `status` (a `Status`), and optionally `desired` (a `Desired`), without which the page
    has no margins, no largest push and a camera that stays put. Output: `command` (a `Command`),
    from discrete state that is updated about 250 times a second, every `period`. It asks for
    nothing until an order comes. Each order is read once, so advance one context only.

    It draws nothing: any visualizer can, in `page.meshcat`. `terrain` is what hands and feet are
    put on. Each message that the panel shows also goes to `say`.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        page: OperatorPage,
        settings: Settings | None = None,
        *,
        terrain: Sequence[Box] = (),
        say: Callable[[str], object] = print_now,
    ) -> None:
        super().__init__()
        settings, terrain = settings or Settings(), as_terrain(terrain)
        self.period = max(input_period(settings.period) / 4, settings.period)
        build = functools.partial(OrderDriver, robot, settings, self.period, terrain)
        self._driver = Scratch(self, build)
        self._status = self.DeclareVectorInputPort("status", Status.size(robot))
        self._desired = self.DeclareVectorInputPort("desired", Desired.size(robot))
        groups = [self.DeclareDiscreteState(vector) for vector in build().groups]
        self._clock = groups[-1]
        self.DeclareStateOutputPort("command", groups[0])
        # As late as it can be before the scheduler reads the port, so that an order waits least.
        late = settings.retargeting_period - settings.tracking_period
        self.DeclarePeriodicDiscreteUpdateEvent(self.period, late, weakly(self._update))
        self.DeclarePeriodicPublishEvent(
            _FRAMES_PER_STATE * self.period, 2 * self.period, self._publish
        )

        # What the page shows belongs to the page, not to a context.
        self._page, self._writer = page, StateWriter(robot, settings, terrain, say)
        page._channel.start(OrderReader(robot, terrain))

    def _load(self, context: Context) -> OrderDriver:
        driver = self._driver.get(context)
        driver.status.vector[:] = self._status.Eval(context)
        self._driver.load(context, driver.groups)
        return driver

    def _update(self, context: Context, state: DiscreteValues) -> None:
        t, channel = context.get_time() + 1e-9, self._page._channel
        due, stopped_until = context.get_discrete_state(self._clock).value().tolist()
        self._page._poll()
        if t < due and not channel.has_news:
            return
        driver = self._load(context)
        if not driver.status.head["ready"][0]:
            return
        driver.begin_frame(context.get_time())
        for action, sender, _ in channel.take(only_stops=t < stopped_until):
            notice, effector = driver.obey(action), getattr(action, "effector", "")
            channel.answer(sender, notice_text(notice, effector) if notice else None)
        driver.end_frame()
        self._driver.store(state, driver.groups)

    def _publish(self, context: Context) -> None:
        driver = self._load(context)
        if driver.status.head["ready"][0]:
            if self._desired.HasValue(context):
                self._writer.desired.vector[:] = self._desired.Eval(context)
            self._page._show(self._writer.write(context.get_time(), driver))
