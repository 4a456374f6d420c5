"""Collect one heuristic's answers to one shard of problems."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...datasets.instances import SolvedInstances
from ...errors import InputError
from ...kernels.forms import OPTIMAL
from ...methods.user_functions import Answer, Parts, read_answer
from ...problems.problem import Problem
from ...solutions.batch_record import BatchRecord
from ...support.checks import Bools, Floats, Ints
from .kernel_timer import KernelAnswers


@dataclass(frozen=True, eq=False, kw_only=True)
class Attempts:
    """Filled in row by row. θ and δ are NaN where the heuristic gave none that can be used."""

    record: BatchRecord  # its `errors` are the rows without a usable answer
    seconds: Floats  # (B,)
    is_single: Bools  # (B,) whether the power came in single precision
    has_optimum: Bools  # (B,) only these rows are put to the heuristic
    is_due: Bools  # (B,) those of them that still wait for an answer
    hints: dict[int, str] = field(default_factory=dict)  # rows that show a familiar mistake
    stray: dict[int, Floats] = field(default_factory=dict)  # (N, K), if it uses unscheduled pairs

    @classmethod
    def blank(cls, rows: SolvedInstances) -> Attempts:
        record = BatchRecord.blank(rows.problems)
        record.pair_power[:] = 0.0
        record.delta[:] = np.nan
        has_optimum = rows.record.outcomes["status"] == OPTIMAL
        return cls(
            record=record,
            seconds=np.full(rows.size, np.nan),
            is_single=np.zeros(rows.size, bool),
            has_optimum=has_optimum,
            is_due=has_optimum.copy(),
        )

    def due_rows(self) -> list[int]:
        return np.flatnonzero(self.is_due).tolist()

    def finished_rows(self) -> Ints:
        """After Ctrl-C, infeasible rows that it had not reached yet are left out too."""
        is_finished = ~self.is_due
        if self.is_due.any():
            is_answered = self.has_optimum & is_finished
            is_finished[max(np.flatnonzero(is_answered), default=-1) + 1 :] = False
        return np.flatnonzero(is_finished)

    def power_of(self, row: int, problem: Problem) -> Floats | None:
        """(N, K), or None after an error."""
        if row in self.record.errors:
            return None
        if row in self.stray:
            return self.stray[row]
        return problem.to_dense(self.record.pair_power[self.record.problems.pairs(row)])

    def keep_error(self, row: int, message: str) -> None:
        self.record.errors[row] = message
        self.is_due[row] = False

    def keep_kernel_answers(self, rows: Sequence[int], answers: KernelAnswers) -> None:
        """`rows` must be in ascending order."""
        record = self.record
        batch = record.problems
        is_chosen = np.zeros(batch.size, bool)
        is_chosen[rows] = True
        record.pair_power[is_chosen.repeat(np.diff(batch.pair_offset))] = answers.pair_power
        record.delta[is_chosen.repeat(batch.n_users)] = answers.delta
        record.outcomes["theta"][is_chosen] = answers.theta
        self.seconds[is_chosen] = answers.seconds
        self.is_due[is_chosen] = False

    def keep_answer(self, row: int, answer: Answer, seconds: float) -> None:
        record = self.record
        batch = record.problems
        pairs = batch.pairs(row)
        scheduled = (batch.subchannel[pairs], batch.user[pairs])
        pair_power = answer.power[scheduled]
        record.pair_power[pairs] = pair_power

        if duals := answer.duals or answer.partial_duals:
            record.outcomes["theta"][row] = duals.theta
            record.delta[batch.users(row)] = duals.delta
            if row in batch.limits:
                record.limit_prices[row] = duals.limit_prices
        if answer.duals_fault:
            self.hints[row] = f"Its duals cannot be used: {answer.duals_fault}"

        if np.count_nonzero(answer.power) > np.count_nonzero(pair_power):
            self.stray[row] = answer.power.copy()
            self.hints[row] = _why_stray(answer.power, scheduled)
        elif hint := _familiar_mistake(pair_power, batch.beta[pairs], batch.budget[row]):
            self.hints[row] = hint
        self.seconds[row] = seconds
        self.is_single[row] = answer.is_single
        self.is_due[row] = False

    def keep_padded(self, row: int, parts: Parts, seconds: float = math.nan) -> None:
        """Keep one instance's part of dense arrays, which may be padded with zeros."""
        problem = self.record.problems.problem(row)
        power = _without_padding(parts.power, problem.beta.shape)
        delta = parts.delta
        if np.ndim(delta) == 1 and len(delta) == parts.power.shape[1]:
            delta = delta[: problem.n_users]
        try:
            self.keep_answer(row, read_answer(problem, Parts(power, parts.theta, delta)), seconds)
        except InputError as error:
            self.keep_error(row, str(error))


def _without_padding(power: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    n_subchannels, n_users = shape
    is_transposed = power.shape == (n_users, n_subchannels)
    if is_transposed or power[n_subchannels:].any() or power[:, n_users:].any():
        return power  # if its shape is wrong, the error should show that shape
    return power[:n_subchannels, :n_users]


def _why_stray(power: Floats, scheduled: tuple[Any, Any]) -> str:
    is_square = power.shape[0] == power.shape[1]
    if is_square and np.count_nonzero(power.T[scheduled]) == np.count_nonzero(power):
        return "It looks transposed: return (subchannels, users)."
    return "It puts power on an unscheduled pair, where beta is 0."


def _familiar_mistake(pair_power: Floats, beta: Floats, budget: float) -> str | None:
    if (pair_power < 0).any():
        return "It gives a pair negative power."
    with np.errstate(over="ignore"):
        miss_as_power = abs(pair_power.sum() / budget - 1)
        miss_as_snr = abs(pair_power @ beta / budget - 1)
    if miss_as_snr < 1e-6 and miss_as_power > 1e-4:
        return "These look like SNRs, not powers: return beta * snr."
    return None
