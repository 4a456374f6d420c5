"""Solved instances in memory."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..channels.fading import Channels
from ..errors import InputError
from ..kernels.certificate.rounding import CANCELLING
from ..kernels.forms import FAILED, TOLERANCE
from ..problems.batch import ProblemBatch
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..problems.rate_tables import RateTable
from ..proofs.joint.parts import Part, read_parts
from ..proofs.residuals import judge
from ..scenarios.rules import DEFAULT_RULES, Rules
from ..scheduling.joint_solution import JointSolution
from ..scheduling.registry import search_for
from ..solutions.batch_record import BatchRecord
from ..solutions.solution import Solution
from ..support.checks import Floats, Ints

RULE_COLUMNS = ("max_streams", "power_rule", "objective_name")  # the first fields of `Rules`
TABLE_COLUMNS = ("rate_table_snr_db", "rate_table_bits")  # and its last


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
    channels: Sequence[Channels] = ()  # (N, K, M)
    noise: Sequence[Floats] = ()  # (K,) or (N, K)
    scheduled_by: Sequence[str | None] = ()  # empty if `problems.scheduled_by` holds for all
    # By name, the columns that only some kinds of row have, with an entry for every row.
    extra: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @property
    def problems(self) -> ProblemBatch:
        return self.record.problems

    @property
    def size(self) -> int:
        return self.index.size

    @property
    def is_joint(self) -> bool:
        return "joint_status" in self.extra

    def extra_of(self, row: int) -> dict[str, Any]:
        return {name: values[row] for name, values in self.extra.items()}

    def rules(self, row: int) -> Rules:
        if RULE_COLUMNS[0] not in self.extra:
            return DEFAULT_RULES._replace(objective=self.problems.objective)
        rules = Rules(*(self.extra[name][row] for name in RULE_COLUMNS))
        if TABLE_COLUMNS[0] not in self.extra:
            return rules
        table = RateTable(*(tuple(self.extra[name][row].tolist()) for name in TABLE_COLUMNS))
        return rules._replace(rate_table=table if table.bits else None)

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
        stored = self.extra_of(row)
        joint = self.joint_problem(row)
        _, solution = self.pair(row)
        search = search_for(solution.problem.scheduled_by)
        found = JointSolution(
            problem=joint,
            solution=solution,
            upper_bound=_none_for_nan(stored["upper_bound"]),
            theta=stored["bound_theta"],
            delta=stored["bound_delta"],
            effort=stored["effort"],
            is_exhaustive=bool(stored["is_exhaustive"]),
            target_gap=_none_for_nan(stored.get("target_gap", math.nan)),
            parts=_stored_parts(joint, stored.get("proof")),
            prices_counts=bool(search and search.prices_counts),
        )
        return joint, found

    def joint_problem(self, row: int) -> JointProblem:
        """Any row that has its channels and noise, with its schedule left open.

        Raises InputError if they are missing or unusable, or if the row has an `antenna_budget`.
        """
        if not self.noise:
            raise InputError(
                "Another schedule needs the channels and the noise, which this data set does not "
                "hold. Generate it with --selection proven, or with --keep-channels."
            )
        batch = self.problems
        dtype = np.dtype(self.extra_of(row).get("channel_type", complex))
        channels = self.channels[row] if dtype.kind == "c" else self.channels[row].real
        return JointProblem(
            channels.astype(dtype),
            batch.budget.item(row),
            self.noise[row],
            batch.weights[batch.users(row)],
            batch.min_rates[batch.users(row)],
            max_rate=batch.max_rate.item(row),
            limits=batch.limits.get(row),
            **self.rules(row).stated,
        )


def _none_for_nan(value: float) -> float | None:
    return None if math.isnan(value) else value


def _stored_parts(joint: JointProblem, text: str | None) -> tuple[Part, ...]:
    """From the column `proof`. Whether they prove anything is for `proven_bound` to say."""
    try:
        records = json.loads(text or "[]")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The stored proof cannot be read: {error}.") from None
    return read_parts(joint, records)


def _restate_hidden_gap(solution: Solution) -> None:
    """Version 1 may hold a gap of 0 for one that was lost in the rounding of the bound's terms."""
    outcome = solution.record.outcome
    if outcome["gap"] != 0 or (duals := solution.duals) is None:
        return
    problem = solution.problem
    if abs(outcome["dual_bound"]) < CANCELLING * duals.sensitivity(problem):
        precise = judge(problem, solution.record.pair_power, duals).outcome
        if precise["gap"] > TOLERANCE:
            outcome["gap"] = precise["gap"]
            outcome["dual_bound"] = precise["dual_bound"]
