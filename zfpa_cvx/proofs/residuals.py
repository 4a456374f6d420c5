"""Measure allocations against a problem and duals: one at a time, or a batch of them."""

import inspect
import math
from typing import Any, NamedTuple

import numpy as np

from ..kernels.batches import judge_rows
from ..kernels.certificate.residuals import judge_pairs, verdict
from ..kernels.forms import FEASIBLE, TOLERANCE, VIOLATED, AnswerForm, blank_outcomes
from ..kernels.jit_policy import for_job
from ..objectives.objective import SumRateBound
from ..objectives.sum_rate import SUM_RATE
from ..problems.batch import ProblemBatch
from ..problems.duals import BatchDuals, Duals
from ..problems.problem import Problem
from ..support.checks import Bools, Floats
from .definition import judge_by_definition
from .prices import proof_prices, usable

_PASSES = 5  # judging a pair takes about as long as this many simple steps
_plain_verdict = inspect.unwrap(verdict)  # it only compares, so plain Python agrees with the kernel


class Judgement(NamedTuple):
    outcome: Any  # one of `kernels.forms.OUTCOME`; for a batch, (B,) of them
    rates: Floats


def judge(
    problem: Problem,
    pair_power: Floats,
    duals: Duals | None,
    *,
    claims_duals: bool = True,
    tol: float = TOLERANCE,
) -> Judgement:
    """Without duals only feasibility is judged.

    If the answer `claims_duals` as its own, they too must be right for it to be optimal. Otherwise
    they serve only for the bound.
    """
    used = duals or Duals.of_budget_and_rates(problem, 0.0, np.zeros(problem.n_users))
    measure = _judge_sum_rate if problem.criterion is SUM_RATE else _judge_objective
    outcome, rates = measure(problem, pair_power, used, claims_duals, tol)
    if duals is None:
        for name in ("dual_bound", "gap", "stationarity", "complementarity"):
            outcome[name] = math.nan
        outcome["status"] = max(outcome["status"], FEASIBLE)
    else:
        outcome["theta"] = duals.theta
    return Judgement(outcome, rates)


def _judge_sum_rate(
    problem: Problem, pair_power: Floats, duals: Duals, claims_duals: bool, tol: float
) -> tuple[Any, Floats]:
    if problem.limits:
        return judge_by_definition(problem, pair_power, duals, claims_duals, tol)
    outcome = blank_outcomes(1)[0]
    rates = np.empty(problem.n_users)
    # Copies, because Numba would compile again for arrays that are read-only or strided.
    for_job(judge_pairs, _PASSES * (problem.n_pairs + problem.n_users))(
        problem.pair_form,
        pair_power.copy(),
        duals.theta,
        duals.delta.copy(),
        claims_duals,
        tol,
        rates,
        outcome,
    )
    return outcome, rates


@np.errstate(all="ignore")
def _judge_objective(
    problem: Problem, pair_power: Floats, duals: Duals, claims_duals: bool, tol: float
) -> tuple[Any, Floats]:
    """Judge the sum rate at the proof's prices, and turn its bound into the objective's."""
    power = usable(pair_power)
    theirs = power if duals.pair_power is None else usable(duals.pair_power)
    theta, delta, rate_weights, priced = proof_prices(problem, theirs, duals)
    linear = problem.as_sum_rate(rate_weights, priced)
    prices = Duals(theta, delta, duals.limit_prices)
    outcome, rates = _judge_sum_rate(linear, pair_power, prices, claims_duals, tol)

    objective = problem.criterion
    weights = problem.counted_weights
    used = float(power.sum())
    promised = float(np.maximum(delta, 0.0) @ problem.pair_form.min_rates)
    proved = SumRateBound(float(outcome["dual_bound"]), theta, rate_weights, priced, promised)
    value = objective.value(rates, used, weights)
    bound = objective.bound(proved, weights, problem.budget)
    outcome["objective"] = value
    outcome["dual_bound"] = bound
    outcome["gap"] = gap = objective.gap(value, bound)
    outcome["power_excess"] = max(used / problem.budget - 1, 0.0)
    outcome["status"] = status = _plain_verdict(outcome, claims_duals, tol)
    if status != VIOLATED and gap < 0:  # it passes the bound only by what `tol` lets it break
        outcome["gap"] = 0.0
    return outcome, rates


def dual_bound(problem: Problem, duals: Duals) -> float:
    """On the weighted sum rate, whatever the problem's objective."""
    outcome, _ = _judge_sum_rate(problem, np.zeros(problem.n_pairs), duals, True, TOLERANCE)
    return float(outcome["dual_bound"])


def count_stray_power(problem: Problem, power: Floats, outcome: Any) -> None:
    """Amend the outcome of an (N, K) allocation's scheduled pairs by what lies outside them."""
    strays = np.count_nonzero(power[problem.beta == 0])
    if strays:
        with np.errstate(over="ignore"):
            spent = power[np.isfinite(power) & (power > 0)].sum()
            outcome["power_excess"] = max(spent / problem.budget - 1, 0.0)
        outcome["invalid_pairs"] += strays
        outcome["status"] = VIOLATED


def judge_batch(
    batch: ProblemBatch, pair_power: Floats, duals: BatchDuals, chosen: Bools, *, claims_duals: bool
) -> Judgement:
    """`judge` for the `chosen` rows. The others' outcomes say `failed`."""
    answers = AnswerForm(
        outcomes=blank_outcomes(batch.size),
        delta=duals.delta,
        rates=np.zeros(batch.weights.size),
        power=pair_power,
    )
    answers.outcomes["theta"] = duals.theta
    for_job(judge_rows, batch.steps(_PASSES))(batch.form, answers, chosen, claims_duals, TOLERANCE)
    for row in batch.rows_beyond_kernels:
        if chosen[row]:
            problem = batch.problem(row)
            users = batch.users(row)
            own = Duals.of_budget_and_rates(problem, duals.theta[row], duals.delta[users])
            limit_prices = duals.limit_prices.get(row, own.limit_prices)
            theirs = None if duals.pair_power is None else duals.pair_power[batch.pairs(row)]
            own = Duals(own.theta, own.delta, limit_prices, theirs)
            answers.outcomes[row], answers.rates[users] = judge(
                problem, pair_power[batch.pairs(row)], own, claims_duals=claims_duals
            )
    return Judgement(answers.outcomes, answers.rates)
