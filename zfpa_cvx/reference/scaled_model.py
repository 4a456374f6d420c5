"""The model of `model.py`, scaled so that its numbers are near one in any unit and at any SNR.

Three changes lead here from the textbook's SNR p, with m scheduled pairs:

1. Power is counted in equal shares of the budget: x = beta p m / P, and a = beta m / P.
   So p = x / a, and the budget reads sum(x) <= m.
2. A pair's nats split in two: log(1 + p) = log((a + x) / (a + 1)) + log(1 + 1 / a).
   The variable `gained` stands for the first term, which is 0 at equal power. The second is a
   constant: it leaves the objective, and is taken off the minimum rates.
3. The weights, and each row of the limits, are divided by their largest entry. Another objective
   is divided by its largest slope at equal power.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ..kernels.forms import LN2
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from ..support.checks import Floats
from .goals import expression_of, problem_of
from .interrupts import WatchedProblem
from .model_base import Model, on_grid, summing_matrix


@dataclass(frozen=True, eq=False)
class ScaledModel(Model):
    """A `Model` whose `variable` is x: the power on `source.pairs`, in units of budget / pairs."""

    _gained: cp.Variable  # nats above those of equal power

    @property
    def power(self) -> cp.Expression:
        """(N, K) Transmit power: an affine expression."""
        return on_grid(self.source, self.variable * _power_unit(self.source))

    @property
    def rates(self) -> cp.Expression:
        """(K,) Bits that each user is sure of: an affine expression."""
        by_user = summing_matrix(self.source.pair_user, self.source.n_users)
        return by_user @ (self._gained + _equal_power_nats(self.source)) / LN2

    @property
    def objective(self) -> cp.Expression:
        """In the user's units, where the value of `problem` is scaled and shifted."""
        source = self.source
        used = cp.sum(self.variable) * _power_unit(source)
        return expression_of(source.criterion, self.rates, used, source.counted_weights)

    def _prices(self, name: str) -> Floats:
        duals = super()._prices(name)
        if name == "min_rates":  # nats for nats are bits for bits
            return duals * _weight_unit(self.source)
        row_unit = _power_unit(self.source) if name == "budget" else _limit_units(self.source)
        return duals / row_unit * _weight_unit(self.source) / LN2

    def pair_power(self) -> Floats:
        return np.maximum(self.variable.value, 0.0) * _power_unit(self.source)


class Coefficients(NamedTuple):
    """The scaled problem's numbers, or CVXPY parameters in their place."""

    weights: Any  # (m,) at most 1
    signal: Any  # (m,) 1 / (a + 1)
    noise: Any  # (m,) a / (a + 1)
    by_user: Any  # (R, m) adds up the pairs of each real-time user
    needed: Any  # (R,) nats above those of equal power


def scaled_coefficients(problem: Problem) -> Coefficients:
    user = problem.pair_user
    realtime = problem.min_rates > 0
    a = problem.pair_form.beta / _power_unit(problem)
    by_user = summing_matrix(
        np.where(realtime, np.cumsum(realtime) - 1, -1)[user], int(realtime.sum())
    )
    needed = problem.min_rates[realtime] * LN2 - by_user @ _equal_power_nats(problem)
    weights = problem.weights[user] / _weight_unit(problem)
    return Coefficients(weights, 1 / (a + 1), a / (a + 1), by_user, needed)


def formulate(problem: Problem, data: Coefficients) -> ScaledModel:
    pairs = data.weights.size
    x = cp.Variable(pairs, name="x")
    gained = cp.Variable(pairs, name="gained")
    constraints = {
        # gained <= log((a + x) / (a + 1)), as the cone that CVXPY would otherwise have to derive
        "capacity": cp.ExpCone(gained, np.ones(pairs), cp.multiply(data.signal, x) + data.noise),
        "nonnegative": x >= 0,
        "budget": cp.sum(x) <= pairs,
    }
    if data.needed.size:
        constraints["min_rates"] = data.by_user @ gained >= data.needed
    if problem.max_rate:
        constraints["max_rate"] = x <= np.minimum(
            problem.pair_caps / _power_unit(problem), 2 * pairs
        )
    if problem.limits:
        matrix, bounds = problem.power_rows
        units = _limit_units(problem)
        scaled = (matrix[1:] * (_power_unit(problem) / units)[:, None]).tocsr()
        constraints["limits"] = scaled @ x <= bounds[1:] / units
    objective = data.weights @ gained
    convex_problem = WatchedProblem(cp.Maximize(objective), list(constraints.values()))
    model = ScaledModel(convex_problem, x, constraints, problem, gained)
    if problem.criterion is SUM_RATE:
        return model
    x.value = np.ones(pairs)  # a `RatioProblem` takes its first scale from here
    objective = _scaled(model.objective, LN2 / _weight_unit(problem))
    return replace(
        model, problem=problem_of(problem.criterion, objective, constraints, WatchedProblem)
    )


def _scaled(expression: cp.Expression, factor: float) -> cp.Expression:
    if expression.is_dcp():
        return factor * expression
    numerator, denominator = expression.args
    return factor * numerator / denominator


def _power_unit(problem: Problem) -> float:
    return problem.budget / problem.n_pairs


def _limit_units(problem: Problem) -> Floats:
    """Each limit's row is divided by this, which brings its largest coefficient to 1."""
    largest = problem.power_rows.matrix[1:].max(axis=1).toarray().ravel()
    return _power_unit(problem) * np.where(largest > 0, largest, 1.0)


def _weight_unit(problem: Problem) -> float:
    objective = problem.criterion
    if objective is SUM_RATE:
        return float(problem.weights[problem.pair_user].max()) or 1.0
    rates = np.bincount(problem.pair_user, _equal_power_nats(problem), problem.n_users) / LN2
    at_equal_power = (rates, problem.budget, problem.counted_weights)
    rate_weights, power_cost = objective.slopes(*at_equal_power)
    slope = max(rate_weights.max(), power_cost * _power_unit(problem) * LN2)
    if slope and objective.models_logarithm:
        return slope / objective.value(*at_equal_power)
    return slope or 1.0


def _equal_power_nats(problem: Problem) -> Floats:
    return np.log1p(_power_unit(problem) / problem.pair_form.beta)
