"""Where minimum rates of no weight take nearly all the budget, the bound's terms cancel."""

from dataclasses import replace

import numpy as np
import pytest
from mpmath import mp, mpf

import zfpa_cvx as zf
from tests.cases import draw
from zfpa_cvx.kernels.certificate import double_double as wide


@mp.workdps(70)
def bound_to_70_digits(problem, theta, delta):
    weights = [mpf(c) + mpf(d) for c, d in zip(problem.weights, delta, strict=True)]
    lid = mpf(2) ** problem.max_rate - 1 if problem.max_rate else mp.inf
    bound = mpf(theta) * problem.budget - mp.fdot(delta, problem.min_rates)
    for n, k in np.argwhere(problem.beta):
        cost = mpf(theta) * problem.beta[n, k]
        snr = min(max(weights[k] / (cost * mp.ln2) - 1, 0), lid)
        bound += weights[k] * mp.log(1 + snr, 2) - cost * snr
    return bound


def nearly_tight(seed, margin, capped=False):
    problem = draw(seed, (6, 4, 2), snr_db=[-60, 0, 30][seed % 3], s=0.5)
    problem = replace(problem, weights=problem.weights * (problem.min_rates == 0))
    if capped:
        floor_snr = zf.solve(replace(problem, weights=0), "exact").snr.max()
        problem = replace(problem, max_rate=np.log1p(floor_snr) / np.log(2) * 0.9)
        if problem.min_power == np.inf:
            problem = replace(problem, max_rate=problem.max_rate * 1.5)
    return replace(problem, budget=problem.min_power * (1 + margin))


@pytest.mark.parametrize("idle", [{}, {"max_rate": 30}, {"subchannel_budget": 5}])
def test_a_small_loss_is_reported(idle):
    plain = zf.Problem([[1, 1e-12]], 1 + 1e-9, [0, 1], [1, 0])
    best = zf.solve(plain, "exact")
    proof = zf.certify(replace(plain, **idle), best.power * [1, 1 - 1e-5])
    snr = (plain.budget - 1) * 1e12
    assert proof.gap == pytest.approx(1 - np.log1p(snr * (1 - 1e-5)) / np.log1p(snr), rel=1e-6)
    assert not proof.optimal


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("method", ["exact", "cvxpy"])
def test_what_is_called_optimal_is_within_its_tolerance(method, capped):
    for seed in range(6):
        for margin in (0, 1e-15, 1e-13, 5e-11, 2e-10, 1e-8):
            solution = zf.solve(nearly_tight(seed, margin, capped), method)
            assert solution.status == "optimal", (seed, margin)
            bound = bound_to_70_digits(solution.problem, solution.theta, solution.delta)
            unresolved = 1e-28 * (solution.problem.weights + solution.delta).sum()
            assert bound - solution.objective <= 1e-9 * abs(bound) + unresolved, (seed, margin)
            assert solution.certificate.dual_bound == pytest.approx(bound, rel=1e-9, abs=unresolved)


def test_the_last_bits_of_the_budget_are_spent():
    problem = zf.Problem([[1, 1e-12]], 1 + 2**-50, [0, 1], [1, 0])
    for method in ("exact", "cvxpy"):
        assert zf.solve(problem, method).objective == pytest.approx(
            np.log1p(2**-50 * 1e12) / np.log(2), rel=1e-12
        )


@mp.workdps(70)
@pytest.mark.parametrize("bits", [1e-20, 1e-5, 0.49, 0.51, 3, 77.7, 600])
def test_wide_logarithms_and_powers(bits):
    snr = wide.snr_for(float(bits))
    assert abs(mp.fsum(snr) / mp.expm1(bits * mp.ln2) - 1) < 1e-30
    back = wide.bits_of(*wide.grow((0.0, 0.0), 0.0, snr))
    assert abs(mp.fsum(back) / bits - 1) < 1e-30
