"""Programs over the contact wrenches alone, at a posture that does not move."""

from __future__ import annotations

import numpy as np
from pydrake.solvers import ClarabelSolver, MathematicalProgram

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.contact.cones import cone_bound, cone_rows, on_patch
from seiko_drake.control.settings.tuning import ContactSet, Tuning
from seiko_drake.control.signals.desired import Desired
from seiko_drake.qp.daqp_solver import DaqpSolver


class StaticProblem:
    """The equilibrium, cones and torque limits at `desired`'s posture and contact set.

    `model` must be at that posture. The variables are each effector's wrench in its contact's
    frame, in robot weights. Loads are fixed.
    """

    def __init__(self, tuning: Tuning, model: Model, desired: Desired) -> None:
        self._tuning, self._weight = tuning, tuning.head["weight"][0]
        self._sizes = ContactSet.of(tuning, desired.in_contact).sizes
        J = model.J[: len(self._sizes)]
        self._contacts = own = desired.effectors.copy()
        loads = np.where(own["presses"][:, None] > 0, own["wrench"], own["load"])
        self.gravity = model.gravity - np.einsum("eki,ek->i", J, loads)
        self.gravity[:6] -= desired.head["outside"][0]
        halves, R_WC = J.reshape(len(J), 2, 3, -1), desired.effectors["contact_rotation"]
        self.support = np.einsum("ehki,ekc->iehc", halves, R_WC).reshape(J.shape[2], -1)
        """The generalised force of the wrenches, in N, is `support` times them."""

    def least_effort(self, *, margins: bool = True, limits: bool = True) -> np.ndarray | None:
        """(E, 6) wrenches that are best by SEIKO's own costs, or None if none is feasible."""
        program, x = self._program(margins, limits)
        effectors, weights = self._tuning.effectors, self._tuning.joints["torque_weight"]
        # Wrenches that are to be the resting ones do not squeeze to spare motors: feet would creep.
        torque_share = 1 - self._tuning.head["rest_at_nominal"][0]
        shape = (effectors["wrench_shape"] * effectors["contact_weight"][:, None]).ravel()
        S, weights = self.support[6:], weights * torque_share
        H = np.diag(np.where(shape > 0, shape, shape.max())) + S.T @ (weights[:, None] * S)
        g = -S.T @ (weights * self.gravity[6:]) / self._weight
        program.AddQuadraticCost(H / H.max(), g / H.max(), x, is_convex=True)
        result = DaqpSolver().Solve(program)
        return result.get_x_val().reshape(-1, 6) * self._weight if result.is_success() else None

    def max_normal_force(self, effector: int) -> float:
        """The largest normal force that this contact can exert, N: an LP. NaN if infeasible."""
        program, x = self._program(margins=True, limits=True)
        program.AddLinearCost(-x[6 * effector + 5])
        result = ClarabelSolver().Solve(program)
        return -result.get_optimal_cost() * self._weight if result.is_success() else np.nan

    def _program(self, margins: bool, limits: bool) -> tuple[MathematicalProgram, np.ndarray]:
        program, weight = MathematicalProgram(), self._weight
        x = program.NewContinuousVariables(self.support.shape[1])
        gravity = self.gravity / weight
        program.AddLinearEqualityConstraint(self.support[:6], gravity[:6], x)
        if limits:
            most = self._tuning.joints["torque" if margins else "effort"] / weight
            program.AddLinearConstraint(self.support[6:], gravity[6:] - most, gravity[6:] + most, x)
        for own, contact, size, wrench in zip(
            self._tuning.effectors, self._contacts, self._sizes, x.reshape(-1, 6), strict=True
        ):
            if size < 6:
                program.AddBoundingBoxConstraint(0, 0, wrench[: 6 - size])
            if size and limits:
                cone = own["resting_cone" if margins else "real_cone"][: cone_rows(int(size))]
                cone = np.transpose(on_patch(cone.T, contact["patch"]))
                forces = own["min_force"] * margins, own["max_force"], contact["pull"]
                least = np.array([cone_bound(c, *forces) / weight for c in range(len(cone))])
                program.AddLinearConstraint(cone, least, np.full(len(cone), np.inf), wrench)
        return program, x
