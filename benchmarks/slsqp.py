"""SEIKO against NLopt's SLSQP on the same problem, by the number of iterations a tick.

Valkyrie reaches forward with the preset `paper`, until its centres of pressure are at the toes.
At ticks all along the way, both methods start from SEIKO's state and minimise the paper's cost.
SLSQP has the paper's variables (q, τ, λ), and exact gradients. It runs in SI units, and scaled by
the Hessian's diagonal. NLopt counts evaluations, not iterations; its last point is judged.
"""

from __future__ import annotations

import contextlib
from time import perf_counter

import nlopt
import numpy as np
from scipy.spatial.transform import Rotation
from threadpoolctl import threadpool_limits

from seiko_drake import Retargeter, Settings, load_robot
from seiko_drake.control.body.kinematics import Kinematics, Model
from seiko_drake.control.body.statics import unbalanced_force, unbalanced_force_derivative
from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.spatial import clamp_norm, rotation_error, turn_quaternion

FEET, HANDS = (0, 1), (2, 3)


@kernel
def _statics(model: Model, wrenches: np.ndarray, r: np.ndarray, D: np.ndarray) -> None:
    unbalanced_force(model, wrenches, r)
    unbalanced_force_derivative(model, wrenches, D)


class Problem:
    """One tick's nonlinear problem in z = (Δq, τ, λ) / scale. The soles are level."""

    def __init__(self, seiko: Retargeter, kinematics: Kinematics, scaled: bool) -> None:
        self.start = start = seiko.desired
        self._kinematics, s, robot = kinematics, seiko.settings, seiko.robot
        self._nv = nv = len(start.v)
        plan, self._tuning = seiko._seiko.plan.effectors, seiko._seiko.tuning
        self._goals = []
        for e in HANDS:
            p, R = start.effectors["position"][e], start.effectors["rotation"][e]
            turn = clamp_norm(rotation_error(plan["rotation"][e], R), s.orientation_clamp)
            step = clamp_norm(plan["position"][e] - p, s.position_clamp)
            self._goals.append((Rotation.from_rotvec(turn).as_matrix() @ R, p + step))
        self._hand_weights = np.repeat([s.idle_orientation_weight, s.position_weight], 3)
        pull = np.clip(robot.q_nominal[7:] - start.q[7:], -s.posture_clamp, s.posture_clamp)
        joint = s.velocity_weight + s.posture_weight
        self._rest = np.r_[np.zeros(6), s.posture_weight * pull / joint, np.zeros(nv + 6)]
        wrench = s.contact_weight * np.array([1, 1, 1, 1, 1, 0.01] * 2)
        self._weights = np.r_[[1.0] * 6, [joint] * (nv - 6), [s.torque_weight] * (nv - 6), wrench]
        self.scale = (2 * np.r_[[s.position_weight] * 6, self._weights[6:]]) ** (-0.5 * scaled)
        self.z = np.r_[np.zeros(nv), start.tau, start.wrenches[:2].ravel()] / self.scale
        self._at = b""

    def evaluate(self, z: np.ndarray) -> None:
        if z.tobytes() == self._at:
            return
        self._at, self.z = z.tobytes(), z.copy()
        x, nv, q, model = z * self.scale, self._nv, self.start.q.copy(), self._kinematics.model
        turn_quaternion(q, x[:3])
        q[4:] += x[3:nv]
        self._kinematics.update(q)
        self.cost = self._weights @ (x - self._rest) ** 2
        self.gradient = 2 * self._weights * (x - self._rest)
        for e, (R, p) in zip(HANDS, self._goals, strict=True):
            error = np.r_[rotation_error(R, model.X[e]), p - model.X[e, :, 3]]
            self.cost += self._hand_weights @ error**2
            self.gradient[:nv] -= 2 * (self._hand_weights * error) @ model.J[e]
        wrenches, r, D = np.zeros((4, 6)), np.empty(nv), np.empty((nv, nv))
        wrenches[:2] = x[-12:].reshape(2, 6)
        _statics(model, wrenches, r, D)
        r[6:] -= x[nv:-12]
        J, anchors = model.J[:2].reshape(12, nv), self.start.effectors
        slips = [
            np.r_[
                rotation_error(anchors["anchor_rotation"][e], model.X[e]),
                anchors["anchor_position"][e] - model.X[e, :, 3],
            ]
            for e in FEET
        ]
        self.residuals = np.r_[r, *slips]
        self.jacobian = np.block([[D, -np.eye(nv)[:, 6:], -J.T], [-J, np.zeros((12, nv + 6))]])

    def errors(self) -> tuple[float, float]:
        """The largest contact error, mm, and the error in the base's balance, N or N·m."""
        slips = self.residuals[self._nv :].reshape(2, 6)[:, 3:]
        return 1e3 * np.linalg.norm(slips, axis=1).max(), np.abs(self.residuals[:6]).max()

    def solve(self, evaluations: int) -> None:
        joints, feet, theta = self._tuning.joints, self._tuning.effectors[:2], self.start.q[7:]
        step, free = joints["speed"] * 1e-3, np.full(12, np.inf)
        lower = np.r_[
            -free[:6], np.maximum(joints["lower"] - theta, -step), -joints["torque"], -free
        ]
        upper = np.r_[free[:6], np.minimum(joints["upper"] - theta, step), joints["torque"], free]
        cones = np.zeros((36, len(self.z)))
        cones[:18, -12:-6], cones[18:, -6:] = feet["resting_cone"]
        least = np.ravel([[foot["min_force"], -foot["max_force"], *[0] * 16] for foot in feet])

        def cost(z: np.ndarray, gradient: np.ndarray) -> float:
            self.evaluate(z)
            if gradient.size:
                gradient[:] = self.gradient * self.scale
            return float(self.cost)

        def equalities(out: np.ndarray, z: np.ndarray, gradient: np.ndarray) -> None:
            self.evaluate(z)
            out[:] = self.residuals
            if gradient.size:
                gradient[:] = self.jacobian * self.scale

        def inequalities(out: np.ndarray, z: np.ndarray, gradient: np.ndarray) -> None:
            out[:] = least - cones @ (z * self.scale)
            if gradient.size:
                gradient[:] = -cones * self.scale

        solver = nlopt.opt(nlopt.LD_SLSQP, len(self.z))
        solver.set_min_objective(cost)
        solver.add_equality_mconstraint(equalities, np.zeros(self._nv + 12))
        solver.add_inequality_mconstraint(inequalities, np.zeros(36))
        solver.set_lower_bounds(lower / self.scale)
        solver.set_upper_bounds(upper / self.scale)
        solver.set_maxeval(evaluations + 1)  # the first is at the starting point
        with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(np.clip(self.z, lower / self.scale, upper / self.scale))


