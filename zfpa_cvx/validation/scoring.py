"""From a heuristic's answers to one row of figures for each instance."""

from typing import Any

import numpy as np
import pyarrow as pa

from ..datasets.instances import SolvedInstances
from ..proofs.residuals import count_stray_power, judge_batch
from ..solutions.batch_record import BatchRecord
from ..support.checks import Floats
from .answers.attempts import Attempts
from .grader import Reference, grade, proven_optimum, tolerance_of
from .rows import ROW_STATUSES, row_schema, table_of

BEATS_OPTIMUM = "It beats the proven optimum."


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

    tolerance = np.where(judged, tolerance_of(attempts.is_single, tol), np.nan)
    graded = grade(outcomes, _reference(best), tolerance)
    status = np.where(
        judged, graded.status, np.take(ROW_STATUSES, best.outcomes["status"].astype(int))
    )
    status[attempts.is_due] = "failed"
    status[list(theirs.errors)] = "error"
    messages = dict.fromkeys(np.flatnonzero(graded.is_impossible).tolist(), BEATS_OPTIMUM)
    messages |= attempts.hints | theirs.errors

    columns = {
        "index": rows.index,
        "heuristic": pa.repeat(name, rows.size),
        "status": status,
        "tightness": rows.tightness,
        "objective": outcomes["objective"],
        "optimum": best.outcomes["objective"],
        "loss": graded.loss,
        "power_excess": outcomes["power_excess"],
        "rate_shortfall": outcomes["rate_shortfall"],
        "limit_excess": outcomes["limit_excess"],
        "seconds": attempts.seconds,
        "message": [messages.get(row) for row in range(rows.size)],
        "tolerance": tolerance,
        "violation": graded.violation,
        **_dual_columns(best, theirs, judged),
    }
    return table_of(columns, row_schema())


def _reference(best: BatchRecord) -> Reference:
    batch = best.problems
    with np.errstate(all="ignore"):
        of_rates = np.add.reduceat(best.delta * batch.min_rates, batch.user_offset[:-1])
        sensitivity = best.outcomes["theta"] * batch.budget + of_rates
    return proven_optimum(best.outcomes["objective"], sensitivity)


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
