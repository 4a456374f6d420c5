"""What a certificate measures, in plain NumPy: the definition that the compiled code is held to.

Each pair pays θ plus its share of the limits' duals for power. Its *best response* is the power, up
to the cap, that earns it the most at these prices. The dual bound adds up those earnings.
"""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from typing import Any

import numpy as np

from ..kernels.certificate.residuals import verdict
from ..kernels.certificate.rounding import (
    LEAST_PRICE,
    cancels,
    just_fills_caps,
    relative_gap,
    safe_bound,
)
from ..kernels.compiling import interpreted
from ..kernels.forms import LN2, blank_outcomes
from ..problems.duals import Duals
from ..problems.problem import Problem
from ..support.checks import Floats

_HIGHEST_PRICE = 1e308  # a pair that pays less than its price only earns more
_DECIMAL_ROUNDING = 1e-55  # of a bound's terms, and of each pair's c + δ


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
    row_prices, price = _counted_prices(problem, duals)
    wanted = np.where(weight > 0, weight / (price * LN2) - beta, 0.0).clip(0, problem.pair_caps)
    earned = np.maximum(weight * np.log1p(wanted / beta) / LN2 - price * wanted, 0.0)
    earned[wanted == math.inf] = math.inf
    paid = (row_prices * rows.bounds).sum()
    promised = (delta * needed).sum()
    terms = paid + promised
    precise = rough = paid - promised + earned.sum()
    if interpreted(cancels)(rough, terms):
        precise = _bound_in_decimals(problem, row_prices, _needed_part(problem, delta, price))
    bound = interpreted(safe_bound)(rough, precise, terms)
    worth = _budget_worth(problem, price, paid)

    # How far the two are apart.
    distance = np.nan_to_num(abs(power - wanted) / (beta + np.maximum(power, wanted)), nan=1.0)
    distance[(weight == 0) & (price == 0)] = 0.0  # such a pair is content with any power
    power_slack = _ratio(abs(loads - rows.bounds), np.where(rows.bounds > 0, rows.bounds, loads))
    rate_slack = _ratio(abs(rates - needed), np.maximum(rates, needed))
    power_share = _largest_share_in_a_price(rows.matrix, row_prices, price)
    rate_share = _ratio(delta, problem.weights + delta)

    outcome = blank_outcomes(1)[0]
    outcome["objective"] = objective
    outcome["dual_bound"] = bound
    outcome["gap"] = interpreted(relative_gap)(bound, objective, terms, weight.sum(), worth)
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


@np.errstate(all="ignore")
def budget_worth(problem: Problem, duals: Duals) -> float:
    """θP. With limits, the budget at the lowest price that a pair with a weight pays for power.

    Unlike the bound's terms, it does not grow with the price of a constraint that is idle.
    """
    row_prices, pair_prices = _counted_prices(problem, duals)
    return _budget_worth(problem, pair_prices, float(row_prices @ problem.power_rows.bounds))


def _budget_worth(problem: Problem, pair_prices: Floats, paid: float) -> float:
    lowest = pair_prices[problem.weights[problem.pair_user] > 0].min(initial=math.inf)
    return float(min(lowest * problem.budget, paid))


def _counted_prices(problem: Problem, duals: Duals) -> tuple[Floats, Floats]:
    """The price of each row and of each pair's power, with 0 for those that would underflow."""
    rows = problem.power_rows
    given = duals.row_prices
    underflows = (given < LEAST_PRICE) | ((given * rows.bounds < LEAST_PRICE) & (rows.bounds > 0))
    row_prices = np.where(underflows, 0.0, given)
    pair_prices = np.minimum(rows.matrix.T @ row_prices, _HIGHEST_PRICE)
    return row_prices, np.where(pair_prices < LEAST_PRICE, 0.0, pair_prices)


def _needed_part(problem: Problem, delta: Floats, pair_prices: Floats) -> Floats:
    """δ, but for a user whose rate just fills its caps, at most twice the δ that fills them."""
    filling = np.zeros(problem.n_users)
    full_levels = problem.pair_form.beta + problem.pair_caps
    np.maximum.at(filling, problem.pair_user, pair_prices * LN2 * full_levels)
    pairs = np.bincount(problem.pair_user, minlength=problem.n_users)
    capped_rates = pairs * problem.pair_form.max_rate
    is_full = list(map(interpreted(just_fills_caps), problem.min_rates, capped_rates))
    return np.where(is_full, np.minimum(delta, 2 * filling), delta)


def _bound_in_decimals(problem: Problem, prices_of_rows: Floats, prices_of_rates: Floats) -> float:
    """The same bound to 60 digits and rounded up, for where its terms cancel."""
    with localcontext(Context(prec=60, Emax=MAX_EMAX, Emin=MIN_EMIN)):
        ln2 = Decimal(2).ln()
        top_growth = (Decimal(min(problem.pair_form.max_rate, 1e4)) * ln2).exp()
        row_prices = _decimals(prices_of_rows)
        delta = _decimals(prices_of_rates)
        weight = _decimals(problem.weights) + delta
        price = _decimals(np.zeros(problem.n_pairs))
        terms = problem.power_rows.matrix.tocoo()
        np.add.at(price, terms.col, _decimals(terms.data) * row_prices[terms.row])

        paid = row_prices @ _decimals(problem.power_rows.bounds)
        promised = delta @ _decimals(problem.min_rates)
        bound = paid - promised
        rounded = paid + promised  # the size of all that is rounded
        products = _decimals(np.ones(problem.n_users))  # of 1 + snr, for one logarithm a user
        for k, cost, beta in zip(
            problem.pair_user, price, _decimals(problem.pair_form.beta), strict=True
        ):
            if weight[k] > ln2 * cost * beta:
                growth = min(weight[k] / (ln2 * cost * beta), top_growth) if cost else top_growth
                products[k] *= growth
                bound -= cost * beta * (growth - 1)
                rounded += weight[k]
        bound += weight @ np.array([product.ln() for product in products]) / ln2
        return float(bound + Decimal(_DECIMAL_ROUNDING) * rounded)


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