def seiko_iterations(seiko: Retargeter, problem: Problem, count: int) -> float:
    """Takes `count` steps, leaves `problem` at their end and SEIKO as it was. Returns the time."""
    core = seiko._seiko
    saved, began = [vector.copy() for vector in core.state], perf_counter()
    for _ in range(count):
        core.step()
    took, end, start = perf_counter() - began, seiko.desired, problem.start
    before, after = (Rotation.from_quat(d.q[:4], scalar_first=True) for d in (start, end))
    step = np.r_[(after * before.inv()).as_rotvec(), (end.q - start.q)[4:]]
    problem.evaluate(np.r_[step, end.tau, end.wrenches[:2].ravel()] / problem.scale)
    for vector, before in zip(core.state, saved, strict=True):
        vector[:] = before
    return took


def main() -> None:
    robot = load_robot("valkyrie")
    seiko, kinematics = Retargeter(robot, Settings.preset("paper")), Kinematics(robot)
    start, results = seiko.pose("left_hand").translation(), {}
    for tick in range(9000):
        seiko.set_target("left_hand", start + np.array([1e-4 * tick, 0, 0]))
        seiko.step()
        if tick % 100 != 50:
            continue
        for method in ("SEIKO", "SLSQP, scaled", "SLSQP, in SI units"):
            for count in (1, 20):
                problem = Problem(seiko, kinematics, scaled="SI" not in method)
                if method == "SEIKO":
                    took = seiko_iterations(seiko, problem, count)
                else:
                    began = perf_counter()
                    problem.solve(count)
                    took = perf_counter() - began
                results.setdefault((method, count), []).append((*problem.errors(), 1e3 * took))
    print("| method | iterations | contact error, mm | equilibrium error, N or N·m | ms |")
    for (method, count), rows in results.items():
        mean, most = np.mean(rows, axis=0), np.max(rows, axis=0)
        errors = " | ".join(f"{mean[k]:.0e} ({most[k]:.0e})" for k in range(2))
        print(f"| {method} | {count} | {errors} | {np.median(rows, axis=0)[2]:.2f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
