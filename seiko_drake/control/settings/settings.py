"""Every number that shapes the controllers, with its unit and its reason."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.qp.solvers import SOLVERS

PRESETS = ("default", "paper")
MOTORS = ("torque", "impedance", "position")


def _setting(
    default: Any, meaning: str, *, paper: Any = None, above: float | None = None, below: Any = None
) -> Any:
    """A field that is at least 0 (or `above`), finite (or up to `below`), and documented."""
    about = {"meaning": meaning, "paper": paper, "above": above, "below": below}
    return field(default=default, metadata=about)


def _refuse_unknown(what: str, name: object, valid: Iterable[str]) -> None:
    valid = list(valid)
    if name not in valid:
        raise InputError(unknown_name(what, str(name), valid))


def _check_fields(settings: Any) -> None:
    for spec in dataclasses.fields(settings):
        value, about = getattr(settings, spec.name), spec.metadata
        if isinstance(spec.default, bool):
            if not isinstance(value, bool):
                raise InputError(f"{spec.name} is {value!r}; write true or false")
        elif isinstance(spec.default, Real) or (spec.default is None and value is not None):
            if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
                raise InputError(f"{spec.name} is {value!r}; write a number")
            number, above, below = float(value), about["above"], about["below"]
            if number < 0 or (above is not None and number <= above):
                least = "0 or more" if above is None else f"more than {above:g}"
                raise InputError(f"{spec.name} is {value!r}; it must be {least}")
            if below != math.inf and number >= (below or math.inf):
                most = f"less than {below:g}" if below else "finite"
                raise InputError(f"{spec.name} is {value!r}; it must be {most}")


@dataclass(frozen=True)
class JointSettings:
    """Overrides for one joint. Limits can only be tightened: the robot's own still hold."""

    velocity_weight: float | None = _setting(None, "As the setting of that name.", above=0)
    posture_weight: float | None = _setting(None, "As the setting of that name.")
    torque_weight: float | None = _setting(None, "As the setting of that name.")
    max_speed: float | None = _setting(None, "rad/s or m/s. Replaces `joint_speed`.", above=0)
    max_torque: float | None = _setting(None, "N·m or N, for SEIKO's posture.", above=0)
    range: tuple[float, float] | None = field(
        default=None, metadata={"meaning": "[lower, upper], rad or m."}
    )
    stiffness: float | None = _setting(None, "N·m/rad or N/m. The motor's own kp.", above=0)
    damping: float | None = _setting(None, "N·m·s/rad or N·s/m. The motor's own kd.")

    def __post_init__(self) -> None:
        _check_fields(dataclasses.replace(self, range=None) if self.range is not None else self)
        if self.range is not None:
            try:
                lower, upper = (float(bound) for bound in self.range)
            except (TypeError, ValueError):
                lower = upper = math.nan
            if not lower < upper:
                raise InputError(f"range is {self.range!r}; write [lower, upper], lower first")
            object.__setattr__(self, "range", (lower, upper))


@dataclass(frozen=True)
class EffectorSettings:
    """Overrides for one effector."""

    position_weight: float | None = _setting(None, "As the setting of that name.")
    orientation_weight: float | None = _setting(None, "As the setting of that name.")
    contact_weight: float | None = _setting(
        None, "As the setting of that name. Raise it to spare this contact.", above=0
    )
    friction: float | None = _setting(None, "Replaces the description's.", above=0)
    min_force: float | None = _setting(None, "N. Replaces the description's.")
    max_force: float | None = _setting(None, "N. Replaces the description's.", above=0)

    def __post_init__(self) -> None:
        _check_fields(self)


