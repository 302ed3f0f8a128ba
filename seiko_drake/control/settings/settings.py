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


class _Default(float):
    """A number that was not given. One that is given holds for more, even with the same value."""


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

    velocity_weight: float | None = _setting(None, "Overrides the setting of that name.", above=0)
    posture_weight: float | None = _setting(None, "Overrides the setting of that name.")
    torque_weight: float | None = _setting(None, "Overrides the setting of that name.")
    max_speed: float | None = _setting(None, "rad/s or m/s. Replaces `joint_speed`.", above=0)
    max_torque: float | None = _setting(None, "N·m or N. Limits SEIKO's static torque.", above=0)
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

    position_weight: float | None = _setting(None, "Overrides the setting of that name.")
    orientation_weight: float | None = _setting(None, "Overrides the setting of that name.")
    contact_weight: float | None = _setting(
        None,
        "Overrides the setting of that name. Raise it to put less load on this contact.",
        above=0,
    )
    friction: float | None = _setting(None, "Overrides the robot description's.", above=0)
    min_force: float | None = _setting(None, "N. Overrides the robot description's.")
    max_force: float | None = _setting(None, "N. Overrides the robot description's.", above=0)

    def __post_init__(self) -> None:
        _check_fields(self)


@dataclass(frozen=True)
class Settings:
    """The controllers' settings. `Settings()` is safe; `Settings.preset("paper")` is Table I.

    Weights multiply squared errors in SI units. W is the robot's weight.
    """

    period: float = _setting(
        _Default(0.001),
        "s. The period of `Retargeter.step` and, if it is given, of every system.",
        paper=0.001,
        above=0,
        below=0.0101,
    )
    solver: str = _setting("daqp", "`daqp`, `osqp` or `clarabel`. The others are its fallbacks.")
    max_iterations: int = _setting(
        300,
        "DAQP's iteration limit; OSQP gets 20 times as many. A solve that needs more fails.",
        above=0,
    )
    scale_with_robot: bool = _setting(
        True,
        "Treat weights and lengths as given for a 136 kg robot whose centre of mass is 1 m "
        "high, and scale them to this robot.",
        paper=False,
    )

    velocity_weight: float = _setting(
        4e3, "Weight on each joint's displacement in 1 ms. It damps all motion.", paper=1e4, above=0
    )
    posture_weight: float = _setting(
        2.0, "Weight on the joints' distance from the nominal posture.", paper=1.0
    )
    position_weight: float = _setting(6e3, "Weight on a free effector's position error.", paper=1e3)
    orientation_weight: float = _setting(
        4e2,
        "Weight on the orientation error of a sole, or of an effector whose target has an "
        "orientation.",
        paper=1e2,
    )
    idle_orientation_weight: float = _setting(
        1.0, "Weight that holds any other effector's orientation."
    )
    com_weight: float = _setting(
        2e4, "Weight on the centre of mass's position error, if it has a target."
    )
    momentum_weight: float = _setting(
        1e3,
        "Weight on the centroidal momentum. It grows with speed, so light limbs move first.",
        paper=0.0,
    )
    torque_weight: float = _setting(1e-5, "Weight on joint torques.")
    contact_weight: float = _setting(
        1e-5, "Weight on contact wrenches. It spreads the load over the contacts.", above=0
    )
    unloaded_weight: float = _setting(
        1.0, "The value that `contact_weight` reaches at the end of an unloading.", above=0
    )
    push_weight: float = _setting(
        1.0, "Weight on the force error of a commanded push.", paper=1e4, above=0
    )
    posture_clamp: float = _setting(
        0.3, "rad. A joint's posture error is clamped to this.", paper=0.1, above=0
    )
    position_clamp: float = _setting(
        0.1, "m. A position error is clamped to this.", paper=0.01, above=0
    )
    orientation_clamp: float = _setting(
        0.2, "rad. An orientation error is clamped to this.", paper=0.1, above=0
    )
    force_clamp: float = _setting(
        0.1,
        "Fraction of W. The force error of a push or an unloading is clamped to this.",
        paper=math.inf,
        above=0,
        below=math.inf,
    )
    rest_at_nominal: bool = _setting(
        True,
        "Regularise torques and wrenches toward their initial values, not zero, so that the "
        "robot stays still until commanded.",
        paper=False,
    )

    response_time: float = _setting(
        0.25,
        "s. Time constant of the critically damped response to a target. 0: one tick.",
        paper=0.0,
    )
    restraint: float = _setting(
        0.4,
        "Pull toward the nominal posture while a target is not met. More keeps the posture "
        "natural, and shortens the reach.",
        paper=0.0,
    )
    joint_speed: float = _setting(
        _Default(1.5),
        "rad/s or m/s. Joint speed limit, where the robot's own is higher.",
        paper=math.inf,
        above=0,
        below=math.inf,
    )
    contact_approach: float = _setting(
        1.4,
        "Time constant with which a wrench may approach its cone's boundary, in units of "
        "sqrt(height / g). 0: one tick.",
        paper=0.0,
    )
    limit_approach: float = _setting(
        0.25, "s. The same time constant for joint limits, torque limits and collisions.", paper=0.0
    )
    dynamic_balance: bool = _setting(
        True, "Limit accelerations to what the contacts and motors can provide.", paper=False
    )
    sole_margin: float = _setting(
        0.2, "Fraction of a sole's size that SEIKO leaves unused.", paper=0.0, below=1
    )
    friction_margin: float = _setting(
        0.2, "Fraction of the friction coefficient that SEIKO leaves unused.", paper=0.0, below=1
    )
    support_margin: float = _setting(
        0.03,
        "Fraction of W that is added to a point foot's minimum normal force.",
        paper=0.0,
        below=0.25,
    )
    torque_margin: float = _setting(
        0.2, "Fraction of each torque limit that SEIKO leaves unused.", paper=0.0, below=1
    )
    joint_margin: float = _setting(
        0.03, "rad or m. Distance kept from the joint limits.", paper=0.0
    )
    avoid_collisions: bool = _setting(
        True, "Avoid self-collisions and collisions with the terrain.", paper=False
    )
    collision_margin: float = _setting(
        0.025, "m. Distance kept between links, and from the terrain."
    )

    switch_factor: float = _setting(
        1.015,
        "The paper's α: the factor on an unloading contact's weight every 1 ms.",
        paper=1.005,
        above=1,
    )
    unload_time: float = _setting(
        3.0,
        "s. Time allowed for unloading a contact; up to three times this while its force still "
        "falls. 0: as long as the weight's ramp.",
        paper=0.0,
    )
    release_force: float = _setting(
        1e-6,
        "Fraction of W. The paper's ε: a contact is removed below this wrench.",
        paper=0.005,
        above=0,
    )
    touch_force: float = _setting(
        0.003, "Fraction of W. Force threshold for detecting a touch.", above=0
    )
    probe_distance: float = _setting(
        0.025, "m. How far an effector searches for a surface when a contact is added.", above=0
    )
    probe_speed: float = _setting(0.03, "m/s. The speed of that search.", above=0)

    anchor_tolerance: float = _setting(
        0.006,
        "m. A contact's anchor follows a measured slip that is larger than this.",
        above=0,
        below=math.inf,
    )
    anchor_time: float = _setting(
        0.3, "s. Time constant with which an anchor follows a slip.", above=0
    )
    joint_clamp: float = _setting(
        0.15,
        "rad or m. Desired joints stay this near the measured ones, except in stance legs.",
        above=0,
        below=math.inf,
    )
    estimate_loads: bool = _setting(
        True,
        "Estimate the payload in each free hand, and include it in the equilibrium.",
        paper=False,
    )

    joint_stiffness: float = _setting(
        200.0, "1/s². The tracker's proportional gain on joint positions.", above=0
    )
    com_stiffness: float = _setting(
        60.0, "1/s². Its proportional gain on the centre of mass.", above=0
    )
    effector_stiffness: float = _setting(
        600.0, "1/s². Its proportional gain on free effectors.", above=0
    )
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
    switch_pace: float = _setting(
        5.5,
        "Speeds up contact switches: the weight's ramp, an unloading's force, and a free foot.",
        paper=1.0,
        above=0,
        below=10,
    )
    arm_speed: float = _setting(
        _Default(8.0),
        "rad/s or m/s. The same limit for an arm that follows a moving target. 0: no feedforward.",
        paper=0.0,
    )
    top_speed: float = _setting(
        math.inf,
        "m/s. It walks no faster, whatever its legs allow. Under `connect` the default is 0.5.",
        above=0,
        below=math.inf,
    )
    tracking_rate: float | None = _setting(
        None,
        "Hz of the tracker, the estimator and the simulated plant; by default 500. SEIKO has half.",
        above=249,
        below=1001,
    )

    def __post_init__(self) -> None:
        _check_fields(self)
        if self.tracking_rate and not isinstance(self.period, _Default):
            raise InputError("`period`, which `paper` has too, sets every rate; drop tracking_rate")
        _refuse_unknown("solver", self.solver, SOLVERS)
        _refuse_unknown("motors", self.motors, MOTORS)
        for key, kind in (("joints", JointSettings), ("effectors", EffectorSettings)):
            object.__setattr__(self, key, _parse_overrides(key, getattr(self, key), kind))
        weights = [e.contact_weight or 0 for e in self.effectors.values()]
        if self.unloaded_weight <= max([self.contact_weight, *weights]):
            raise InputError("unloaded_weight must be larger than every contact_weight")

    @property
    def retargeting_period(self) -> float:
        """s between two updates of the scheduler, and of SEIKO, in a diagram."""
        return 2 * self.tracking_period if isinstance(self.period, _Default) else self.period

    @property
    def quickest_arm(self) -> float:
        """`arm_speed`, unless only `joint_speed` was given: that is then every joint's limit."""
        if isinstance(self.arm_speed, _Default) and not isinstance(self.joint_speed, _Default):
            return self.joint_speed
        return self.arm_speed

    @property
    def tracking_period(self) -> float:
        """s between two updates of the estimator, and of the tracker."""
        return 1 / (self.tracking_rate or 500) if isinstance(self.period, _Default) else self.period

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
