"""Heuristics under each objective, against values that are worked out here."""

import numpy as np
import pytest

import zfpa_cvx as zf
from zfpa_cvx.validation.output.charts import all_charts

# Two users with a cost of 1 each, a budget of 6 and a minimum of one bit. The split is 5 and 1.
RATES = np.log2([6, 2])
CASES = {  # what the split reaches, and the optimum
    "proportional-fair": (np.sqrt(RATES.prod()), 2),
    "alpha-fair:alpha=2": (1 / np.mean(1 / RATES), 2),
    "max-min": (1, 2),
    "least-power": (6, 2),
    "energy-efficiency:circuit_power=0.5": (RATES.sum() / 6.5, 2 / 2.5),
}


def two_users(objective):
    return zf.Problem([[1.0, 1.0]], 6, min_rates=1, objective=objective)


def split(problem):
    return [[5.0, 1.0]]


@pytest.mark.parametrize("objective", CASES)
def test_the_loss_and_the_words_follow_the_objective(objective):
    problem = two_users(objective)
    result = zf.validate([problem], [split, "exact", "boundary"])
    mine, exact, boundary = result.rows().to_pylist()
    reached, best = CASES[objective]
    assert (mine["objective"], mine["optimum"]) == pytest.approx((reached, best))
    assert mine["loss"] == pytest.approx(abs(reached / best - 1))
    assert (exact["status"], exact["theta_error"]) == ("optimal", 0)
    assert boundary["objective"] == pytest.approx(zf.solve(problem, "boundary").objective)
    assert boundary["theta_error"] is None
    assert problem.criterion.label in repr(result)
    assert "aim at the sum rate" in repr(result)
    assert "aim at the sum rate" not in repr(zf.validate([problem], [split, "exact"]))


def test_for_least_power_a_failure_costs_the_budget_and_a_loss_can_pass_100_percent():
    heuristics = {"split": split, "silent": lambda problem: [[0.0, 0.0]]}
    result = zf.validate([two_users("least-power")] * 2, heuristics, sweep="budget=6,8")
    _, point = result.summary["sweep"]["points"]
    lines = [point["optimum"], *point["heuristics"].values()]
    assert [line["objective_mean"] for line in lines] == pytest.approx([2, 6, 8])
    assert point["heuristics"]["split"]["gap_mean_interval"] == pytest.approx((2, 2))
    axes = {chart.name: chart.figure.axes[0] for chart in all_charts(result)}
    assert axes["sweep-rate"].get_ylabel().startswith("power used")
    assert axes["sweep-loss"].get_ylim()[1] > 2
    assert axes["loss"].lines[0].get_ydata()[-1] == 1


def test_using_the_tolerance_earns_no_negative_loss():
    result = zf.validate([two_users("max-min")], lambda problem: [[3.0001, 3.0001]], tol=1e-3)
    (row,) = result.rows().to_pylist()
    assert (row["status"], row["loss"]) == ("optimal", 0)


def test_a_mix_of_objectives_is_refused():
    mixed = [two_users("max-min"), two_users(None)]
    for run in (
        lambda: zf.validate(mixed, "fast"),
        lambda: zf.stress("fast", mixed),
    ):
        with pytest.raises(zf.InputError, match="must share one objective"):
            run()


@pytest.mark.parametrize("objective", CASES)
def test_stress_blames_a_heuristic_for_the_sum_rate_and_not_the_exact_method(objective):
    assert zf.stress("exact", objective=objective, effort=0.05).status == "optimal"
    found = zf.stress("boundary", objective=objective, effort=0.05)
    assert (found.status, found.problem.objective) == ("feasible", objective)
    assert found.problem.n_pairs <= 4
    reached = zf.solve(found.problem, "boundary").objective
    assert found.loss == pytest.approx(abs(reached / found.optimum.objective - 1))
    assert found.problem.criterion.label in found.message
