"""Both CVXPY models against the oracle, with no polish to put a wrong model right."""

from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw
from tests.oracle import truth
from tests.reference.kkt_oracle import optimum

BETA = [[0.5, 2, 0], [0, 0.4, 3], [1.5, 0, 6], [20, 1, 0]]  # the cost of 20 gets no power
RATES = {"min_rates": [0.5, 0, 1.5]}  # user 0's is slack
FAMILY = [
    [[0.5, 0, 0], [0, 2, 0], [0, 0, 0], [0, 1, 0]],
    [[0, 0, 0], [0, 0, 1], [3, 0, 1], [0] * 3],
]
FIRST = [[1, 0.5, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0]]
ALL = {**RATES, "max_rate": 3, "limits": {"first": (FIRST, 1.5), "family": (FAMILY, [50, 40])}}

# What binds: the problem's keywords, and rough prices (θ, the limits' rows, δ) for the oracle.
CASES = {
    "budget": ({}, [0.8, 0, 0, 0]),
    "minimum rate": (RATES, [1.1, 0, 0, 5]),
    "cap": ({"max_rate": 3}, [0.75, 0, 0, 0]),
    "row of a family": ({"limits": {"family": (FAMILY, [8, 50])}}, [0.6, 0.6, 0, 0, 0, 0]),
    "limit and no budget": ({"limits": {"all": (np.full((4, 3), 2), 20)}}, [0, 0.6, 0, 0, 0]),
    "every kind": (ALL, [0.9, 0.6, 0, 0, 0, 0, 4]),
}
SHARED = ["budget", "min_rates", "nonnegative", "max_rate", "limits"]
CONSTRAINTS = {False: SHARED, True: [*SHARED, "capacity"]}

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
both_models = pytest.mark.parametrize("scaled", [False, True], ids=["textbook", "scaled"])


@cache
def case(name):
    keywords, guess = CASES[name]
    problem = zf.Problem(BETA, 15, [1.5, 3, 0.5], **keywords)
    return problem, optimum(problem, guess)


def solve(convex_problem):
    convex_problem.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)


def inner_duals(model, best):
    """The duals that have no attribute: by name, what the oracle expects of each constraint."""
    problem = model.source
    at_zero, at_cap = best.at_zero[problem.pairs], best.at_cap[problem.pairs]
    if "capacity" not in model.constraints:
        return {"nonnegative": at_zero, "max_rate": at_cap}
    snr_per_x = problem.budget / problem.n_pairs / problem.beta[problem.pairs]
    to_scaled = snr_per_x * np.log(2) / problem.weights.max()
    return {
        "nonnegative": at_zero * to_scaled,
        "max_rate": at_cap * to_scaled,
        "capacity": -(problem.weights + best.delta)[problem.pair_user] / problem.weights.max(),
    }


def disagreements(model, best):
    """Solve the model, and name whatever then differs from the oracle."""
    solve(model.problem)
    if model.problem.status not in ("optimal", "optimal_inaccurate"):  # the numbers will decide
        return [model.problem.status]
    compared = {
        "power": (model.power.value, best.power),
        "rates": (model.rates.value, best.rates),
        "prices": (np.hstack([model.theta, *model.limit_duals.values()]), best.row_prices),
        "delta": (model.delta, best.delta),
    }
    for name, expected in inner_duals(model, best).items():
        if name in model.constraints:
            dual = model.constraints[name].dual_value
            compared[name] = (dual[0] if name == "capacity" else dual, expected)
    # The value is flat at the optimum, so a solver gets twice as many of its digits.
    wrong = [] if abs(model.objective.value / best.objective - 1) < 1e-8 else ["objective"]
    return wrong + [name for name, pair in compared.items() if not np.allclose(*pair, 1e-4, 1e-4)]


@both_models
@pytest.mark.parametrize("name", CASES)
def test_value_powers_and_every_dual(name, scaled):
    problem, best = case(name)
    assert disagreements(zf.build_model(problem, scaled=scaled), best) == []


@pytest.mark.parametrize("name", ["budget", "minimum rate"])
def test_the_two_oracles_agree(name):
    problem, best = case(name)
    other = truth(problem)
    np.testing.assert_allclose(best.rates, other.rates, rtol=1e-14)
    np.testing.assert_allclose(problem.weights + best.delta, other.prices, rtol=1e-14)
    assert best.row_prices[0] == pytest.approx(other.theta, rel=1e-14)


def test_the_textbook_model_needs_no_conversion():
    problem, best = case("every kind")
    model = zf.build_model(problem, scaled=False)
    solve(model.problem)
    assert model.problem.value == pytest.approx(best.objective, rel=1e-8)
    snr = best.power[problem.pairs] / problem.beta[problem.pairs]
    np.testing.assert_allclose(model.variable.value, snr, 1e-4, 1e-4)
    for name, expected in [
        ("budget", best.row_prices[0]),
        ("limits", best.row_prices[1:]),
        ("min_rates", best.delta[[0, 2]]),
    ]:
        np.testing.assert_allclose(model.constraints[name].dual_value, expected, 1e-4, 1e-4)


