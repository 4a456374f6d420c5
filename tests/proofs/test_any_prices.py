"""For a fixed schedule, no prices in the whole range of doubles prove anything false.

A RuntimeWarning fails these tests too, as it does every test.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from mpmath import mp, mpf

import zfpa_cvx as zf
from tests import oracle
from tests.objectives import fair_oracle
from zfpa_cvx.objectives.objective import SumRateBound
from zfpa_cvx.objectives.registry import objective_from
from zfpa_cvx.problems.duals import Ray
from zfpa_cvx.problems.limits import count_rows
from zfpa_cvx.proofs.infeasibility import proves_infeasible

ROUNDING = 1e-11
EDGES = [0.0, 5e-324, 1e-323, 1e-310, 2.3e-308, 1e-300, 1e-200, 1.0, 1e200, 1e300, 1e306, 1.79e308]
OBJECTIVES = [
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=0.5",
    "alpha-fair:alpha=8",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power={circuit}",
]


def any_doubles(rng, count):
    return np.where(
        rng.random(count) < 0.5, rng.choice(EDGES, count), 10 ** rng.uniform(-323, 308, count)
    )


def wild_prices(rng, good):
    """The `good` prices: all scaled alike, with some replaced, or all replaced."""
    with np.errstate(over="ignore"):
        scaled = np.minimum(good * any_doubles(rng, 1), EDGES[-1])
    some = np.where(rng.random(good.size) < 0.3, any_doubles(rng, good.size), good)
    one = np.where(np.arange(good.size) == rng.integers(good.size), 10 ** rng.uniform(0, 60), good)
    return [scaled, some, one, any_doubles(rng, good.size)][rng.integers(4)]


def small_problem(rng, objective):
    """Feasible, in any unit. User 0's minimum rate may need exactly all that its caps carry."""
    unit, weight_unit = 10 ** rng.choice([0.0, 0.0, -80.0, 80.0], 2)
    snr = 10 ** rng.choice([-11.0, -4.0, 0.0, 6.0])
    beta = unit * rng.uniform(0.5, 2, (3, 3)) * (np.eye(3) + (rng.random((3, 3)) < 0.5) > 0)
    bits = math.log1p(snr) / math.log(2)
    cap = rng.choice([None, bits])
    min_rates = bits * np.array([np.count_nonzero(beta[:, 0]), rng.choice([0, 0.3]), 0])
    weights = weight_unit * rng.uniform(0.5, 2, 3) * [rng.integers(2), 1, 1]
    budget = unit * snr * rng.choice([7.5, 10, 1e6])
    text = objective.format(circuit=budget * 10 ** rng.choice([-8.0, 0.0]))
    return zf.Problem(beta, budget, weights, min_rates, max_rate=cap, objective=text)


def with_idle_limits(problem):
    """One that the budget implies, and one of zero on the pairs that are not scheduled."""
    everything = (np.ones(problem.grid), 2 * problem.budget)
    return replace(problem, limits={"wide": everything, "zero": (problem.beta == 0, 0)})


def optimum_of(problem):
    if problem.objective == "sum-rate" and problem.max_rate is None:
        return oracle.truth(problem).objective
    return fair_oracle.truth(problem, problem.objective).value


def assert_sound(proof, problem, optimum):
    sign = problem.criterion.sign
    assert sign * (proof.dual_bound - optimum) >= -ROUNDING * optimum
    assert not proof.optimal or sign * (optimum - proof.objective) <= 1.1e-9 * optimum


@pytest.mark.parametrize("has_limits", [False, True])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_no_prices_prove_too_much(objective, has_limits):
    rng = np.random.default_rng([OBJECTIVES.index(objective), has_limits])
    for _ in range(8):
        problem = small_problem(rng, objective)
        optimum = optimum_of(problem)
        best = zf.solve(problem, "exact")
        assert best.status == "optimal"
        floors = problem.to_dense(problem.floors.pair_power)
        powers = [best.power, 0.5 * (best.power + floors), floors, 0 * floors]
        if has_limits:
            problem = with_idle_limits(problem)
        good = np.hstack([best.theta, best.delta, np.zeros(count_rows(problem.limits))])
        for _ in range(40):
            prices = wild_prices(rng, good)
            theta, delta, of_limits = float(prices[0]), prices[1:4], prices[4:]
            limit_duals = dict(zip(problem.limits, of_limits, strict=True))
            power = powers[rng.integers(4)]
            proof = zf.certify(problem, power, theta, delta, limit_duals=limit_duals)
            assert_sound(proof, problem, optimum)
            assert not proves_infeasible(problem, Ray(theta, delta, of_limits))


