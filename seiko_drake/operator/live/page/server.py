"""The page's web server: a process of its own, which knows nothing of robots.

    python server.py PIPE LISTENER...    # file descriptors, from `ServerProcess`

It talks to its host in lines of JSON, and ends when the pipe closes. The host's first line is the
configuration; the others are ["state", state] and ["reply", client, reply]. Lines to the host are
[client, time, text], with no text when the client has gone, and {"pages": how many can drive}.

Without a token in the configuration, there is only the scene.
"""

from __future__ import annotations

import asyncio
import contextlib
import hmac
import http.client
import ipaddress
import itertools
import json
import logging
import os
import re
import socket
import ssl
import sys
import time
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.client import ClientProtocol
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode, Frame, Opcode
from websockets.http11 import Request, Response
from websockets.uri import parse_uri

MOST_BYTES = 4096
"""Of a message. A longer one gets an error."""
MOST_FRAME = 1 << 20
"""Bytes. A longer message is not even read: it closes the connection."""
MOST_RATE = 500
"""Messages a second from one client: three trackers at 120 Hz, with room to spare."""
MOST_SOCKETS = 96
"""Open at once. A page has three."""

_MOST_BACKLOG = 1 << 20  # bytes that wait for a host, or a client, that does not read
_SCENE_PERIOD = 0.016  # s between two batches of the scene
_LAST_STATE_TIME = 0.1  # s for the last state to leave
_MESHES = re.compile(r"/cas-v1/[0-9a-f]{64}")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Connection": "close",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    # Nothing comes from elsewhere, and no text can become a script. The viewer adds styles.
    "Content-Security-Policy": "default-src 'self' data: blob:; script-src 'self' "
    "'wasm-unsafe-eval'; style-src 'self' 'unsafe-inline'; object-src 'none'; base-uri 'none'",
}


class RateLimit:
    """A token bucket that holds one second of messages."""

    def __init__(self, now: float) -> None:
        self._credit, self._excess, self._time = float(MOST_RATE), 0.0, now

    def allows(self, now: float) -> bool:
        earned, self._time = MOST_RATE * (now - self._time), now
        self._credit = min(self._credit + earned, MOST_RATE)
        allowed = self._credit >= 1
        self._credit -= allowed
        self._excess = max(self._excess - earned, 0.0) + (not allowed)
        return allowed

    @property
    def flooded(self) -> bool:
        """Whether the refused messages alone have passed the limit too."""
        return self._excess > MOST_RATE


