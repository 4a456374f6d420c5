"""From an objective to a CVXPY problem, for all the models."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression

from ..errors import InputError
from ..objectives.objective import Objective
from ..support.checks import Floats
from .interrupts import WatchedProblem


class RatioProblem(WatchedProblem):
    """Maximise a concave function over a positive affine one, by Dinkelbach's method.

    Each round maximises numerator - ratio * denominator, at the ratio that the last one reached.
    Dividing that by the denominator's value makes the constraints' duals those of the ratio. The
    first round starts from the variables' values, if they have any.

    Any other objective is left to CVXPY, which solves it or refuses it.
    """

    most_rounds = 50
    _last_round: cp.Problem | None = None

    @property
    def solver_stats(self) -> Any:
        return self._last_round.solver_stats if self._last_round else super().solver_stats

    def solve(self, *arguments: Any, **settings: Any) -> Any:
        if not _is_concave_over_affine(self.objective):
            return super().solve(*arguments, **settings)
        numerator, denominator = self.objective.expr.args
        ratio = 0.0
        if numerator.value is not None and (denominator.value or 0) > 0:
            ratio = float(np.nan_to_num(self.objective.value, posinf=0.0, neginf=0.0))
        for rounds_done in range(self.most_rounds):
            surplus = (numerator - ratio * denominator) / abs(denominator.value or 1.0)
            self._last_round = WatchedProblem(cp.Maximize(surplus), self.constraints)
            self._last_round.solve(*arguments, **settings)
            self.unpack(self._last_round.solution)
            if denominator.value is None:  # infeasible or unbounded
                break
            if not denominator.value > 0:
                raise InputError(
                    "The objective's denominator must be positive wherever it is feasible."
                )
            # The start need not be feasible, so only later ratios are sure to rise.
            gain = self.value - ratio if rounds_done else abs(self.value - ratio)
            if not gain > 1e-7 * abs(ratio):
                break
            ratio = self.value
        return self.value


def _is_concave_over_affine(goal: cp.Maximize | cp.Minimize) -> bool:
    if goal.is_dcp() or not (
        isinstance(goal, cp.Maximize) and isinstance(goal.expr, DivExpression)
    ):
        return False
    numerator, denominator = goal.expr.args
    return bool(numerator.is_concave() and denominator.is_affine())


def expression_of(objective: Objective, rates: Any, power_used: Any, weights: Floats) -> Any:
    """The objective's own expression, or 0 for a mean over no users."""
    if objective.fairness and not weights.any():
        return cp.Constant(0.0)
    return objective.expression(cp, rates, power_used, weights)


def problem_of(objective: Objective, expression: Any, constraints: dict[str, Any]) -> Any:
    """Optimise the expression in the objective's direction."""
    goal = cp.Maximize(expression) if objective.more_is_better else cp.Minimize(expression)
    return (WatchedProblem if goal.is_dcp() else RatioProblem)(goal, list(constraints.values()))
