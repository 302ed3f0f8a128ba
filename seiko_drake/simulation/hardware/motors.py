"""Simulated motors, and the dry friction of their joints."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import BasicVector, Context, DiscreteValues, LeafSystem

from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly


class ImpedanceMotors(LeafSystem):
    """Applies τ + kp (q − q_now) + kd (v − v_now), within each motor's limit. It has no state.

    Inputs: `motor_command`, and `joint_state`, positions then velocities. Output: `actuation`.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot) -> None:
        super().__init__()
        n, self._limit = len(robot.joints), robot.effort_limit
        self._command = self.DeclareVectorInputPort("motor_command", 5 * n)
        self._joints = self.DeclareVectorInputPort("joint_state", 2 * n)
        self.DeclareVectorOutputPort(
            "actuation", n, weakly(self._calc), {self.all_input_ports_ticket()}
        )

    def _calc(self, context: Context, output: BasicVector) -> None:
        command, n = self._command.Eval(context), len(self._limit)
        feedback = command[3 * n :] * (command[: 2 * n] - self._joints.Eval(context))
        torque = command[2 * n : 3 * n] + feedback[:n] + feedback[n:]
        output.SetFromVector(np.minimum(np.maximum(torque, -self._limit), self._limit))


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

    Input: `state`, the robot's [q; v]. Output: `generalized_force`. Its state is the spring's.
    """

    __slots__ = NO_SLOTS

    def __init__(self, friction: np.ndarray, inertia: np.ndarray, time_step: float) -> None:
        """`inertia` is what each joint alone feels. It sets how stiff a stable spring can be."""
        super().__init__()
        self._limit = np.concatenate([np.zeros(6), friction])
        self._damping = 0.3 * np.concatenate([np.zeros(6), inertia]) / time_step
        self._stretch = self._damping / 3  # the stiffness, times the step
        nv = len(self._limit)
        self._state = self.DeclareVectorInputPort("state", 2 * nv + 1)
        self.DeclareDiscreteState(nv)
        self.DeclareVectorOutputPort("generalized_force", nv, weakly(self._calc))
        self.DeclarePeriodicDiscreteUpdateEvent(time_step, 0.0, weakly(self._update))

    def _resist(self, context: Context, gain: np.ndarray) -> np.ndarray:
        v = self._state.Eval(context)[-len(gain) :]
        force = context.get_discrete_state_vector().value() - gain * v
        return np.minimum(np.maximum(force, -self._limit), self._limit)

    def _calc(self, context: Context, output: BasicVector) -> None:
        output.SetFromVector(self._resist(context, self._damping + self._stretch))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        state.set_value(self._resist(context, self._stretch))
