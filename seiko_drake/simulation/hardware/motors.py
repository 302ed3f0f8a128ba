"""Simulated motors, and the dry friction of their joints."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import BasicVector, Context, DiscreteValues, LeafSystem

from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.spatial import clamp
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly


class ImpedanceMotors(LeafSystem):
    """Applies τ + kp (q − q_now) + kd (v − v_now), within each motor's limit. It has no state.

    Inputs: `motor_command`, and `joint_state`, positions then velocities. Output: `actuation`.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot) -> None:
        super().__init__()
        n, self._limit = len(robot.joints), robot.effort_limit.copy()
        self._command = self.DeclareVectorInputPort("motor_command", 5 * n)
        self._joints = self.DeclareVectorInputPort("joint_state", 2 * n)
        self.DeclareVectorOutputPort(
            "actuation", n, weakly(self._calc), {self.all_input_ports_ticket()}
        )

    def _calc(self, context: Context, output: BasicVector) -> None:
        inputs = self._command.Eval(context), self._joints.Eval(context)
        _apply_law(*inputs, self._limit, output.get_mutable_value())


@kernel
def _apply_law(command: np.ndarray, state: np.ndarray, limit: np.ndarray, out: np.ndarray) -> None:
    n = len(limit)
    for j in range(n):
        spring = command[3 * n + j] * (command[j] - state[j])
        damper = command[4 * n + j] * (command[n + j] - state[n + j])
        out[j] = clamp(command[2 * n + j] + spring + damper, limit[j])


class ServoTargets(LeafSystem):
    """Input: `motor_command`, of which servos take q alone. Output: `desired_state`, [q; 0].

    Until they get a command, the servos hold the positions `start`. It has no state.
    """

    __slots__ = NO_SLOTS

    def __init__(self, start: np.ndarray) -> None:
        super().__init__()
        self._start = start
        self._command = self.DeclareVectorInputPort("motor_command", 5 * len(start))
        self.DeclareVectorOutputPort("desired_state", 2 * len(start), weakly(self._calc))

    def _calc(self, context: Context, output: BasicVector) -> None:
        command, n = self._command.Eval(context), len(self._start)
        target = command[:n] if command.any() else self._start
        output.SetFromVector(np.concatenate([target, np.zeros(n)]))


class DryFriction(LeafSystem):
    """Coulomb friction that truly sticks: a stiff, damped spring in series with a slider.

    Input: `state`, the robot's [q; v]. Output: `generalized_force`, discrete state.
    """

    __slots__ = NO_SLOTS

    def __init__(self, friction: np.ndarray, inertia: np.ndarray, time_step: float) -> None:
        """`inertia` is what each joint alone feels. It sets how stiff a stable spring can be."""
        super().__init__()
        self._limit = np.concatenate([np.zeros(6), friction])
        self._damping = 0.3 * np.concatenate([np.zeros(6), inertia]) / time_step
        nv = len(self._limit)
        self._state = self.DeclareVectorInputPort("state", 2 * nv + 1)
        self.DeclareStateOutputPort("generalized_force", self.DeclareDiscreteState(nv))
        self.DeclareDiscreteState(nv)
        self.DeclarePeriodicDiscreteUpdateEvent(time_step, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        """The plant steps first, so this sees the velocity that its next step starts from."""
        force, spring = state.get_mutable_value(0), state.get_mutable_value(1)
        _resist(self._state.Eval(context), self._limit, self._damping, spring, force)


@kernel
def _resist(
    state: np.ndarray, limit: np.ndarray, damping: np.ndarray, spring: np.ndarray, force: np.ndarray
) -> None:
    for i, rate in enumerate(state[-len(limit) :]):
        stretch = damping[i] / 3 * rate  # the stiffness, times the step's travel
        spring[i] = clamp(spring[i] - stretch, limit[i])
        force[i] = clamp(spring[i] - stretch - damping[i] * rate, limit[i])
