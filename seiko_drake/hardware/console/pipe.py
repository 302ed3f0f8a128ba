"""Messages between two of our own processes, neither of which ever waits for the other."""

from __future__ import annotations

import pickle
import select
import socket
from typing import Any

_LENGTH = 4  # bytes before each message


class Pipe:
    """`end` is one of a `socketpair`. `closed` is set once the other end is."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self.closed = False
        self._end, self._unsent, self._unread = end, bytearray(), bytearray()

    @property
    def backlog(self) -> int:
        """Bytes that the other end has not taken yet."""
        return len(self._unsent)

    def send(self, *message: Any) -> None:
        if not self.closed:
            data = pickle.dumps(message)
            self._unsent += len(data).to_bytes(_LENGTH) + data
            self._flush()

    def receive(self, wait: float = 0.0) -> list[tuple[Any, ...]]:
        """The whole messages that have come. It waits for news for at most `wait` s."""
        if wait and not self.closed:
            select.select([self._end], [self._end] if self._unsent else [], [], wait)
        self._flush()
        while not self.closed:
            try:
                data = self._end.recv(1 << 16)
            except BlockingIOError:
                break
            except ConnectionError:
                data = b""
            self._unread += data
            self.closed = not data
        messages, unread = [], self._unread
        while len(unread) >= (end := _LENGTH + int.from_bytes(unread[:_LENGTH])):
            messages.append(pickle.loads(unread[_LENGTH:end]))
            del unread[:end]
        return messages

    def close(self) -> None:
        self.closed = True
        self._end.close()

    def _flush(self) -> None:
        try:
            if self._unsent:
                del self._unsent[: self._end.send(self._unsent)]
        except BlockingIOError:
            pass  # the next call sends it
        except OSError:
            self._unsent.clear()  # `receive` finds the end, after what is still to be read