@both_models
@pytest.mark.parametrize("shape", [(12, 8, 3), (6, 1, 1), (1, 6, 4), (3, 2, 2), (1, 1, 1)], ids=str)
def test_drawn_problems(shape, scaled):
    for seed in range(3):
        problem = draw(seed, shape)
        model, best = zf.build_model(problem, scaled=scaled), truth(problem)
        model.problem.solve("CLARABEL")
        assert model.objective.value == pytest.approx(best.objective, rel=1e-6)
        assert model.theta == pytest.approx(best.theta, rel=1e-3)
        np.testing.assert_allclose(problem.weights + model.delta, best.prices, rtol=1e-3)


def altered(constraint, shift=0.0, factor=1.0):
    """Moved by `shift`, or with both sides multiplied by `factor`, which changes only its dual."""
    if isinstance(constraint, cp.ExpCone):
        x, y, z = constraint.args
        return cp.ExpCone(factor * (x - shift), factor * y, factor * z)
    return type(constraint)(factor * constraint.expr, cp.Constant(shift))


MUTATIONS = {
    "loosened": {"shift": 0.01},
    "tightened": {"shift": -0.01},
    "in another unit": {"factor": 1.01},
}


def mutant(model, name, constraint):
    """With `constraint` in the place of the one of that name. None drops it."""
    others = [c for c in model.problem.constraints if c is not model.constraints[name]]
    if constraint is None:
        return replace(model, problem=cp.Problem(model.problem.objective, others))
    return replace(
        model,
        problem=cp.Problem(model.problem.objective, [*others, constraint]),
        constraints=model.constraints | {name: constraint},
    )


@pytest.mark.parametrize(
    ("scaled", "name"), [(scaled, name) for scaled in CONSTRAINTS for name in CONSTRAINTS[scaled]]
)
def test_dropping_or_altering_any_constraint_is_noticed(scaled, name):
    problem, best = case("every kind")
    model = zf.build_model(problem, scaled=scaled)
    original = model.constraints[name]
    assert disagreements(mutant(model, name, altered(original)), best) == []  # the control
    for how, change in MUTATIONS.items():
        assert disagreements(mutant(model, name, altered(original, **change)), best), how
    # The dropped constraint keeps the right duals, so it must be the answer that gives it away.
    solve(model.problem)
    assert {"objective", "unbounded"} & set(disagreements(mutant(model, name, None), best))


@both_models
def test_no_constraint_escapes_mutation(scaled):
    model = zf.build_model(case("every kind")[0], scaled=scaled)
    assert set(model.constraints) == set(CONSTRAINTS[scaled])
    assert [c.id for c in model.problem.constraints] == [c.id for c in model.constraints.values()]


@both_models
def test_a_wrong_objective_is_noticed(scaled):
    problem, best = case("every kind")
    model = zf.build_model(problem, scaled=scaled)
    unweighted = cp.Problem(cp.Maximize(cp.sum(model.rates)), model.problem.constraints)
    assert "power" in disagreements(replace(model, problem=unweighted), best)


@both_models
def test_a_least_power_for_each_user(scaled):
    """Without it the powers are 4 and 0. With it, they are 3 and 1."""
    model = zf.build_model(zf.Problem([[1, 7]], 4), scaled=scaled)
    least = cp.sum(model.power, axis=0) >= 1
    solve(cp.Problem(cp.Maximize(model.objective), [*model.problem.constraints, least]))
    np.testing.assert_allclose(model.power.value, [[3, 1]], atol=1e-6)
    np.testing.assert_allclose(least.dual_value * np.log(2), [0, 1 / 4 - 1 / 8], atol=1e-4)


@both_models
@pytest.mark.parametrize("max_rate", [50, 1e6])
def test_a_cap_out_of_all_reach(scaled, max_rate):
    problem, best = case("budget")
    model = zf.build_model(replace(problem, max_rate=max_rate), scaled=scaled)
    assert disagreements(model, best) == []


@both_models
def test_refusals(problem, scaled):
    with pytest.raises(zf.InputError, match="No pair"):
        zf.build_model(zf.Problem([[0.0]], 1), scaled=scaled)
    with pytest.raises(zf.SolverError, match="Solve the model first"):
        _ = zf.build_model(problem, scaled=scaled).theta


def test_the_textbook_model_needs_a_schedule_and_a_flag(problem):
    with pytest.raises(zf.InputError, match="with_schedule"):
        zf.build_model(zf.JointProblem(np.ones((1, 1, 1)), 1), scaled=False)
    with pytest.raises(zf.InputError, match="scaled"):
        zf.build_model(problem, scaled="no")


def test_the_scaled_variable_is_in_equal_shares_however_little_is_used():
    problem = zf.Problem([[1.0, 2.0], [3.0, 0.5]], 100, subchannel_budget=1)
    model = zf.build_model(problem)
    model.problem.solve(solver="CLARABEL")
    assert model.variable.value.sum() * 100 / 4 == pytest.approx(2, rel=1e-6)
