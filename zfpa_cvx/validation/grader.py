"""The one grader: from what an answer achieves, to its status, its loss and its violation.

`grade` takes one answer's measures or an array of them. `grade_power` measures one answer first.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.forms import TOLERANCE
from ..methods.user_functions import SINGLE_PRECISION_TOL
from ..objectives.objective import Objective
from ..proofs.residuals import count_stray_power, judge
from ..solutions.solution import Solution
from ..support.checks import Floats

CONSTRAINTS = ("power_excess", "rate_shortfall", "limit_excess")  # each measured relatively

# Each constraint may be missed by the tolerance. Gaining this much from that is no accident.
_LEAST_IMPOSSIBLE_GAIN = 1e-6
_GAIN_PER_TOLERANCE = 1000
_ROUNDING = 1e-14  # of a constraint, relatively


@dataclass(frozen=True, eq=False, kw_only=True)
class Reference:
    """The objectives that an answer is compared with. On a fixed schedule all three are equal."""

    best: Any  # the best that is known; the loss is against this
    bound: Any  # proven for every answer; only an answer this good is optimal
    ceiling: Any  # the optimum on the answer's own schedule; no feasible answer beats it
    rounding: Any = 0.0  # how far the last bits of the constraints move the optimum
    more_is_better: bool = True

    def loss(self, target: Any, objective: Any) -> Floats:
        """How much worse `objective` is than `target`, relatively. A gain is at most 100 %.

        Every loss is reported. A gain is not, if rounding explains it: where the minimum rates take
        all of the budget, the optimum may be zero, and its last bit would be an infinite gain.
        """
        with np.errstate(all="ignore"):
            worse_by = np.subtract(target, objective) * (1 if self.more_is_better else -1)
            loss = np.maximum(worse_by / target, -1.0)
        return np.where((-self.rounding <= worse_by) & (worse_by <= 0), 0.0, loss)


@dataclass(frozen=True, eq=False, kw_only=True)
class Grade:
    """Each field holds one value, or one for each answer."""

    status: Any  # "optimal", "feasible" or "violated"
    loss: Any  # against the best known; only a violation can make it negative
    bound_loss: Any  # against the bound
    violation: Any  # the least tolerance at which it is feasible; infinite if there is none
    is_impossible: Any  # it beats the ceiling by far more than the tolerance explains
    tolerance: Any
    outcome: Any  # the certificate's measures, of `kernels.forms.OUTCOME`


def grade(outcome: Any, reference: Reference, tolerance: Any, *, allowance: Any = 0.0) -> Grade:
    """`tolerance` is relative, for the constraints and for `optimal`.

    An answer within `allowance` of the bound, in the objective's unit, is optimal too. That
    changes its status and never its loss.
    """
    objective = outcome["objective"]
    violation = np.max([outcome[name] for name in CONSTRAINTS], axis=0)
    violation = np.where(outcome["invalid_pairs"] > 0, np.inf, violation)
    gain = -reference.loss(reference.ceiling, objective)
    most_gain = np.maximum(_LEAST_IMPOSSIBLE_GAIN, _GAIN_PER_TOLERANCE * tolerance)
    is_impossible = (violation <= tolerance) & (gain > most_gain)
    violation = np.where(is_impossible, np.inf, violation)

    bound_loss = reference.loss(reference.bound, objective)
    with np.errstate(invalid="ignore"):
        is_optimal = (bound_loss <= tolerance) | (abs(reference.bound - objective) <= allowance)
    status = np.where(is_optimal, "optimal", "feasible")
    least_loss = np.where(violation <= tolerance, 0.0, -np.inf)  # the tolerance earns nothing
    return Grade(  # [()] makes a scalar of an array without axes
        status=np.where(violation <= tolerance, status, "violated")[()],
        loss=np.maximum(reference.loss(reference.best, objective), least_loss)[()],
        bound_loss=np.maximum(bound_loss, least_loss)[()],
        violation=violation[()],
        is_impossible=is_impossible,
        tolerance=tolerance,
        outcome=outcome,
    )


def grade_power(
    best: Solution, power: Floats, tolerance: float, *, allowance: float = 0.0
) -> Grade:
    """`grade` for an (N, K) allocation, against the proven optimum of its problem."""
    problem = best.problem
    duals = best.duals
    assert duals is not None
    outcome, _ = judge(problem, power[problem.pairs], duals, claims_duals=False, tol=tolerance)
    count_stray_power(problem, power, outcome)
    reference = proven_optimum(best.objective, duals.sensitivity(problem), problem.criterion)
    return grade(outcome, reference, tolerance, allowance=allowance)


def proven_optimum(objective: Any, sensitivity: Any, criterion: Objective) -> Reference:
    """For one optimum or for each, with its `Duals.sensitivity`."""
    return Reference(
        best=objective,
        bound=objective,
        ceiling=objective,
        rounding=_ROUNDING * sensitivity,
        more_is_better=criterion.more_is_better,
    )


def tolerance_of(is_single: Any, tol: float | None = None) -> Any:
    """For one answer or for each: `tol`, or else what suits the precision that it came in."""
    if tol is not None:
        return np.full(np.shape(is_single), tol)[()]
    return np.where(is_single, SINGLE_PRECISION_TOL, TOLERANCE)[()]
