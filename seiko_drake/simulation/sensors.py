"""Force sensors at a simulated robot's effectors."""

from __future__ import annotations

import numpy as np
from pydrake.common.value import AbstractValue
from pydrake.geometry import GeometryId, QueryObject
from pydrake.multibody.plant import ContactResults, HydroelasticContactInfo, MultibodyPlant
from pydrake.multibody.plant import PointPairContactInfo as _Info
from pydrake.multibody.tree import ModelInstanceIndex
from pydrake.systems.framework import BasicVector, Context, DiagramBuilder, LeafSystem

from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.spatial import add, column, cross, dot, put, sub, times, unrotate, vec
from seiko_drake.robot.add_fingers import find_body, finger_model
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly


def effector_links(plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex) -> list[int]:
    """For each body of `plant`, the first contact effector whose rigid link it is on, or -1.

    A finger is part of its hand.
    """
    owners = [-1] * plant.num_bodies()
    for index, effector in reversed([*enumerate(robot.effectors)]):
        if effector.kind != "free":
            for body in plant.GetBodiesWeldedTo(plant.GetBodyByName(effector.body, model)):
                owners[int(body.index())] = index
    for gripper in robot.grippers if finger_model(plant, model) is not None else ():
        for finger in gripper.fingers:
            for body in plant.GetBodiesWeldedTo(find_body(plant, model, finger.joint.child)):
                owners[int(body.index())] = robot.effector_index(gripper.effector)
    return owners


def _shared_links(robot: Robot, owners: list[int]) -> dict[int, list[np.ndarray]]:
    """For the owner of each link that has several effectors, as a sole and a toe: the effector,
    the centre in that one's frame, and the radius, of each contact sphere."""
    found: dict[int, list[tuple]] = {}
    for sphere in (sphere for sphere in robot.spheres if sphere.touches):
        e = robot.effector_index(sphere.effector or "")
        p_EC = np.linalg.solve(robot.effectors[e].X_BE, [*sphere.center, 1])
        found.setdefault(owners[e], []).append((e, p_EC, sphere.radius))
    return {
        owner: [np.array(column) for column in zip(*spheres, strict=True)]
        for owner, spheres in found.items()
        if any(e != owner for e, *_ in spheres)
    }


@kernel
def _move_frames(poses: np.ndarray, offsets: np.ndarray) -> None:
    """Turns each X_WB into X_WB X_BE."""
    for e, X_BE in enumerate(offsets):
        for row in poses[e]:
            row[3] += dot(row, column(X_BE, 3))
            put(row, unrotate(X_BE, row))


@kernel
def _add_forces(
    bodies: np.ndarray, loads: np.ndarray, owners: np.ndarray, poses: np.ndarray, out: np.ndarray
) -> None:
    """`bodies` are each contact's A, then each one's B; `loads` the points, then B's forces."""
    count = len(bodies) // 2
    for k, body in enumerate(bodies):
        e = owners[body]
        if e >= 0:
            origin = (poses[12 * e + 3], poses[12 * e + 7], poses[12 * e + 11])
            arm = sub(vec(loads, 3 * (k % count)), origin)
            force = times(1.0 if k >= count else -1.0, vec(loads, 3 * (count + k % count)))
            put(out, add(vec(out, 6 * e), cross(arm, force)), 6 * e)
            put(out, add(vec(out, 6 * e + 3), force), 6 * e + 3)


