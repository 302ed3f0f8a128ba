"""The settings as they apply to one robot: scaled to its size, overridden, and in records."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake.control.contact.cones import CONE_ROWS, cone, cone_rows
from seiko_drake.control.settings.settings import EffectorSettings, JointSettings, Settings
from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.knees import find_knees
from seiko_drake.robot.model import GRAVITY, Robot

_REFERENCE_MASS = 136.0
_PAPER_PERIOD = 0.001
_LEG_SPEED = 30.0  # rad/s, for a leg whose model gives no limit
_LEAST_BOW = 0.2  # rad that any biped may lean
_NUMBERS = [f.name for f in dataclasses.fields(Settings) if isinstance(f.default, int | float)]

TUNING_HEAD = record(
    **dict.fromkeys(_NUMBERS, 1),
    mass=1,
    weight=1,  # N: the unit of force in both QPs
    height=1,
    horizon=1,  # s: the time in which an error is to be closed
    smooth=1,
    deepest_bow=1,  # rad of `base_up` from the vertical; 0 if there is no such limit
    base_up=3,
    hip=1,  # the joint that sets it
)
TUNING_JOINT = record(
    feet=1,  # how many of them it moves
    hands=1,  # likewise, of the other limbs that have an effector
    effectors=1,  # bit e is set if it moves effector e
    arm=1,  # from 1: the limb that it belongs to, if that is no leg and follows at `arm_speed`
    arm_speed=1,
    lower=1,
    upper=1,
    speed=1,
    top_speed=1,  # in a timed limb
    torque=1,  # SEIKO's limit
    effort=1,  # the motor's
    damping=1,
    nominal=1,
    straight=1,  # a knee's position with its leg straight
    flexion=1,  # the sign of a knee's bending; zero for any other joint
    velocity_weight=1,
    posture_weight=1,
    torque_weight=1,
)
TUNING_EFFECTOR = record(
    size=1,  # wrench components: 6 for a plane, 3 for a point, 0 for neither
    is_foot=1,
    released=1,  # at the start
    has_arm=1,  # a joint with an `arm` moves it
    reach=1,  # m from a hand's shoulder, with its arm straight; zero for any other effector
    shoulder=3,  # from the centre of mass, in the nominal posture
    wrist_force=1,  # N across the hand that its wrist bears; zero if that cannot turn every way
    pull=1,  # N that its gripper holds
    friction=1,
    radius=1,
    half_size=2,
    pad=3,  # in the effector's frame: the axis that a contact turns toward the surface's normal
    min_force=1,  # with its margin
    firm_force=1,  # without
    max_force=1,
    position_weight=1,
    orientation_weight=1,
    idle_orientation_weight=1,
    contact_weight=1,
    wrench_shape=6,  # the contact weight's factor for each component
    ramp=1,  # how much `unloading` changes in a tick
    resting_cone=(18, 6),
    moving_cone=(18, 6),  # with half the margins, for the wrench that acceleration adds to
    real_cone=(18, 6),  # the tracker's
)


@inline
def moves(joint: Record, e: int) -> bool:
    return int(joint.effectors) >> e & 1 > 0


class Tuning(NamedTuple):
    head: np.ndarray
    joints: np.ndarray
    effectors: np.ndarray


class ContactSet(NamedTuple):
    """How the contacts' wrenches follow the velocities among a QP's variables."""

    sizes: np.ndarray
    columns: np.ndarray
    """[effector]: the variable of wrench component k is columns + k. Negative if it is free."""
    components: int
    cone_rows: int

    @classmethod
    def of(cls, tuning: Tuning, in_contact: np.ndarray) -> ContactSet:
        sizes = (tuning.effectors["size"] * (in_contact > 0)).astype(int)
        columns = np.where(sizes > 0, len(tuning.joints) + np.cumsum(sizes), -1)
        return cls(sizes, columns, int(sizes.sum()), sum(cone_rows(int(n)) for n in sizes if n))


@dataclasses.dataclass(frozen=True, eq=False)
class Resolved:
    """Settings, with what they come to for one robot. A stack hands one to all of its parts."""

    robot: Robot
    settings: Settings
    """Its `period` is that of the system which uses `tuning`."""
    tuning: Tuning
    given: Settings

    def every(self, period: float) -> Resolved:
        """The same, for a system with this period."""
        return self if period == self.settings.period else _resolve(self.robot, self.given, period)


def resolve(robot: Robot, settings: Settings | Resolved | None = None) -> Resolved:
    """Applies the settings to the robot at SEIKO's rate, unless that is done already."""
    if isinstance(settings, Resolved):
        return settings
    settings = settings or Settings()
    return _resolve(robot, settings, settings.retargeting_period)


