"""A heuristic's powers for one shard, graded all at once against the proven optima."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...datasets.instances import SolvedInstances
from ...kernels.forms import OPTIMAL
from ...methods.user_functions import Answer, read_answer
from ...objectives.sum_rate import SUM_RATE
from ...problems.problem import Problem
from ...proofs.residuals import count_stray_power, judge_batch
from ...solutions.batch_record import BatchRecord
from ...support.checks import Bools, Floats
from ..answers.batched import batch_of_rows
from ..answers.kernel_timer import KernelAnswers
from ..grader import CONSTRAINTS, grade, proven_optimum, tolerance_of
from ..rows import NEGATIVE_POWER, ROW_STATUSES
from ..shard_answers import Batch, ShardAnswers
from ..statistics.worst_cases import ShownAnswer

BEATS_OPTIMUM = "It beats the proven optimum."


class PowerAnswers(ShardAnswers):
    def __init__(self, rows: SolvedInstances) -> None:
        super().__init__(rows, rows.record.outcomes["status"] == OPTIMAL, read_answer)
        self._record = BatchRecord.blank(rows.problems)
        self._record.pair_power[:] = 0.0
        self._record.delta[:] = np.nan  # as θ is, where the heuristic gives none that can be used
        self._is_single = np.zeros(rows.size, bool)  # whether the power came in single precision
        self._stray: dict[int, Floats] = {}  # (N, K), for the rows that use unscheduled pairs

    def problem(self, row: int) -> Problem:
        return self.rows.problems.problem(row)

    def batch(self, chosen: Sequence[int]) -> Batch:
        return batch_of_rows(self.rows, chosen)

    def shown(self, row: int) -> ShownAnswer:
        problem, optimum = self.rows.pair(row)
        if row in self.errors:
            return ShownAnswer(optimum)
        power = problem.to_dense(self._record.pair_power[self.rows.problems.pairs(row)])
        return ShownAnswer(optimum, self._stray.get(row, power))

    def keep_kernel_answers(self, rows: Sequence[int], answers: KernelAnswers) -> None:
        """`rows` must be in ascending order."""
        record = self._record
        batch = record.problems
        is_chosen = np.zeros(batch.size, bool)
        is_chosen[rows] = True
        record.pair_power[is_chosen.repeat(np.diff(batch.pair_offset))] = answers.pair_power
        if batch.criterion is SUM_RATE:  # which is what a kernel's duals belong to
            record.delta[is_chosen.repeat(batch.n_users)] = answers.delta
            record.outcomes["theta"][is_chosen] = answers.theta
        self.seconds[is_chosen] = answers.seconds
        self.is_due[is_chosen] = False

    def _keep(self, row: int, answer: Answer) -> None:
        record = self._record
        batch = record.problems
        pairs = batch.pairs(row)
        scheduled = (batch.subchannel[pairs], batch.user[pairs])
        pair_power = answer.power[scheduled]
        record.pair_power[pairs] = pair_power
        self._is_single[row] = answer.is_single

        if duals := answer.duals or answer.partial_duals:
            record.outcomes["theta"][row] = duals.theta
            record.delta[batch.users(row)] = duals.delta
            if row in batch.limits:
                record.limit_prices[row] = duals.limit_prices
        if answer.duals_fault:
            self.hints[row] = f"Its duals cannot be used: {answer.duals_fault}"

        if np.count_nonzero(answer.power) > np.count_nonzero(pair_power):
            self._stray[row] = answer.power.copy()
            self.hints[row] = _why_stray(answer.power, scheduled, bool(self.rows.channels))
        elif hint := _familiar_mistake(pair_power, batch.beta[pairs], batch.budget[row]):
            self.hints[row] = hint

    def _graded_columns(self, tol: float | None) -> dict[str, Any]:
        best = self.rows.record
        judged = self.is_asked & ~self.is_due
        judged[list(self.errors)] = False
        outcomes, self.rates = judge_batch(
            best.problems, self._record.pair_power, best.duals, judged, claims_duals=False
        )
        for row, power in self._stray.items():
            count_stray_power(self.problem(row), power, outcomes[row])

        tolerance = np.where(judged, tolerance_of(self._is_single, tol), np.nan)
        optimum = best.outcomes["objective"]
        reference = proven_optimum(optimum, best.sensitivity(), best.problems.criterion)
        graded = grade(outcomes, reference, tolerance)
        status_of_problem = np.take(ROW_STATUSES, best.outcomes["status"].astype(int))
        status = np.where(judged, graded.status, status_of_problem)
        status[list(self.errors)] = "error"
        messages = dict.fromkeys(np.flatnonzero(graded.is_impossible).tolist(), BEATS_OPTIMUM)
        messages |= self.hints | self.errors
        return {
            "status": status,
            "tightness": self.rows.tightness,
            "optimum": optimum,
            "loss": graded.loss,
            "message": [messages.get(row) for row in range(self.rows.size)],
            "tolerance": tolerance,
            "violation": graded.violation,
            **{name: outcomes[name] for name in ("objective", *CONSTRAINTS)},
            **_dual_columns(best, self._record, judged),
        }


def _dual_columns(best: BatchRecord, theirs: BatchRecord, judged: Bools) -> dict[str, Floats]:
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


def _why_stray(power: Floats, scheduled: tuple[Any, Any], has_channels: bool) -> str:
    is_square = power.shape[0] == power.shape[1]
    if is_square and np.count_nonzero(power.T[scheduled]) == np.count_nonzero(power):
        return "It looks transposed: return (subchannels, users)."
    if has_channels:
        return (
            "It puts power on an unscheduled pair, off the stored schedule. If it chooses who is "
            "served, judge it as a scheduler, with --selection FILE."
        )
    return "It puts power on an unscheduled pair, where beta is 0."


def _familiar_mistake(pair_power: Floats, beta: Floats, budget: float) -> str | None:
    if (pair_power < 0).any():
        return NEGATIVE_POWER
    with np.errstate(over="ignore"):
        miss_as_power = abs(pair_power.sum() / budget - 1)
        miss_as_snr = abs(pair_power @ beta / budget - 1)
    if miss_as_snr < 1e-6 and miss_as_power > 1e-4:
        return "These look like SNRs, not powers: return beta * snr."
    return None
