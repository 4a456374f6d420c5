"""Recheck each row's answer for its schedule: the certificate, or the proof that there is none."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...kernels.forms import FAILED, FEASIBLE, INFEASIBLE, MEASURES, OPTIMAL, TOLERANCE
from ...objectives.sum_rate import SUM_RATE
from ...problems.batch import ProblemBatch, batch_floors
from ...problems.duals import Duals
from ...problems.limits import count_rows, row_bounds
from ...problems.power_rules import PowerRule
from ...proofs.definition import budget_worth
from ...proofs.infeasibility import proves_infeasible, ray_of_floors
from ...proofs.residuals import judge_batch
from ...scheduling.allocation import solve_at_equal_power
from ...solutions.batch_record import BatchRecord
from ...solutions.record import Record
from ...support.checks import Bools, Floats
from ..instances import SolvedInstances
from ..storage.column_group import Wrong

# The first release stored a gap of 0 where the dual bound was under this share of its terms,
_CANCELLED = 1e-3
# and within 1e-14 of those terms from the objective. This leaves room for its own rounding.
_ROUNDING = 2e-14
# The terms of an optimum's own duals are within this factor of θP, or of its objective.
_MOST_TERMS = 1e3


class CheckedAnswers(NamedTuple):
    wrong: Wrong
    is_usable: Bools  # (B,) whether `Problem` would accept the row's numbers
    wide_gaps: list[float]  # of the optimal rows that are not proved to the usual tolerance


def check_answers(rows: SolvedInstances, rule: PowerRule) -> CheckedAnswers:
    batch = rows.problems
    record = rows.record
    stored = record.outcomes
    is_answered = record.has_allocation
    min_power = _min_power(batch)
    is_usable = ~np.isnan(min_power)
    has_bad_prices = _has_bad_limit_prices(record)
    is_judged = is_answered & is_usable & ~has_bad_prices
    fresh = judge_batch(batch, record.pair_power, record.duals, is_judged, claims_duals=True)
    terms = _size_of_bound_terms(record, fresh.outcome, is_judged)
    was_rounded = _gap_was_rounded_to_zero(stored, fresh.outcome, terms)
    was_rounded &= batch.criterion is SUM_RATE  # the first release had no other objective
    is_certified = (fresh.outcome["status"] == OPTIMAL) | was_rounded

    def any_user(marks: Bools) -> Bools:
        return np.logical_or.reduceat(marks, batch.user_offset[:-1])

    wrong = {
        "its problem has unusable numbers": ~is_usable,
        "its status is not one of ground truth": is_answered & (stored["status"] != OPTIMAL),
        "its answer is not certified optimal": is_answered & ~is_certified,
        "a dual is negative": (stored["theta"] < 0) | any_user(record.delta < 0),
        "its limits' duals are missing or negative": is_answered & has_bad_prices,
        "its rates are wrong": is_answered & any_user(differ(record.rates, fresh.rates)),
        "its min_power is wrong": differ(stored["min_power"], min_power),
        "its infeasibility is not proved": _is_unproved(record, is_usable),
        "it has figures but no answer": ~is_answered & _has_figures(record),
        "its message does not fit its status": _has_message(record) != (stored["status"] == FAILED),
        "its iterations are missing or negative": stored["iterations"] < 0,
    }
    slack: dict[str, Floats | float] = {
        "objective": 0.0,
        "dual_bound": 1e-12 * terms,  # it is a difference of terms that may be far larger
        "gap": np.where(was_rounded | _has_own_negative_gap(stored), np.inf, TOLERANCE),
    }
    for name in MEASURES:
        differs = differ(stored[name], fresh.outcome[name], slack.get(name, TOLERANCE))
        wrong[f"its {name} is wrong"] = is_answered & differs
    if rule.fixes_powers:  # such answers have no duals, and claim no optimum
        wrong = {reason: marks & ~is_answered for reason, marks in wrong.items()}
        is_right = np.array([_has_equal_powers(rows, row) for row in range(rows.size)])
        wrong["its answer is not that of equal power"] = is_answered & ~is_right
    gaps = fresh.outcome["gap"][is_certified]
    return CheckedAnswers(wrong, is_usable, gaps[gaps > TOLERANCE].tolist())


def differ(stored: Floats, fresh: Floats, slack: Floats | float = 0.0) -> Bools:
    """Whether two numbers differ by more than rounding and `slack`. NaN differs from anything."""
    with np.errstate(invalid="ignore", over="ignore"):
        allowed = 1e-11 * np.minimum(abs(stored), abs(fresh)) + slack
        return ~((stored == fresh) | (abs(stored - fresh) <= allowed))


def _has_equal_powers(rows: SolvedInstances, row: int) -> bool:
    try:
        problem, stored = rows.pair(row)
        fresh = solve_at_equal_power(rows.joint_problem(row), problem)
    except InputError:
        return False

    def figures(record: Record) -> Floats:
        named = {name: record.outcome[name] for name in ("status", "theta", "min_power", *MEASURES)}
        named["power_excess"] += 1  # it is mere rounding, which has no relative accuracy
        return np.hstack([*named.values(), record.delta, record.rates, record.pair_power])

    return np.allclose(figures(stored.record), figures(fresh.record), 1e-11, 0, equal_nan=True)


def _min_power(batch: ProblemBatch) -> Floats:
    """NaN for the rows with unusable numbers or limits."""
    min_power, _ = batch_floors(batch)
    for row, limits in batch.limits.items():
        grid = (int(batch.n_subchannels[row]), int(batch.n_users[row]))
        if not all(name and limit.fits(grid) for name, limit in limits.items()):
            min_power[row] = np.nan
    return min_power


def _has_bad_limit_prices(record: BatchRecord) -> Bools:
    marks = np.zeros(record.problems.size, bool)
    for row, limits in record.problems.limits.items():
        prices = record.limit_prices.get(row, np.empty(0))
        marks[row] = prices.size != count_rows(limits) or not (prices >= 0).all()
    return marks


@np.errstate(all="ignore")
def _size_of_bound_terms(record: BatchRecord, fresh: np.ndarray, is_judged: Bools) -> Floats:
    """(B,) What the budget, the limits and the minimum rates are worth at the stored duals.

    It says how much rounding a row is allowed, so a needlessly high price must not raise it.
    """
    batch = record.problems
    theta = record.outcomes["theta"]
    terms = record.sensitivity()
    worth = theta * batch.budget
    for row, limits in batch.limits.items():
        if is_judged[row]:  # the budget's own row is counted already
            duals = Duals(theta[row], record.delta[batch.users(row)], record.limit_prices[row])
            terms[row] += duals.limit_prices @ row_bounds(0.0, limits)[1:]
            if terms[row] > _MOST_TERMS * fresh["objective"][row]:  # otherwise it cannot matter
                worth[row] = budget_worth(batch.problem(row), duals)
    terms = np.minimum(abs(terms), _MOST_TERMS * np.maximum(worth, fresh["objective"]))
    return np.where(terms < np.inf, terms, 0.0)


def _gap_was_rounded_to_zero(stored: np.ndarray, fresh: np.ndarray, terms: Floats) -> Bools:
    """(B,) The rows that the first release passed by its rule on rounding."""
    with np.errstate(all="ignore"):
        return (
            (stored["gap"] == 0)
            & (abs(fresh["dual_bound"]) < _CANCELLED * terms)
            & (abs(fresh["dual_bound"] - fresh["objective"]) <= _ROUNDING * terms)
            & (fresh["status"] <= FEASIBLE)
            & (fresh["stationarity"] <= TOLERANCE)
            & (fresh["complementarity"] <= TOLERANCE)
        )


def _has_own_negative_gap(stored: np.ndarray) -> Bools:
    """(B,) The rows whose gap is below 0, and is that of their stored bound and objective.

    Rates that need a hair more than the budget give such a gap. It magnifies the bound's rounding,
    so it is held to the stored bound, which is checked itself.
    """
    with np.errstate(all="ignore"):
        gap = (stored["dual_bound"] - stored["objective"]) / abs(stored["dual_bound"])
    return (stored["gap"] < 0) & ~differ(stored["gap"], gap)


def _is_unproved(record: BatchRecord, is_usable: Bools) -> Bools:
    """(B,) The rows that say `infeasible`, and whose proof does not hold."""
    marks = record.outcomes["status"] == INFEASIBLE
    for row in np.flatnonzero(marks & is_usable).tolist():
        problem = record.problems.problem(row)
        marks[row] = not proves_infeasible(problem, record.rays.get(row) or ray_of_floors(problem))
    return marks


def _has_figures(record: BatchRecord) -> Bools:
    marks = np.zeros(record.problems.size, bool)
    for name in ("theta", *MEASURES):
        marks |= ~np.isnan(record.outcomes[name])
    marks[list(record.limit_prices)] = True
    return marks


def _has_message(record: BatchRecord) -> Bools:
    marks = np.zeros(record.problems.size, bool)
    marks[list(record.errors)] = True
    return marks
