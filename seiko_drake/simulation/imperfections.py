"""What the controllers are not told of: disturbances, sensor noise and a bad link."""

from __future__ import annotations

import bisect
from collections.abc import Sequence

import numpy as np
from pydrake.common import RandomDistribution
from pydrake.common.value import AbstractValue, Value
from pydrake.multibody.math import SpatialForce
from pydrake.multibody.plant import ExternallyAppliedSpatialForce, MultibodyPlant
from pydrake.multibody.tree import BodyIndex, ModelInstanceIndex
from pydrake.systems.framework import (
    Context,
    DiagramBuilder,
    DiscreteValues,
    EventStatus,
    LeafSystem,
    OutputPort,
)
from pydrake.systems.primitives import Adder, DiscreteTimeDelay, Gain, RandomSource

from seiko_drake.robot import Robot
from seiko_drake.scenario.model import Disturbance, Link, Noise
from seiko_drake.systems.lifetime import NO_SLOTS, weakly

_EPSILON = 1e-9  # s: a time in a file means the tick that it rounds to


class DisturbanceSource(LeafSystem):
    """Output: `spatial_forces`, the disturbances that act now. It has no state."""

    __slots__ = NO_SLOTS

    def __init__(
        self, plant: MultibodyPlant, model: ModelInstanceIndex, disturbances: Sequence[Disturbance]
    ) -> None:
        super().__init__()
        self._times = sorted({0.0, *(t for d in disturbances for t in (d.at, d.at + d.over))})
        self._acting: list[list[tuple[Disturbance, BodyIndex, np.ndarray]]] = [
            [] for _ in self._times
        ]
        for disturbance in disturbances:
            first = bisect.bisect_left(self._times, disturbance.at)
            last = bisect.bisect_left(self._times, disturbance.at + disturbance.over)
            body = plant.GetBodyByName(disturbance.body, model)
            p_BoBq = np.array(disturbance.position or body.default_com())
            for acting in self._acting[first:last]:
                acting.append((disturbance, body.index(), p_BoBq))
        self.DeclareAbstractOutputPort(
            "spatial_forces",
            Value[list[ExternallyAppliedSpatialForce]],
            weakly(self._calc),
            {self.time_ticket()},
        )

    def _calc(self, context: Context, output: AbstractValue) -> None:
        t, forces = context.get_time() + _EPSILON, []
        for disturbance, body, p_BoBq in self._acting[bisect.bisect(self._times, t) - 1]:
            share = min((t - disturbance.at) / disturbance.ramp, 1.0) if disturbance.ramp else 1.0
            force = ExternallyAppliedSpatialForce()
            force.body_index, force.p_BoBq_B = body, p_BoBq
            force.F_Bq_W = SpatialForce(share * np.r_[disturbance.torque, disturbance.force])
            forces.append(force)
        output.set_value(forces)


class LossyLink(LeafSystem):
    """Passes `command` on, and repeats the last one while packets are lost or the link is frozen.

    Whether a packet is lost depends on the seed and its time alone.
    """

    __slots__ = NO_SLOTS

    def __init__(self, size: int, link: Link, seed: int, period: float) -> None:
        super().__init__()
        self._link = link
        self._seed = seed
        self._command = self.DeclareVectorInputPort("command", size)
        self.DeclareStateOutputPort("command", self.DeclareDiscreteState(size))
        self.DeclareDiscreteState([-1.0, 0.0])  # the packet's number, and whether it is lost
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, weakly(self._tick))
        freezes = np.array(sorted(link.freezes)).reshape(-1, 2)
        self._starts = freezes[:, 0].tolist()
        self._ends = np.maximum.accumulate(freezes[:, 1]).tolist()

    def _tick(self, context: Context, state: DiscreteValues) -> EventStatus:
        t = context.get_time() + _EPSILON
        packet, number = state.get_mutable_value(1), int(t / self._link.packet)
        if packet[0] != number:
            packet[:] = (
                number,
                np.random.default_rng([self._seed, number]).random() < self._link.drop,
            )
        freeze = bisect.bisect(self._starts, t) - 1
        if not packet[1] and (freeze < 0 or t >= self._ends[freeze]):
            state.set_value(0, self._command.Eval(context))
        return EventStatus.Succeeded()


def through_link(
    builder: DiagramBuilder, command: OutputPort, link: Link, seed: int, period: float
) -> OutputPort:
    """The commands as they reach the robot."""
    if link.drop or link.freezes:
        lossy = builder.AddNamedSystem("lossy_link", LossyLink(command.size(), link, seed, period))
        builder.Connect(command, lossy.get_input_port())
        command = lossy.get_output_port()
    if ticks := round(link.delay / period):
        delay = builder.AddNamedSystem("delay", DiscreteTimeDelay(period, ticks, command.size()))
        builder.Connect(command, delay.get_input_port())
        command = delay.get_output_port()
    return command


def state_noise(noise: Noise, robot: Robot) -> np.ndarray:
    """The standard deviation of each number of [q; v]."""
    n = len(robot.joints)
    # A quaternion moves by half the angle.
    levels = [noise.base_orientation / 2, noise.base_position, noise.joint_position]
    return np.repeat([*levels, noise.base_velocity, noise.joint_velocity], [4, 3, n, 6, n])


def wrench_noise(noise: Noise, robot: Robot) -> np.ndarray:
    return np.tile(np.repeat([noise.torque, noise.force], 3), len(robot.effectors))


def with_noise(
    builder: DiagramBuilder, name: str, port: OutputPort, levels: np.ndarray, period: float
) -> OutputPort:
    """`port` plus white noise. The generator's state is in the Context."""
    if not levels.any():
        return port
    source = RandomSource(RandomDistribution.kGaussian, len(levels), period)
    builder.AddNamedSystem(f"{name}_noise", source)
    gain = builder.AddNamedSystem(f"{name}_noise_level", Gain(levels))
    adder = builder.AddNamedSystem(f"noisy_{name}", Adder(2, len(levels)))
    builder.Connect(source.get_output_port(0), gain.get_input_port())
    builder.Connect(gain.get_output_port(), adder.get_input_port(0))
    builder.Connect(port, adder.get_input_port(1))
    return adder.get_output_port()
