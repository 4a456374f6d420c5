"""The textbook model: the paper's problem in the paper's symbols, and in the user's units.

The numbers in brackets are those of the equations in arXiv:1408.1044. As there, p is a pair's
received SNR, so its transmit power is beta * p.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..problems.problem import Problem
from .model_base import Model, on_grid, summing_matrix


def textbook_model(problem: Problem) -> "TextbookModel":
    n, k = problem.pairs  # the subchannel and the user of each scheduled pair
    beta = problem.beta[n, k]  # (1)
    c = problem.weights
    d = problem.min_rates
    P = problem.budget
    D = d > 0  # the real-time users

    p = cp.Variable(beta.size, name="p")  # (6): a pair that is not scheduled has no p
    r = cp.log1p(p) / np.log(2)  # (2)
    rates = summing_matrix(k, problem.n_users) @ r  # each user's sum over n
    power = cp.multiply(beta, p)

    objective = c @ rates  # (3)
    constraints = {"budget": cp.sum(power) <= P}  # (4), with the dual θ
    if D.any():
        constraints["min_rates"] = rates[D] >= d[D]  # (5), with the duals δ
    constraints["nonnegative"] = p >= 0  # (7)

    # Beyond the paper: r <= max_rate, and linear limits on power.
    if problem.max_rate:
        out_of_reach = np.log2(1 + 2 * P / beta)  # a cap above this would only upset the solver
        max_rate = np.minimum(problem.max_rate, out_of_reach)
        constraints["max_rate"] = p <= 2**max_rate - 1
    if problem.limits:
        A, b = problem.power_rows  # row 0 is the budget
        constraints["limits"] = A[1:] @ power <= b[1:]

    convex_problem = cp.Problem(cp.Maximize(objective), list(constraints.values()))
    return TextbookModel(
        convex_problem, p, constraints, problem, on_grid(problem, power), rates, objective
    )


@dataclass(frozen=True, eq=False)
class TextbookModel(Model):
    """A `Model` in which nothing is scaled. Its `variable` is p: the SNR on `source.pairs`."""

    power: cp.Expression
    rates: cp.Expression
    objective: cp.Expression