class ContactWrenchSensor(LeafSystem):
    """Sums the plant's contact forces on each effector's rigid link, as a force sensor would.

    If several share a link, a force goes to the one whose contact sphere it is on, or nearest to.

    Inputs: `contact_results` of the plant, and `query` of its scene graph.
    Outputs: `contact_wrenches` (6 an effector: torque, N·m, then force, N, on the robot at the
    effector's position, in world axes; zero before the plant's first step), and `poses` (12 an
    effector: the rows of [R_WE, p_WE]). It has no state.
    """

    __slots__ = NO_SLOTS

    def __init__(self, plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex) -> None:
        """`plant` is finalized, and `model` is what `add_robot` returned."""
        super().__init__()
        self._plant = plant
        self._bodies: dict[int, int] = {}  # by geometry, which never changes its body
        # After the plant's bodies comes an entry for each effector, which stands for itself.
        self._owners = np.r_[effector_links(plant, robot, model), : len(robot.effectors)]
        bodies = [plant.GetBodyByName(effector.body, model) for effector in robot.effectors]
        self._shared = _shared_links(robot, [self._owners[int(body.index())] for body in bodies])
        self._frames = [plant.GetBodyFrameIdOrThrow(body.index()) for body in bodies]
        self._offsets = np.array([effector.X_BE for effector in robot.effectors])
        count = len(robot.effectors)
        self._results = self.DeclareAbstractInputPort(
            "contact_results", AbstractValue.Make(ContactResults())
        )
        self._query = self.DeclareAbstractInputPort("query", AbstractValue.Make(QueryObject()))
        # Not on time, or each would be worked out again whenever the clock moves.
        self.DeclareVectorOutputPort(
            "contact_wrenches",
            6 * count,
            weakly(self._calc_wrenches),
            {self.all_input_ports_ticket()},
        )
        self.DeclareVectorOutputPort(
            "poses", 12 * count, weakly(self._calc_poses), {self._query.ticket()}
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
        for e, frame in enumerate(self._frames):
            poses[e] = X_W(frame).GetAsMatrix34()
        _move_frames(poses, self._offsets)

    def _calc_wrenches(self, context: Context, output: BasicVector) -> None:
        results = self._results.Eval(context)
        infos = [*map(results.point_pair_contact_info, range(results.num_point_pair_contacts()))]
        bodies = [*map(_Info.bodyA_index, infos), *map(_Info.bodyB_index, infos)]
        loads = [*map(_Info.contact_point, infos), *map(_Info.contact_force, infos)]
        wrenches = output.get_mutable_value()
        wrenches.fill(0.0)
        if infos:
            self._add(context, bodies, loads, wrenches)
        for index in range(results.num_hydroelastic_contacts()):
            self._add_patch(context, results.hydroelastic_contact_info(index), wrenches)

    def _add(self, context: Context, bodies: list, loads: list, wrenches: np.ndarray) -> None:
        indices = np.fromiter(map(int, bodies), np.int64)
        poses = self.get_output_port(1).Eval(context)  # if it kept the port, it would not be freed
        for k, owner in enumerate(self._owners[indices].tolist() if self._shared else ()):
            if owner in self._shared:
                effectors, p_EC, radii = self._shared[owner]
                p_WC = np.einsum("nij,nj->ni", poses.reshape(-1, 3, 4)[effectors], p_EC)
                gaps = np.linalg.norm(p_WC - loads[k % (len(bodies) // 2)], axis=1) - radii
                indices[k] = self._plant.num_bodies() + effectors[np.abs(gaps).argmin()]
        _add_forces(indices, np.concatenate(loads), self._owners, poses, wrenches)

    def _add_patch(
        self, context: Context, info: HydroelasticContactInfo, wrenches: np.ndarray
    ) -> None:
        surface = info.contact_surface()
        a, b = self._body(context, surface.id_M()), self._body(context, surface.id_N())
        if max(self._owners[a], self._owners[b]) < 0:
            return
        F_Ac_W = info.F_Ac_W()
        self._add(context, [b, a], [surface.centroid(), F_Ac_W.translational()], wrenches)
        for body, sign in ((a, 1), (b, -1)):
            if self._owners[body] >= 0:
                wrenches.reshape(-1, 6)[self._owners[body], :3] += sign * F_Ac_W.rotational()

    def _body(self, context: Context, shape: GeometryId) -> int:
        if (key := shape.get_value()) not in self._bodies:
            frame = self._query.Eval(context).inspector().GetFrameId(shape)
            self._bodies[key] = int(self._plant.GetBodyFromFrameId(frame).index())
        return self._bodies[key]
