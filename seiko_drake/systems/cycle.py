"""Where a tick of the tracker lies within SEIKO's longer period."""

from __future__ import annotations

from pydrake.systems.framework import Context

from seiko_drake.control.settings.settings import Settings


class Cycle:
    """The scheduler runs at its first tick, and SEIKO and the observer at its last.

    So a plan and an estimate wait less, and no tick has all the work. An event's offset would not
    do: rounding parts its times from the other systems', which costs a step and upsets the order.
    """

    def __init__(self, settings: Settings) -> None:
        self.tick = settings.tracking_period
        self.ticks = round(settings.retargeting_period / self.tick)

    def ends(self, context: Context) -> bool:
        return (round(context.get_time() / self.tick) + 1) % self.ticks == 0
