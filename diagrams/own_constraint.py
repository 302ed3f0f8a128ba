"""Your own cost and constraint in SEIKO's program: a level pelvis that sinks 2 cm at most."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seiko_drake import Desired, Retargeter, RetargetingProgram, Settings, load_robot


def level_and_high(qp: RetargetingProgram) -> Callable[[], None]:
    roll_rate, pitch_rate, rise = qp.velocity[[0, 1, 5]]
    qp.program.AddQuadraticCost(1e8 * (roll_rate**2 + pitch_rate**2))
    bound = qp.program.AddLinearConstraint([[1.0]], [0.0], [np.inf], [rise]).evaluator()
    lowest = qp.robot.q_nominal[6] - 0.02

    def update() -> None:
        # The slack may be used up in 0.25 s, not in one tick, so that the body slows before it.
        bound.UpdateLowerBound([(lowest - qp.desired.q[6]) / 0.25])

    return update


def main(solver: str = "daqp") -> Desired:
    """The same `extensions` go to `SeikoStack` and `SeikoRetargeter`."""
    seiko = Retargeter(load_robot("valkyrie"), Settings(solver=solver), extensions=[level_and_high])
    seiko.set_com_target(seiko.desired.com - [0, 0, 0.2])
    for _ in range(1000):
        seiko.step()
    return seiko.desired


if __name__ == "__main__":
    for name in ("daqp", "osqp", "clarabel"):
        print(f"{name}: the pelvis ends {main(name).q[6]:.4f} m high")
