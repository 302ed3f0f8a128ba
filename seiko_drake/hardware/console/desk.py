"""The operator's page, fed by the control loop's rows in place of a simulation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.control.body.kinematics import Kinematics
from seiko_drake.control.estimate.start import first_pose
from seiko_drake.control.signals.status import Phase
from seiko_drake.hardware.balance import row_layout
from seiko_drake.hardware.reading import Reading
from seiko_drake.hardware.stance import imu_up, not_finite
from seiko_drake.operator.live.page.cameras import offer_cameras
from seiko_drake.operator.live.page.page import OperatorPage
from seiko_drake.operator.live.page.teleop import PageTeleop
from seiko_drake.scenario.model import Scenario
from seiko_drake.view.scene import Moment
from seiko_drake.view.system import SceneView

ENGAGE, DAMP = "engage", "damp: the robot sinks"


class Desk:
    def __init__(
        self, scenario: Scenario, page: OperatorPage, say: Callable[[str], object]
    ) -> None:
        self._robot = robot = scenario.robot
        self.page, self._layout = page, row_layout(robot)
        settings, terrain, builder = scenario.settings, scenario.terrain, DiagramBuilder()
        self._teleop = PageTeleop(robot, page, settings, terrain=terrain, say=say)
        self._view = SceneView(robot, page.meshcat, settings, terrain=terrain)
        offer_cameras(page, self._view.scene, scenario.cameras)
        builder.AddSystem(self._teleop)
        builder.AddSystem(self._view)
        self._simulator = Simulator(builder.Build())
        self._root = self._simulator.get_mutable_context()
        self._fresh = self._root.Clone()
        self._clicks = dict.fromkeys((ENGAGE, DAMP), 0)
        for label in self._clicks:
            page.add_button(label)
        Kinematics(robot).update(robot.q_nominal)  # or the first frame would wait for Numba

    def pressed(self) -> list[str]:
        """The buttons that were pressed since the last call."""
        before, self._clicks = self._clicks, {name: self.page.clicks(name) for name in self._clicks}
        return [label for label, count in self._clicks.items() if count > before[label]]

    def restart(self) -> None:
        """The robot has a new world frame, in which no earlier target or order means anything."""
        self._root.SetTime(0.0)
        self._root.SetStateAndParametersFrom(self._fresh)
        self.page._forget_orders()

    def follow(self, data: bytes) -> np.ndarray:
        """Shows a row, and returns the operator's command."""
        row = np.frombuffer(data, self._layout)
        status, desired, command = (
            np.frombuffer(row[name].tobytes()) for name in ("status", "desired", "command")
        )
        both = {"status": status, "desired": desired}
        drawn = both | {"command": command, "state": row["estimated_state"][0]}
        drawn["contact_wrenches"] = row["estimate"]["effectors"]["wrench"].ravel()
        for system, inputs in ((self._teleop, both), (self._view, drawn)):
            context = system.GetMyMutableContextFromRoot(self._root)
            for name, value in inputs.items():
                system.GetInputPort(name).FixValue(context, value)
        if not self._root.get_time():
            self._simulator.Initialize()
        self._simulator.AdvanceTo(row["t"][0])
        own = self._teleop.GetMyContextFromRoot(self._root)
        return np.array(self._teleop.get_output_port().Eval(own))

    def pose(self, reading: Reading) -> None:
        """Draws a robot that is not balancing, with its lowest foot on the floor."""
        robot, count = self._robot, len(self._robot.effectors)
        if not_finite(robot, reading) or not reading.imu[:4].any():
            return  # the status says so, and the last picture stays
        q, _ = first_pose(robot, reading.joint_state[: len(robot.joints)], imu_up(reading))
        context = robot.plant.CreateDefaultContext()
        robot.plant.SetPositions(context, q)
        frames = [robot.effector_frame(effector.name) for effector in robot.effectors]
        moment = Moment(
            q_measured=q,
            q_desired=q,
            target=np.array([frame.CalcPoseInWorld(context).translation() for frame in frames]),
            phase=np.full(count, Phase.FREE),
            refused=np.zeros(count, bool),
            wrench=np.zeros((count, 6)),
            contact_rotation=np.tile(np.eye(3), (count, 1, 1)),
        )
        self._view.scene.draw(moment, ghost=False)
        self.page._show()
