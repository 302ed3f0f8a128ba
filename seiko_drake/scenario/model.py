"""A loaded scenario. SI units and the world frame, unless a field says otherwise."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.control.settings.settings import Settings
from seiko_drake.operator.script.commands import Action, Vector
from seiko_drake.robot.cameras import Camera
from seiko_drake.robot.model import Robot
from seiko_drake.scenario.hardware import Hardware
from seiko_drake.scenario.props.props import Props

MAX_DURATION = 7200.0
"""s. No scenario lasts longer, and no time in one is later."""

MAX_LENGTH = 1000.0
"""m. The largest coordinate or size in a scenario."""

MAX_FORCE = 1e6
"""N or N·m."""


@dataclass(frozen=True)
class Disturbance:
    """A wrench on a body that the controllers are not told of."""

    at: float
    over: float
    body: str
    position: Vector | None
    """Where it acts, in the body's frame. None: at the body's centre of mass."""
    force: Vector
    torque: Vector
    ramp: float = 0.0
    """s in which it builds up. It always ends at once."""


@dataclass(frozen=True)
class Payload:
    """A mass on a body that the controllers are not told of."""

    body: str
    position: Vector | None
    """In the body's frame. None: at the body's centre of mass."""
    mass: float


@dataclass(frozen=True)
class Noise:
    """Standard deviations of the white noise on each measurement, at each tick."""

    joint_position: float = 0.0
    joint_velocity: float = 0.0
    base_position: float = 0.0
    base_orientation: float = 0.0
    base_velocity: float = 0.0
    """m/s and rad/s."""
    force: float = 0.0
    torque: float = 0.0


@dataclass(frozen=True)
class Link:
    """What happens to the commands on their way to the robot."""

    delay: float = 0.0
    drop: float = 0.0
    """The share of the packets that is lost."""
    packet: float = 0.02
    """s of commands in one packet."""
    freezes: tuple[tuple[float, float], ...] = ()
    """The start and end of each time in which nothing gets through."""


@dataclass(frozen=True)
class Goal:
    """Something that the simulated robot must achieve. Only one of the last four is set."""

    effector: str | None
    """None: the base."""
    advance: Vector | None = None
    """It ends at least this far from its start, along this direction."""
    peak: Vector | None = None
    """It gets at least this far at some time."""
    force: float | None = None
    """Its normal force gets at least this high."""
    in_contact: bool | None = None
    """At the end."""


@dataclass(frozen=True)
class ObjectGoal:
    """Where an object's body must be at the end."""

    body: str
    at: Vector | None = None
    within: float = 0.05
    rpy_deg: Vector | None = None
    upright: bool = False
    """Whether what pointed up at the start must do so again."""
    within_deg: float = 10.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """What `load_scenario` returns."""

    name: str
    robot: Robot
    duration: float | None
    """None: until the commands are done and the robot rests."""
    settings: Settings
    terrain: tuple[Box, ...]
    """As the controllers are told of it: the known boxes, and then the scene's."""
    commands: tuple[Action, ...]
    disturbances: tuple[Disturbance, ...]
    q_start: np.ndarray
    about: str = ""
    true_terrain: tuple[Box, ...] = ()
    """The boxes as they are simulated. The scene is among `props`."""
    floor_friction: float = 1.0
    link_collisions: bool = True
    mass_error: float = 0.0
    payloads: tuple[Payload, ...] = ()
    noise: Noise = Noise()
    link: Link = Link()
    seed: int = 0
    goals: tuple[Goal | ObjectGoal, ...] = ()
    data: dict[str, Any] = field(default_factory=dict, repr=False)
    """The file's content, with no relative path in it, so that it can be saved anywhere."""
    hardware: Hardware = field(default_factory=Hardware)
    cameras: dict[str, Camera] = field(default_factory=dict)
    """The robot's and its own, by name."""
    props: Props = field(default_factory=Props)