@dataclass(frozen=True)
class Settings:
    """The controllers' settings. `Settings()` is safe; `Settings.preset("paper")` is Table I.

    Weights multiply squared errors in SI units. W is the robot's weight.
    """

    period: float = _setting(0.001, "s. One tick.", above=0, below=0.0101)
    solver: str = _setting("daqp", "`daqp`, `osqp` or `clarabel`. The others are its fallbacks.")
    max_iterations: int = _setting(
        300, "DAQP's iterations (OSQP gets 20 times as many). Later is a failure.", above=0
    )
    scale_with_robot: bool = _setting(
        True,
        "Read weights and lengths as meant for a 136 kg robot 1 m high at its centre of mass, "
        "and scale them to this one.",
        paper=False,
    )

    velocity_weight: float = _setting(
        4e3, "On a joint's step in 1 ms: damps all motion.", paper=1e4, above=0
    )
    posture_weight: float = _setting(2.0, "Draws the joints to the nominal posture.", paper=1.0)
    position_weight: float = _setting(6e3, "Draws a free effector to its target.", paper=1e3)
    orientation_weight: float = _setting(
        4e2, "Turns a sole, or an effector that was given an orientation.", paper=1e2
    )
    idle_orientation_weight: float = _setting(1.0, "Keeps any other effector's orientation.")
    com_weight: float = _setting(2e4, "Draws the centre of mass to its target, if it has one.")
    momentum_weight: float = _setting(
        1e3,
        "Damps the body's momentum at speed, so that light limbs move first.",
        paper=0.0,
    )
    torque_weight: float = _setting(1e-5, "Spares the motors.")
    contact_weight: float = _setting(1e-5, "Shares the load among the contacts.", above=0)
    unloaded_weight: float = _setting(1.0, "The same at the end of an unloading.", above=0)
    push_weight: float = _setting(1.0, "The same for a contact that pushes.", paper=1e4, above=0)
    posture_clamp: float = _setting(
        0.3, "rad. The largest joint error that counts.", paper=0.1, above=0
    )
    position_clamp: float = _setting(
        0.1, "m. The largest position error that counts.", paper=0.01, above=0
    )
    orientation_clamp: float = _setting(
        0.2, "rad. The largest orientation error that counts.", paper=0.1, above=0
    )
    force_clamp: float = _setting(
        0.1,
        "Share of W. The largest error that counts in a push or an unloading.",
        paper=math.inf,
        above=0,
        below=math.inf,
    )
    rest_at_nominal: bool = _setting(
        True,
        "Draw torques and wrenches to their starting values, not to zero, so that nothing "
        "moves until it is told to.",
        paper=False,
    )

    response_time: float = _setting(
        0.25, "s. Errors close at this pace, critically damped. 0: in one tick.", paper=0.0
    )
    restraint: float = _setting(
        0.4,
        "Keeps the posture natural under a task that cannot be met. More costs reach.",
        paper=0.0,
    )
    joint_speed: float = _setting(
        1.5, "rad/s or m/s. Caps the robot's own limits.", paper=math.inf, above=0, below=math.inf
    )
    contact_approach: float = _setting(
        1.4,
        "The time in which a contact may use up its slack, in units of sqrt(height / g). "
        "0: in one tick.",
        paper=0.0,
    )
    limit_approach: float = _setting(
        0.25, "s. The same for joint limits, torque limits and collisions.", paper=0.0
    )
    dynamic_balance: bool = _setting(
        True, "Accelerate only as contacts and motors can bear.", paper=False
    )
    sole_margin: float = _setting(0.2, "Share of a sole kept in reserve.", paper=0.0, below=1)
    friction_margin: float = _setting(0.2, "Share of friction in reserve.", paper=0.0, below=1)
    support_margin: float = _setting(
        0.03, "Share of W that a point foot keeps above its least force.", paper=0.0, below=0.25
    )
    torque_margin: float = _setting(0.2, "Share of a torque limit in reserve.", paper=0.0, below=1)
    joint_margin: float = _setting(0.03, "rad or m kept from a joint's stops.", paper=0.0)
    avoid_collisions: bool = _setting(True, "Keep links apart, and off the terrain.", paper=False)
    collision_margin: float = _setting(0.025, "m. The gap that links keep.")

    switch_factor: float = _setting(
        1.015, "The paper's α: a contact's weight grows so each 1 ms.", paper=1.005, above=1
    )
    unload_time: float = _setting(
        3.0,
        "s. A contact has this long to unload, and up to three times that while its force "
        "still falls. 0: the ramp's time.",
        paper=0.0,
    )
    release_force: float = _setting(
        1e-6, "Share of W. The paper's ε: a contact is let go below it.", paper=0.005, above=0
    )
    touch_force: float = _setting(0.003, "Share of W. More than this is a touch.", above=0)
    probe_distance: float = _setting(
        0.025, "m. How far an effector feels for a surface that should be there.", above=0
    )
    probe_speed: float = _setting(0.03, "m/s. How fast it does so.", above=0)

    anchor_tolerance: float = _setting(
        0.006,
        "m. A contact measured further than this from its anchor is anchored anew.",
        above=0,
        below=math.inf,
    )
    anchor_time: float = _setting(0.3, "s. The filter on measured contact poses.", above=0)
    joint_clamp: float = _setting(
        0.15,
        "rad or m. Desired joints stay this near the measured ones, except in a leg that stands.",
        above=0,
        below=math.inf,
    )
    estimate_loads: bool = _setting(
        True, "Estimate the weight that each free hand carries, and balance it.", paper=False
    )

    joint_stiffness: float = _setting(200.0, "1/s². The tracker's gain on joints.", above=0)
    com_stiffness: float = _setting(60.0, "1/s². Its gain on the centre of mass.", above=0)
    effector_stiffness: float = _setting(600.0, "1/s². Its gain on free effectors.", above=0)
    force_feedback: float = _setting(3.0, "1/s. Its integral gain on a push's measured force.")

    joints: Mapping[str, JointSettings] = field(default_factory=dict, hash=False)
    effectors: Mapping[str, EffectorSettings] = field(default_factory=dict, hash=False)

    motors: str = _setting(
        "impedance", "What `motor_command` is for: `torque`, `impedance` or `position` motors."
    )
    motor_stiffness: float = _setting(1.5, "Torque limits per rad. An impedance motor's kp.")
    motor_damping: float = _setting(0.025, "s. A motor's kd over its kp.")
    servo_stiffness: float = _setting(
        10.0, "Torque limits per rad. The kp that position servos are taken to have.", above=0
    )
    servo_compensation: bool = _setting(
        True, "Aim a position servo past its joint's target, by as much as it gives under load."
    )
    velocity_filter: float = _setting(
        0.003, "s. The estimator's low-pass filter on joint velocities, whose noise is torque."
    )
    friction_allowance: float = _setting(
        1.0, "How much joint friction a touch must stand out from, as a multiple of the typical."
    )

    walking: bool = _setting(
        True, "Let the robot walk. Off, it takes no catching steps either.", paper=False
    )
    catch_steps: bool = _setting(True, "Step when standing cannot absorb a push.", paper=False)
    walk_to_reach: bool = _setting(False, "Walk up to a hand's target that is out of reach.")
    walk_speed: float = _setting(
        1.0, "Scales the gait's top speeds and its top rate of turn.", above=0, below=2
    )
    step_time: float = _setting(1.0, "Scales the time of a step.", above=0.5, below=2)
    step_height: float = _setting(1.0, "Scales how high a foot swings.", above=0, below=3)
    link_timeout: float = _setting(
        0.5, "s. A walk ends when the command's heartbeat has stopped for so long.", above=0
    )

    def __post_init__(self) -> None:
        _check_fields(self)
        _refuse_unknown("solver", self.solver, SOLVERS)
        _refuse_unknown("motors", self.motors, MOTORS)
        for key, kind in (("joints", JointSettings), ("effectors", EffectorSettings)):
            object.__setattr__(self, key, _parse_overrides(key, getattr(self, key), kind))
        weights = [e.contact_weight or 0 for e in self.effectors.values()]
        if self.unloaded_weight <= max([self.contact_weight, *weights]):
            raise InputError("unloaded_weight must be larger than every contact_weight")

    @classmethod
    def preset(cls, name: str = "default", /, **overrides: Any) -> Settings:
        """The preset `default` or `paper`, with single values replaced."""
        _refuse_unknown("preset", name, PRESETS)
        values = {}
        for key in overrides:
            _refuse_unknown("setting", key, (spec.name for spec in dataclasses.fields(cls)))
        if name == "paper":
            values = {spec.name: spec.metadata.get("paper") for spec in dataclasses.fields(cls)}
            values = {key: value for key, value in values.items() if value is not None}
        return cls(**{**values, **overrides})


def _parse_overrides(key: str, entries: Any, kind: Any) -> dict[str, Any]:
    """Takes plain mappings in place of `kind`, as files and keyword arguments give them."""
    if not isinstance(entries, Mapping):
        raise InputError(f"{key} is {entries!r}; write a mapping from names to their settings")
    parsed = {}
    for name, entry in entries.items():
        try:
            if isinstance(entry, Mapping):
                for setting in entry:
                    _refuse_unknown("setting", setting, (f.name for f in dataclasses.fields(kind)))
                entry = kind(**entry)
            elif not isinstance(entry, kind):
                raise InputError(f"found {entry!r}; write a mapping of settings")
        except InputError as error:
            raise InputError(f"{key}.{name}: {error}") from None
        parsed[name] = entry
    return parsed
