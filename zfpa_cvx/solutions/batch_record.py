"""The answers to a `ProblemBatch`, in flat arrays laid out as its own."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..kernels.forms import INFEASIBLE, AnswerForm, blank_outcomes
from ..problems.batch import ProblemBatch
from ..problems.duals import BatchDuals, Ray
from ..support.checks import Bools, Floats
from .record import Record
from .solution import Solution


@dataclass(frozen=True, eq=False, kw_only=True)
class BatchRecord:
    """Filled in row by row. Whatever a row lacks is NaN."""

    problems: ProblemBatch
    outcomes: np.ndarray  # (B,) of `kernels.forms.OUTCOME`
    delta: Floats
    rates: Floats
    pair_power: Floats
    # By row, for the rows that have one:
    solvers: dict[int, str] = field(default_factory=dict)
    limit_prices: dict[int, Floats] = field(default_factory=dict)
    rays: dict[int, Ray] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)  # why it failed

    @classmethod
    def blank(cls, problems: ProblemBatch) -> BatchRecord:
        """Every row says `failed`. Its arrays hold any bits at all until it is stored or fails."""
        users = problems.weights.size
        block = np.empty(2 * users + problems.beta.size)
        return cls(
            problems=problems,
            outcomes=blank_outcomes(problems.size),
            delta=block[:users],
            rates=block[users : 2 * users],
            pair_power=block[2 * users :],
        )

    @property
    def form(self) -> AnswerForm:
        """The record as kernels write it."""
        return AnswerForm(self.outcomes, self.delta, self.rates, self.pair_power)

    @property
    def duals(self) -> BatchDuals:
        return BatchDuals(self.outcomes["theta"], self.delta, self.limit_prices, self.pair_power)

    @property
    def has_allocation(self) -> Bools:
        return self.outcomes["status"] < INFEASIBLE

    def sensitivity(self) -> Floats:
        """(B,) As for `Duals`."""
        batch = self.problems
        with np.errstate(all="ignore"):
            of_rates = np.add.reduceat(self.delta * batch.min_rates, batch.user_offset[:-1])
            return self.outcomes["theta"] * batch.budget + of_rates

    def solution(self, row: int, method: str) -> Solution:
        users = self.problems.users(row)
        power = self.pair_power[self.problems.pairs(row)]
        return Solution(
            self.problems.problem(row),
            method,
            Record.of(self.outcomes[row], self.delta[users], self.rates[users], power),
            solver=self.solvers.get(row),
            limit_prices=self.limit_prices.get(row),
            ray=self.rays.get(row),
            failure=self.errors.get(row),
        )

    def store(self, row: int, solution: Solution) -> None:
        users = self.problems.users(row)
        self.outcomes[row] = solution.record.outcome
        self.delta[users] = solution.record.delta
        self.rates[users] = solution.record.rates
        self.pair_power[self.problems.pairs(row)] = solution.record.pair_power
        if solution.solver:
            self.solvers[row] = solution.solver
        if solution.limit_prices is not None and solution.problem.limits:
            self.limit_prices[row] = solution.limit_prices
        if solution.ray is not None:
            self.rays[row] = solution.ray

    def fail(self, row: int, reason: str) -> None:
        users = self.problems.users(row)
        self.outcomes[row] = blank_outcomes(1)[0]
        self.delta[users] = np.nan
        self.rates[users] = np.nan
        self.pair_power[self.problems.pairs(row)] = np.nan
        self.limit_prices.pop(row, None)
        self.rays.pop(row, None)
        self.errors[row] = reason