def _resolve(robot: Robot, given: Settings, period: float) -> Resolved:
    settings = dataclasses.replace(given, period=float(period), tracking_rate=None)
    return Resolved(robot, settings, tune(robot, settings), given)


def tune(robot: Robot, settings: Settings) -> Tuning:
    """Raises `InputError` if the settings name a joint or effector that the robot lacks."""
    _check_names("joints", settings.joints, robot.joints, robot)
    _check_names("effectors", settings.effectors, [e.name for e in robot.effectors], robot)
    length = robot.height if settings.scale_with_robot else 1.0
    force = robot.mass / _REFERENCE_MASS if settings.scale_with_robot else 1.0
    tuning = Tuning(
        np.zeros(1, TUNING_HEAD),
        np.zeros(len(robot.joints), TUNING_JOINT),
        np.zeros(len(robot.effectors), TUNING_EFFECTOR),
    )
    head = tuning.head[0]
    for name in _NUMBERS:
        head[name] = getattr(settings, name)
    head["mass"], head["weight"], head["height"] = robot.mass, robot.weight, robot.height
    head["horizon"] = max(settings.response_time, settings.period)
    head["smooth"] = settings.response_time > 4 * settings.period
    pendulum = np.sqrt(robot.height / GRAVITY)
    head["contact_approach"] = max(settings.contact_approach * pendulum, settings.period)
    head["limit_approach"] = max(settings.limit_approach, settings.period)
    for name in ("force_clamp", "release_force", "touch_force"):
        head[name] *= head["weight"]
    for name in ("position_clamp", "collision_margin"):
        head[name] *= length
    for name in ("com_weight", "momentum_weight"):
        head[name] /= length**2
    head["com_stiffness"] /= length  # so that a wrong mass sags any robot by the same share
    for j in range(len(robot.joints)):
        _tune_joint(tuning.joints[j], robot, j, settings, head["horizon"], force * length)
    _count_limbs(tuning.joints, robot)
    if settings.quickest_arm and head["smooth"]:
        _find_arms(tuning, robot)
    for j, straight, flexion in find_knees(robot):
        tuning.joints[j]["straight"], tuning.joints[j]["flexion"] = straight, flexion
    for entry, effector in zip(tuning.effectors, robot.effectors, strict=True):
        _tune_effector(entry, robot, effector, settings, length, force)
    _measure_arms(tuning, robot)
    if settings.walking and settings.catch_steps:
        _reserve_for_a_catch(tuning, robot)
    return tuning


def _check_names(key: str, names: Iterable[str], valid: Sequence[str], robot: Robot) -> None:
    for name in names:
        if name not in valid:
            raise InputError(f"{key} of {robot.name}: {unknown_name(key[:-1], str(name), valid)}")


def _pick(own: Any, fallback: Any, name: str) -> float:
    return getattr(fallback if getattr(own, name) is None else own, name)


def _tune_joint(
    entry: np.void, robot: Robot, j: int, settings: Settings, horizon: float, torque: float
) -> None:
    name = robot.joints[j]
    own = settings.joints.get(name, JointSettings())
    entry["nominal"] = nominal = robot.q_nominal[7 + j]
    lower, upper = own.range or (-np.inf, np.inf)
    lower, upper = max(lower, robot.lower[j]), min(upper, robot.upper[j])
    if lower >= upper:
        raise InputError(
            f"joints.{name}: range is outside the joint's own, "
            f"[{robot.lower[j]:.3g}, {robot.upper[j]:.3g}]; choose one within it"
        )
    # A margin never shuts out the nominal posture, or the robot would move at start-up.
    margin = min(settings.joint_margin, (upper - lower) / 4)
    entry["lower"] = lower + (min(margin, nominal - lower) if nominal >= lower else margin)
    entry["upper"] = upper - (min(margin, upper - nominal) if nominal <= upper else margin)
    entry["speed"] = min(own.max_speed or settings.joint_speed, robot.velocity_limit[j])
    entry["arm_speed"] = min(own.max_speed or settings.quickest_arm, robot.velocity_limit[j])
    entry["top_speed"] = min(own.max_speed or _LEG_SPEED, robot.velocity_limit[j])
    entry["effort"] = robot.effort_limit[j]
    # The least margin covers what the linearised torque leaves out.
    limit = min(own.max_torque or np.inf, robot.effort_limit[j])
    entry["torque"] = limit * (1 - max(settings.torque_margin, 1e-3))
    entry["damping"] = robot.damping[j]
    entry["velocity_weight"] = _pick(own, settings, "velocity_weight") * _PAPER_PERIOD / horizon
    entry["posture_weight"] = _pick(own, settings, "posture_weight")
    entry["torque_weight"] = _pick(own, settings, "torque_weight") / torque**2


