"""From a heuristic's answers to one row of figures for each instance."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..datasets.instances import SolvedInstances
from ..kernels.forms import FAILED, FEASIBLE, OPTIMAL, VIOLATED
from ..proofs.residuals import count_stray_power, judge_batch
from ..solutions.batch_record import BatchRecord
from ..support.checks import Floats
from .answers.attempts import Attempts
from .rows import ERROR, ROW_STATUSES, row_schema, table_of, tolerances

BEATS_OPTIMUM = "It beats the proven optimum."

# Each constraint may be missed by the tolerance. Gaining this much from that is no accident.
_LEAST_CHEAT = 1e-6
_CHEAT_PER_TOLERANCE = 1000
_ROUNDING = 1e-14  # of a constraint, relatively


def violation_of(outcomes: Any) -> Floats:
    """The least tolerance at which each answer is feasible; infinite if there is none."""
    worst = np.maximum(outcomes["power_excess"], outcomes["rate_shortfall"])
    worst = np.maximum(worst, outcomes["limit_excess"])
    return np.where(outcomes["invalid_pairs"] > 0, np.inf, worst)


def relative_loss(optimum: Any, objective: Any) -> Floats:
    """(optimum - objective) / optimum, and at least -1."""
    with np.errstate(all="ignore"):
        loss = np.maximum(np.divide(optimum - objective, optimum), -1.0)
    return np.where(objective == optimum, 0.0, loss)


def is_cheat(loss: Any, tolerance: Any) -> Any:
    """Whether an answer gains far more over the optimum than its tolerance explains."""
    return loss < -np.maximum(_LEAST_CHEAT, _CHEAT_PER_TOLERANCE * tolerance)


def score(name: str, rows: SolvedInstances, attempts: Attempts, tol: float | None) -> pa.Table:
    """A row for each of the shard's instances. Those that are still due say `failed`."""
    batch = rows.problems
    best = rows.record
    theirs = attempts.record
    judged = attempts.has_optimum & ~attempts.is_due
    judged[list(theirs.errors)] = False
    outcomes = judge_batch(batch, theirs.pair_power, best.duals, judged, claims_duals=False).outcome
    for row, power in attempts.stray.items():
        count_stray_power(batch.problem(row), power, outcomes[row])

    tolerance = np.where(judged, tolerances(attempts.is_single, tol), np.nan)
    violation = violation_of(outcomes)
    loss = _loss(best, outcomes["objective"])
    cheats = (violation <= tolerance) & is_cheat(loss, tolerance)
    violation[cheats] = np.inf

    status = np.where(loss <= tolerance, OPTIMAL, FEASIBLE)
    status[~(violation <= tolerance)] = VIOLATED
    status[~judged] = best.outcomes["status"][~judged]
    status[attempts.is_due] = FAILED
    status[list(theirs.errors)] = ERROR
    messages = dict.fromkeys(np.flatnonzero(cheats).tolist(), BEATS_OPTIMUM)
    messages |= attempts.hints | theirs.errors

    columns = {
        "index": rows.index,
        "heuristic": pa.repeat(name, rows.size),
        "status": pa.array(ROW_STATUSES).take(status),
        "tightness": rows.tightness,
        "objective": outcomes["objective"],
        "optimum": best.outcomes["objective"],
        "loss": loss,
        "power_excess": outcomes["power_excess"],
        "rate_shortfall": outcomes["rate_shortfall"],
        "limit_excess": outcomes["limit_excess"],
        "seconds": attempts.seconds,
        "message": [messages.get(row) for row in range(rows.size)],
        "tolerance": tolerance,
        "violation": violation,
        **_dual_columns(best, theirs, judged),
    }
    return table_of(columns, row_schema())


def _loss(best: BatchRecord, objective: Floats) -> Floats:
    """Every loss is reported. A gain is not, if rounding in the constraints explains it.

    Where the minimum rates take all of the budget, the optimum may be zero, and the last bit of
    the budget would be an infinite gain.
    """
    batch = best.problems
    optimum = best.outcomes["objective"]
    with np.errstate(all="ignore"):
        worth_of_rates = np.add.reduceat(best.delta * batch.min_rates, batch.user_offset[:-1])
        rounding = _ROUNDING * (best.outcomes["theta"] * batch.budget + worth_of_rates)
    is_rounding = (optimum < objective) & (objective <= optimum + rounding)
    return np.where(is_rounding, 0.0, relative_loss(optimum, objective))


def _dual_columns(best: BatchRecord, theirs: BatchRecord, judged: Any) -> dict[str, Floats]:
    """θ's error is relative, and δ's worst one is relative to the instance's largest c + δ."""
    batch = best.problems
    first_users = batch.user_offset[:-1]
    theta = best.outcomes["theta"]
    with np.errstate(all="ignore"):
        theta_miss = np.abs(theirs.outcomes["theta"] - theta)
        delta_miss = np.maximum.reduceat(np.abs(theirs.delta - best.delta), first_users)
        largest = np.maximum.reduceat(batch.weights + best.delta, first_users)
        theta_error = np.where(theta_miss == 0, 0.0, theta_miss / theta)
        delta_error = np.where(delta_miss == 0, 0.0, delta_miss / largest)
    has_duals = judged & ~np.isnan(theta_miss) & ~np.isnan(delta_miss)
    own = judge_batch(batch, theirs.pair_power, theirs.duals, has_duals, claims_duals=False)
    return {
        "duality_gap": own.outcome["gap"],
        "theta_error": theta_error,
        "delta_error": delta_error,
    }
