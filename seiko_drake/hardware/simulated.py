"""A simulated robot as its motor board sees it: readings out, motor commands in."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

import numpy as np
from pydrake.common import RandomGenerator
from pydrake.multibody.math import SpatialForce
from pydrake.multibody.plant import ExternallyAppliedSpatialForce
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder, LeafSystem
from pydrake.systems.primitives import RandomSource

from seiko_drake.control.settings.motors import joint_inertia
from seiko_drake.errors import InputError
from seiko_drake.hardware.balance import at_cycle_rate
from seiko_drake.hardware.gains import passive_damping
from seiko_drake.hardware.laws import KD, KP, TAU, Q, torque
from seiko_drake.hardware.reading import PERIOD, Reading
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.robot.add_fingers import finger_model
from seiko_drake.robot.model import GRAVITY
from seiko_drake.scenario.file import with_hardware
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.hardware.wiring import Wiring
from seiko_drake.simulation.imperfections import DisturbanceSource
from seiko_drake.simulation.world import add_world, set_true_masses
from seiko_drake.systems.lifetime import NO_SLOTS

_SETTLE = {"standing": 0.1, "lying": 1.2, "gantry": 0.3}  # s simulated before anyone sees it
_STIFFNESS, _DAMPING = 20.0, 0.03  # torque limits per rad, and s: a biped stands on its servos
_LONGEST_LAG = 0.02  # s

# The gantry. Lengths are in robot heights.
_LIFT = 0.03  # of the feet above the floor
_HOOK = 0.6  # above the centre of mass
_ROPE = 1.0
_STRETCH = 0.01  # under the robot's weight
_LOWER_AT = 2.0  # s after the first command
_LOWER_SPEED = 0.05  # per s


@dataclasses.dataclass(frozen=True)
class Servo:
    """The loop that the motors close by themselves. Its torque acts on readings `lag` s old."""

    rate: int = 1000
    lag: float = 0.0

    def __post_init__(self) -> None:
        steps = self.lag * self.rate
        if not (0 <= self.lag <= _LONGEST_LAG and math.isclose(steps, round(steps))):
            raise InputError(
                f"the servo's lag is {self.lag:g} s; give a multiple of its period, "
                f"{1 / self.rate:g} s, from 0 to {_LONGEST_LAG:g}"
            )


class SimulatedRobot:
    """Drake's plant, with the scenario's `hardware`, or else the realistic one.

    Until its first command it stands on stiff servos, lies limp, or hangs from a rope that is later
    lowered. The scenario's disturbances are timed from that command.
    """

    def __init__(
        self, scenario: Scenario, start: str = "standing", servo: Servo | None = None
    ) -> None:
        self._servo = servo = servo or Servo()
        scenario = with_hardware(scenario, None if "hardware" in scenario.data else "realistic")
        late = max(round(scenario.hardware.delay / PERIOD) - 1, 0)  # the round trip is one cycle
        self.scenario = scenario = _fit(scenario)
        robot, builder = scenario.robot, DiagramBuilder()
        self._plant, _, model = add_world(builder, scenario, visuals=False)
        self._model = model
        plant, wiring = self._plant, Wiring(builder, self._plant, model, scenario)
        board = builder.AddSystem(_Board(5 * len(robot.joints)))
        for port in (wiring.encoders(), wiring.imu(), wiring.torque_estimate()):
            builder.ExportOutput(port)
        wiring.drive(board)
        self._diagram = diagram = builder.Build()
        self._simulator = Simulator(diagram)
        self._root = root = self._simulator.get_mutable_context()
        self._context = plant.GetMyMutableContextFromRoot(root)
        self._board = board.GetMyMutableContextFromRoot(root)
        if (fingers := finger_model(plant, model)) is not None:  # nothing on the wire moves them
            held = [finger.open for finger in robot.fingers if finger.joint.mimic is None]
            servos = plant.get_desired_state_input_port(fingers)
            servos.FixValue(self._context, np.pad(held, (0, len(held))))
        set_true_masses(plant, self._context, model, scenario)
        generator = RandomGenerator(scenario.seed)
        for system in diagram.GetSystems():
            if isinstance(system, RandomSource):
                system.SetRandomContext(system.GetMyMutableContextFromRoot(root), generator)
        self._pushes = DisturbanceSource(plant, model, scenario.disturbances)
        self._push_context = self._pushes.CreateDefaultContext()
        self._rope = _Rope(self, scenario) if start == "gantry" else None
        self.cycles = 0
        self._first_command: int | None = None

        self.limp = np.zeros((5, len(robot.joints)))
        self.limp[KD] = passive_damping(robot, scenario.settings)
        self._command = self.limp if start == "lying" else stiff_servos(scenario, 1 / servo.rate)
        self._own, self._applied = self._command, np.zeros_like(self.limp)
        self._on_the_way = deque([self._command] * late, late + 1)
        self._seen: deque[np.ndarray] = deque(maxlen=round(servo.lag * servo.rate) + 1)
        n = len(robot.joints)
        self._joint_rows = np.r_[7 : 7 + n, 13 + n : 13 + 2 * n]
        for _ in range(round(_SETTLE[start] / PERIOD)):
            self.advance()

    @property
    def q(self) -> np.ndarray:
        """The true positions. No controller is told them."""
        return self._plant.GetPositions(self._context, self._model)

    def read(self) -> Reading:
        port = self._diagram.get_output_port
        return Reading(*(np.array(port(k).Eval(self._root)) for k in range(3)))  # type: ignore[arg-type]

    def command(self, motor_command: np.ndarray) -> None:
        """It holds until the next one."""
        if self._first_command is None:
            self._first_command = self.cycles
        self._command = motor_command.reshape(5, -1).copy()

    def advance(self) -> None:
        """By one cycle."""
        driven = self._first_command is not None
        t = (self.cycles - (self._first_command or 0)) * PERIOD * driven
        if self._rope or self.scenario.disturbances:
            self._push_context.SetTime(t)
            forces = list(self._pushes.get_output_port().Eval(self._push_context)) if driven else []
            forces += [self._rope.pull(t)] if self._rope else []
            self._plant.get_applied_spatial_force_input_port().FixValue(self._context, forces)
        self._on_the_way.append(self._command)
        command, steps = self._on_the_way[0], round(PERIOD * self._servo.rate)
        limit = self.scenario.robot.effort_limit
        for step in range(1, steps + 1):
            state = self._plant.GetPositionsAndVelocities(self._context, self._model)
            self._seen.append(state[self._joint_rows])
            seen = self._seen[-1 if command is self._own else 0]  # a built-in controller has no lag
            self._applied[TAU] = np.minimum(np.maximum(torque(command, seen), -limit), limit)
            self._board.SetDiscreteState(self._applied.ravel())
            self._simulator.AdvanceTo((self.cycles + step / steps) * PERIOD)
        self.cycles += 1


class _Board(LeafSystem):
    """Output: `motor_command`, which holds the servos' torques alone."""

    __slots__ = NO_SLOTS

    def __init__(self, size: int) -> None:
        super().__init__()
        self.DeclareStateOutputPort("motor_command", self.DeclareDiscreteState(size))


