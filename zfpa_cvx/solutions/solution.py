"""A method's answer to one problem."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from ..kernels.forms import INFEASIBLE, TOLERANCE
from ..objectives.sum_rate import SUM_RATE
from ..problems.duals import Duals, Ray
from ..problems.limits import by_name, count_rows
from ..problems.problem import Problem
from ..proofs.certificate import Certificate, certificate_from
from ..proofs.infeasibility import InfeasibilityProof, proof_from, ray_of_floors
from ..proofs.messages import explain_certificate, explain_infeasibility, explain_left_out
from ..proofs.prices import ProofPrices, proof_prices, usable
from ..support.checks import Floats, read_only
from ..support.display import (
    html_summary,
    printable,
    text_summary,
)
from ..support.lazy import lazy
from .record import Record
from .trace import Trace


class Status(StrEnum):
    """What the certificate says of an answer. Each compares equal to its name in lower case.

    docs/certificates.md explains `optimal`, `feasible`, `violated`, `infeasible` and `failed`.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # not shown optimal
    VIOLATED = "violated"  # the allocation breaks a constraint
    INFEASIBLE = "infeasible"  # the problem has no solution
    FAILED = "failed"  # only in batches and data sets, where `solve` would have raised


STATUSES = tuple(Status)  # by the codes in `kernels.forms`


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Solution:
    """An allocation, its duals and its certificate. Arrays are read-only and built when read.

    If the problem is infeasible, the numbers are None and `message` says why. `theta` and `delta`
    are also None for methods that have no duals.

    Attributes
    ----------
    problem : Problem
    method : str
    solver : the conic solver that answered, if one did.
    trace : the method's path through the duals, if it was asked for.
    """

    problem: Problem
    method: str
    record: Record
    solver: str | None = None
    trace: Trace | None = None
    limit_prices: Floats | None = None  # one for each row of the linear limits; None for zeros
    ray: Ray | None = None  # where the linear limits, and not the budget alone, make it infeasible
    stray_power: Floats | None = None  # the whole (N, K) answer, if it uses unscheduled pairs
    failure: str | None = None  # why a `failed` row of a data set has no answer
    tol: float = TOLERANCE  # at which it was judged

    def __init__(self, problem: Problem, method: str, record: Record, **optional: Any) -> None:
        # A third of the cost of the generated constructor, which would show in `exact`'s time.
        fields = self.__dict__
        fields["problem"] = problem
        fields["method"] = method
        fields["record"] = record
        if optional:
            fields |= optional

    def __getstate__(self) -> dict[str, Any]:
        # Without the arrays built so far, which a copy would get back writable.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def status(self) -> Status:
        """What the certificate says of the answer."""
        return STATUSES[self.record.status]

    @property
    def has_allocation(self) -> bool:
        """False if the problem is infeasible, or the method failed."""
        return self.record.status < INFEASIBLE

    @property
    def iterations(self) -> int:
        """The method's own steps; for `cvxpy`, the conic solver's."""
        return int(self.record.outcome["iterations"])

    @property
    def objective(self) -> float | None:
        """The value of the problem's objective: by default, the weighted sum rate in bits."""
        return float(self.record.outcome["objective"]) if self.has_allocation else None

    @property
    def theta(self) -> float | None:
        """The price of power: what the objective gains per unit of budget."""
        theta = float(self.record.outcome["theta"])
        return None if math.isnan(theta) else theta

    @property
    def delta(self) -> Floats | None:
        """(K,) The price of each minimum rate: what the objective loses per bit of it."""
        return None if self.theta is None else read_only(self.record.delta)

    @property
    def limit_duals(self) -> dict[str, Any] | None:
        """By name, the price of each linear limit, shaped like its bound: d objective / d bound."""
        duals = self.duals
        return None if duals is None else by_name(self.problem.limits, duals.limit_prices)

    @property
    def duals(self) -> Duals | None:
        """`theta`, `delta` and the limits' prices together, if the method has any."""
        theta = self.theta
        if theta is None:
            return None
        limit_prices = self.limit_prices
        if limit_prices is None:
            limit_prices = np.zeros(count_rows(self.problem.limits))
        record = self.record
        return Duals(theta, read_only(record.delta), limit_prices, read_only(record.pair_power))

    @property
    def proof_prices(self) -> ProofPrices | None:
        """The weights and prices of the sum rate whose dual bound proves the objective's."""
        if (duals := self.duals) is None:
            return None
        return proof_prices(self.problem, usable(self.record.pair_power), duals)

    @lazy
    def infeasibility_proof(self) -> InfeasibilityProof | None:
        """The prices `theta`, `delta` and `limit_duals` that prove it infeasible, if it is."""
        if self.status is not Status.INFEASIBLE:
            return None
        return proof_from(self.problem, self.ray or ray_of_floors(self.problem))

    @property
    def rates(self) -> Floats | None:
        """(K,) Bits per channel use."""
        return read_only(self.record.rates) if self.has_allocation else None

    @lazy
    def power(self) -> Floats | None:
        """(N, K) Transmit power, in the budget's unit."""
        if self.stray_power is not None:
            return read_only(self.stray_power)
        record = self.record
        if record.status >= INFEASIBLE:
            return None
        power = self.problem.to_dense(record.pair_power)
        power.setflags(write=False)
        return power

    @lazy
    def snr(self) -> Floats | None:
        """(N, K) Received SNR, linear: power / beta."""
        if not self.has_allocation:
            return None
        pair_snr = self.record.pair_power / self.problem.pair_form.beta
        return read_only(self.problem.to_dense(pair_snr))

    @lazy
    def certificate(self) -> Certificate | None:
        """The figures on which the status rests; None without an allocation."""
        if not self.has_allocation:
            return None
        outcome = self.record.outcome
        # Only a stored answer can be optimal with a wider gap. That gap is all that it proves.
        is_wider = self.status is Status.OPTIMAL and outcome["gap"] > self.tol
        return certificate_from(outcome, float(outcome["gap"]) if is_wider else self.tol)

    @lazy
    def message(self) -> str:
        """The verdict in words."""
        return explain(self)

    def _headlines(self) -> list[str]:
        route = f"{self.method}, {self.solver}" if self.solver else self.method
        lines = [f"Solution: {self.status} ({route})", self.message]
        if self.has_allocation:
            price = "" if self.theta is None else f", θ = {self.theta:.10g}"
            objective = self.problem.criterion
            kind = "" if objective is SUM_RATE else f" ({objective.label})"
            lines.append(f"objective = {self.objective:.10g} {objective.unit}{kind}{price}")
        return lines

    def __repr__(self) -> str:
        return text_summary(self._headlines(), user_table(self) if self.has_allocation else [])

    def _repr_html_(self) -> str:
        return html_summary(self._headlines(), user_table(self) if self.has_allocation else [])


def explain(solution: Solution, labels: Sequence[str] | None = None) -> str:
    """The verdict in words, with these labels for the users."""
    if solution.status is Status.INFEASIBLE:
        return explain_infeasibility(solution.problem, solution.ray, labels)
    if solution.certificate is None:
        return f"The method gave no answer. {solution.failure or ''}".strip()
    verdict = explain_certificate(solution.problem, solution.certificate, solution.power)
    return verdict + explain_left_out(solution.problem, labels)


def user_table(solution: Solution, labels: Sequence[str] | None = None) -> list[tuple[str, ...]]:
    """A header, then each user's rate, minimum, power and δ, as text."""
    problem = solution.problem
    record = solution.record
    power = np.bincount(problem.pair_user, record.pair_power, problem.n_users)
    rows: list[tuple[str, ...]] = [("user", "rate", "minimum", "power", "δ")]
    for k in range(problem.n_users):
        label = printable(labels[k]) if labels else str(k)
        numbers = (f"{value:.6g}" for value in (record.rates[k], problem.min_rates[k], power[k]))
        price = "-" if math.isnan(record.delta[k]) else f"{record.delta[k]:.6g}"
        rows.append((label, *numbers, price))
    return rows
