"""Captured motion on G1: SEIKO in a simulation on realistic hardware, beside mink's IK.

    python benchmarks/captures.py [MOVE or FILE.bvh ...]

The moves are those of diagrams/make_capture.py, whose walk slides: judge slip on real files.

Both get the hands' and the chest's targets of our mapping, in their own stance. SEIKO's stance is
where its gait has got to. mink has no gait, so its stance is the person's, scaled, and it also gets
their feet, and a centre of mass over the stance. It keeps the joints' limits, as kinematic
retargeting usually does, has no collision limit, and is not simulated.

MuJoCo judges both motions, at 30 frames a second:

    error       the hands' RMS distance from their targets; and the same over the frames that are
                feasible, in that mink reaches them within 1 cm, with no collision
    time        of the retargeting, for one frame: all SEIKO's steps in it, or mink's iterations
    slip        the mean speed of a sole while it is on the floor
    unbalanced  the share of frames whose zero-moment point is over 2 cm outside the soles that are
                on the floor, or that have none there
    colliding   the share in which two links' convex hulls overlap by over 5 mm
"""

import argparse
import dataclasses
import runpy
import time
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

import mink
import mujoco
import numpy as np
from scipy.signal import savgol_filter
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from seiko_drake import Command, Status, scenario_from_data, simulate
from seiko_drake.control.signals.command import Mode
from seiko_drake.files import shipped
from seiko_drake.operator.human.body import BODY, watch
from seiko_drake.operator.human.mapping import MEMORY, Mapping
from seiko_drake.operator.script.imitate import LEAD_IN

RATE, ITERATIONS = 30, 5
FEET, HANDS = ("left_foot", "right_foot"), ("left_hand", "right_hand")
ON_FLOOR = 0.01  # m
GENERATOR = runpy.run_path(str(shipped("diagrams") / "make_capture.py"))


class Twin:
    """The robot in MuJoCo, from the vendor's URDF, with its links' hulls."""

    def __init__(self, robot):
        share = distribution("example-robot-data").locate_file("cmeel.prefix/share")
        urdf = ElementTree.parse(f"{share}/{robot.description['urdf'].removeprefix('package://')}")
        for link in urdf.iter("link"):
            link[:] = link.findall("inertial")
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf.getroot(), "unicode"))
        spec.compiler.fusestatic = False
        spec.worldbody.first_body().add_freejoint()
        for k, (link, points) in enumerate(robot.hulls):
            spec.add_mesh(name=f"hull {k}", uservert=points.ravel())
            spec.body(link).add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=f"hull {k}", mass=0)
        for effector in robot.effectors:
            spec.body(effector.body).add_site(name=effector.name, pos=effector.position)
        self.robot, self.model = robot, spec.compile()
        self.data = mujoco.MjData(self.model)
        self._places = [self.model.joint(name).qposadr[0] for name in robot.joints]
        self._neighbours = self.pose(self.qpos(robot.q_nominal)).overlaps(0.0)

    def qpos(self, q):
        qpos = np.r_[q[4:7], q[:4], np.zeros(len(self._places))]
        qpos[self._places] = q[7:]
        return qpos

    def pose(self, qpos):
        self.data.qpos[:] = qpos
        mujoco.mj_fwdPosition(self.model, self.data)
        return self

    def overlaps(self, depth):
        return {tuple(contact.geom) for contact in self.data.contact if contact.dist < -depth}

    def judge(self, motion):
        """The hands' positions and whether it collides, by frame; the slip; and the balance."""
        model, data, rows = self.model, self.data, []
        x, y = self.robot.effectors[0].half_size
        corners = np.array([[x, y, 0], [x, -y, 0], [-x, y, 0], [-x, -y, 0]])
        for k, qpos in enumerate(motion):
            before, after = max(k - 1, 0), min(k + 1, len(motion) - 1)
            span = (after - before) / RATE
            mujoco.mj_differentiatePos(model, data.qvel, span, motion[before], motion[after])
            collides = bool(self.pose(qpos).overlaps(0.005) - self._neighbours)
            mujoco.mj_fwdVelocity(model, data)
            mujoco.mj_subtreeVel(model, data)
            soles = [data.site(f).xpos + corners @ data.site(f).xmat.reshape(3, 3).T for f in FEET]
            hands = np.array([data.site(name).xpos for name in HANDS])
            centroid = data.subtree_com[1].copy(), data.subtree_angmom[1].copy()
            rows.append((hands, collides, soles, *centroid))
        hands, collides, soles, com, spin = map(np.array, zip(*rows, strict=True))
        down = soles[..., 2].min(axis=2) < ON_FLOOR
        speeds = RATE * np.linalg.norm(np.diff(soles.mean(axis=2)[..., :2], axis=0), axis=2)
        force = savgol_filter(com, 7, 3, 2, 1 / RATE, axis=0) + np.array([0, 0, 9.81])
        torque = savgol_filter(spin, 7, 3, 1, 1 / RATE, axis=0) / self.robot.mass
        zmp = com[:, :2] - (com[:, 2:] * force[:, :2] + torque[:, [1, 0]] * [1, -1]) / force[:, 2:]
        unbalanced = [
            not feet.any() or _outside(points[feet].reshape(-1, 3)[:, :2], place) > 0.02
            for feet, points, place in zip(down, soles, zmp, strict=True)
        ]
        return hands, collides, speeds[down[1:] & down[:-1]].mean(), np.mean(unbalanced)


def _outside(points, place):
    return (ConvexHull(points, qhull_options="QJ").equations @ [*place, 1]).max()


