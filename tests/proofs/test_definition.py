"""The compiled certificate agrees with its definition in every field."""

from dataclasses import replace

import numpy as np
import pytest

import zfpa_cvx as zf
from tests.cases import draw_mixed
from zfpa_cvx.kernels.jit_policy import always_compiled
from zfpa_cvx.problems.duals import Duals
from zfpa_cvx.proofs.definition import judge_by_definition
from zfpa_cvx.proofs.residuals import judge


def answers(problem, rng):
    """The optimum, and then ever worse powers and duals."""
    best = zf.solve(problem, "exact")
    if best.status == "infeasible":
        best = zf.solve(replace(problem, min_rates=0), "exact")
    power, theta, delta = best.record.pair_power, best.theta, best.delta
    yield power, theta, delta
    for size in (1e-6, 0.1, 3):
        yield (
            power * np.exp(size * rng.normal(size=power.size)),
            theta * np.exp(size * rng.normal()),
            delta + size * problem.weights * rng.normal(size=delta.size),
        )
    yield 3 * power, theta, delta
    yield 0 * power, 0.0, 0 * delta
    yield power, 0.0, delta
    yield np.append(rng.choice([-1, np.nan, np.inf]), power[1:]), theta, delta


@pytest.mark.parametrize("capped", [False, True])
def test_every_field_agrees(capped):
    rng = np.random.default_rng(0)
    for problem in map(draw_mixed, range(60)):
        if capped:
            top_snr = zf.solve(problem, "exact").snr.max() or 1.0
            problem = replace(problem, max_rate=np.log1p(top_snr) * rng.uniform(0.7, 2))
        for power, theta, delta in answers(problem, rng):
            duals = Duals.of_budget_and_rates(problem, theta, delta)
            with always_compiled():
                compiled, rates = judge(problem, power, duals)
            defined, defined_rates = judge_by_definition(problem, power, duals, True, 1e-9)
            np.testing.assert_allclose(rates, defined_rates, rtol=1e-12)
            for name in ("status", "invalid_pairs"):
                assert compiled[name] == defined[name]
            for name in ("objective", "dual_bound"):
                assert compiled[name] == pytest.approx(defined[name], rel=1e-10, abs=0)
            for name in (
                "gap",
                "power_excess",
                "rate_shortfall",
                "limit_excess",
                "stationarity",
                "complementarity",
            ):
                assert compiled[name] == pytest.approx(defined[name], rel=1e-10, abs=1e-10), name


@pytest.mark.parametrize("idle", [{}, {"max_rate": 50}, {"subchannel_budget": 1000}])
def test_a_constraint_that_never_binds_changes_nothing(problem, idle):
    best = zf.solve(problem, "exact")
    proof = zf.certify(replace(problem, **idle), 3 * best.power, best.theta, best.delta)
    assert proof.complementarity == pytest.approx(2.0, rel=1e-14)
