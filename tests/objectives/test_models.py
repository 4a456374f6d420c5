"""Each objective's CVXPY models without the polish, and the reference under linear limits."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw, draw_limited
from tests.objectives.fair_oracle import truth

pytestmark = pytest.mark.filterwarnings("ignore:Power atom")

TEXTS = (
    "proportional-fair",
    "alpha-fair:alpha=0.3",
    "alpha-fair:alpha=4",
    "max-min",
    "least-power",
    "energy-efficiency:circuit_power=3,efficiency=0.5",
)


def solved_value(model, expression):
    model.problem.solve("CLARABEL")
    value = float(expression.value)
    return math.exp(value) if model.source.criterion.models_logarithm else value


@pytest.mark.parametrize("scaled", [False, True])
@pytest.mark.parametrize("text", TEXTS)
def test_a_model_has_the_optimum_and_its_duals(text, scaled):
    plain = draw(1, (6, 5, 2), s=0.7, zero_weights=0.2)
    problem = replace(plain, objective=text)
    model = zf.build_model(problem, scaled=scaled)
    assert solved_value(model, model.objective) == pytest.approx(truth(plain, text).value, 1e-5)
    best = zf.solve(problem, "exact")
    assert model.theta == pytest.approx(best.theta, 2e-3, 1e-7)
    assert model.delta == pytest.approx(best.delta, 2e-3, 1e-6)


@pytest.mark.parametrize("text", TEXTS)
def test_the_unpolished_answer_is_near(text):
    problem = replace(draw(1, (6, 5, 2), s=0.7), objective=text)
    rough, best = zf.solve(problem, polish=False), zf.solve(problem, "exact")
    assert rough.objective == pytest.approx(best.objective, 1e-6)
    assert rough.delta == pytest.approx(best.delta, 2e-3, 1e-6)


@pytest.mark.parametrize("text", TEXTS)
def test_time_sharing_is_a_schedule_where_channels_are_orthogonal(text):
    channels = np.eye(3) * np.array([[1, 2, 0.5], [3, 1, 0.7]])[:, :, None]
    joint = zf.JointProblem(channels, 20, 1, [1, 2, 0.5], [0, 0, 2], objective=text)
    best = zf.solve(joint.with_schedule(np.ones((2, 3), bool)), "exact")
    model = zf.build_model(joint)
    assert solved_value(model, model.problem.objective) == pytest.approx(best.objective, 1e-5)
    assert model.theta == pytest.approx(best.theta, 2e-3, 1e-7)
    assert model.delta == pytest.approx(best.delta, 2e-3, 1e-6)


@pytest.mark.parametrize("text", TEXTS)
def test_linear_limits_give_an_answer_that_certify_accepts(text):
    for seed in range(5):
        problem = replace(draw_limited(seed, (6, 5, 2), s=0.95), objective=text)
        solution = zf.solve(problem)
        duals = {"theta": solution.theta, "delta": solution.delta}
        proof = zf.certify(problem, solution.power, **duals, limit_duals=solution.limit_duals)
        assert proof == solution.certificate
        assert proof.optimal
        unlimited = zf.solve(replace(problem, limits=None), "exact").objective
        assert problem.criterion.gap(solution.objective, unlimited) >= -1e-9


@pytest.mark.parametrize("text", TEXTS)
def test_slack_closed_and_impossible_limits(text):
    problem = zf.Problem([[1, 2], [2, 1], [1, 3]], 6, min_rates=[1, 1], objective=text)
    assert zf.solve(replace(problem, subchannel_budget=100)).status == "optimal"
    notched = zf.solve(replace(problem, subchannel_budget=[0, 100, 100]))
    assert notched.status == "optimal"
    without = replace(problem, beta=problem.beta[1:])
    assert notched.objective == pytest.approx(zf.solve(without, "exact").objective, 1e-9)
    assert zf.solve(replace(problem, subchannel_budget=0.1)).status == "infeasible"
    with pytest.raises(zf.InputError, match="use cvxpy"):
        zf.solve(replace(problem, subchannel_budget=1), "exact")
    tight = replace(problem, subchannel_budget=0.9)
    assert zf.certify(tight, zf.repair(tight, np.zeros((3, 2)))).feasible


def test_a_small_circuit_power_does_not_widen_the_gap():
    limited = draw_limited(14, (8, 6, 3), snr_db=60, s=0.999)
    solution = zf.solve(replace(limited, objective="energy-efficiency:circuit_power=1"))
    assert solution.status == "optimal"


LITTLE_IN_USE = [
    (40, {"objective": "energy-efficiency:circuit_power=0.01,efficiency=0.4"}),
    (1e9, {"objective": "energy-efficiency:circuit_power=0.01", "min_rates": 1}),
    (1e9, {"objective": "least-power", "min_rates": 5}),
    (1e9, {"objective": "max-min", "max_rate": 4}),
    (1e9, {"subchannel_budget": 1e-3, "user_budget": 1e8}),
]


@pytest.mark.parametrize(("budget", "keywords"), LITTLE_IN_USE, ids=str)
def test_a_model_holds_where_little_of_the_budget_is_used(budget, keywords):
    for seed in range(3):
        channels = zf.channels.rayleigh(8, 4, 2, seed) * 1e-5
        fixed = zf.Problem.from_channels(channels, budget, 1e-14, **keywords)
        orthogonal = np.eye(2) * channels[:, :2]  # so that serving all is best
        joint = zf.JointProblem(orthogonal, budget, 1e-14, **keywords)
        for source, problem in (
            (fixed, fixed),
            (joint, joint.with_schedule(np.ones((8, 2), bool))),
        ):
            best, model = zf.solve(problem), zf.build_model(source)
            value = solved_value(model, getattr(model, "objective", model.problem.objective))
            assert best.power.sum() < 1e-3 * budget
            assert model.problem.status == "optimal"
            assert value == pytest.approx(best.objective, rel=1e-5)
            assert model.delta == pytest.approx(best.delta, 2e-3, 1e-6 * best.objective)


def test_the_ratios_class_solves_other_objectives_as_they_are():
    problem = zf.Problem([[1, 2]], 5, objective="energy-efficiency:circuit_power=1")
    model = zf.build_model(problem, scaled=False)
    rates, used = model.rates, cp.sum(model.power)

    def solved(goal, *more):
        return type(model.problem)(goal, [*model.problem.constraints, *more]).solve("CLARABEL")

    assert solved(cp.Maximize(rates[0] + rates[1])) == pytest.approx(3, rel=1e-6)  # a level of 4
    assert solved(cp.Maximize(rates[0] / 2)) == pytest.approx(np.log2(6) / 2, rel=1e-6)
    assert solved(cp.Minimize(used + 1), rates[0] >= 1) == pytest.approx(2, rel=1e-6)
    # A ratio that is negative everywhere rises up to the whole budget.
    negative = (rates[0] - 20) / (used + 1)
    assert solved(cp.Maximize(negative)) == pytest.approx((np.log2(6) - 20) / 6, rel=1e-6)
    assert solved(model.problem.objective, rates[0] >= 9) == -np.inf
    for goal in (cp.Minimize(model.objective), cp.Maximize(rates[0] * rates[1])):
        with pytest.raises(cp.DCPError):
            solved(goal)
    with pytest.raises(zf.InputError, match="denominator must be positive"):
        solved(cp.Maximize(rates[0] / (used - 9)))