def _tune_effector(
    entry: np.void,
    robot: Robot,
    effector: Effector,
    settings: Settings,
    length: float,
    force: float,
) -> None:
    own = settings.effectors.get(effector.name, EffectorSettings())
    entry["size"] = {"plane": 6, "point": 3, "free": 0}[effector.kind]
    entry["is_foot"], entry["radius"] = effector.in_contact, effector.radius
    entry["released"] = effector.released
    entry["half_size"] = half_size = np.array(effector.half_size)
    entry["position_weight"] = _pick(own, settings, "position_weight") / length**2
    entry["orientation_weight"] = _pick(own, settings, "orientation_weight")
    entry["idle_orientation_weight"] = min(
        settings.idle_orientation_weight, entry["orientation_weight"]
    )
    if effector.kind == "free":
        return
    entry["pad"] = _pad_axis(robot, effector)
    entry["min_force"] = _pick(own, effector, "min_force")
    entry["max_force"] = _pick(own, effector, "max_force")
    entry["firm_force"] = entry["min_force"]
    # A barrier nears its bound without end, so it aims a little past the least force.
    entry["min_force"] *= 1.25 if settings.contact_approach else 1.0
    if effector.in_contact and effector.kind == "point":
        entry["min_force"] += settings.support_margin * robot.weight
    if entry["min_force"] >= entry["max_force"]:
        raise InputError(
            f"effectors.{effector.name}: raise max_force above the least force, "
            f"{entry['min_force']:.3g} N"
        )
    entry["contact_weight"] = weight = _pick(own, settings, "contact_weight")
    entry["wrench_shape"] = np.array([*[length**-2] * 3, 1, 1, 0.01]) / force**2
    growth = settings.switch_pace * np.log(settings.switch_factor) * settings.period / _PAPER_PERIOD
    entry["ramp"] = growth / np.log(settings.unloaded_weight / weight)
    entry["friction"] = friction = _pick(own, effector, "friction")
    entry["pull"] = sum(g.max_pull for g in robot.grippers if g.effector == effector.name)
    for key, share in (("resting_cone", 1.0), ("moving_cone", 0.5)):
        grip, sole = 1 - share * settings.friction_margin, 1 - share * settings.sole_margin
        entry[key] = cone(friction * grip, half_size * sole)
    entry["real_cone"] = cone(friction, _real_sole(robot, effector))


def _count_limbs(joints: np.ndarray, robot: Robot) -> None:
    """Effectors along one limb, such as an elbow and a hand, count once."""
    chains = robot.tree.chains()
    for key, is_foot in (("feet", True), ("hands", False)):
        bodies = [effector.body for effector in robot.effectors if effector.in_contact == is_foot]
        limbs = {frozenset(joint.name for joint in chains[body]) for body in bodies}
        for limb in limbs:
            if not any(limb < other for other in limbs):
                joints[key] += [name in limb for name in robot.joints]


def _find_arms(tuning: Tuning, robot: Robot) -> None:
    """An arm is the joints that move one limb alone. A waist is not, for it swings the trunk."""
    chains, joints = robot.tree.chains(), tuning.joints
    alone = (joints["hands"] == 1) & (joints["feet"] == 0)
    for entry, effector in zip(tuning.effectors, robot.effectors, strict=True):
        arm = alone & np.isin(robot.joints, [joint.name for joint in chains[effector.body]])
        entry["has_arm"], joints["arm"][arm] = arm.any(), 1 + arm.argmax()


