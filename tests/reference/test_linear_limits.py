import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import zfpa_cvx as zf
from tests.cases import draw_limited
from zfpa_cvx.channels import rayleigh, zero_forcing_precoders
from zfpa_cvx.validation.questions.powers import POWERS


def test_closed_form():
    problem = zf.Problem([[1, 1]], 4, limits={"first": ([[2, 0]], 2)})
    solution = zf.solve(problem)
    np.testing.assert_allclose(solution.power, [[1, 3]], rtol=1e-12)
    assert solution.theta * np.log(2) == pytest.approx(1 / 4, rel=1e-12)
    assert solution.limit_duals["first"] * np.log(2) == pytest.approx(
        (1 / 2 - 1 / 4) / 2, rel=1e-12
    )
    assert zf.solve(copy.deepcopy(problem)).objective == solution.objective


def by_slsqp(problem):
    user, beta = problem.pairs[1], problem.beta[problem.pairs]

    def rates(power):
        return np.bincount(user, np.log2(1 + power / beta), problem.n_users)

    def slacks(power):
        dense = np.zeros(problem.beta.shape)
        dense[problem.pairs] = power
        rooms = [limit.bound - limit.load(dense) for limit in problem.limits.values()]
        realtime = (rates(power) - problem.min_rates)[problem.min_rates > 0]
        return np.hstack([problem.budget - power.sum(), realtime, *rooms])

    return -minimize(
        lambda power: -problem.weights @ rates(power),
        np.full(beta.size, 0.1),
        method="SLSQP",
        bounds=[(0, cost * (2 ** (problem.max_rate or 30) - 1)) for cost in beta],
        constraints={"type": "ineq", "fun": slacks},
        options={"ftol": 1e-12, "maxiter": 1000},
    ).fun


def test_against_a_general_nonlinear_solver():
    for seed in range(12):
        problem = draw_limited(seed, (4, 4, 2), snr_db=5)
        assert zf.solve(problem).objective == pytest.approx(by_slsqp(problem), rel=1e-7)


@pytest.mark.parametrize(
    "regime",
    [
        {},
        {"shape": (100, 50, 4)},
        {"shape": (100, 50, 4), "kinds": ["equal antennas", "flat mask"]},
        {"snr_db": -40},
        {"snr_db": 60},
        {"snr_db": 30, "spread_db": 60},
        {"s": 0.9999},
    ],
    ids=str,
)
def test_polished_to_optimal(regime):
    for seed in range(10):
        problem = draw_limited(seed, **regime)
        solution = zf.solve(problem)
        duals = {
            "theta": solution.theta,
            "delta": solution.delta,
            "limit_duals": solution.limit_duals,
        }
        assert zf.certify(problem, solution.power, **duals).optimal


def test_limit_duals_are_slopes():
    problem = draw_limited(1, kinds=["antennas", "mask"])
    duals = zf.solve(problem).limit_duals
    for name, limit in problem.limits.items():
        terms, row = (
            (limit.row, limit.subchannel, limit.user, limit.coefficient),
            duals[name].argmax(),
        )
        step = 1e-5 * np.eye(limit.bound.size)[row]
        up, down = (
            zf.solve(
                replace(
                    problem, limits={**problem.limits, name: zf.Limit.from_terms(bound, *terms)}
                )
            )
            for bound in (limit.bound + step, limit.bound - step)
        )
        assert duals[name][row] > 0
        assert (up.objective - down.objective) / 2e-5 == pytest.approx(duals[name][row], rel=1e-4)


def test_antennas_that_add_up_to_the_budget_carry_theta():
    channels = rayleigh(10, 6, 3, seed=0)
    problem = zf.Problem.from_channels(channels, 30, antenna_budget=10)
    solution = zf.solve(problem)
    sent = np.sqrt(solution.power)[:, :, None] * zero_forcing_precoders(channels, problem.beta > 0)
    np.testing.assert_allclose((abs(sent) ** 2).sum(axis=(0, 1)), 10, rtol=1e-9)
    assert (solution.status, solution.theta) == ("optimal", 0)


