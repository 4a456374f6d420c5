"""From an objective to a CVXPY problem, for all the models."""

import math
from typing import Any

import cvxpy as cp

from ..objectives.objective import Objective
from ..support.checks import Floats
from .interrupts import WatchedProblem


class RatioProblem(WatchedProblem):
    """Maximise a concave function over a positive affine one, by Dinkelbach's method.

    Each round maximises numerator - ratio * denominator, at the ratio that the last one reached.
    Dividing that by the denominator's value makes the constraints' duals those of the ratio.
    """

    most_rounds = 50
    solver_stats = None

    def solve(self, *arguments: Any, **settings: Any) -> Any:
        numerator, denominator = self.objective.expr.args
        ratio = 0.0
        for _ in range(self.most_rounds):
            surplus = (numerator - ratio * denominator) / (denominator.value or 1.0)
            step = WatchedProblem(cp.Maximize(surplus), self.constraints)
            step.solve(*arguments, **settings)
            self.unpack(step.solution)
            self.solver_stats = step.solver_stats
            if not ratio * (1 + 1e-7) < self.value < math.inf:
                break
            ratio = self.value
        return self.value


def expression_of(objective: Objective, rates: Any, power_used: Any, weights: Floats) -> Any:
    """The objective's own expression, or 0 for a mean over no users."""
    if objective.fairness and not weights.any():
        return cp.Constant(0.0)
    return objective.expression(cp, rates, power_used, weights)


def problem_of(
    objective: Objective, expression: Any, constraints: dict[str, Any], kind: Any = cp.Problem
) -> Any:
    """Optimise the expression in the objective's direction."""
    goal = cp.Maximize(expression) if objective.more_is_better else cp.Minimize(expression)
    return (kind if goal.is_dcp() else RatioProblem)(goal, list(constraints.values()))
