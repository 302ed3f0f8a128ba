"""The solvers that a QP can be given to."""

SOLVERS = ("daqp", "osqp", "clarabel")
