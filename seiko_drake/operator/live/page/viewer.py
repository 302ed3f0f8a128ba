"""A scene to watch, served as safely as the operator's page."""

from __future__ import annotations

import html
from typing import Self

from seiko_drake.operator.live.page.process import ServerProcess

_NOTEBOOK_HEIGHT = 640  # px


class Viewer:
    """Serves the scene in `meshcat` at `url`, with Meshcat's controls for the scene and a replay.

    A bare Meshcat admits any site that is open in the browser. This admits no other origin, and
    takes no input. As the last line of a notebook's cell, it shows itself.

    Args:
        host: the address to listen on. The default reaches this machine alone.
        port: the default is the first free one from 7000, and 0 is any free one.
    """

    def __init__(self, host: str = "localhost", port: int | None = None) -> None:
        self._server = ServerProcess(host, port, {"token": None, "index": "viewer.html"})
        self.meshcat = self._server.meshcat
        """Where to draw."""
        self.url = f"http://{self._server.address}"

    def close(self) -> None:
        """Ends the server. A page that is open keeps what it has."""
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return inline_frame(self.url)


def inline_frame(url: str) -> str:
    """The page at `url`, for a notebook."""
    size = f'width="100%" height="{_NOTEBOOK_HEIGHT}" style="border: 0"'
    return f'<iframe src="{html.escape(url)}" {size} allow="gamepad; xr-spatial-tracking"></iframe>'
