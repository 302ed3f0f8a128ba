"""`OnboardStack` in a loop of your own: write the readings, tick, and send the motor command.

The robot here is simulated by MuJoCo (`pip install mujoco`), from its vendor's URDF.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from importlib.metadata import distribution
from xml.etree import ElementTree

import mujoco
import numpy as np
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder
from scipy.spatial.transform import Rotation

from seiko_drake import OnboardStack, Robot, Scenario, ScriptedTeleop, Status, load_scenario


def drive(scenario: Scenario, machine: MujocoRobot) -> Iterator[tuple[np.ndarray, Status, bool]]:
    """Plays the commands. Each tick yields the estimated state, the status, and whether done."""
    robot, builder = scenario.robot, DiagramBuilder()
    operator = builder.AddSystem(ScriptedTeleop(robot, scenario.commands))
    stack = builder.AddSystem(OnboardStack(robot, scenario.settings))
    builder.Connect(operator.GetOutputPort("command"), stack.GetInputPort("command"))
    builder.Connect(stack.GetOutputPort("status"), operator.GetInputPort("status"))
    simulator = Simulator(builder.Build())
    context = stack.GetMyMutableContextFromRoot(simulator.get_mutable_context())
    script = operator.GetMyContextFromRoot(simulator.get_context())
    ticks = 0
    while True:
        for name, reading in machine.read().items():
            stack.GetInputPort(name).FixValue(context, reading)
        ticks += 1
        simulator.AdvanceTo(ticks * scenario.settings.period)
        machine.step(stack.GetOutputPort("motor_command").Eval(context))
        status = Status(robot, stack.GetOutputPort("status").Eval(context))
        state = stack.GetOutputPort("estimated_state").Eval(context)
        yield state, status, operator.progress(script).done


class MujocoRobot:
    """A robot from example-robot-data, with the faults of a real one. A step is 1 ms."""

    def __init__(self, robot: Robot, delay: int = 4, seed: int = 0) -> None:
        """A command reaches the motors `delay` steps after the reading that it answers."""
        self.model = _build(robot)
        self.data = mujoco.MjData(self.model)
        joints = [self.model.joint(name) for name in robot.joints]
        self.q_index = np.array([joint.qposadr[0] for joint in joints])
        self.v_index = np.array([joint.dofadr[0] for joint in joints])
        self.data.qpos[:7] = np.r_[robot.q_nominal[4:7], robot.q_nominal[:4]]
        self.data.qpos[self.q_index] = robot.q_nominal[7:]
        mujoco.mj_forward(self.model, self.data)
        self._limit, self._torque = robot.effort_limit, np.zeros(len(joints))
        self._queue = deque([np.zeros(5 * len(joints))] * delay)
        self._random = np.random.default_rng(seed)
        yaw = self._random.uniform(-np.pi, np.pi)
        self._heading = Rotation.from_euler("z", yaw).as_quat(scalar_first=True)
        self._bias = np.repeat([0.002, 0.03], 3) * self._random.choice([-1, 1], 6)

    def read(self) -> dict[str, np.ndarray]:
        data, noise = self.data, self._random.standard_normal
        imu, n = data.sensordata.copy(), len(self._torque)
        mujoco.mju_mulQuat(imu[:4], self._heading, data.sensordata[:4])
        imu[4:] = imu[4:] + self._bias + noise(6) * (0.005, 0.005, 0.005, 0.05, 0.05, 0.05)
        q, v = data.qpos[self.q_index] + 1e-4 * noise(n), data.qvel[self.v_index] + 0.02 * noise(n)
        torque = self._torque + 0.1 * noise(n)
        return {"joint_state": np.concatenate([q, v]), "imu": imu, "joint_torque": torque}

    def step(self, command: np.ndarray) -> None:
        self._queue.append(np.array(command))
        q, v, tau, kp, kd = self._queue.popleft().reshape(5, -1)
        data = self.data
        wanted = tau + kp * (q - data.qpos[self.q_index]) + kd * (v - data.qvel[self.v_index])
        data.qfrc_applied[self.v_index] = self._torque = np.clip(wanted, -self._limit, self._limit)
        mujoco.mj_step(self.model, data)


def _build(robot: Robot) -> mujoco.MjModel:
    """The vendor's links and joints, with the robot's spheres to meet the floor."""
    share = distribution("example-robot-data").locate_file("cmeel.prefix/share")
    urdf = ElementTree.parse(f"{share}/{robot.description['urdf'].removeprefix('package://')}")
    for link in urdf.iter("link"):
        link[:] = [part for part in link if part.tag == "inertial"]
    spec = mujoco.MjSpec.from_string(ElementTree.tostring(urdf.getroot(), "unicode"))
    spec.compiler.fusestatic, spec.option.timestep = False, 0.001
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, 100  # no creep
    for joint in spec.joints:
        joint.armature, joint.frictionloss = 0.01, 0.1 if "wrist" in joint.name else 0.2
    spec.worldbody.first_body().add_freejoint()
    floor = spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=[0, 0, 1], priority=1)
    floor.friction[0] = 0.8
    for sphere in robot.spheres:
        spec.body(sphere.body).add_geom(
            pos=sphere.center, size=[sphere.radius, 0, 0], conaffinity=0, mass=0
        )
    askew = Rotation.from_matrix(robot.imu.X_BI[:3, :3]) * Rotation.from_euler(
        "xy", [0.3, -0.3], True
    )
    quaternion = askew.as_quat(scalar_first=True)
    spec.body(robot.imu.body).add_site(name="imu", pos=robot.imu.X_BI[:3, 3], quat=quaternion)
    for kind in ("FRAMEQUAT", "GYRO", "ACCELEROMETER"):
        sensor = getattr(mujoco.mjtSensor, f"mjSENS_{kind}")
        spec.add_sensor(type=sensor, objtype=mujoco.mjtObj.mjOBJ_SITE, objname="imu")
    model = spec.compile()
    model.dof_damping[6:] = 0.05
    model.body_mass *= 1.05
    model.body_inertia *= 1.05
    mujoco.mj_setConst(model, mujoco.MjData(model))
    return model


def main(name: str = "g1-lift") -> str:
    """Returns how the scenario's first effector ends."""
    scenario = load_scenario(name)
    ticks = drive(scenario, MujocoRobot(scenario.robot))
    status = next(status for _, status, done in ticks if done)
    return status.message(scenario.commands[0].effector)


if __name__ == "__main__":
    print(main())
