"""Every objective under linear limits: its value, its duals, its ties and its infeasibility."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw_limited
from tests.objectives.bracket_oracle import bracket

TEXTS = (
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=0.3",
    "alpha-fair:alpha=4",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power={},efficiency=0.5",
)
each_objective = pytest.mark.parametrize("text", TEXTS)
N, K, M = 6, 5, 2
KINDS = {  # for a budget of 1
    "mask": lambda rng: {"subchannel_budget": rng.uniform(0.2, 1.5, N) / N},
    "notched mask": lambda rng: {"subchannel_budget": np.array([0, 1, 1, 1, 1, 2]) / N},
    "users": lambda rng: {"user_budget": rng.uniform(0.2, 2, K) / K},
    "antennas": lambda rng: {"antenna_budget": rng.uniform(0.5, 1.2, M) / M},
    "adding up": lambda rng: {"subchannel_budget": 1 / N, "user_budget": 1 / K},
    "own": lambda rng: {"limits": {"own": (rng.random((2, N, K)) ** 4, [0.05, 0.1])}},
}


def drawn(text, kind, snr_db, seed=0, capped=False):
    """Three users need nearly all that they could get, so that limits bind under least power."""
    rng = np.random.default_rng(seed)
    channels = zf.channels.rayleigh(N, K, M, rng) * 10 ** -rng.uniform(0, 0.5, (K, 1))
    snr = 10 ** (snr_db / 10)
    problem = zf.Problem.from_channels(
        channels,
        1.0,
        1 / (N * snr),
        rng.uniform(0.5, 2, K),
        selection="round-robin",
        max_rate=np.log2(1 + snr / 3) if capped else None,
        **KINDS[kind](rng),
    )
    realtime = np.arange(K) < 3
    rates = zf.solve(replace(problem, weights=realtime, objective="proportional-fair")).rates
    return replace(problem, min_rates=0.999 * rates * realtime, objective=text.format(0.3))


def with_bound(problem, name, bound):
    limit = problem.limits[name]
    terms = (limit.row, limit.subchannel, limit.user, limit.coefficient)
    return replace(problem, limits={**problem.limits, name: zf.Limit.from_terms(bound, *terms)})


@each_objective
def test_the_value_in_high_precision_from_minus_30_to_60_db(text):
    priced = 0
    for seed, kind in enumerate(KINDS):
        for snr_db in (-30, 0, 30, 60):
            problem = drawn(text, kind, snr_db, seed, capped=(seed + snr_db // 30) % 3 == 0)
            solution = zf.solve(problem)
            assert solution.status == "optimal", (kind, snr_db)
            assert bracket(solution) == pytest.approx([solution.objective] * 2, rel=1e-9, abs=0)
            priced += any(np.any(dual) for dual in solution.limit_duals.values())
    assert priced >= 12  # of 24


@each_objective
@pytest.mark.parametrize(("kind", "snr_db"), [("mask", -30), ("users", 10), ("own", 60)])
def test_the_duals_are_the_values_slopes(text, kind, snr_db):
    problem = drawn(text, kind, snr_db, seed=1)
    solution = zf.solve(problem)

    def assert_slope(dual, changed, values, row):
        step = 1e-6 * values * (np.arange(values.size) == row)
        above, below = (zf.solve(changed(values + s)).objective for s in (step, -step))
        gain = problem.criterion.sign * (above - below) / 2
        assert gain == pytest.approx(dual * step[row], rel=1e-4, abs=1e-11 * solution.objective)

    for name, limit in problem.limits.items():
        for row, dual in enumerate(solution.limit_duals[name]):
            assert_slope(dual, lambda b, name=name: with_bound(problem, name, b), limit.bound, row)
    for k in np.flatnonzero(problem.min_rates):
        assert_slope(
            -solution.delta[k], lambda d: replace(problem, min_rates=d), problem.min_rates, k
        )
    assert_slope(solution.theta, lambda b: replace(problem, budget=b[0]), np.ones(1), 0)


@each_objective
def test_a_conic_solvers_start_leads_to_the_same_answer(text):
    problem = drawn(text, "mask", 10)
    direct, started = zf.solve(problem), zf.solve(problem, solver="CLARABEL")
    assert (direct.solver, started.solver, started.status) == (None, "CLARABEL", "optimal")
    np.testing.assert_allclose(started.power, direct.power, atol=1e-9)


@each_objective
@pytest.mark.parametrize("snr_db", [-30, 60])
def test_rates_at_the_edge_of_what_the_limits_allow(text, snr_db):
    def solved(s):
        problem = draw_limited(5, (N, K, M), snr_db, s=s, kinds=["mask", "antennas"])
        return zf.solve(replace(problem, objective=text.format(0.3 * problem.budget)))

    assert solved(1 - 1e-7).status == "optimal"
    assert solved(1 + 1e-7).infeasibility_proof.dual_bound < 0


@each_objective
def test_small_problems_full_of_ties_and_zeros(text):
    for seed in range(90, 130):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 4, 2)
        weights, min_rates = rng.choice([0, 1, 2], (2, shape[1]))
        problem = zf.Problem(
            rng.choice([0, 0.5, 1, 2], shape),
            rng.choice([1, 3, 10]),
            weights,
            min_rates if min_rates.any() else 0.5,
            max_rate=rng.choice([1, 2, np.inf]),
            subchannel_budget=rng.choice([0, 1, 2, 50, 50], shape[0]),
            limits={"a": (rng.choice([0, 1, 2], shape), rng.choice([0, 1, 3, 9]))},
            objective=text.format(1),
        )
        solution = zf.solve(problem)
        assert solution.status == "optimal" or solution.infeasibility_proof.dual_bound < 0


@pytest.mark.parametrize("budget", [10, 1e9, 1e30])
def test_least_power_does_not_depend_on_an_ample_budget(budget):
    gains = np.array([2.4, 0.6, 5.1, 1.3, 3.7])
    problem = zf.Problem.from_gains(
        gains, budget, min_rates=6, subchannel_budget=0.6, objective="least-power"
    )
    solution = zf.solve(problem)
    rest = (2**6 / np.prod(1 + 0.6 * np.delete(gains, 1)) - 1) / gains[1]  # four masks bind
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution.power[:, 0], [0.6, rest, 0.6, 0.6, 0.6], rtol=1e-11)


def test_a_tie_under_a_limit_uses_the_least_power():
    # User 0 stops at one bit. User 1 matches that, and its cheap pair is held to 0.25.
    masked = {"subchannel_budget": [1, 0.25, 50], "objective": "max-min"}
    solution = zf.solve(zf.Problem([[1, 0], [0, 1], [0, 2]], 100, **masked))
    assert solution.status == "optimal"
    np.testing.assert_allclose(solution.power.sum(axis=1), [1, 0.25, 1.2], rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("proportional-fair", 0),
        ("alpha-fair:alpha=1.2", 0),
        ("max-min", 0),
        ("alpha-fair:alpha=0.5", 0.5),
    ],
)
def test_a_user_whose_subchannels_are_all_closed_still_counts(text, value):
    problem = zf.Problem(np.eye(2), 9, subchannel_budget=[0, 3], objective=text)
    solution = zf.solve(problem)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize("text", ["proportional-fair", "alpha-fair:alpha=2"])
def test_starving_a_user_who_could_be_served_is_never_optimal(text):
    problem = zf.Problem(np.eye(2), 9, subchannel_budget=[1, 3], objective=text)
    best = zf.solve(problem).objective
    for price in (0, 1, 1e100, 1e250):
        duals = {"subchannel_budget": [price, 0]}
        proof = zf.certify(problem, np.diag([0, 3.0]), 0, 0, limit_duals=duals)
        assert not proof.optimal
        assert proof.dual_bound >= best


@pytest.mark.parametrize("solver", [None, "CLARABEL"])
def test_a_mask_that_one_weak_user_cannot_meet(solver):
    stated = json.loads((Path(__file__).parents[1] / "data/masked-infeasible.json").read_text())
    solution = zf.solve(zf.Problem(**stated), solver=solver)
    beta = solution.problem.beta[:, 6]
    assert np.log2(1 + 11 / beta[beta > 0]).sum() < 8  # user 6, with the whole mask
    assert solution.infeasibility_proof.dual_bound < 0
    assert "user 6" in solution.message


def test_the_command_line_under_least_power_and_a_mask(zfpa):
    np.savetxt("gains.csv", [2.4, 0.6, 5.1, 1.3, 3.7])
    typed = "solve gains.csv --as gain --min-rates 6 --subchannel-budget 0.6"
    least_power = [*typed.split(), "--objective", "least-power"]
    assert "ample" not in zfpa(*typed.split()).err
    assert "any ample one will do" in zfpa(*least_power).err
    assert "4 of 5 reached" in zfpa(*least_power, "--budget", "1e9").out