class _Rope:
    """From a point overhead to a hook on the base. It pulls while it is taut, and never pushes."""

    def __init__(self, owner: SimulatedRobot, scenario: Scenario) -> None:
        plant, self._context, robot = owner._plant, owner._context, scenario.robot
        model, self._height = owner._model, robot.height
        self._body = plant.GetBodyByName(robot.tree.root, model)
        q = scenario.q_start.copy()
        q[6] += (_LIFT + _STRETCH) * robot.height
        plant.SetPositions(self._context, model, q)
        up = np.array([0.0, 0.0, robot.height])
        hook = plant.CalcCenterOfMassPositionInWorld(self._context, [model]) + _HOOK * up
        self._p_BH = self._body.EvalPoseInWorld(self._context).inverse() @ hook
        self._top = hook + (_ROPE + _STRETCH) * up
        self._stiffness = robot.weight / (_STRETCH * robot.height)
        self._damping = robot.mass * np.sqrt(GRAVITY / (_STRETCH * robot.height))

    def pull(self, t: float) -> ExternallyAppliedSpatialForce:
        X_WB = self._body.EvalPoseInWorld(self._context)
        arm = X_WB.rotation() @ self._p_BH
        way = self._top - X_WB.translation() - arm
        along = way / np.linalg.norm(way)
        v_WH = self._body.EvalSpatialVelocityInWorld(self._context).Shift(arm).translational()
        stretch = way @ along - self._height * (_ROPE + _LOWER_SPEED * max(t - _LOWER_AT, 0.0))
        tension = max(self._stiffness * stretch - self._damping * (v_WH @ along), 0.0)
        force = ExternallyAppliedSpatialForce()
        force.body_index, force.p_BoBq_B = self._body.index(), self._p_BH
        force.F_Bq_W = SpatialForce(np.zeros(3), tension * (stretch > 0) * along)
        return force


def _fit(scenario: Scenario) -> Scenario:
    """The plant gets torques, at once. Its rotors are the vendor's, unless they are given."""
    robot, hardware, given = scenario.robot, scenario.hardware, scenario.data["hardware"]
    hardware = dataclasses.replace(hardware, sensing="onboard", motors="torque", delay=0.0)
    rotors = np.maximum(read_motor_map(robot).rotor_inertia - robot.armature, 0)
    if rotors.any() and not (isinstance(given, dict) and "armature" in given):
        hardware = dataclasses.replace(hardware, armature=tuple(rotors.tolist()))
    return dataclasses.replace(at_cycle_rate(scenario), hardware=hardware)


def stiff_servos(scenario: Scenario, period: float) -> np.ndarray:
    """As stiff as their period allows. They stand for the built-in controller."""
    robot = scenario.robot
    inertia = joint_inertia(robot) + (scenario.hardware.armature or 0.0)
    command = np.zeros((5, len(robot.joints)))
    command[Q] = scenario.q_start[7:]
    command[KP] = np.minimum(_STIFFNESS * robot.effort_limit, 0.1 * inertia / period**2)
    command[KD] = np.minimum(_DAMPING * command[KP], 0.5 * inertia / period)
    return command
