"""Problems, certificates, heuristics and batches under an objective."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw
from zfpa_cvx.methods.registry import configure, heuristic_names
from zfpa_cvx.objectives.objective import SumRateBound
from zfpa_cvx.problems.batch import batch_of
from zfpa_cvx.proofs.residuals import judge_batch

TEXTS = (
    "proportional-fair",
    "alpha-fair:alpha=0.5",
    "alpha-fair:alpha=4",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=3,efficiency=0.5",
)
each_objective = pytest.mark.parametrize("text", TEXTS)


def drawn(text, seed=0):
    return replace(draw(seed, (6, 5, 2), s=0.5), objective=text)


def loss(problem, value, best):
    return 1 - value / best if problem.criterion.more_is_better else value / best - 1


def test_every_way_to_a_problem_keeps_it():
    channels = zf.channels.rayleigh(3, 4, 2, np.random.default_rng(0))
    gains = np.abs(channels[:, :, 0])
    given = {"objective": "alpha-fair: alpha=2.0"}
    joint = zf.JointProblem(channels, 5, **given)
    for problem in (
        zf.Problem(gains, 5, **given),
        zf.Problem.from_gains(gains, 5, **given),
        zf.Problem.from_channels(channels, 5, **given),
        joint,
        zf.JointProblem.from_gains(gains, 5, **given),
        joint.with_schedule(np.eye(3, 4, dtype=bool)),
    ):
        for copy in (problem, pickle.loads(pickle.dumps(problem)), replace(problem, budget=6)):
            assert copy.objective == copy.criterion.text == "alpha-fair:alpha=2"
            assert copy.objective in repr(copy)
        assert replace(problem, objective="sum-rate").criterion.label == "weighted sum rate"
    assert zf.Problem(gains, 5).objective == zf.JointProblem(channels, 5).objective == "sum-rate"


def test_nonsense_is_refused():
    beta = np.ones((2, 2))
    for make in (zf.Problem, zf.JointProblem.from_gains):
        with pytest.raises(zf.InputError, match="least-power needs minimum rates"):
            make(beta, 1, objective="least-power")
    with pytest.raises(zf.InputError, match="least-power needs minimum rates"):
        zf.solve_batch([beta], 1, objective="least-power")
    with pytest.raises(zf.InputError, match="max-min"):
        zf.JointProblem.from_gains(beta, 1, power_rule="equal", objective="max-min")
    with pytest.raises(zf.InputError, match="only for the sum rate"):
        zf.solve(drawn("max-min"), "fast", trace=True)
    with pytest.raises(zf.InputError, match="share one objective"):
        batch_of([drawn("max-min"), drawn("sum-rate")])


def test_words_and_units_follow_the_objective():
    problem = zf.Problem([[1, 0, 2, 0]], 3, [1, 1, 1, 0], [1, 0, 0, 0], objective="max-min")
    solution = zf.solve(problem, "exact")
    assert solution.objective == pytest.approx(1)
    assert "leaves out user 1, for whom no subchannel is scheduled" in solution.message
    least = zf.solve(replace(problem, objective="least-power"), "exact")
    assert "objective = 1 units of power (power used)" in repr(least)
    assert "leaves out" not in least.message


@each_objective
def test_a_gap_without_duals_is_the_true_loss(text):
    problem = drawn(text)
    best = zf.solve(problem, "exact").objective
    rng = np.random.default_rng(0)
    for _ in range(10):
        power = zf.repair(problem, rng.exponential(size=problem.beta.shape) * problem.budget / 20)
        proof = zf.certify(problem, power)
        assert proof.feasible
        assert not proof.optimal
        assert proof.gap == pytest.approx(loss(problem, proof.objective, best), abs=1e-11)
        own = zf.solve(problem, lambda _, power=power: power)
        assert own.certificate.gap == proof.gap


@each_objective
def test_wrong_duals_are_not_vouched_for_and_still_bound(text):
    problem = drawn(text)
    best = zf.solve(problem, "exact")
    rng = np.random.default_rng(1)
    for size in 10.0 ** -np.arange(7):
        theta = best.theta + size * (best.theta or best.objective / problem.budget)
        delta = best.delta + size * rng.random(problem.n_users)
        for duals in ((theta, best.delta), (best.theta, delta)):
            proof = zf.certify(problem, best.power, *duals)
            assert not proof.optimal
            assert problem.criterion.gap(best.objective, proof.dual_bound) >= -1e-13


@each_objective
@pytest.mark.parametrize("entry", [np.nan, np.inf, -1.0, 1e308, 0.0])
def test_any_power_gets_a_verdict(text, entry):
    problem = drawn(text)
    power = np.where(problem.beta > 0, entry, 0.0)
    for duals in ((), (0.0,), (1e300, 1.0)):
        assert not zf.certify(problem, power, *duals).feasible


@each_objective
def test_the_papers_heuristics_are_scored_as_they_are(text):
    problem = drawn(text)
    best = zf.solve(problem, "exact").objective
    for name in heuristic_names():
        solution = zf.solve(problem, name)
        aimed = zf.solve(replace(problem, objective="sum-rate"), name)
        assert np.array_equal(solution.power, aimed.power)
        assert solution.theta is None
        assert solution.certificate.feasible == aimed.certificate.feasible
        expected = loss(problem, solution.objective, best)
        assert solution.certificate.gap == pytest.approx(expected, abs=1e-9)


@each_objective
def test_batches_agree_with_single_problems(text):
    problems = [drawn(text, seed) for seed in range(4)]
    problems[2] = replace(problems[2], budget=problems[2].min_power / 2)
    fields = ("beta", "budget", "weights", "min_rates")
    solved = zf.solve_batch(*([getattr(p, f) for p in problems] for f in fields), objective=text)
    assert list(solved.status) == ["optimal", "optimal", "infeasible", "optimal"]

    batch = batch_of(problems)
    best = configure("exact").solve_batch(batch)
    rough = configure("realtime-first").solve_batch(batch)
    chosen = best.has_allocation
    again = judge_batch(batch, best.pair_power, best.duals, chosen, claims_duals=True).outcome
    graded = judge_batch(batch, rough.pair_power, best.duals, chosen, claims_duals=False).outcome
    for row in np.flatnonzero(chosen):
        assert solved.objective[row] == zf.solve(problems[row], "exact").objective
        assert again[row]["status"] == best.outcomes[row]["status"]
        assert graded[row]["gap"] == zf.solve(problems[row], "realtime-first").certificate.gap


@each_objective
def test_the_proofs_prices_give_the_bound(text):
    problem = drawn(text)
    solution = zf.solve(problem, "exact")
    theta, delta, w, _ = solution.proof_prices
    g = zf.heuristics.dual_function(replace(problem, weights=w), theta, delta)
    proved = SumRateBound(g, theta, w, problem.budget)
    bound = problem.criterion.bound(proved, problem.counted_weights, problem.budget)
    assert bound == pytest.approx(solution.objective, rel=1e-10)


@pytest.mark.parametrize("objective", ["least-power", "energy-efficiency:circuit_power=1"])
def test_a_bound_holds_where_the_budget_dwarfs_the_optimum(objective):
    """The budget's term then cancels all but the last bits of the dual function."""
    rng = np.random.default_rng(0)
    for budget in np.logspace(8, 18, 40):
        problem = zf.Problem(
            rng.exponential(size=(3, 2)), budget, None, [1, 2], objective=objective
        )
        best = zf.solve(problem, "exact")
        for power, theta in ((1.05 * best.power, 1e-30), (np.full((3, 2), budget / 7), 0.0)):
            bound = zf.certify(problem, power, theta, best.delta).dual_bound
            assert problem.criterion.gap(best.objective, bound) >= -1e-13


def test_prices_without_theta_can_prove_that_no_power_is_enough():
    joint = zf.JointProblem.from_gains(
        [[1, 2], [3, 1]], 10, min_rates=[3, 0], max_rate=1, objective="least-power"
    )
    assert zf.joint_bound(joint, 0, [1, 0]) == np.inf


@pytest.mark.parametrize(
    "keys",
    [
        {"realtime_users": 0},
        {"realtime_users": [1, 0]},
        {"realtime_users": {"min": 0, "max": 2}},
        {"realtime_users": 1, "rates": {"s": [0.5, 0]}},
    ],
)
def test_a_scenario_of_least_power_is_refused_at_once_if_any_draw_lacks_rates(keys):
    sizes = {"subchannels": 2, "users": 3, "antennas": 2, "budget": 10}
    with pytest.raises(zf.InputError, match="needs minimum rates in every instance"):
        zf.load_scenario(sizes | keys | {"objective": "least-power"})