def test_a_notch_in_the_mask():
    problem = zf.Problem([[1, 0], [1, 2], [0, 1]], 4, subchannel_budget=[0, 9, 9])
    solution = zf.solve(problem)
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution.power, [[0, 0], [5 / 3, 2 / 3], [0, 5 / 3]], rtol=1e-11)
    shut = replace(zf.Problem([[1, 0], [0, 1]], 4, subchannel_budget=[0, 9]), min_rates=1)
    assert zf.solve(shut).infeasibility_proof.dual_bound < 0
    assert "subchannel_budget" in zf.solve(shut).message


@pytest.mark.parametrize("s", [1.0001, 1.05])
def test_infeasibility_is_proved(s):
    for seed in range(8):
        problem = draw_limited(seed, s=s)
        solution = zf.solve(problem)
        proof, bare = solution.infeasibility_proof, replace(problem, weights=0)
        check = zf.certify(
            bare, 0 * problem.beta, proof.theta, proof.delta, limit_duals=proof.limit_duals
        )
        assert solution.status == "infeasible"
        assert check.dual_bound < 0


def test_nothing_to_gain_still_keeps_the_limits():
    problem = zf.Problem([[1], [1]], 9, 0, 2, subchannel_budget=[0.5, 9])
    assert zf.solve(problem).status == "optimal"


@pytest.mark.parametrize("kind", ["equal antennas", "flat mask", "cap"])
def test_no_method_passes_by_ignoring_a_limit(kind):
    problem = draw_limited(0, kinds=[kind])
    for method in POWERS.default_candidates:
        solution = zf.solve(problem, method)
        kept = all(
            (x.load(solution.power) <= x.bound * (1 + 1e-9)).all() for x in problem.limits.values()
        )
        kept &= np.log2(1 + solution.snr.max()) <= (problem.max_rate or np.inf) * (1 + 1e-9)
        assert (solution.certificate.limit_excess <= 1e-9) == kept
        assert kept or solution.status == "violated"
        assert zf.certify(problem, zf.repair(problem, solution.power)).feasible
    assert zf.solve(problem, "subgradient").status == "violated"
    if problem.limits:
        with pytest.raises(zf.InputError, match="cannot honour"):
            zf.solve(problem, "exact")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"max_rate": 0}, "max_rate"),
        ({"subchannel_budget": [1, 2, 3]}, "one for each subchannel"),
        ({"limits": {"a": ([[1, -1]], 1)}}, r"'a': coefficients\[0, 1\]"),
        ({"limits": {"a": ([[1]], 1)}}, "do not fit"),
        ({"limits": {"a": 3}}, "pair"),
        ({"limits": [1]}, "dictionary"),
    ],
)
def test_bad_limits(keywords, cause):
    with pytest.raises(zf.InputError, match=cause):
        zf.Problem([[1, 2]], 1, **keywords)


def test_infeasibility_is_proved_beside_a_user_under_no_limit():
    problem = zf.Problem([[0.5, 2, 2]], 10, 1, [1, 2, 1], limits={"a": ([[2, 0, 1]], 1)})
    assert zf.solve(problem).infeasibility_proof.dual_bound < 0


def test_small_problems_full_of_ties_and_zeros():
    rng = np.random.default_rng(0)
    for _ in range(150):
        shape = rng.integers(1, 4, 2)
        problem = zf.Problem(
            rng.choice([0, 0.5, 1, 2], shape),
            rng.choice([1, 3, 10]),
            *rng.choice([0, 1, 2], (2, shape[1])),
            max_rate=rng.choice([1, 2, np.inf]),
            subchannel_budget=rng.choice([0, 1, 2, 50, 50], shape[0]),
            limits={"a": (rng.choice([0, 1, 2], shape), rng.choice([0, 1, 3, 9]))},
        )
        solution = zf.solve(problem)
        assert solution.status == "optimal" or solution.infeasibility_proof.dual_bound < 0


def test_sparse_terms_may_be_given_by_name():
    limit = zf.Limit.from_terms(bound=4, row=[0], subchannel=[1], user=[0], coefficient=[2.5])
    assert limit.load([[7.0], [2.0]]) == 5
