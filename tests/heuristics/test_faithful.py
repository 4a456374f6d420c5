"""Each method against a plain transcription of the paper, weaknesses included."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import zfpa_cvx as zf
from tests.cases import draw
from zfpa_cvx.heuristics import allocation_at, dual_function, fixed_point_map, floors, total_power
from zfpa_cvx.kernels.powers.merge_sort import ascending

LN2 = np.log(2)


def published_fast(problem, epsilon=0.2, step=None, margin=0):
    first = zf.solve(replace(problem, min_rates=0), "exact")
    needed, rates = problem.min_rates, first.rates
    if (rates >= needed).all():
        return first.theta, first.delta
    needed = np.where(
        (rates >= needed) & (rates < needed * (1 + margin)), needed * (1 + margin), needed
    )
    raised = first.theta * (step or 2 ** (epsilon * (needed - rates).max()))
    slopes = floors(replace(problem, min_rates=needed)) * LN2
    delta = np.where(rates < needed, np.maximum(raised * slopes - problem.weights, 0), 0)
    return fixed_point_map(problem, raised, delta), delta


@pytest.mark.parametrize("options", [{}, {"epsilon": 0}, {"step": 1.5}, {"margin": 0.5}])
def test_fast(options):
    for seed in range(40):
        problem = draw(seed, weight_decades=0.3, s=0.2 + seed / 55)
        solution, (theta, delta) = (
            zf.solve(problem, "fast", **options),
            published_fast(problem, **options),
        )
        np.testing.assert_allclose([solution.theta, *solution.delta], [theta, *delta], rtol=1e-10)
        np.testing.assert_allclose(solution.power, allocation_at(problem, theta, delta), atol=1e-10)


def test_fast_keeps_its_overspend_and_cascade_then_falls_back():
    problems = [draw(seed, (25, 20, 2), snr_db=-5) for seed in range(20)]
    fast = [zf.solve(problem, "fast") for problem in problems]
    assert max(s.certificate.power_excess for s in fast) > 1e-3
    for problem, first in zip(problems, fast, strict=True):
        expected = first if first.certificate.feasible else zf.solve(problem, "boundary")
        np.testing.assert_array_equal(zf.solve(problem, "cascade").power, expected.power)


def test_boundary_pins_even_a_user_who_would_get_more(problem):
    solution = zf.solve(problem, "boundary")

    def pinned(theta):
        return np.where(problem.min_rates > 0, floors(problem) * theta * LN2 - problem.weights, 0)

    theta = brentq(lambda t: total_power(problem, t, pinned(t)) - problem.budget, 1e-3, 1e3)
    np.testing.assert_allclose([solution.theta, *solution.delta], [theta, *pinned(theta)])
    np.testing.assert_allclose(solution.rates[[0, 2]], [0.5, 1])
    assert solution.delta[0] < 0
    assert solution.status == "feasible"


def test_boundary_with_no_other_users_leaves_the_rest_unspent(problem):
    problem = replace(problem, min_rates=[0.5, 0.5, 1])
    assert zf.solve(problem, "boundary").power.sum() == pytest.approx(problem.min_power)


def test_baselines(problem):
    equal = zf.solve(problem, "equal-power")
    np.testing.assert_array_equal(equal.power, 2.0 * (problem.beta > 0))
    assert (equal.status, equal.theta, equal.delta) == ("violated", None, None)
    floor, share = 2**0.5 - 1, (8 - (2**0.5 - 1)) / 2
    expected = [[floor, share, 0], [0, share, 4], [0, 0, 0]]
    np.testing.assert_allclose(zf.solve(problem, "realtime-first").power, expected, atol=1e-14)


def test_fixed_point_trace_is_repeated_substitution():
    problem = draw(0, snr_db=-10)
    theta = zf.solve(problem, "fixed-point", trace=True).trace.theta
    start = problem.weights[problem.pairs[1]].mean() / (problem.beta[problem.pairs].mean() * LN2)
    np.testing.assert_allclose(theta, [start, *(fixed_point_map(problem, t) for t in theta[:-1])])


@pytest.mark.parametrize(
    "method", ["exact", "root", "binary-search", "boundary", "fast", "cascade", "subgradient"]
)
def test_trace_ends_at_the_answer(problem, method):
    solution = zf.solve(problem, method, trace=True)
    trace = solution.trace
    assert trace.theta[-1] == solution.theta == zf.solve(problem, method).theta
    np.testing.assert_array_equal(trace.rates[-1], solution.rates)
    for step, duals in enumerate(zip(trace.theta, trace.delta, strict=True)):
        assert trace.power[step] == pytest.approx(total_power(problem, *duals))
        assert trace.dual_bound[step] == pytest.approx(dual_function(problem, *duals))


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("fast", {"epsilon": -1}, "epsilon"),
        ("fast", {"step": 0.5}, "at least 1"),
        ("fast", {"step": 2, "epsilon": 1}, "not both"),
        ("root", {"delta": [1, 2]}, "one for each user"),
        ("fixed-point", {"max_iter": 2.5}, "whole number"),
        ("subgradient", {"rule": "constnt"}, "'constant'"),
        ("boundary", {"epsilon": 1}, "epsilon"),
    ],
)
def test_bad_options(problem, method, options, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.solve(problem, method, **options)


def test_the_corner_sort_agrees_with_numpy():
    rng = np.random.default_rng(0)
    for size in [*range(70), 1000]:
        for values in (rng.random(size), rng.integers(0, 4, size).astype(float)):
            np.testing.assert_array_equal(ascending(values), np.sort(values))
