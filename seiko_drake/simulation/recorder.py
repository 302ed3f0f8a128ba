"""Taking the diagram's signals at every tick, and handing them over in chunks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from pydrake.systems.framework import Context, DiagramBuilder, OutputPort, System
from pydrake.systems.primitives import Multiplexer, VectorLogSink

from seiko_drake.control.signals.command import Command, Mode
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.status import Status
from seiko_drake.control.signals.walk import Gait
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.diagram import Parts

_DYNAMIC = (Gait.WALKING, Gait.STOPPING, Gait.CATCHING)


@dataclass(frozen=True)
class Chunk:
    """Consecutive ticks. No figure may depend on where a chunk ends."""

    arrays: dict[str, np.ndarray]
    """The log's arrays."""
    status: np.ndarray
    """Records of `Status.layout`."""
    rotations: np.ndarray
    """(N, E, 3, 3): the simulated effectors' R_WE."""


class Recorder:
    """A C++ sink for all the signals, so that logging costs no Python at a tick."""

    def __init__(self, builder: DiagramBuilder, parts: Parts) -> None:
        robot = parts.scenario.robot
        n, count = len(robot.joints), len(robot.effectors)
        signals = {
            "command": (parts.command, Command.layout(robot)),
            "status": (parts.stack.GetOutputPort("status"), Status.layout(robot)),
            "desired": (parts.stack.GetOutputPort("desired"), Desired.layout(robot)),
            "tau": (parts.torque, ("f8", (n,))),
            "state": (parts.plant.get_state_output_port(parts.model), ("f8", (13 + 2 * n,))),
            "estimated_state": (parts.estimated_state, ("f8", (13 + 2 * n,))),
            "estimate": (parts.stack.GetOutputPort("estimate"), Estimate.layout(robot)),
            "motor_command": (parts.stack.GetOutputPort("motor_command"), ("f8", (5 * n,))),
            "wrenches": (parts.sensor.GetOutputPort("contact_wrenches"), ("f8", (count, 6))),
            "poses": (parts.sensor.GetOutputPort("poses"), ("f8", (count, 3, 4))),
        }
        for name, port in (("objects", parts.object_poses), ("fingers", parts.finger_state)):
            if port is not None:
                signals[name] = port, ("f8", (port.size(),))
        # The sensors that this hardware has, as the controllers get them.
        for name, shape in (
            ("joint_state", (2 * n,)),
            ("imu", (10,)),
            ("joint_torque", (n,)),
            ("contact_wrenches", (count, 6)),
        ):
            if (port := _source(builder, parts.stack, name)) is not None:
                signals[name] = port, ("f8", shape)
        self._layout = np.dtype([(name, layout) for name, (_, layout) in signals.items()])
        ports = [port for port, _ in signals.values()]
        bundle = builder.AddNamedSystem("log_signals", Multiplexer([p.size() for p in ports]))
        for index, port in enumerate(ports):
            builder.Connect(port, bundle.get_input_port(index))
        sink = VectorLogSink(self._layout.itemsize // 8, parts.scenario.settings.retargeting_period)
        self._sink = builder.AddNamedSystem("log", sink)
        builder.Connect(bundle.get_output_port(0), sink.get_input_port())
        self._scenario, self._stack = parts.scenario, parts.stack
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    def peek(self, root: Context, since: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and the signals of the undrained ticks after `since`. They are not copied."""
        log = self._sink.FindMutableLog(root)
        t = log.sample_times()
        rows = np.ascontiguousarray(log.data().T).view(self._layout)[:, 0]
        first = t.searchsorted(since, "right")
        t, rows = t[first:], rows[first:]
        ready = rows["status"]["head"]["ready"][:, 0] * rows["desired"]["head"]["ready"][:, 0] > 0
        return (t, rows) if ready.all() else (t[ready], rows[ready])

    def drain(self, root: Context) -> Chunk:
        """The ticks since the last call, from the first at which the controllers were ready."""
        t, rows = self.peek(root, -math.inf)
        solve_time = np.full((len(t), 2), np.nan, np.float32)
        times = self._stack.solve_times(self._stack.GetMyContextFromRoot(root))
        if shared := min(len(t), len(times)):
            solve_time[-shared:] = times[-shared:]
        chunk = self._chunk(t, rows)
        chunk.arrays["solve_time"] = solve_time
        if len(t):
            self._last = t[-1:].copy(), rows[-1:].copy()
        self._sink.FindMutableLog(root).Clear()
        return chunk

    def latest(self, root: Context) -> Chunk | None:
        """The last tick alone, drained or not, without its `solve_time`. None before the first."""
        t, rows = self.peek(root, -math.inf)
        if len(t):
            return self._chunk(t[-1:], rows[-1:])
        return None if self._last is None else self._chunk(*self._last)

    def forget(self) -> None:
        """For a run that starts again, once it is drained."""
        self._last = None

    def _chunk(self, t: np.ndarray, rows: np.ndarray) -> Chunk:
        arrays = {"t": t.copy(), **name_signals(self._scenario, by_name(rows))}
        # As numbers, since NumPy copies records field by field.
        status = rows["status"].view((float, rows.dtype["status"].itemsize // 8)).copy()
        return Chunk(arrays, status.view(rows.dtype["status"])[:, 0], rows["poses"][..., :3].copy())


def _source(builder: DiagramBuilder, system: System, name: str) -> OutputPort | None:
    """What feeds the system's input port, if it has that port and anything does."""
    if not system.HasInputPort(name):
        return None
    found = builder.connection_map().get((system, system.GetInputPort(name).get_index()))
    return None if found is None else found[0].get_output_port(found[1])


def by_name(rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: rows[name] for name in rows.dtype.names or ()}


def name_signals(scenario: Scenario, rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The log's arrays, from the signals that `Recorder` takes. Each is a copy."""
    arrays = _motion(rows) | _commands(rows["command"], rows["status"]) | _readings(rows)
    ticks, bodies, fingers = len(rows["tau"]), scenario.props.names, scenario.robot.finger_joints
    # Of a robot in another process, neither is known.
    poses = rows.get("objects", np.full((ticks, 7 * len(bodies)), np.nan))
    arrays["object_pose"] = poses.reshape(ticks, len(bodies), 7)
    state = rows.get("fingers", np.full((ticks, len(fingers)), np.nan))
    arrays["q_fingers"] = state[:, : len(fingers)]
    return {name: np.require(array, requirements=("C", "O")) for name, array in arrays.items()}


def _commands(command: np.ndarray, status: np.ndarray) -> dict[str, np.ndarray]:
    head, walk = command["head"][:, 0], command["walking"][:, 0]
    asked, seen = command["effectors"], status["effectors"]
    joints = command["joints"]
    turned = asked["mode"] == Mode.POSE
    sent = (asked["mode"] == Mode.POSITION) | turned
    return {
        "target_mode": _code(asked["mode"]),
        "position_target": np.where(sent[..., None], asked["position"], seen["target"]),
        "orientation_target": np.where(turned[..., None], asked["quaternion"], np.nan),
        "position_accepted": seen["target"],
        "contact_request": _code(asked["request"]),
        "contact_request_id": asked["request_id"],
        "normal_target": asked["normal"],
        "push_target": np.where(asked["push_active"] > 0, asked["push"], np.nan),
        "load_target": asked["load"],
        "grip_target": np.where(asked["grip_active"] > 0, asked["grip"], seen["grip_target"]),
        "squeeze_target": head["squeeze"],
        "joint_target": np.where(joints["active"] > 0, joints["position"], np.nan),
        "com_target": np.where(head["com_active"][:, None] > 0, head["com"], np.nan),
        "stop": head["stop"] != 0,
        "home": head["home"] == 1,
        "walk_mode": _code(walk["mode"]),
        "walk_target": walk["target"],
        "walk_request_id": walk["request_id"],
    }


def _code(numbers: np.ndarray) -> np.ndarray:
    """A user's system may send anything. What is no code becomes −1."""
    return np.where((numbers >= 0) & (numbers < 128), numbers, -1).astype(np.int8)


def _readings(rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """In single precision, as on a robot's wire. A sensor that is not there reads NaN."""
    ticks, n = rows["tau"].shape
    state = rows["estimated_state"]
    joints = rows.get("joint_state")
    arrays = {
        "joint_position_sensed": state[:, 7 : 7 + n] if joints is None else joints[:, :n],
        "joint_velocity_sensed": state[:, 13 + n :] if joints is None else joints[:, n:],
        "motor_command": rows["motor_command"].reshape(ticks, 5, n),
    }
    for name, signal, shape in (
        ("joint_torque_sensed", "joint_torque", (ticks, n)),
        ("imu", "imu", (ticks, 10)),
        ("wrench_sensed", "contact_wrenches", rows["wrenches"].shape),
    ):
        arrays[name] = rows[signal] if signal in rows else np.full(shape, np.nan)
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def _motion(rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    desired, status = rows["desired"], rows["status"]
    planned, seen = desired["effectors"], status["effectors"]
    nq, estimate = desired["q"].shape[1], rows["estimate"]
    return {
        "q_desired": desired["q"],
        "q_measured": rows["state"][:, :nq],
        "base_estimated": rows["estimated_state"][:, :7],
        "base_velocity_measured": rows["state"][:, nq : nq + 6],
        "base_velocity_estimated": rows["estimated_state"][:, nq : nq + 6],
        "wrench_estimated": estimate["effectors"]["wrench"],
        "touching": estimate["effectors"]["touching"] > 0,
        "outside_wrench": desired["head"]["outside"][:, 0],
        "tau_desired": desired["tau"],
        "tau_commanded": rows["tau"],
        "wrench_desired": planned["wrench"],
        "wrench_measured": rows["wrenches"],
        "position_desired": planned["position"],
        "position_measured": rows["poses"][..., 3],
        "in_contact": planned["in_contact"] > 0,
        "normal": planned["normal"],
        "solved": desired["solves"]["solved"][:, 0] * status["tracking"]["solved"][:, 0] > 0,
        "phase": seen["phase"].astype(np.int8),
        "contact_rotation": planned["contact_rotation"],
        "position_anchor": planned["anchor_position"],
        "com_desired": desired["head"]["com"][:, 0],
        "walking": np.isin(status["walking"]["gait"][:, 0], _DYNAMIC),
        "gait": status["walking"]["gait"][:, 0].astype(np.int8),
        "capture_point": status["walking"]["capture_point"][:, 0],
        "foothold": _next_footholds(status["footholds"], planned["position"]),
        "holding": seen["holding"].astype(np.int8),
        "grip_measured": seen["grip"],
        "walk_velocity": status["walking"]["velocity"][:, 0],
        "v_desired": desired["v"].astype(np.float32),
        "joint_velocity_measured": rows["state"][:, nq + 6 :].astype(np.float32),
    }


def _next_footholds(footholds: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """(N, E, 4): each effector's next foothold and its yaw, or else where it is."""
    places = np.zeros((*positions.shape[:2], 4))
    places[..., :3] = positions
    planned = footholds["planned"] > 0
    for k in np.flatnonzero(planned.any(axis=0))[::-1]:  # the soonest is written last
        rows, entry = np.flatnonzero(planned[:, k]), footholds[:, k]
        e = entry["effector"][rows].astype(int)
        places[rows, e, :3], places[rows, e, 3] = entry["position"][rows], entry["yaw"][rows]
    return places