@pytest.mark.parametrize("idle", [{}, {"subchannel_budget": 9}])
@pytest.mark.parametrize("scale", [*EDGES[1:-1], 1e20, 1e40, 1e70])
def test_prices_along_a_budget_that_just_meets_the_rate(scale, idle):
    problem = zf.Problem([[1.0]], 1, 1, 1, **idle)
    delta = scale * 2 * math.log(2)
    assert zf.certify(problem, [1.0], scale, delta).dual_bound >= 1 - ROUNDING
    assert zf.certify(replace(problem, weights=0), [1.0], scale, delta).dual_bound >= 0


def hidden_loss(**limits):
    """User 0 just fills its cap, so its δ is free. The answer wastes the rest on user 2."""
    problem = zf.Problem([[1, 1e12, 1e12]], 2, [0, 1, 0], [1, 0, 0], **limits)
    return problem, np.array([[1.0, 0.0, 1.0]]), 1 / (1e12 * math.log(2))


@pytest.mark.parametrize("idle", [{}, {"subchannel_budget": 9}])
@pytest.mark.parametrize("delta", [1e10, 1e20, 1e40, 1e300])
def test_a_vast_price_on_a_full_cap_hides_no_loss(delta, idle):
    problem, power, theta = hidden_loss(max_rate=1, **idle)
    assert not zf.certify(problem, power, theta, [delta, 0, 0]).optimal


@pytest.mark.parametrize("price", [1e10, 1e20, 1e40, 1e300])
def test_a_vast_price_on_a_tight_limit_hides_no_loss(price):
    problem, power, theta = hidden_loss(limits={"mask": ([[1, 0, 0]], 1)})
    delta = [price * 2 * math.log(2), 0, 0]
    assert not zf.certify(problem, power, theta, delta, limit_duals={"mask": price}).optimal


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_function_may_return_any_prices(objective):
    rng = np.random.default_rng(0)
    problem = small_problem(rng, objective)
    optimum = optimum_of(problem)
    power = zf.solve(problem, "exact").power
    for _ in range(30):
        answer = (power, any_doubles(rng, 1), any_doubles(rng, 3) * rng.choice([-1, 1, 1], 3))
        solution = zf.solve(problem, lambda _, answer=answer: answer)
        assert_sound(solution.certificate, problem, optimum)
        assert np.isfinite(solution.proof_prices.rate_weights).all()
        assert solution.message in repr(solution)


def value_in_70_digits(objective, rates, used, weights):
    counted = [(r, mpf(c)) for r, c in zip(rates, weights, strict=True) if c]
    if objective.name == "least-power":
        return used
    if objective.fairness:
        return fair_oracle._mean(*zip(*counted, strict=True), mpf(objective.fairness))
    return mp.fdot(counted) / (objective.drawn(used) if objective.values_power else 1)


@pytest.mark.parametrize("text", OBJECTIVES)
@mp.workdps(70)
def test_an_objective_turns_any_sum_rate_bound_into_its_own(text):
    rng = np.random.default_rng(0)

    def sizes(decades, count):
        return 10 ** rng.choice([-decades, 0, decades, *rng.uniform(-decades, decades, 3)], count)

    for _ in range(400):
        circuit, budget = sizes(99.9, 2)
        objective = objective_from(text.format(circuit=circuit))
        weights = sizes(100, 3) * [1, *rng.integers(2, size=2)]
        theta, *rate_weights = sizes(200, 4) * (rng.random(4) < 0.9)
        rates = [mpf(rate) for rate in sizes(50, 3)]
        used = mpf(budget * rng.random())
        # The least g that this allocation allows, rounded up.
        least = mp.fdot(rate_weights, rates) + theta * (budget - used)
        g = float(least * (1 + 1e-15))
        proved = SumRateBound(g, theta, np.array(rate_weights), budget)
        bound = objective.bound(proved, weights, budget)
        value = value_in_70_digits(objective, rates, used, weights)
        assert objective.sign * (bound - value) >= -ROUNDING * value
        # Whatever g is, it gives a number.
        for other in (*any_doubles(rng, 2), -1e300, math.inf):
            assert not math.isnan(objective.bound(proved._replace(g=other), weights, budget))
