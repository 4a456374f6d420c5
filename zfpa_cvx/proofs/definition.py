"""What a certificate measures, in plain NumPy: the definition that the compiled code is held to.

Each pair pays θ plus its share of the limits' duals for power. Its *best response* is the power, up
to the cap, that earns it the most at these prices. The dual bound adds up those earnings.
"""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np

from ..kernels.certificate.residuals import CANCELLING, relative_gap, verdict
from ..kernels.compiling import interpreted
from ..kernels.forms import LN2, blank_outcomes
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats


@np.errstate(all="ignore")
def judge_by_definition(
    problem: Problem, pair_power: Floats, duals: Duals, claims_duals: bool, tol: float
) -> tuple[Any, Floats]:
    """The outcome and the rates of an allocation."""
    user = problem.pair_user
    beta = problem.pair_form.beta
    rows = problem.power_rows
    needed = problem.min_rates

    # What the allocation does.
    is_valid = np.isfinite(pair_power) & (pair_power >= 0)
    power = np.where(is_valid, pair_power, 0.0)
    bits = np.log1p(power / beta) / LN2
    rates = np.bincount(user, bits, problem.n_users).astype(float)
    objective = (problem.weights * rates).sum()
    loads = rows.matrix @ power
    excess = _ratio(np.maximum(loads - rows.bounds, 0.0), rows.bounds)
    over_cap = bits.max(initial=0.0) / problem.pair_form.max_rate - 1

    # What the pairs would do at these duals.
    delta = np.maximum(duals.delta, 0.0)
    weight = (problem.weights + delta)[user]
    price = rows.matrix.T @ duals.row_prices
    wanted = np.where(weight > 0, weight / (price * LN2) - beta, 0.0).clip(0, problem.pair_caps)
    earned = weight * np.log1p(wanted / beta) / LN2 - price * wanted
    earned[wanted == math.inf] = math.inf
    paid = (duals.row_prices * rows.bounds).sum()
    promised = (delta * needed).sum()
    bound = paid - promised + earned.sum()
    if abs(bound) < CANCELLING * (paid + promised):
        bound = _bound_in_decimals(problem, duals)

    # How far the two are apart.
    distance = np.nan_to_num(abs(power - wanted) / (beta + np.maximum(power, wanted)), nan=1.0)
    distance[(weight == 0) & (price == 0)] = 0.0  # such a pair is content with any power
    power_slack = _ratio(abs(loads - rows.bounds), np.where(rows.bounds > 0, rows.bounds, loads))
    rate_slack = _ratio(abs(rates - needed), np.maximum(rates, needed))
    power_share = _largest_share_in_a_price(rows.matrix, duals.row_prices, price)
    rate_share = _ratio(delta, problem.weights + delta)

    outcome = blank_outcomes(1)[0]
    outcome["objective"] = objective
    outcome["dual_bound"] = bound
    outcome["gap"] = interpreted(relative_gap)(bound, objective, paid + promised, weight.sum())
    outcome["power_excess"] = excess[0]
    outcome["rate_shortfall"] = _ratio(np.maximum(needed - rates, 0.0), needed).max()
    outcome["limit_excess"] = max(excess[1:].max(initial=0.0), over_cap)
    outcome["invalid_pairs"] = np.count_nonzero(~is_valid)
    outcome["stationarity"] = distance.max(initial=0.0)
    outcome["complementarity"] = max(
        (power_share * power_slack).max(), (rate_share * rate_slack).max()
    )
    outcome["status"] = interpreted(verdict)(outcome, claims_duals, tol)
    return outcome, rates


def _bound_in_decimals(problem: Problem, duals: Duals) -> float:
    """The same bound to 60 digits, for where its terms cancel."""
    with localcontext(Context(prec=60, Emax=MAX_EMAX, Emin=MIN_EMIN)):
        ln2 = Decimal(2).ln()
        top_growth = (Decimal(min(problem.pair_form.max_rate, 1e4)) * ln2).exp()
        row_prices = _decimals(duals.row_prices)
        delta = _decimals(np.maximum(duals.delta, 0.0))
        weight = _decimals(problem.weights) + delta
        price = _decimals(np.zeros(problem.n_pairs))
        terms = problem.power_rows.matrix.tocoo()
        np.add.at(price, terms.col, _decimals(terms.data) * row_prices[terms.row])

        bound = row_prices @ _decimals(problem.power_rows.bounds)
        bound -= delta @ _decimals(problem.min_rates)
        products = _decimals(np.ones(problem.n_users))  # of 1 + snr, for one logarithm a user
        for k, cost, beta in zip(
            problem.pair_user, price, _decimals(problem.pair_form.beta), strict=True
        ):
            if weight[k] > ln2 * cost * beta:
                growth = min(weight[k] / (ln2 * cost * beta), top_growth) if cost else top_growth
                products[k] *= growth
                bound -= cost * beta * (growth - 1)
        return float(bound + weight @ np.array([product.ln() for product in products]) / ln2)


def _decimals(values: Floats) -> np.ndarray:
    return np.array([Decimal(value) for value in values.tolist()], object)


def _largest_share_in_a_price(matrix: Any, row_prices: Floats, pair_prices: Floats) -> Floats:
    """For each row, the largest share that its dual has in any pair's price of power."""
    has_no_pairs = np.diff(matrix.indptr) == 0
    shares = np.where(has_no_pairs & (row_prices > 0), 1.0, 0.0)
    terms = matrix.tocoo()
    in_each_pair = _ratio(terms.data * row_prices[terms.row], pair_prices[terms.col])
    np.maximum.at(shares, terms.row, in_each_pair)
    return shares


def _ratio(part: Floats, whole: Floats) -> Floats:
    """With 0 / 0 = 0."""
    return np.where(part == 0, 0.0, part / whole)
