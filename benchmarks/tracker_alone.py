"""The tracking QP given the raw 2 m reach, against the same QP behind SEIKO."""

from __future__ import annotations

import numpy as np
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import BasicVector, Context, DiagramBuilder, LeafSystem

from seiko_drake import InverseDynamicsQp, Retargeter, Scenario, scenario_from_data, simulate
from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.kernels.spatial import turn_quaternion
from seiko_drake.simulation.world import add_world

SPEED, DURATION = 0.1, 12.0  # m/s, s


class RawReach(LeafSystem):
    """The starting posture, with the hand's reference running ahead.

    With `follow`, damped inverse kinematics moves the whole reference after the hand, as a
    teleoperation that knows nothing of forces would.
    """

    def __init__(self, scenario: Scenario, hand: int, follow: bool) -> None:
        super().__init__()
        robot, desired = scenario.robot, Retargeter(scenario.robot).desired
        self._references, kinematics = [], Kinematics(robot)
        model, start = kinematics.model, desired.effectors["position"][hand].copy()
        for tick in range(int(DURATION * 1e3) + 2):
            target = start + np.array([SPEED * tick * 1e-3, 0, 0])
            desired.effectors["position"][hand] = target
            if follow:
                kinematics.update(desired.q)
                feet = [
                    model.J[e, 3 * (effector.kind == "point") :]
                    for e, effector in enumerate(robot.effectors)
                    if effector.in_contact
                ]
                J = np.vstack([model.J[hand, 3:], *(1e3 * rows for rows in feet)])
                error = np.clip(target - model.X[hand, :, 3], -0.02, 0.02) / 0.1
                desired.v[:] = np.linalg.solve(J.T @ J + 0.05 * np.eye(J.shape[1]), J[:3].T @ error)
                turn_quaternion(desired.q, 1e-3 * desired.v[:3])
                desired.q[4:] += 1e-3 * desired.v[3:]
                desired.q[7:] = np.clip(desired.q[7:], robot.lower, robot.upper)
                desired.head["com"] = model.com
                desired.effectors["position"] = model.X[: len(robot.effectors), :, 3]
            self._references.append(desired.vector.copy())
        self.DeclareVectorOutputPort("desired", len(desired.vector), self._calc)

    def _calc(self, context: Context, output: BasicVector) -> None:
        output.SetFromVector(self._references[round(context.get_time() * 1e3)])


def alone(scenario: Scenario, hand: str, follow: bool) -> str:
    robot, builder = scenario.robot, DiagramBuilder()
    plant, _, model = add_world(builder, scenario, visuals=False)
    source = builder.AddSystem(RawReach(scenario, robot.effector_index(hand), follow))
    tracker = builder.AddSystem(InverseDynamicsQp(robot))
    builder.Connect(source.get_output_port(), tracker.GetInputPort("desired"))
    builder.Connect(plant.get_state_output_port(model), tracker.GetInputPort("estimated_state"))
    builder.Connect(tracker.GetOutputPort("actuation"), plant.get_actuation_input_port(model))
    simulator = Simulator(builder.Build())
    context = plant.GetMyContextFromRoot(simulator.get_context())
    frame = plant.GetFrameByName(f"effector_{hand}")
    start = frame.CalcPoseInWorld(context).translation()[0]
    for t in np.arange(0.1, DURATION, 0.1):
        simulator.AdvanceTo(t)
        if plant.CalcCenterOfMassPositionInWorld(context)[2] < 0.6 * robot.height:
            return f"falls at {t:.1f} s"
    return f"stands, reach {frame.CalcPoseInWorld(context).translation()[0] - start:.2f} m"


def main() -> None:
    print("| robot | raw hand target | inverse kinematics | SEIKO `paper` | SEIKO `default` |")
    for name, hand in (("valkyrie", "left_hand"), ("anymal", "hand")):
        command = {"effector": hand, "move_by": [2, 0, 0], "over": 2 / SPEED}
        data = {"robot": name, "duration": DURATION, "commands": [command]}
        cells = [
            alone(scenario_from_data(data, name=name), hand, follow) for follow in (False, True)
        ]
        for preset in ("paper", "default"):
            scenario = scenario_from_data(data | {"settings": {"preset": preset}}, name=name)
            summary = simulate(scenario, log=False).summary
            reach = f"stands, reach {summary.displacement[hand][0]:.2f} m"
            cells.append(f"falls {summary.fall}" if summary.fell else reach)
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
