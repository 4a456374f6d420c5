"""Both routes to each objective's optimum, against high precision and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw
from tests.objectives.fair_oracle import truth
from tests.objectives.objective_cases import ANSWERS, NAMES, extreme, problem_of, text_for

ROUTES = ("exact", "cvxpy")


def assert_matches(solution, value, rates, power_used):
    problem = solution.problem
    assert solution.status == "optimal", (problem, solution.certificate)
    assert solution.objective == pytest.approx(value, rel=1e-9, abs=0)
    assert solution.certificate.dual_bound == pytest.approx(value, rel=1e-9, abs=0)
    assert zf.certify(problem, solution.power, solution.theta, solution.delta).optimal
    if solution.snr.max() >= 1e-6 or problem.criterion.fairness:  # the promised range
        assert np.abs(solution.rates - rates).max() <= 1e-9 * max(rates)
        assert solution.power.sum() == pytest.approx(power_used, rel=1e-9, abs=0)


@pytest.mark.parametrize("route", ROUTES)
def test_known_answers(route):
    for answer in ANSWERS:
        solution = zf.solve(problem_of(answer, objective=answer["objective"]), route)
        assert_matches(solution, answer["value"], answer["rates"], answer["power_used"])


@pytest.mark.parametrize("name", NAMES)
def test_the_whole_range(name):
    for seed in range(30):
        problem, text = extreme(name, seed)
        expected = truth(problem, text)
        for route in ROUTES:
            assert_matches(zf.solve(replace(problem, objective=text), route), *expected)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("max_rate", [None, 4.0])
def test_the_duals_are_the_values_slopes(name, max_rate):
    for seed in range(8):
        plain = draw(seed, (6, 5, 2), s=0.6)
        text = text_for(name, plain, np.random.default_rng(seed))
        problem = replace(plain, max_rate=max_rate, objective=text)
        solution = zf.solve(problem, "exact")
        sign = 1 if problem.criterion.more_is_better else -1

        def slope(field, step, problem=problem):
            moved = (
                replace(problem, **{field: getattr(problem, field) + s}) for s in (step, -step)
            )
            above, below = (zf.solve(one, "exact").objective for one in moved)
            return (above - below) / 2

        noise = 1e-13 * solution.objective
        step = 1e-6 * problem.budget
        assert sign * slope("budget", step) == pytest.approx(solution.theta * step, 1e-5, noise)
        for k in np.flatnonzero(problem.min_rates):
            steps = 1e-6 * (np.arange(problem.n_users) == k)
            lost = -sign * slope("min_rates", steps)
            assert lost == pytest.approx(solution.delta[k] * 1e-6, 1e-5, noise)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", NAMES)
def test_edges(name, route):
    plain = draw(3, (6, 5, 2))
    problem = replace(plain, objective=text_for(name, plain, np.random.default_rng(0)))
    for edge in ({"budget": plain.min_power}, {"weights": 0}, {"budget": 1e12 * plain.budget}):
        assert zf.solve(replace(problem, **edge), route).status == "optimal", edge
    impossible = zf.solve(replace(problem, budget=plain.min_power / 2), route)
    assert impossible.status == "infeasible"
    assert impossible.infeasibility_proof.dual_bound < 0


@pytest.mark.parametrize("route", ROUTES)
def test_a_tie_uses_the_least_power(route):
    # User 0 stops at the cap, so more for user 1 would be worth nothing.
    problem = zf.Problem([[1, 1], [0, 1]], 100, max_rate=2, objective="max-min")
    solution = zf.solve(problem, route)
    assert_matches(solution, 2, [2, 2], 3 + 1 + 1)
    assert solution.theta == 0


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("text", ["max-min", "proportional-fair", "alpha-fair:alpha=3"])
def test_a_budget_that_ends_at_a_kink(text, route):
    # One bit on each user's cheap pair takes all of it, and the next bit would cost far more.
    problem = zf.Problem([[1, 1], [8, 9]], 2, max_rate=1, objective=text)
    assert_matches(zf.solve(problem, route), 1, [1, 1], 2)
