"""docs/architecture.md's recipe for a new objective, followed with nothing but what it lists."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.joint_cells import assert_is_the_optimum, best_by_enumeration
from zfpa_cvx.objectives.fair_filling import LEAST_RATE, fill_fairly
from zfpa_cvx.objectives.objective import Objective, Slopes
from zfpa_cvx.objectives.registry import OBJECTIVES


@dataclass(frozen=True)
class Rounds(Objective):
    """1 / Σ (weight / rate): how often all users, in turn, can get their weights in bits."""

    name = "rounds"
    label = "rounds"
    models_logarithm = True
    fairness = 2.0

    def value(self, rates, power_used, weights):
        counts = weights > 0
        return 1 / np.sum(weights[counts] / rates[counts]) if rates[counts].all() else 0.0

    def slopes(self, rates, power_used, weights, costs=None):
        rates = np.maximum(rates, LEAST_RATE)
        ratios = (weights > 0) * self.value(rates, power_used, weights) / rates
        return Slopes(weights * ratios**2)

    def bound(self, proved, weights, budget):
        """By the Cauchy-Schwarz inequality."""
        return proved.over(float(np.sqrt(weights * proved.rate_weights).sum() ** 2), budget)

    def expression(self, cp, rates, power_used, weights):
        counted = np.flatnonzero(weights)
        return -cp.log_sum_exp(np.log(weights[counted]) - cp.log(rates[counted]))

    def fill(self, problem, work, spare):
        return fill_fairly(problem, work, spare, self.fairness)

    def demand(self, bit_prices, value, weights):
        return value * np.sqrt(weights / np.maximum(bit_prices, 1e-18 * weights.max()))


@pytest.mark.parametrize("keywords", [{}, {"max_rate": 2.0}, {"user_budget": [9, 3, 9]}], ids=str)
def test_a_new_objective_is_proved_on_every_route(monkeypatch, keywords):
    monkeypatch.setitem(OBJECTIVES, Rounds.name, Rounds)
    H = zf.channels.rayleigh(3, 3, 2, seed=0)
    joint = zf.JointProblem(H, 20, 1, [1, 2, 0.5], [0, 0, 2], objective="rounds", **keywords)
    harmonic_mean = best_by_enumeration(replace(joint, objective="alpha-fair:alpha=2"))
    best = zf.solve(joint, target_gap=0)
    assert_is_the_optimum(best, harmonic_mean / joint.weights.sum())
    for method in ("cvxpy",) if joint.limits else ("cvxpy", "exact"):
        solution = zf.solve(joint.with_schedule(best.schedule), method)
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(best.objective, rel=1e-9)
