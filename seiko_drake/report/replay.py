"""A log as a Meshcat page that needs no server."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import MeshcatAnimation

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import EffectorSettings, Settings
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.log.file import Log
from seiko_drake.report import quantities
from seiko_drake.view.props import Drawing
from seiko_drake.view.scene import REFUSAL_TIME, Moment, Scene
from seiko_drake.view.server import private_meshcat

_FRAME_RATE = 25.0
_MOST_FRAMES = 1500  # a longer log gets fewer each second, so the page's size has a bound


def moment(log: Log, k: int) -> Moment:
    """The log's row k, to be drawn."""
    refused = np.zeros(len(log.meta["effectors"]), bool)
    for event in log.summary.events:
        if event.effector and 0 <= log.t[k] - event.t < REFUSAL_TIME:
            refused[log.effector_index(event.effector)] = event.kind == "refused"
    planned = (log.foothold[k, :, :3] != log.position_desired[k]).any(axis=1) & (log.gait[k] > 0)
    return Moment(
        q_measured=log.q_measured[k],
        q_desired=log.q_desired[k],
        target=log.position_target[k],
        phase=log.phase[k],
        refused=refused,
        wrench=log.wrench_measured[k],
        contact_rotation=log.contact_rotation[k],
        footholds=[(e, *log.foothold[k, e]) for e in np.flatnonzero(planned).tolist()],
        capture_point=log.capture_point[k] if log.walking[k] else None,
        object_poses=_if_known(log.object_pose[k]),
        q_fingers=_if_known(log.q_fingers[k]),
    )


def _if_known(numbers: np.ndarray) -> np.ndarray | None:
    """A real robot's log has no objects' poses."""
    return numbers if np.isfinite(numbers).all() else None


def logged_scene(log: Log) -> Scene:
    """The log's robot and terrain, in a Meshcat of their own on loopback."""
    robot = quantities.logged_robot(log)
    terrain = [
        Box("", *(box[key].vector(3) for key in ("size", "position", "rpy_deg")))  # type: ignore[arg-type]
        for box in Node(log.meta, "the log", "meta").get("terrain").elements()
    ]
    frictions = {
        c.name: EffectorSettings(friction=c.friction or None) for c in quantities.contacts(log)
    }
    props = Drawing.read(Node(log.meta, "the log", "meta").get("props"))
    return Scene(private_meshcat(), robot, Settings(effectors=frictions), terrain, props)


def replay_page(log: Log) -> str:
    """Raises `InputError` if the log's robot cannot be built again."""
    scene = logged_scene(log)
    meshcat, duration = scene.pen.meshcat, float(log.t[-1])
    rate = min(_FRAME_RATE, _MOST_FRAMES / max(duration, 1.0))
    times = np.arange(int(duration * rate) + 2) / rate
    rows = np.searchsorted(log.t, times).clip(max=len(log.t) - 1)
    # A simulation that diverged ends in rows that cannot be drawn.
    drawn = [log.q_measured, log.q_desired, log.position_target, log.wrench_measured]
    sound = np.all([np.isfinite(a[rows]).reshape(len(rows), -1).all(axis=1) for a in drawn], axis=0)
    if not sound.any():
        raise InputError("the log holds no posture that can be drawn")
    base = log.q_measured[rows[sound], 4:7]
    middle = (base.min(axis=0) + base.max(axis=0)) / 2
    scene.look_at(middle, float(np.ptp(base[:, :2], axis=0).max()))
    scene.draw(moment(log, rows[sound][0]))
    scene.pen.forget()
    meshcat.StartRecording(rate, set_visualizations_while_recording=False)
    for t, row in zip(times[sound], rows[sound], strict=True):
        scene.pen.time = t + 0.25 / rate  # Meshcat rounds down to a frame
        scene.draw(moment(log, row))
    animation = meshcat.get_mutable_recording()
    animation.set_autoplay(False)
    animation.set_loop_mode(MeshcatAnimation.LoopMode.kLoopOnce)
    meshcat.PublishRecording()
    return meshcat.StaticHtml()
