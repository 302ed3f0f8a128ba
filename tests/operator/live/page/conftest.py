"""A served page, and clients of its sockets. The tests' own clock is the simulated one."""

import json
import math
import socket
import time

import pytest
from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

from seiko_drake import OperatorPage

PATIENCE = 120  # s


class Socket:
    """A WebSocket client with no thread, since Drake aborts if a thread collects a Meshcat."""

    def __init__(self, page, path, origin=None, host=None, port=None):
        """While it waits, `page` reads what it was sent. `host` goes in the header alone."""
        self.page, self.messages = page, []
        port = port or parse_uri(page.channel_url).port
        uri = parse_uri(f"ws://{host or 'localhost'}:{port}{path}")
        self.protocol = ClientProtocol(uri, origin=origin, max_size=None)
        self.socket = socket.create_connection(("localhost", port), PATIENCE)
        self.protocol.send_request(self.protocol.connect())
        self.status = None
        self.until(lambda: self.status)

    def send(self, message):
        if isinstance(message, bytes):
            self.protocol.send_binary(message)
        else:
            text = message if isinstance(message, str) else json.dumps(message)
            self.protocol.send_text(text.encode())
        self.socket.settimeout(PATIENCE)
        self.socket.sendall(b"".join(self.protocol.data_to_send()))

    def receive(self):
        self.until(lambda: self.messages)
        return self.messages.pop(0)

    def ask(self, message):
        self.send(message)
        return self.receive()

    def close_code(self):
        self.until(lambda: self.protocol.state != State.OPEN)
        return self.protocol.close_rcvd.code

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, "the server did not answer"
            self.page._poll()
            self._exchange()

    def _exchange(self):
        self.socket.sendall(b"".join(self.protocol.data_to_send()))
        self.socket.settimeout(0.01)
        try:
            data = self.socket.recv(1 << 20)
        except TimeoutError:
            return
        self.protocol.receive_data(data) if data else self.protocol.receive_eof()
        for event in self.protocol.events_received():
            if not isinstance(event, Frame):
                self.status = event.status_code
            elif event.opcode in (Opcode.TEXT, Opcode.BINARY):
                text = event.opcode == Opcode.TEXT
                self.messages.append(json.loads(bytes(event.data)) if text else bytes(event.data))


@pytest.fixture(scope="module")
def served():
    with OperatorPage(port=0) as page:
        yield page


@pytest.fixture
def page(served):
    """A page that waits for ever, so that a busy machine cannot stop the robot."""
    served._channel.silence = served._channel.lapse = served._channel.stale = math.inf
    return served


@pytest.fixture
def dial(page):
    """Opens a socket of the page: the channel with its token, unless another path is given."""
    opened = []

    def open_(path=f"/operator?token={page.token}", **headers):
        opened.append(Socket(page, path, **headers))
        return opened[-1]

    yield open_
    for one in opened:
        one.socket.close()
