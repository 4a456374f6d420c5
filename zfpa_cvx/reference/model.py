"""The textbook model: the paper's problem in the paper's symbols, and in the user's units.

The numbers in brackets are those of the equations in arXiv:1408.1044. As there, p is a pair's
received SNR, so its transmit power is beta * p.
"""

from dataclasses import dataclass
from typing import overload

import cvxpy as cp
import numpy as np

from ..errors import InputError
from ..problems.joint import JointProblem
from ..problems.problem import Problem, require_problem
from ..support import checks
from .goals import expression_of, problem_of
from .model_base import Model, on_grid, summing_matrix
from .scaled_model import ScaledModel, formulate, scaled_coefficients
from .time_sharing import TimeSharingModel, time_sharing_model


def textbook_model(problem: Problem) -> "TextbookModel":
    n, k = problem.pairs  # the subchannel and the user of each scheduled pair
    beta = problem.beta[n, k]  # (1)
    c = problem.counted_weights
    d = problem.min_rates
    P = problem.budget
    D = d > 0  # the real-time users

    p = cp.Variable(beta.size, name="p")  # (6): a pair that is not scheduled has no p
    r = cp.log1p(p) / np.log(2)  # (2)
    rates = summing_matrix(k, problem.n_users) @ r  # each user's sum over n
    power = cp.multiply(beta, p)

    objective = expression_of(problem.criterion, rates, cp.sum(power), c)  # (3): c @ rates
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

    convex_problem = problem_of(problem.criterion, objective, constraints)
    grid_power = on_grid(problem, power)
    return TextbookModel(convex_problem, p, constraints, problem, grid_power, rates, objective)


@dataclass(frozen=True, eq=False)
class TextbookModel(Model):
    """A `Model` in which nothing is scaled. Its `variable` is p: the SNR on `source.pairs`."""

    power: cp.Expression
    rates: cp.Expression
    objective: cp.Expression


@overload
def build_model(problem: Problem, *, scaled: bool = True) -> ScaledModel | TextbookModel: ...
@overload
def build_model(problem: JointProblem, *, scaled: bool = True) -> TimeSharingModel: ...
def build_model(
    problem: Problem | JointProblem, *, scaled: bool = True
) -> ScaledModel | TextbookModel | TimeSharingModel:
    """The problem as a CVXPY model, to read, solve or extend. See `Model` for its attributes.

    For a `JointProblem` it is the relaxation in which groups share subchannels in time, whose value
    is the least bound on all schedules. See `TimeSharingModel`.

    Parameters
    ----------
    scaled : bool
        True gives the model that the default method solves, whose numbers are near one. False
        gives the textbook model, whose value is in bits and whose constraints' duals are θ and δ.

    Raises
    ------
    InputError
        If no pair is scheduled; if a joint problem has too many groups to list, or `scaled=False`.
    """
    scaled = checks.flag("scaled", scaled)
    if isinstance(problem, JointProblem):
        if not scaled:
            raise InputError(
                "The textbook model needs a schedule: give it joint.with_schedule(schedule). "
                "Or leave out scaled=False for the time-sharing model, whose value is in bits too."
            )
        return time_sharing_model(problem)
    require_problem(problem)
    if not problem.beta.any():
        raise InputError("No pair is scheduled (beta is all zero), so there is nothing to model.")
    return formulate(problem, scaled_coefficients(problem)) if scaled else textbook_model(problem)
