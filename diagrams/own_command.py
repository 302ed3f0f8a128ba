"""A LeafSystem of your own as the operator: it lifts a foot, and draws circles with a hand."""

from __future__ import annotations

import numpy as np
from pydrake.systems.framework import BasicVector, Context, LeafSystem

from seiko_drake import Command, Log, Robot, Simulation, scenario_from_data


class Circles(LeafSystem):
    def __init__(self, robot: Robot) -> None:
        super().__init__()
        self._robot = robot
        self.DeclareVectorOutputPort("command", Command.size(robot), self._calc)

    def _calc(self, context: Context, output: BasicVector) -> None:
        angle = 2 * context.get_time()
        command = Command(self._robot)
        command.set_target("hand", [0.8, 0.1 * np.sin(angle), 1.0 + 0.1 * np.cos(angle)])
        command.remove_contact("lf_foot")  # acts once, however often it is sent
        command.set_target("lf_foot", [0.4, 0.2, 0.12])  # counts as soon as the foot is free
        output.SetFromVector(command.vector)


def main() -> Log:
    scenario = scenario_from_data({"robot": "anymal", "duration": 4}, name="circles")
    return Simulation(scenario, teleop=Circles(scenario.robot)).run()


if __name__ == "__main__":
    print(main().summary)
