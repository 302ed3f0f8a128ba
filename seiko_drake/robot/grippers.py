"""A hand's fingers, which one number opens and closes."""

from __future__ import annotations

from dataclasses import dataclass

from seiko_drake.robot.model_file.tree import Joint


@dataclass(frozen=True, eq=False)
class Gripper:
    """The controllers' model has these joints welded at `open`."""

    effector: str
    joints: tuple[Joint, ...]
    """Parents first. A mimic joint names a driven one as its leader."""
    open: tuple[float, ...]
    """Each joint's position at a grip of 0."""
    closed: tuple[float, ...]
