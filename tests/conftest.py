import json
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
import pytest

from seiko_drake.files import shipped
from seiko_drake.robot.model_file.vendor import find_file
from seiko_drake.scenario import load_scenario, scenario_from_data
from seiko_drake.simulation.run import simulate


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Files of slow tests go first, so that no process is left to run one alone at the end."""
    marks = defaultdict(list)
    for item in items:
        marks[item.path].append(item.get_closest_marker("slow") is not None)
    slow = {path: np.mean(marked) for path, marked in marks.items()}
    items.sort(key=lambda item: -slow[item.path])


@pytest.fixture(scope="module")
def run():
    """`run(name, **keys)` is the log of a shipped scenario with some keys replaced, or of the keys
    alone. The tests of one file share each run."""
    logs = {}

    def cached(name=None, **keys):
        key = json.dumps([name, keys], sort_keys=True)
        if key not in logs:
            data = (load_scenario(name).data if name else {}) | keys
            scenario = scenario_from_data(data, name or "test", folder=shipped("diagrams"))
            logs[key] = simulate(scenario)
        return logs[key]

    return cached


@pytest.fixture(scope="session")
def assert_clean():
    def check(log):
        summary = log.summary
        assert summary.ok, str(summary)
        assert summary.failed_solves == 0 and log.solved.all(), str(summary)
        assert summary.self_collisions == 0 and summary.terrain_collisions == 0, str(summary)
        feet = [effector["name"] for effector in log.meta["effectors"] if effector["in_contact"]]
        assert max(summary.slips[foot] for foot in feet) < 0.005, str(summary)

    return check


@pytest.fixture(scope="session")
def assert_feasible():
    """Every tick of SEIKO's, recomputed by Pinocchio from the log and the vendor's URDF."""

    def check(log):
        worst = _recompute(log)
        assert worst.contact < 1e-5
        assert worst.equilibrium < 1e-3
        assert worst.joint <= 1e-9 and worst.speed <= 1e-6 and worst.torque <= 1e-6
        assert worst.cone < 1e-3

    return check


def _recompute(log):
    meta = log.meta
    urdf = find_file(meta["description"]["urdf"], Path(), {})
    model = pin.buildModelFromUrdf(str(urdf), pin.JointModelFreeFlyer())
    frames = []
    for effector in meta["effectors"]:
        body = model.frames[model.getFrameId(effector["body"], pin.BODY)]
        turn = pin.rpy.rpyToMatrix(np.radians(effector["rpy_deg"]))
        place = body.placement * pin.SE3(turn, np.array(effector["position"]))
        frame = pin.Frame(f"E_{effector['name']}", body.parentJoint, place, pin.OP_FRAME)
        frames.append(model.addFrame(frame))
    data = model.createData()
    joints = [model.joints[model.getJointId(name)] for name in meta["joints"]]
    columns = [joint.idx_v for joint in joints]
    angles = np.zeros(model.nv)
    for name, value in meta["locked_joints"].items():
        angles[model.joints[model.getJointId(name)].idx_v] = value

    worst = SimpleNamespace(contact=0.0, equilibrium=0.0, cone=-np.inf)
    anchors = {}
    for k, q in enumerate(log.q_desired):
        angles[columns] = q[7:]
        q_pin = pin.integrate(model, pin.neutral(model), angles)
        q_pin[:7] = [*q[4:7], *q[1:4], q[0]]
        residual = pin.computeGeneralizedGravity(model, data, q_pin).copy()
        residual[columns] -= log.tau_desired[k]
        pin.computeJointJacobians(model, data, q_pin)
        for e, (frame, effector) in enumerate(zip(frames, meta["effectors"], strict=True)):
            torque, force = np.split(log.wrench_desired[k, e], 2)
            J = pin.getFrameJacobian(model, data, frame, pin.LOCAL_WORLD_ALIGNED)
            residual -= J.T @ np.r_[force, torque]
            if not log.in_contact[k, e]:
                anchors.pop(e, None)
                continue
            X = pin.updateFramePlacement(model, data, frame)
            # Feedback may move an anchor. Otherwise a contact stays where it was made.
            if (
                e not in anchors
                or (log.position_anchor[k, e] != log.position_anchor[k - 1, e]).any()
            ):
                anchors[e] = log.position_anchor[k, e] if e in anchors else X.translation.copy()
            worst.contact = max(worst.contact, np.linalg.norm(X.translation - anchors[e]))
            R = X.rotation if effector["kind"] == "plane" else log.contact_rotation[k, e]
            assert R[:, 2] @ log.normal[k, e] > 0.999
            loaded = log.phase[k, e] == 5
            worst.cone = max(worst.cone, _outside_cone(effector, R.T @ torque, R.T @ force, loaded))
        worst.equilibrium = max(worst.equilibrium, np.abs(residual[[*range(6), *columns]]).max())

    q = log.q_desired[:, 7:]
    bounded = [j for j, joint in enumerate(joints) if joint.nq == 1]
    places = [joints[j].idx_q for j in bounded]
    lower, upper = model.lowerPositionLimit[places], model.upperPositionLimit[places]
    worst.joint = np.maximum(lower - q[:, bounded], q[:, bounded] - upper).max()
    speed = np.abs(np.diff(q, axis=0)) / np.diff(log.t)[:, None]
    worst.speed = (speed - model.velocityLimit[columns]).max()
    torques = np.vstack([log.tau_desired, log.tau_commanded])
    worst.torque = (np.abs(torques) - model.effortLimit[columns]).max()
    return worst


def _outside_cone(effector, torque, force, loaded):
    """The paper's 18 rows, or a point's 6: how far the worst is broken."""
    (tx, ty, tz), (fx, fy, fz), mu = torque, force, effector["friction"]
    rows = [effector["min_force"] * loaded - fz, fz - effector["max_force"]]
    rows += [abs(fx) - mu * fz, abs(fy) - mu * fz]
    if effector["kind"] == "point":
        return max(*rows, *np.abs(torque))
    X, Y = effector["half_size"]
    rows += [abs(tx) - Y * fz, abs(ty) - X * fz]
    rows += [-mu * (X + Y) * fz + abs(Y * fx - mu * tx) + abs(X * fy - mu * ty) - tz]
    rows += [tz - mu * (X + Y) * fz + abs(Y * fx + mu * tx) + abs(X * fy + mu * ty)]
    return max(rows)
