"""Who drives, and which of the clients' messages count. There is no socket and no clock here."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.operator.live.driver import Notice
from seiko_drake.operator.live.page.orders import Click, Halt, Held, Jog, OrderReader, Sample
from seiko_drake.operator.script.commands import Action, Stop, Walk

SILENCE = 0.5
"""s without a message from the driver, after which the robot stops."""
LAPSE = 0.3
"""s for which a held motion lasts, unless it is renewed."""
STALE = 2.0
"""s after which an order that nobody has read is no longer obeyed."""

_LONGEST_ID = 64  # characters


class Sender(NamedTuple):
    """Where the answer to a message goes."""

    client: int
    id: Any = None


class Order(NamedTuple):
    action: Action
    sender: Sender | None = None
    sent: float = 0.0


class Channel:
    """Lets one client drive at a time. Times are seconds of one clock, and never go back.

    A client drives from its first good order until it leaves or falls silent, or anyone stops.
    """

    def __init__(self, send: Callable[[int, dict[str, Any]], object]) -> None:
        """`send(client, reply)` delivers an answer."""
        self.reader: OrderReader | None = None
        self.driver: int | None = None
        self.clicks: dict[str, int] = {}
        """For each of the host's buttons."""
        self.open_buttons: set[str] = set()
        """Those that a client may press while another drives."""
        self.silence, self.lapse, self.stale = SILENCE, LAPSE, STALE
        self._send = send
        self._heard = 0.0
        self.needs_resume = False
        """After an ordered stop, which a stream of poses must not undo."""
        self.last_stop: dict[str, int] | None = None
        """The `number` of ordered stops so far, and the `client` that gave the last."""
        self._ended = ""
        self._held, self._held_at = Held(), 0.0
        self._obeyed = self._held  # what `take` has set going
        self._sampled_at = math.inf  # of the last sample, while a person is followed
        self._halted = False  # by no order. A person's samples keep coming, and must not end that
        self._stops: list[Order] = []
        self._orders: list[Order] = []  # all later than the stops

    def start(self, reader: OrderReader) -> None:
        """Begins with another robot. Nothing that was meant for the last one counts."""
        self._drop_orders("another drive has begun")
        self.reader, self.driver, self.needs_resume, self._stops = reader, None, False, []
        self._ended, self._held = "", Held()
        self._obeyed = self._held
        self._halted, self._sampled_at = self._sampled_at < math.inf, math.inf

    def end(self, why: str) -> None:
        """Until the next start, only the host's buttons count. Orders are refused with `why`."""
        self._drop_orders(why)
        self._ended, self.driver, self._held = why, None, Held()

    def receive(self, client: int, text: str, sent: float, now: float) -> None:
        """Takes a message that reached the server at the time `sent`."""
        self.watch(sent)
        if client == self.driver:
            self._heard = sent
        sender = Sender(client)
        try:
            message = _decode(text)
            sender = Sender(client, _identifier(message.pop("id", None)))
            if not message:
                self.answer(sender)
            elif self.reader is None:
                raise InputError("no robot is connected to this page yet")
            else:
                self._accept(self.reader.read(message), sender, sent, now)
        except InputError as error:
            self.answer(sender, str(error))

    def watch(self, now: float) -> None:
        """Ends what is no longer renewed, stops if the driver is silent, and drops stale orders."""
        if self._held.motions and now - self._held_at > self.lapse:
            self._held = Held()
        if now - self._sampled_at > self.lapse:
            self._sampled_at = math.inf
            self._orders.append(Order(Sample(), None, now))
        if self.driver is not None and now - self._heard > self.silence:
            self.halt(Notice.SILENT)
        if self._orders and now - self._orders[0].sent > self.stale:
            gone = [
                Order(Sample(), None, now) for order in self._orders if order.action == Sample()
            ]
            self._drop_orders("the robot was not running")
            self._orders = gone

    def part(self, client: int) -> None:
        if client == self.driver:
            self.halt(Notice.LEFT)

    def halt(self, cause: Notice) -> None:
        self._stop(Order(Halt(cause=cause)))
        self._halted = True

    @property
    def has_news(self) -> bool:
        """Whether `take` may have anything to give."""
        return bool(self._orders or self._stops) or self._held is not self._obeyed

    def take(self, only_stops: bool = False) -> list[Order]:
        """The orders for one frame. A stop has a frame to itself, so that the stack sees it."""
        if self._stops or only_stops:
            orders, self._stops = self._stops, []
            return orders
        orders, self._orders = self._orders, []
        if self._held is self._obeyed:
            return orders
        # An end is worked out here, from what is held, so there is no message for it to miss.
        going = [_end_of(motion) for motion in self._held.motions]
        ends = [end for end in map(_end_of, self._obeyed.motions) if end not in going]
        self._obeyed = self._held
        return [*map(Order, ends), *orders, *map(Order, self._held.motions)]

    def answer(self, sender: Sender | None, error: str | None = None) -> None:
        """An error is always answered, and a success if the message had an `id`."""
        if sender is None or (error is None and sender.id is None):
            return
        reply: dict[str, Any] = {"ok": True} if error is None else {"error": error}
        if sender.id is not None:
            reply["id"] = sender.id
        self._send(sender.client, reply | {"client": sender.client})

    def _accept(self, action: Action, sender: Sender, sent: float, now: float) -> None:
        if isinstance(action, Halt):
            self.part(sender.client)
            self.answer(sender)
        elif isinstance(action, Stop) and action.active:
            self._stop(Order(action, sender))
            self.needs_resume = True
            number = self.last_stop["number"] + 1 if self.last_stop else 1
            self.last_stop = {"number": number, "client": sender.client}
        elif action == Held():  # a heartbeat too: it claims nothing, and is never refused
            if sender.client == self.driver and self._held.motions:
                self._held = Held()
            self.answer(sender)
        elif now - sent > self.stale:
            raise InputError("dropped: the robot was not running")
        elif self.driver not in (None, sender.client) and not (
            isinstance(action, Click) and action.button in self.open_buttons
        ):
            raise InputError("another client is driving; wait for it to leave, or stop the robot")
        elif isinstance(action, Click):
            if action.button not in self.clicks:
                raise InputError(unknown_name("button", action.button, self.clicks))
            self.clicks[action.button] += 1
            self.answer(sender)
        elif self._ended:
            raise InputError(self._ended)
        elif self._awaits_resume(action):
            raise InputError('the robot was stopped; send {"resume": true} first')
        else:
            self.driver, self._heard, self.needs_resume = sender.client, sent, False
            if isinstance(action, Held):
                self._held, self._held_at = action, sent
            elif isinstance(action, Sample):
                self._sampled_at = sent
            self._halted = False
            self._orders.append(Order(action, sender, sent))

    def _awaits_resume(self, action: Action) -> bool:
        if isinstance(action, Sample) and self._halted:
            return True
        return self.needs_resume and not isinstance(action, Stop)

    def _stop(self, order: Order) -> None:
        self._drop_orders("a stop came before it was obeyed")
        self._stops.append(order)
        self.driver, self._sampled_at = None, math.inf
        self._held = self._obeyed = Held()  # a stop ends every motion

    def _drop_orders(self, why: str) -> None:
        for order in self._orders:
            self.answer(order.sender, f"dropped: {why}")
        self._orders = []


def _end_of(motion: Jog | Walk) -> Action:
    if isinstance(motion, Jog):
        return Jog(effector=motion.effector, rates=(0.0,) * len(motion.rates))
    return Walk(velocity=(0.0, 0.0, 0.0))


def _decode(text: str) -> dict[str, Any]:
    try:
        message = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the message is not JSON: {error}") from None
    if not isinstance(message, dict):
        raise InputError('the message is not a JSON object, such as {"stop": true}')
    return message


def _identifier(value: Any) -> Any:
    number = type(value) is int or (type(value) is float and math.isfinite(value))
    if value is None or ((number or isinstance(value, str)) and len(str(value)) <= _LONGEST_ID):
        return value
    raise InputError(f"message, id: must be a number or a text of at most {_LONGEST_ID} characters")
