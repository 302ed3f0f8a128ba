"""Writing a stream of `Command`s down as a scenario's commands."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RollPitchYaw

from seiko_drake.control.signals.command import Command, Mode, Request
from seiko_drake.control.signals.walk import WalkMode
from seiko_drake.robot import Robot

Entry = dict[str, Any]

# How far a recorded line may stray from the samples that it replaces.
_POSE_TOLERANCE = np.array([2e-4] * 3 + [5e-4] * 4)  # m, and a quaternion's parts
_PUSH_TOLERANCE = 1e-4  # robot weights
_REFUSABLE = {"may_be_refused": True}


class _Line:
    """Joins samples into the fewest straight lines, in constant memory (the swinging door)."""

    def __init__(
        self,
        t: float,
        x: np.ndarray,
        tolerance: np.ndarray,
        spell: Callable[[float, float, np.ndarray], Entry],
        entries: list[Entry],
    ) -> None:
        """`entries` gets `spell(start, duration, end value)` of each line that goes anywhere."""
        self._tolerance, self._spell, self._entries = tolerance, spell, entries
        self.t, self.x = t, x
        self._least: np.ndarray  # the slopes that keep the line near every sample so far
        self._most: np.ndarray
        self._begin()

    def add(self, t: float, x: np.ndarray) -> None:
        slope = (x - self._x0) / (t - self._t0)
        if (slope < self._least).any() or (slope > self._most).any():
            self.close()
        self._least = np.maximum(self._least, (x - self._tolerance - self._x0) / (t - self._t0))
        self._most = np.minimum(self._most, (x + self._tolerance - self._x0) / (t - self._t0))
        self.t, self.x = t, x

    def close(self) -> None:
        """Ends the line at the last sample, and begins the next there."""
        self._entries += self.so_far()
        self._begin()

    def so_far(self) -> list[Entry]:
        moved = (self.x != self._x0).any()
        return [self._spell(self._t0, self.t - self._t0, self.x)] if moved else []

    def _begin(self) -> None:
        self._t0, self._x0 = self.t, self.x
        self._least, self._most = np.full(self.x.size, -np.inf), np.full(self.x.size, np.inf)


class CommandRecorder:
    """Takes the command of every frame, and gives entries that `ScriptedTeleop` plays alike."""

    def __init__(self, robot: Robot, period: float) -> None:
        self._names = [effector.name for effector in robot.effectors]
        self._period = period
        self._push_tolerance = np.array([_PUSH_TOLERANCE * robot.weight])
        self._last, self._now = Command(robot), Command(robot)
        self._key = b"", False
        self._lines: dict[tuple[int, str], _Line] = {}
        self.entries: list[Entry] = []
        """The finished ones. The list only grows."""

    def add(self, t: float, vector: np.ndarray, walking: bool = False) -> None:
        """`vector` is the command from t until the next frame."""
        if (key := (vector.tobytes(), walking)) == self._key:  # most frames bring no news
            for line in self._lines.values():
                line.add(t + self._period / 2, line.x)
            return
        self._key, self._now.vector[:] = key, vector
        if events := self._events():
            self._close_lines()
            self.entries += [{"at": round(t, 6)} | event for event in events]
        for e, entry in enumerate(self._now.effectors):
            pose = None
            if entry["mode"] == Mode.POSITION:
                pose = entry["position"].copy()
            elif entry["mode"] == Mode.POSE:
                pose = np.concatenate([entry["position"], entry["quaternion"]])
            # A script would carry a line along with the walk, so each new target is written.
            self._follow(t, e, "pose", None if walking else pose)
            if walking and pose is not None and self._has_moved(e):
                self.entries.append({"at": round(t, 6), "effector": self._names[e]} | _spell(pose))
            self._follow(t, e, "push", np.array([entry["push"]]) if entry["push_active"] else None)
        self._last.vector[:] = vector

    def commands(self, end: float) -> list[Entry]:
        """All that was asked for up to the time `end`, in order."""
        return sorted(self.entries + self.unfinished(end), key=lambda entry: entry["at"])

    def unfinished(self, end: float) -> list[Entry]:
        """What must follow `entries` if the drive ends at the time `end`."""
        # A script gives up waiting for a touch once no command is left to come.
        last = {"at": round(end - self._period / 2, 6), "wait": 0}
        return [*(entry for line in self._lines.values() for entry in line.so_far()), last]

    def _has_moved(self, e: int) -> bool:
        now, last = self._now.effectors[e], self._last.effectors[e]
        return any((now[key] != last[key]).any() for key in ("mode", "position", "quaternion"))

    def _close_lines(self) -> None:
        for line in self._lines.values():
            line.close()

    def _events(self) -> list[Entry]:
        """What has changed since the last frame, other than targets and pushes."""
        head, before = self._now.head[0], self._last.head[0]
        events: list[Entry] = []
        if head["stop"] != before["stop"]:
            events.append({"stop": True} if head["stop"] else {"resume": True})
        if head["home"] and not before["home"]:  # any later command ends it, live and replayed
            events.append({"home": True})
        if head["com_active"] and (
            not before["com_active"] or (head["com"] != before["com"]).any()
        ):
            events.append({"com": (head["com"].round(6) + 0.0).tolist()})
        elif before["com_active"] and not (head["com_active"] or head["stop"] or head["home"]):
            events.append({"com": "off"})
        effectors = zip(self._names, self._now.effectors, self._last.effectors, strict=True)
        hands = []
        for name, now, last in effectors:
            if now["request_id"] != last["request_id"] and now["request"] == Request.HOLD:
                hands.append(name)
            elif now["request_id"] != last["request_id"]:
                request = Request(int(now["request"])).name.lower()
                normal = {"normal": now["normal"].tolist()} if now["normal"].any() else {}
                events.append({"effector": name, "contact": request, **normal, **_REFUSABLE})
            if now["mode"] == Mode.RELEASE != last["mode"]:
                events.append({"effector": name, "release": True})
            if now["grip_active"] and (now["grip"] != last["grip"] or not last["grip_active"]):
                events.append({"effector": name, "grip": round(float(now["grip"]), 4)})
        if len(hands) == 2:
            squeeze = {"squeeze": round(float(head["squeeze"]), 3)} if head["squeeze"] else {}
            events.append({"hold": hands, **squeeze, **_REFUSABLE})
        if not (head["stop"] or head["home"]) and (joints := self._changed_joints()):
            events.append({"joints": joints})
        walk = self._now.walking[0]
        if walk["request_id"] != self._last.walking["request_id"][0] and not head["stop"]:
            events.append(_spell_walk(walk) | _REFUSABLE)
        return events

    def _changed_joints(self) -> dict[str, float | str]:
        now, names = self._now.joints, self._now.robot.joints
        return {
            names[j]: round(float(now["position"][j]), 5) if now["active"][j] else "off"
            for j in np.flatnonzero(now != self._last.joints).tolist()
        }

    def _follow(self, t: float, e: int, kind: str, x: np.ndarray | None) -> None:
        line = self._lines.get((e, kind))
        if line is not None and (x is None or x.size != line.x.size):
            self._lines.pop((e, kind)).close()
            line = None
        if x is None:
            return

        def spell(start: float, duration: float, x: np.ndarray) -> Entry:
            entry = {"at": round(start, 6), "effector": self._names[e]} | _spell(x)
            return entry | ({"over": round(duration, 6)} if duration else {})

        # A sample is held for a frame, so only a line through the frames' middles keeps time.
        middle = t + self._period / 2
        if line is not None:
            line.add(middle, x)
        else:
            self.entries.append(spell(t, 0.0, x))
            tolerance = self._push_tolerance if kind == "push" else _POSE_TOLERANCE[: x.size]
            self._lines[e, kind] = _Line(middle, x, tolerance, spell, self.entries)


def _spell_walk(walk: np.void) -> Entry:
    x, y, angle = walk["target"].tolist()
    degrees = round(math.degrees(angle), 9)
    if walk["mode"] in (WalkMode.NONE, WalkMode.VELOCITY):
        return {"walk": [x, y]} | ({"turn_deg": degrees} if degrees else {})
    return {"walk_to": [x, y]} | ({"yaw_deg": degrees} if walk["mode"] == WalkMode.POSE else {})


def _spell(x: np.ndarray) -> Entry:
    """A force, a position, or a position and a quaternion, as a command's keys."""
    if x.size == 1:
        return {"push": round(float(x[0]), 3)}
    entry = {"move_to": (x[:3].round(6) + 0.0).tolist()}
    if x.size == 7:
        angles = np.degrees(RollPitchYaw(Quaternion(x[3:])).vector())
        entry["rpy_deg"] = (angles.round(3) + 0.0).tolist()
    return entry
