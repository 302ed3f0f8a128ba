"""Hands out the QP's rows, and counts them.

A dry run of `step.assemble` sizes the QP, so a constraint declares no row count. It must take the
same number of rows at every tick of one contact set. A row that it leaves alone asks for nothing.
"""

from __future__ import annotations

from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline

FULL, NO_FEEDBACK, STILL = range(3)
"""The values of `recovery`: how much a step must correct. If one is infeasible, the next is tried.

FULL follows the measurements, and comes back from limits that are broken. NO_FEEDBACK corrects only
the step's own linearisation errors. STILL corrects nothing, so that standing still is feasible.
"""

NEAR = 0.02
"""Slack under which a limit may be reported, in its row's unit: robot weights, rad or a share."""


@inline
def new_equality(tick: Tick) -> int:
    """The index of a fresh row for A x = lower = upper."""
    tick.rows.equalities += 1
    return min(tick.rows.equalities, len(tick.qp.A)) - 1  # a dry run has one row for all


@inline
def new_inequality(tick: Tick) -> int:
    """The index of a fresh row for lower ≤ A x ≤ upper. It starts as zeros, with no bounds."""
    tick.rows.inequalities += 1
    row = min(tick.rows.first_inequality + tick.rows.inequalities, len(tick.qp.A)) - 1
    tick.rows.limits[row].kind = 0.0
    return row


@inline
def name_limit(tick: Tick, row: int, kind: int, index: int, detail: int) -> None:
    """Says which limit the status is to name if this row binds."""
    limit = tick.rows.limits[row]
    limit.kind, limit.index, limit.detail = kind, index, detail