class Server:
    def __init__(self, configuration: dict[str, Any], host: asyncio.StreamWriter) -> None:
        self._configuration, self._host = configuration, host
        files = [*Path(__file__).with_name("static").iterdir(), Path(configuration["viewer"])]
        self._files = {
            f"/{file.name}": (file.read_bytes(), f"{_TYPES[file.suffix]}; charset=utf-8")
            for file in files
            if file.suffix in _TYPES
        }
        self._files["/"] = self._files[f"/{configuration['index']}"]
        self.tls = None
        if configuration.get("tls"):
            cert, key, authority = configuration["tls"]
            self.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            self.tls.load_cert_chain(cert, key)
            if authority:  # for a device that cannot be told to pass a warning
                kind = "application/x-x509-ca-cert"
                self._files["/authority.crt"] = Path(authority).read_bytes(), kind
        self._routes = {"/scene": self._scene}
        if configuration["token"]:
            setup = json.dumps(configuration["setup"]).encode()
            self._files["/setup.json"] = setup, "application/json"
            self._routes |= {"/operator": self._operator, "/state": self._states}
        self._numbers = itertools.count(1)
        self._clients: dict[int, ServerConnection] = {}
        self._watchers: set[asyncio.Event] = set()
        self._sockets = self._pages = 0
        self._state = ""

    def from_host(self, message: list[Any]) -> None:
        if message[0] == "reply":
            self._reply(*message[1:])
            return
        self._state = json.dumps(message[1], separators=(",", ":"))
        for news in self._watchers:
            news.set()

    async def say_goodbye(self) -> None:
        """So that a page can tell an end from a lost connection."""
        if self._watchers:
            self.from_host(["state", json.loads(self._state or "{}") | {"closed": True}])
            await asyncio.sleep(_LAST_STATE_TIME)

    async def admit(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answers a request for a file, or refuses a socket. None lets a socket open."""
        path, _, query = request.path.partition("?")
        if path in self._files:
            return _response(HTTPStatus.OK, *self._files[path])
        if _MESHES.fullmatch(path):
            return await asyncio.to_thread(self._fetch, path)
        if path not in self._routes:
            return _response(HTTPStatus.NOT_FOUND, b"There is no such page.\n")
        hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
        # Only browsers send an origin, and a page cannot choose it.
        if len(hosts) != 1 or any(
            o.partition("://")[2].lower() != hosts[0].lower() for o in origins
        ):
            return _response(HTTPStatus.FORBIDDEN, b"Pages from other origins may not connect.\n")
        given, token = parse_qs(query).get("token", [""])[0], self._configuration["token"]
        # A site can point its own name at loopback, and would then pass for this origin.
        disguised = self._configuration["loopback"] and not _names_loopback(hosts[0])
        if (path == "/operator" or disguised) and not (
            token and hmac.compare_digest(given.encode(errors="replace"), token.encode())
        ):
            return _response(HTTPStatus.FORBIDDEN, b"The token is missing, or is another run's.\n")
        # Those who only watch cannot crowd out a holder of the token.
        if (len(self._clients) if path == "/operator" else self._sockets) >= MOST_SOCKETS:
            return _response(HTTPStatus.SERVICE_UNAVAILABLE, b"Too many clients are connected.\n")
        return None

    async def handle(self, connection: ServerConnection) -> None:
        """Runs a socket's route until either is done."""
        assert connection.request is not None
        route = self._routes[connection.request.path.partition("?")[0]]
        self._sockets += 1
        try:
            with contextlib.suppress(ConnectionClosed):
                await route(connection)
        finally:
            self._sockets -= 1

    async def _operator(self, connection: ServerConnection) -> None:
        client, limit = next(self._numbers), RateLimit(time.monotonic())
        self._clients[client] = connection
        assert connection.request is not None
        is_page = "page" in parse_qs(connection.request.path.partition("?")[2])
        self._count_pages(is_page)
        try:
            async for message in connection:
                if error := self._refusal(message, limit.allows(time.monotonic())):
                    self._reply(client, {"error": error, "client": client})
                else:
                    self._to_host([client, time.monotonic(), message])
                if limit.flooded:
                    break
        finally:
            del self._clients[client]
            self._to_host([client, time.monotonic(), None])
            self._count_pages(-is_page)
        await connection.close(CloseCode.POLICY_VIOLATION, f"over {MOST_RATE} messages a second")

    def _refusal(self, message: str | bytes, within_rate: bool) -> str | None:
        if isinstance(message, bytes):
            return "the message is binary; send JSON as text"
        if len(message.encode()) > MOST_BYTES:
            return f"the message is longer than the limit of {MOST_BYTES} bytes"
        if not within_rate and '"stop"' not in message:
            return f"dropped: the limit is {MOST_RATE} messages a second"
        if self._host.transport.get_write_buffer_size() > _MOST_BACKLOG:
            return "dropped: the robot is not running"
        return None

    def _count_pages(self, more: int) -> None:
        if more:
            self._pages += more
            self._to_host({"pages": self._pages})

    def _to_host(self, message: Any) -> None:
        if not self._host.is_closing():
            self._host.write(json.dumps(message).encode() + b"\n")

    def _reply(self, client: int, reply: dict[str, Any]) -> None:
        if (connection := self._clients.get(client)) is not None:
            broadcast([connection], json.dumps(reply))  # which, unlike `send`, does not wait
            if connection.transport.get_write_buffer_size() > _MOST_BACKLOG:
                connection.transport.abort()

    async def _states(self, connection: ServerConnection) -> None:
        """A slow client skips states, and so never lags by more than its socket holds."""
        news = asyncio.Event()
        self._watchers.add(news)

        async def send() -> None:
            while True:
                news.clear()
                if self._state:
                    await connection.send(self._state)
                await news.wait()

        try:
            await _while_open(connection, send())
        finally:
            self._watchers.remove(news)

    async def _scene(self, connection: ServerConnection) -> None:
        """Meshcat's messages, one way: a page has no means to send it anything."""
        await _while_open(connection, _relay(self._configuration["meshcat"], connection))

    def _fetch(self, path: str) -> Response:
        """A mesh, from Drake's own server."""
        meshcat = http.client.HTTPConnection(self._configuration["meshcat"])
        with contextlib.closing(meshcat):
            meshcat.request("GET", path)
            answer = meshcat.getresponse()
            return _response(HTTPStatus(answer.status), answer.read(), "application/octet-stream")


async def _relay(address: str, page: ServerConnection) -> None:
    """Sends Meshcat's messages on in batches, each message after four bytes of its length.

    A frame has one for each link. Waking for each would cost more than all else here.
    """
    loop, uri = asyncio.get_running_loop(), parse_uri(f"ws://{address}")
    protocol = ClientProtocol(uri, max_size=None)
    protocol.send_request(protocol.connect())
    with socket.create_connection((uri.host, uri.port)) as meshcat:
        meshcat.setblocking(False)
        while True:
            await loop.sock_sendall(meshcat, b"".join(protocol.data_to_send()))
            if not (data := await loop.sock_recv(meshcat, 1 << 18)):
                return
            protocol.receive_data(data)
            frames = (event for event in protocol.events_received() if isinstance(event, Frame))
            messages = [frame.data for frame in frames if frame.opcode == Opcode.BINARY]
            if messages:
                await page.send(b"".join(len(one).to_bytes(4) + one for one in messages))
            await asyncio.sleep(_SCENE_PERIOD if len(data) < 1 << 14 else 0)


async def _while_open(connection: ServerConnection, work: Any) -> None:
    """Runs the coroutine `work` until the client of a one-way socket closes it, or writes to it."""
    tasks = [asyncio.ensure_future(work), asyncio.ensure_future(connection.recv())]
    done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    for task in pending:
        task.cancel()
    with contextlib.suppress(ConnectionError):  # Meshcat ends with the host
        await asyncio.gather(*done)
    if tasks[1] in done:
        await connection.close(CloseCode.POLICY_VIOLATION, "send orders to /operator")


def _response(status: HTTPStatus, body: bytes, kind: str = "text/plain") -> Response:
    own = {"Content-Type": kind, "Content-Length": str(len(body)), "Cache-Control": "no-store"}
    return Response(status.value, status.phrase, Headers(_HEADERS | own), body)


def _names_loopback(host: str) -> bool:
    name = re.sub(r":\d+$", "", host).strip("[]").lower()
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(name).is_loopback
    return name == "localhost"


async def main(pipe: int, *listeners: int) -> None:
    reader, writer = await asyncio.open_connection(sock=socket.socket(fileno=pipe), limit=1 << 24)
    server = Server(json.loads(await reader.readline()), writer)
    # What is not HTTP is the visitor's fault, and gets its answer. It is no news for the operator.
    logger = logging.getLogger("page")
    logger.addFilter(lambda record: record.msg != "opening handshake failed")
    for listener in listeners:
        await serve(
            server.handle,
            sock=socket.socket(fileno=listener),
            ssl=server.tls,
            process_request=server.admit,
            compression=None,
            max_size=MOST_FRAME,
            open_timeout=120,  # s, which include fetching a mesh on a busy machine
            server_header=None,
            logger=logger,
        )
    writer.write(b"\n")
    with contextlib.suppress(ConnectionError):
        while (line := await reader.readline()).endswith(b"\n"):
            server.from_host(json.loads(line))
    await server.say_goodbye()


if __name__ == "__main__":
    # Not `asyncio.run`, which would wait for the clients. Their sockets close with the process.
    asyncio.new_event_loop().run_until_complete(main(*map(int, sys.argv[1:])))
    os._exit(0)
