"""What the page needs to paint its scene as a camera sees it."""

from __future__ import annotations

from collections.abc import Mapping

from seiko_drake.operator.live.page.page import OperatorPage
from seiko_drake.robot.cameras import Camera
from seiko_drake.view.scene import Scene


def offer_cameras(page: OperatorPage, scene: Scene, cameras: Mapping[str, Camera]) -> None:
    """Each has the Meshcat `path` that carries it, and its `pose` there as a matrix, by rows."""
    entries = [
        {
            "name": name,
            "path": scene.link_path(camera.body),
            "pose": camera.X_BC.round(5).ravel().tolist(),
            "size": camera.size,
            "fov_deg": camera.fov_deg,
        }
        for name, camera in cameras.items()
    ]
    page._announce(cameras=entries)