def scaled_targets(robot, capture, times):
    """For each time, the poses by name: the mapping's, for a robot that keeps up at once."""
    mapping, status, command = Mapping(robot), Status(robot), Command(robot)
    memory, body, anatomy = np.zeros(1, MEMORY)[0], np.zeros(1, BODY)[0], mapping.anatomy
    scale, first = mapping.scale(capture.size[0]), capture.positions[0]
    floor = capture.positions[:, 4:, 2].min(axis=1)
    zero = np.array([*first[4:, :2].mean(axis=0), np.quantile(floor, 0.2)])
    for t in times:
        person = capture.person(t)
        watch(body, person, 1 / RATE)
        R = Rotation.from_rotvec([0, 0, body["yaw"]])
        feet = scale * (person.parts["position"][4:] - zero)
        feet[:, 2] = np.maximum(feet[:, 2] - ON_FLOOR, 0)  # a heel that rises is no step
        stance = scale * (body["neck"] - R.apply(memory["lean"]) - zero)
        stance[2] = feet[:, 2].min()
        status.effectors["position"] = R.apply(anatomy.positions) + stance
        status.effectors["rotation"] = R.as_matrix() @ anatomy.rotations
        mapping.update(t - times[0] + 1, person, memory, status, command)
        asked = command.effectors
        chest = status.effectors["position"][-1].copy(), R
        if asked["mode"][-1] == Mode.POSE:
            tilt = Rotation.from_quat(asked["quaternion"][-1], scalar_first=True)
            chest = asked["position"][-1].copy(), tilt
        yield {
            **{name: (asked["position"][robot.effector_index(name)].copy(), R) for name in HANDS},
            **{name: (place, R) for name, place in zip(FEET, feet, strict=True)},
            "chest": chest,
            "com": (R.apply(anatomy.com) + stance, R),
        }


def by_mink(twin, targets):
    """Its motion, and the seconds that it takes for a frame."""
    configuration = mink.Configuration(twin.model, twin.qpos(twin.robot.q_nominal))
    costs = (
        dict.fromkeys(HANDS, (10, 0)) | dict.fromkeys(FEET, (30, 10)) | {"chest": ([0, 0, 3], 1)}
    )
    tasks = {
        name: mink.FrameTask(name, "site", *cost, lm_damping=1) for name, cost in costs.items()
    }
    posture, limits = mink.PostureTask(twin.model, 0.2), [mink.ConfigurationLimit(twin.model)]
    posture.set_target_from_configuration(configuration)
    com = mink.ComTask([10, 10, 0])
    motion, started = [], time.perf_counter()
    for poses in targets:
        com.set_target(poses["com"][0])
        for name, task in tasks.items():
            position, R = poses[name]
            turn = mink.SO3(R.as_quat(scalar_first=True))
            task.set_target(mink.SE3.from_rotation_and_translation(turn, position))
        for _ in range(ITERATIONS):
            wanted = [*tasks.values(), com, posture]
            velocity = mink.solve_ik(configuration, wanted, 1 / RATE, "daqp", 1e-3, limits=limits)
            configuration.integrate_inplace(velocity, 1 / RATE)
        motion.append(configuration.q.copy())
    return np.array(motion), (time.perf_counter() - started) / len(motion)


def compare(clip, longest):
    follow = {"bvh": GENERATOR["take"](clip)} if clip in GENERATOR["MOVES"] else clip
    data = {"robot": "g1", "hardware": "realistic", "commands": [{"follow": follow}]}
    scenario = scenario_from_data(data)
    robot, capture = scenario.robot, scenario.commands[0].capture
    duration, twin = min(capture.duration, longest), Twin(robot)
    times = np.arange(-RATE, int(duration * RATE)) / RATE
    targets = list(scaled_targets(robot, capture, times))
    motion, mink_time = by_mink(twin, targets)
    wanted = np.array([[poses[name][0] for name in HANDS] for poses in targets])
    theirs = twin.judge(motion[RATE:])
    their_error = np.linalg.norm(theirs[0] - wanted[RATE:], axis=2)
    feasible = (their_error < 0.01) & ~theirs[1][:, None]

    log = simulate(dataclasses.replace(scenario, duration=LEAD_IN + duration + 1.5))
    rows = np.minimum(log.t.searchsorted(LEAD_IN + times[RATE:]), len(log.t) - 1)
    ours = twin.judge([twin.qpos(q) for q in log.q_measured[rows]])
    # A target is in the frame of the robot's own estimate, which drifts.
    drift = (log.q_measured[rows, 4:7] - log.base_estimated[rows, 4:7])[:, None]
    hands = [robot.effector_index(name) for name in HANDS]
    our_error = np.linalg.norm(ours[0] - drift - log.position_target[rows][:, hands], axis=2)
    our_time = np.nanmean(log.solve_time[:, 0]) / (RATE * scenario.settings.retargeting_period)

    ending = "FELL" if log.summary.fell else "no"
    for name, who, error, seconds, (_, collides, slip, unbalanced), fell in (
        (f"{Path(clip).stem} ({feasible.mean():.0%})", "SEIKO", our_error, our_time, ours, ending),
        ("", "mink", their_error, mink_time, theirs, ""),
    ):
        rms = [
            f"{100 * np.sqrt(np.mean(e**2)):.1f}" if e.size else ""
            for e in (error, error[feasible])
        ]
        shares = f"{unbalanced:.0%}", f"{collides.mean():.0%}"
        cells = name, who, *rms, f"{1000 * seconds:.1f}", f"{100 * slip:.1f}", *shares, fell
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("clips", nargs="*", default=list(GENERATOR["MOVES"]))
    parser.add_argument("--longest", type=float, default=10.0, help="s of each clip")
    args = parser.parse_args()
    print(
        "| clip (feasible) | | error, cm | where feasible | time, ms | slip, cm/s | unbalanced "
        "| colliding | falls |\n" + "|---" * 9 + "|"
    )
    for clip in args.clips:
        compare(clip, args.longest)
