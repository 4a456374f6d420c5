"""Recheck what each row says of all schedules: its bound, or its proof that none is feasible.

A stored bound holds if the dual function at its prices can be shown to be no higher. The search
that shows it may have changed since the row was written. If it is tighter now, the stored bound is
merely cautious. If it runs out of work at a looser value, it is given more.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...kernels.forms import TOLERANCE
from ...problems.joint import JointProblem
from ...proofs.joint.bound import ROUNDING_ALLOWANCE, joint_bound, proves_joint_infeasible
from ...scheduling.joint_solution import JointSolution
from ...solutions.solution import Status
from ..instances import JointRow, SolvedInstances
from .answer_checks import Wrong

_MORE_EFFORT = (1, 4, 16)


def wrong_joint_claims(rows: SolvedInstances, effort: float | None) -> Wrong:
    """`effort` is the manifest's."""
    wrong: Wrong = {}
    for row in range(rows.size):
        for reason in _faults(rows, row, effort):
            wrong.setdefault(reason, np.zeros(rows.size, bool))[row] = True
    return wrong


def _faults(rows: SolvedInstances, row: int, effort: float | None) -> Iterator[str]:
    stored = rows.joint_rows[row]
    if stored.effort != effort:
        yield "its effort is not the manifest's"
        return
    if rows.has_failed(row):
        figures = [stored.upper_bound, stored.gap, stored.theta]
        if stored.status != Status.FAILED or not np.isnan(figures).all():
            yield "it has a claim on all schedules but no answer"
        return
    try:
        joint, found = rows.joint(row)
        joint.with_schedule(found.schedule)
        if not np.array_equal(joint.H, rows.channels[row]):
            yield "its channels are not of its channel_type"
        yield from _wrong_figures(stored, found)
        if found.upper_bound is None and not _is_proved_infeasible(joint, found):
            yield "it is not proved infeasible for every schedule"
        if found.upper_bound is not None and not _is_proved_bound(joint, found, found.upper_bound):
            yield "its upper_bound is not proved by its duals"
    except InputError as error:
        yield f"its joint problem, schedule or duals are unusable ({error})"


def _wrong_figures(stored: JointRow, found: JointSolution) -> Iterator[str]:
    """What follows from the bound and the objective."""
    if found.objective is not None:
        ceiling = -math.inf if found.upper_bound is None else found.upper_bound
        if found.objective > ceiling * (1 + TOLERANCE):
            yield "its own schedule beats its bound"
            return
    if stored.status != found.status:
        yield "its joint_status is wrong"
    gap = math.nan if found.gap is None else found.gap
    if not np.isclose(stored.gap, gap, rtol=0, atol=1e-12, equal_nan=True):
        yield "its joint_gap is wrong"


def _is_proved_bound(joint: JointProblem, found: JointSolution, bound: float) -> bool:
    with np.errstate(over="ignore"):
        terms = found.theta * joint.budget + float(found.delta @ joint.min_rates)
    # Another processor rounds differently. What is forgiven for that must stay within what
    # `joint_bound` adds for rounding, or huge prices would prove any bound.
    forgiven = 0.5 * ROUNDING_ALLOWANCE * terms if math.isfinite(terms) else 0.0
    highest = bound + TOLERANCE * abs(bound) + forgiven
    return any(
        joint_bound(joint, found.theta, found.delta, effort=found.effort * more) <= highest
        for more in _MORE_EFFORT
    )


def _is_proved_infeasible(joint: JointProblem, found: JointSolution) -> bool:
    return any(
        proves_joint_infeasible(joint, found.theta, found.delta, effort=found.effort * more)
        for more in _MORE_EFFORT
    )