def _measure_arms(tuning: Tuning, robot: Robot) -> None:
    """A shoulder is an arm's second joint. The elbow is the one that makes the arm longest."""
    plant, chains, joints = robot.plant, robot.tree.chains(), tuning.joints
    context, alone = plant.CreateDefaultContext(), (joints["hands"] == 1) & (joints["feet"] == 0)
    com = plant.CalcCenterOfMassPositionInWorld(context)
    for e, (entry, effector) in enumerate(zip(tuning.effectors, robot.effectors, strict=True)):
        moving = np.isin(robot.joints, [joint.name for joint in chains[effector.body]])
        joints["effectors"] += moving * 2.0**e
        arm = [plant.GetJointByName(robot.joints[j]) for j in np.flatnonzero(moving & alone)]
        if len(arm) >= 3 and effector.kind != "free":
            frames = [
                *(joint.frame_on_child() for joint in arm),
                robot.effector_frame(effector.name),
            ]
            p = np.array([frame.CalcPoseInWorld(context).translation() for frame in frames[1:]])
            entry["reach"] = np.linalg.norm([p - p[0], p - p[-1]], axis=2).sum(axis=0).max()
            entry["shoulder"], levers = p[0] - com, np.linalg.norm(p[-4:-1] - p[-1], axis=1)
            if len(arm) >= 6:
                entry["wrist_force"] = 1 / (levers / joints["torque"][moving & alone][-3:]).max()


def _reserve_for_a_catch(tuning: Tuning, robot: Robot) -> None:
    """A biped leaves to the gait what a sudden step needs: some sole, and some torque.

    Two legs cannot cross, so a push past a sole's outer edge takes two steps to catch, and the
    outer half wins the time for those. The waist and one hip hold the trunk up meanwhile.
    """
    feet = [e for e, effector in enumerate(robot.effectors) if effector.in_contact]
    if [robot.effectors[e].kind for e in feet] != ["plane", "plane"]:
        return
    plant, head, joints = robot.plant, tuning.head[0], tuning.joints
    context, world = plant.CreateDefaultContext(), plant.world_frame()
    plant.SetPositions(context, robot.q_nominal)
    frames = [robot.effector_frame(robot.effectors[e].name) for e in feet]
    for e, own, other in zip(feet, frames, frames[::-1], strict=True):
        side = "left" if other.CalcPose(context, own).translation()[1] < 0 else "right"
        face = CONE_ROWS.index(f"centre of pressure at the {side} edge")
        tuning.effectors["resting_cone"][e, face, 5] = 0.0
    held = np.abs(plant.CalcGravityGeneralizedForces(context)[6:])  # the nominal posture stays
    most = np.where(joints["hands"] > 1, np.maximum(joints["effort"] / 2, 1.1 * held), np.inf)
    joints["torque"] = np.minimum(joints["torque"], most)
    base = plant.get_body(min(plant.GetFloatingBaseBodies()))
    head["base_up"] = base.EvalPoseInWorld(context).rotation().matrix()[2]
    J = plant.CalcJacobianTranslationalVelocity(
        context, JacobianWrtVariable.kV, frames[0], np.zeros(3), world, world
    )
    head["hip"] = hip = np.abs(J[0, 6:]).argmax()  # it has the longest lever for a step forward
    head["deepest_bow"] = max(robot.effort_limit[hip] / (robot.weight * robot.height), _LEAST_BOW)


def _pad_axis(robot: Robot, effector: Effector) -> np.ndarray:
    """What is up when a foot stands; for a hand, the way back along its link."""
    plant, frame = robot.plant, robot.effector_frame(effector.name)
    context = plant.CreateDefaultContext()
    plant.SetPositions(context, robot.q_nominal)
    if effector.kind == "plane":
        return np.array([0.0, 0.0, 1.0])
    up = frame.CalcPoseInWorld(context).rotation().matrix()[2]
    if effector.in_contact:
        return up
    link = [body.index() for body in plant.GetBodiesWeldedTo(frame.body())]
    back = plant.CalcSpatialInertia(context, frame, link).get_com()
    return back / np.linalg.norm(back) if np.linalg.norm(back) > 1e-6 else up


def _real_sole(robot: Robot, effector: Effector) -> np.ndarray:
    """Nearly the whole sole, where that is larger than `half_size`: the tracker's reserve."""
    if effector.kind != "plane":
        return np.zeros(2)
    plant, frame = robot.plant, robot.effector_frame(effector.name)
    context = plant.CreateDefaultContext()
    corners = np.array(
        [
            plant.GetBodyByName(sphere.body).body_frame().CalcPose(context, frame)
            @ np.array(sphere.center)
            for sphere in robot.spheres
            if sphere.touches and sphere.effector == effector.name
        ]
    )
    return np.maximum(
        0.95 * np.abs(corners[:, :2]).min(axis=0), 0.95 * np.array(effector.half_size)
    )
