"""Solved instances in memory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..channels.fading import Channels
from ..errors import InputError
from ..kernels.certificate.residuals import CANCELLING
from ..kernels.forms import FAILED, TOLERANCE
from ..problems.batch import ProblemBatch
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..proofs.residuals import judge
from ..scheduling.joint_solution import JointSolution
from ..solutions.batch_record import BatchRecord
from ..solutions.solution import Solution, Status
from ..support.checks import Floats, Ints

# A joint problem keeps its channels' type, whose precision decides which users are dependent.
CHANNEL_TYPES = ("complex128", "complex64", "float64", "float32", "float16")


def channel_type(channels: np.ndarray) -> str:
    """One of `CHANNEL_TYPES`. Any other type is computed with as complex128 is."""
    return channels.dtype.name if channels.dtype.name in CHANNEL_TYPES else "complex128"


class JointRow(NamedTuple):
    """What a row says of all schedules, as `JointSolution` does. A number it lacks is NaN."""

    status: str  # a `JointStatus`, or "failed"
    upper_bound: float
    gap: float
    theta: float
    delta: Floats  # (K,)
    effort: float
    is_exhaustive: bool
    channel_type: str

    @classmethod
    def of(cls, found: JointSolution) -> JointRow:
        return cls(
            status=found.status.value,
            upper_bound=math.nan if found.upper_bound is None else found.upper_bound,
            gap=math.nan if found.gap is None else found.gap,
            theta=found.theta,
            delta=found.delta,
            effort=found.effort,
            is_exhaustive=found.is_exhaustive,
            channel_type=channel_type(found.problem.H),
        )

    @classmethod
    def failed(cls, n_users: int, effort: float) -> JointRow:
        return cls(
            status=Status.FAILED.value,
            upper_bound=math.nan,
            gap=math.nan,
            theta=math.nan,
            delta=np.full(n_users, math.nan),
            effort=effort,
            is_exhaustive=False,
            channel_type="complex128",
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedInstances:
    """B instances, called rows, with their optima: at most one shard's worth.

    The `record` and the `tightness` of a joint problem are those of the best schedule found.
    """

    index: Ints  # (B,) each row's place in the whole data set
    record: BatchRecord
    tightness: Floats  # (B,)
    method: Sequence[str]
    # Each of these has an entry for every row, or is empty.
    channels: Sequence[Channels]  # (N, K, M)
    noise: Sequence[Floats] = ()  # (K,) or (N, K)
    joint_rows: Sequence[JointRow] = ()
    scheduled_by: Sequence[str | None] = ()  # empty if `problems.scheduled_by` holds for all

    @property
    def problems(self) -> ProblemBatch:
        return self.record.problems

    @property
    def size(self) -> int:
        return self.index.size

    @property
    def is_joint(self) -> bool:
        return bool(self.joint_rows)

    def has_failed(self, row: int) -> bool:
        return bool(self.record.outcomes["status"][row] == FAILED)

    def pair(self, row: int) -> tuple[Problem, Solution]:
        """A row's power allocation on its schedule, and the answer."""
        solution = self.record.solution(row, self.method[row])
        _restate_hidden_gap(solution)
        if self.scheduled_by:
            problem = replace(solution.problem, scheduled_by=self.scheduled_by[row])
            solution = replace(solution, problem=problem)
        return solution.problem, solution

    def with_scheduled_by(self, names: Sequence[str | None]) -> SolvedInstances:
        """The same rows, given what chose all their schedules, or each. Messages depend on it."""
        if len(set(names)) > 1:
            return replace(self, scheduled_by=names)
        problems = replace(self.problems, scheduled_by=names[0])
        return replace(self, record=replace(self.record, problems=problems), scheduled_by=())

    def joint(self, row: int) -> tuple[JointProblem, JointSolution]:
        """A row of joint instances. Raises InputError, with the reason, if it failed."""
        if self.has_failed(row):
            raise InputError(f"Instance {self.index[row]} failed: {self.record.errors.get(row)}")
        stored = self.joint_rows[row]
        joint = self.joint_problem(row)
        _, solution = self.pair(row)
        found = JointSolution(
            problem=joint,
            solution=solution,
            upper_bound=None if math.isnan(stored.upper_bound) else stored.upper_bound,
            theta=stored.theta,
            delta=stored.delta,
            effort=stored.effort,
            is_exhaustive=stored.is_exhaustive,
        )
        return joint, found

    def joint_problem(self, row: int) -> JointProblem:
        """Any row that has its channels and noise, with its schedule left open.

        Raises InputError if they are missing or unusable, or if the row has linear limits.
        """
        if not self.noise:
            raise InputError(
                "Another schedule needs the channels and the noise, which this data set does not "
                "hold. Generate it with --selection best, or with --keep-channels."
            )
        batch = self.problems
        dtype = np.dtype(self.joint_rows[row].channel_type if self.is_joint else complex)
        channels = self.channels[row] if dtype.kind == "c" else self.channels[row].real
        return JointProblem(
            channels.astype(dtype),
            batch.budget.item(row),
            self.noise[row],
            batch.weights[batch.users(row)],
            batch.min_rates[batch.users(row)],
            max_rate=batch.max_rate.item(row),
            limits=batch.limits.get(row),
        )


def _restate_hidden_gap(solution: Solution) -> None:
    """Version 1 may hold a gap of 0 for one that was lost in the rounding of the bound's terms."""
    outcome = solution.record.outcome
    if outcome["gap"] != 0 or (duals := solution.duals) is None:
        return
    problem = solution.problem
    terms = duals.theta * problem.budget + duals.delta @ problem.pair_form.min_rates
    if abs(outcome["dual_bound"]) < CANCELLING * terms:
        precise = judge(problem, solution.record.pair_power, duals).outcome
        if precise["gap"] > TOLERANCE:
            outcome["gap"] = precise["gap"]
            outcome["dual_bound"] = precise["dual_bound"]
