"""Each objective's CVXPY models without the polish, and the reference under linear limits."""

import math
from dataclasses import replace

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
