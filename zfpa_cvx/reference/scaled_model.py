"""The model of `model.py`, scaled so that its numbers are near one in any unit and at any SNR.

Three changes lead here from the textbook's SNR p, with m scheduled pairs:

1. Power is counted in equal shares of the budget: x = beta p m / P, and a = beta m / P.
   So p = x / a, and the budget reads sum(x) <= m. If the optimum leaves most of the budget
   unspent, P here stands for the part that is in use.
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
from .power_scale import row_units, share_in_use


@dataclass(frozen=True, eq=False)
class ScaledModel(Model):
    """A `Model` whose `variable` is the power on `source.pairs`, in equal shares of the budget.

    The solver's own x is in units of `power_unit`. That is such a share, or less by a power of ten
    if the optimum uses little of the budget; `variable` is then a multiple of x.
    """

    power_unit: float
    _x: cp.Variable
    _gained: cp.Variable  # nats above those of equal power

    @property
    def power(self) -> cp.Expression:
        """(N, K) Transmit power: an affine expression."""
        return on_grid(self.source, self._x * self.power_unit)

    @property
    def rates(self) -> cp.Expression:
        """(K,) Bits that each user is sure of: an affine expression."""
        by_user = summing_matrix(self.source.pair_user, self.source.n_users)
        return by_user @ (self._gained + _equal_power_nats(self.source, self.power_unit)) / LN2

    @property
    def objective(self) -> cp.Expression:
        """In the user's units, where the value of `problem` is scaled and shifted."""
        source = self.source
        used = cp.sum(self._x) * self.power_unit
        return expression_of(source.criterion, self.rates, used, source.counted_weights)

    def _prices(self, name: str) -> Floats:
        duals = super()._prices(name)
        if name == "min_rates":  # nats for nats are bits for bits
            return duals * _weight_unit(self.source, self.power_unit)
        row_unit = (
            _equal_share(self.source)
            if name == "budget"
            else _limit_units(self.source, self.power_unit)
        )
        return duals / row_unit * _weight_unit(self.source, self.power_unit) / LN2

    def pair_power(self) -> Floats:
        return np.maximum(self._x.value, 0.0) * self.power_unit


class Coefficients(NamedTuple):
    """The scaled problem's numbers, or CVXPY parameters in their place."""

    weights: Any  # (m,) at most 1
    signal: Any  # (m,) 1 / (a + 1)
    noise: Any  # (m,) a / (a + 1)
    by_user: Any  # (R, m) adds up the pairs of each real-time user
    needed: Any  # (R,) nats above those of equal power


def scaled_coefficients(problem: Problem) -> Coefficients:
    unit = power_unit_of(problem)
    user = problem.pair_user
    realtime = problem.min_rates > 0
    a = problem.pair_form.beta / unit
    by_user = summing_matrix(
        np.where(realtime, np.cumsum(realtime) - 1, -1)[user], int(realtime.sum())
    )
    needed = problem.min_rates[realtime] * LN2 - by_user @ _equal_power_nats(problem, unit)
    weights = problem.weights[user] / _weight_unit(problem, unit)
    return Coefficients(weights, 1 / (a + 1), a / (a + 1), by_user, needed)


def formulate(problem: Problem, data: Coefficients) -> ScaledModel:
    pairs = data.weights.size
    unit = power_unit_of(problem)
    share = unit / _equal_share(problem)
    x = cp.Variable(pairs, name="x")
    gained = cp.Variable(pairs, name="gained")
    constraints = {
        # gained <= log((a + x) / (a + 1)), as the cone that CVXPY would otherwise have to derive
        "capacity": cp.ExpCone(gained, np.ones(pairs), cp.multiply(data.signal, x) + data.noise),
        "nonnegative": x >= 0,
        "budget": share * cp.sum(x) <= pairs,
    }
    if data.needed.size:
        constraints["min_rates"] = data.by_user @ gained >= data.needed
    if problem.max_rate:
        constraints["max_rate"] = x <= np.minimum(problem.pair_caps / unit, 2 * pairs / share)
    if problem.limits:
        matrix, bounds = problem.power_rows
        units = _limit_units(problem, unit)
        scaled = (matrix[1:] * (unit / units)[:, None]).tocsr()
        constraints["limits"] = scaled @ x <= bounds[1:] / units
    objective = data.weights @ gained
    convex_problem = WatchedProblem(cp.Maximize(objective), list(constraints.values()))
    in_shares = x if share == 1 else share * x
    model = ScaledModel(convex_problem, in_shares, constraints, problem, unit, x, gained)
    if problem.criterion is SUM_RATE:
        return model
    x.value, gained.value = np.ones(pairs), np.zeros(pairs)  # where a `RatioProblem` starts
    objective = _scaled(model.objective, LN2 / _weight_unit(problem, unit))
    return replace(model, problem=problem_of(problem.criterion, objective, constraints))


def _scaled(expression: cp.Expression, factor: float) -> cp.Expression:
    if expression.is_dcp():
        return factor * expression
    numerator, denominator = expression.args
    return factor * numerator / denominator


def power_unit_of(problem: Problem) -> float:
    return share_in_use(problem) * _equal_share(problem)


def _equal_share(problem: Problem) -> float:
    return problem.budget / problem.n_pairs


def _limit_units(problem: Problem, unit: float) -> Floats:
    matrix, bounds = problem.power_rows
    return row_units(matrix[1:], bounds[1:], unit, problem.n_pairs)


def _weight_unit(problem: Problem, unit: float) -> float:
    objective = problem.criterion
    if objective is SUM_RATE:
        return float(problem.weights[problem.pair_user].max()) or 1.0
    rates = np.bincount(problem.pair_user, _equal_power_nats(problem, unit), problem.n_users) / LN2
    at_equal_power = (rates, unit * problem.n_pairs, problem.counted_weights)
    rate_weights, power_cost = objective.slopes(*at_equal_power)
    slope = max(rate_weights.max(), power_cost * unit * LN2)
    if slope and objective.models_logarithm:
        return slope / objective.value(*at_equal_power)
    return slope or 1.0


def _equal_power_nats(problem: Problem, unit: float) -> Floats:
    return np.log1p(unit / problem.pair_form.beta)
