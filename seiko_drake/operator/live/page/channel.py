"""Who drives, and which of the clients' messages count. There is no socket and no clock here."""

from __future__ import annotations

import json
import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from seiko_drake.errors import InputError
from seiko_drake.operator.live.driver import Notice
from seiko_drake.operator.live.page.orders import Click, Halt, OrderReader
from seiko_drake.operator.script.commands import Action, Stop

SILENCE = 0.5
"""s without a message from the driver, after which the robot stops."""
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
        self.silence, self.stale = SILENCE, STALE
        self._send = send
        self._heard = 0.0
        self.held = False
        """By an ordered stop, which a stream of poses must not undo."""
        self._orders: deque[Order] = deque()

    def start(self, reader: OrderReader) -> None:
        """Begins with another robot. Nothing that was meant for the last one counts."""
        self._drop_orders("another drive has begun")
        self.reader, self.driver, self.held = reader, None, False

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
                self._accept(Order(self.reader.read(message), sender), sender, sent, now)
        except InputError as error:
            self.answer(sender, str(error))

    def watch(self, now: float) -> None:
        """Stops the robot if the driver has been silent for too long."""
        if self.driver is not None and now - self._heard > self.silence:
            self.halt(Notice.SILENT)

    def part(self, client: int) -> None:
        if client == self.driver:
            self.halt(Notice.LEFT)

    def halt(self, cause: Notice) -> None:
        self._stop(Order(Halt(cause=cause)))

    def take(self) -> list[Order]:
        """The orders for one frame. Those after a stop wait, so that the stack sees the stop."""
        orders = []
        while self._orders:
            orders.append(self._orders.popleft())
            if _stops(orders[-1].action):
                break
        return orders

    def answer(self, sender: Sender | None, error: str | None = None) -> None:
        """An error is always answered, and a success if the message had an `id`."""
        if sender is None or (error is None and sender.id is None):
            return
        reply: dict[str, Any] = {"ok": True} if error is None else {"error": error}
        if sender.id is not None:
            reply["id"] = sender.id
        self._send(sender.client, reply | {"client": sender.client})

    def _accept(self, order: Order, sender: Sender, sent: float, now: float) -> None:
        action = order.action
        if isinstance(action, Halt):
            self.part(sender.client)
            self.answer(sender)
        elif _stops(action):
            self._stop(order)
            self.held = True
        elif now - sent > self.stale:
            raise InputError(
                f"not obeyed: the robot was not running, and it waited {now - sent:.0f} s"
            )
        elif self.driver not in (None, sender.client):
            raise InputError("another client is driving; wait for it to leave, or stop the robot")
        elif isinstance(action, Click):
            if action.button not in self.clicks:
                raise InputError(
                    f"there is no button {action.button!r}; give one of {[*self.clicks]}"
                )
            self.clicks[action.button] += 1
            self.answer(sender)
        elif self.held and not isinstance(action, Stop):
            raise InputError('the robot was stopped; send {"resume": true} first')
        else:
            self.driver, self._heard, self.held = sender.client, sent, False
            self._orders.append(order)

    def _stop(self, order: Order) -> None:
        self._drop_orders("a stop came before it was obeyed", keep=_stops)
        self._orders.append(order)
        self.driver = None

    def _drop_orders(self, why: str, keep: Callable[[Action], bool] = lambda _: False) -> None:
        orders, self._orders = self._orders, deque()
        for order in orders:
            if keep(order.action):
                self._orders.append(order)
            else:
                self.answer(order.sender, f"dropped: {why}")


def _stops(action: Action) -> bool:
    return isinstance(action, Halt) or (isinstance(action, Stop) and action.active)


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
