"""Force sensors at a simulated robot's effectors."""

from __future__ import annotations

import numpy as np
from pydrake.common.value import AbstractValue
from pydrake.geometry import QueryObject
from pydrake.multibody.plant import ContactResults, MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex
from pydrake.systems.framework import BasicVector, Context, DiagramBuilder, LeafSystem

from seiko_drake.control.kernel import kernel
from seiko_drake.robot.model import Robot


def effector_links(plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex) -> list[int]:
    """For each body of `plant`, the contact effector whose rigid link it is part of, or -1."""
    owners = [-1] * plant.num_bodies()
    for index, effector in enumerate(robot.effectors):
        if effector.kind != "free":
            for body in plant.GetBodiesWeldedTo(plant.GetBodyByName(effector.body, model)):
                owners[int(body.index())] = index
    return owners


@kernel
def _sum_wrenches(
    contacts: np.ndarray, owners: np.ndarray, poses: np.ndarray, wrenches: np.ndarray
) -> None:
    """Each 8 numbers of `contacts` are bodies A and B, a point, and the force on B there."""
    wrenches[:] = 0.0
    for contact in contacts.reshape(-1, 8):
        for side in range(2):
            owner = owners[int(contact[side])]
            if owner < 0:
                continue
            sign = 2 * side - 1
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                arm_j = contact[2 + j] - poses[12 * owner + 4 * j + 3]
                arm_k = contact[2 + k] - poses[12 * owner + 4 * k + 3]
                wrenches[6 * owner + i] += sign * (arm_j * contact[5 + k] - arm_k * contact[5 + j])
                wrenches[6 * owner + 3 + i] += sign * contact[5 + i]


class ContactWrenchSensor(LeafSystem):
    """Sums the plant's contact forces on each effector's rigid link, as a force sensor would.

    Inputs: `contact_results` of the plant, and `query` of its scene graph.
    Outputs: `contact_wrenches` (6 an effector: torque, N·m, then force, N, on the robot at the
    effector's position, in world axes; zero before the plant's first step), and `poses` (12 an
    effector: the rows of [R_WE, p_WE]). It has no state.
    """

    def __init__(self, plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex) -> None:
        """`plant` is finalized, and `model` is what `add_robot` returned."""
        super().__init__()
        self._plant = plant
        self._owners = np.array(effector_links(plant, robot, model))
        self._frames = []
        for effector in robot.effectors:
            body = plant.GetBodyByName(effector.body, model)
            X_BE = robot.effector_frame(effector.name).GetFixedPoseInBodyFrame()
            self._frames.append((plant.GetBodyFrameIdOrThrow(body.index()), X_BE))
        count = len(robot.effectors)
        self._results = self.DeclareAbstractInputPort(
            "contact_results", AbstractValue.Make(ContactResults())
        )
        self._query = self.DeclareAbstractInputPort("query", AbstractValue.Make(QueryObject()))
        # Not on time, or each would be worked out again whenever the clock moves.
        self.DeclareVectorOutputPort(
            "contact_wrenches", 6 * count, self._calc_wrenches, {self.all_input_ports_ticket()}
        )
        self._poses = self.DeclareVectorOutputPort(
            "poses", 12 * count, self._calc_poses, {self._query.ticket()}
        )

    @classmethod
    def AddToBuilder(
        cls, builder: DiagramBuilder, plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex
    ) -> ContactWrenchSensor:
        """Adds a sensor, and connects its inputs. `plant` is already wired to its scene graph."""
        sensor = builder.AddSystem(cls(plant, robot, model))
        builder.Connect(plant.get_contact_results_output_port(), sensor._results)
        builder.ConnectToSame(plant.get_geometry_query_input_port(), sensor._query)
        return sensor

    def _calc_poses(self, context: Context, output: BasicVector) -> None:
        X_W = self._query.Eval(context).GetPoseInWorld
        poses = output.get_mutable_value().reshape(-1, 3, 4)
        for index, (frame, X_BE) in enumerate(self._frames):
            poses[index] = X_W(frame).multiply(X_BE).GetAsMatrix34()

    def _calc_wrenches(self, context: Context, output: BasicVector) -> None:
        results = self._results.Eval(context)
        contacts: list[float] = []
        for index in range(results.num_point_pair_contacts()):
            info = results.point_pair_contact_info(index)
            contacts += (int(info.bodyA_index()), int(info.bodyB_index()))
            contacts += info.contact_point().tolist()
            contacts += info.contact_force().tolist()
        torques = []
        for index in range(results.num_hydroelastic_contacts()):
            info = results.hydroelastic_contact_info(index)
            surface, F_Ac_W = info.contact_surface(), info.F_Ac_W()
            frame_of = self._query.Eval(context).inspector().GetFrameId
            a, b = (
                int(self._plant.GetBodyFromFrameId(frame_of(geometry)).index())
                for geometry in (surface.id_M(), surface.id_N())
            )
            contacts += (b, a, *surface.centroid(), *F_Ac_W.translational())
            torques += [(a, F_Ac_W.rotational()), (b, -F_Ac_W.rotational())]
        wrenches = output.get_mutable_value()
        _sum_wrenches(np.array(contacts, float), self._owners, self._poses.Eval(context), wrenches)
        for body, torque in torques:
            if self._owners[body] >= 0:
                wrenches.reshape(-1, 6)[self._owners[body], :3] += torque
