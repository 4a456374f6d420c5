"""The answer to a joint problem: a schedule, its powers, and what is proved of all schedules."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.forms import TOLERANCE
from ..problems.joint import JointProblem, must_starve_someone, places_needed
from ..proofs.joint.bound import with_own_weights
from ..proofs.joint.groups import geometry_of
from ..proofs.joint.parts import Part, Proof
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..proofs.messages import name_users
from ..solutions.solution import Solution, Status
from ..support import checks, units
from ..support.checks import Bools, Floats, frozen
from ..support.display import html_summary, percent, text_summary
from ..support.lazy import lazy
from .allocation import joint_value

DEFAULT_GAP = 1e-4  # that `solve` proves
LEAST_EFFORT_ON_PARTS = 1.0  # a lower effort allows fewer parts, but no looser ones

_SOLVE = "zf.solve(joint) (--selection proven)"
_WITHOUT_FEES = "target_gap=0 (--target-gap 0)"


class JointStatus(StrEnum):
    """What is proved of a joint problem."""

    OPTIMAL = "optimal"  # no schedule does better, to 1e-9
    FEASIBLE = "feasible"  # no schedule does better by more than the gap
    INFEASIBLE = "infeasible"  # no schedule meets the minimum rates
    UNKNOWN = "unknown"  # no feasible schedule was found, nor a proof that there is none


@dataclass(frozen=True, eq=False, repr=False)
class JointSolution:
    """The best schedule found, with certified powers and a bound on every other schedule.

    If the status is `infeasible` or `unknown`, then `objective`, `gap`, `power` and `rates` are
    None, and `schedule` is the one found that comes nearest to meeting the minimum rates.

    Attributes
    ----------
    problem : JointProblem
    solution : Solution
        The certified answer to ``problem.with_schedule(schedule)``. Its duals are that problem's.
    upper_bound : float or None
        ``proven_bound(problem, proof)``, which for least power is a lower bound. None if
        `infeasible`. From `solve_joint` without a `target_gap` the proof has one part, and for the
        sum rate without limits this is ``joint_bound(problem, theta, delta, effort=effort)``.
    theta : float
    delta : (K,) array
        The prices before any split. From `solve_joint` without a `target_gap` they give the bound,
        or are those that `proves_joint_infeasible` accepts. Linear limits need their own prices
        too, so under those only the `proof` is whole.
    effort, target_gap : float
        As given to `solve` or `solve_joint`.
    is_exhaustive : bool
        False if the search over groups ran out of work, so that more effort may tighten the bound.
    """

    problem: JointProblem
    solution: Solution
    upper_bound: float | None
    theta: float
    delta: Floats
    effort: float = 1.0
    is_exhaustive: bool = True
    target_gap: float | None = None
    parts: tuple[Part, ...] = ()  # of the proof, unless `theta` and `delta` are all of it
    prices_counts: bool = False  # whether the proof may have fees, as those of `solve` do
    is_out_of_work: bool = True  # False if no part that leaves a gap could be split any further

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", frozen(np.asarray(self.delta, float)))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is as immutable as the original.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @property
    def status(self) -> JointStatus:
        """Over all schedules: `optimal`, `feasible`, `infeasible` or `unknown`."""
        if self.upper_bound is None:
            return JointStatus.INFEASIBLE
        if self.gap is None:
            return JointStatus.UNKNOWN
        is_closed = abs(self.gap) <= TOLERANCE and self.has_best_powers
        return JointStatus.OPTIMAL if is_closed else JointStatus.FEASIBLE

    @property
    def objective(self) -> float | None:
        """The value of the problem's objective: by default, the weighted sum rate in bits."""
        return joint_value(self.problem, self.solution) if self._is_met else None

    @property
    def gap(self) -> float | None:
        """The most that this schedule can be losing, as a share of the bound."""
        if self.objective is None or self.upper_bound is None:
            return None
        return self.problem.criterion.gap(self.objective, self.upper_bound)

    @lazy
    def proof(self) -> Proof:
        """The parts into which the schedules were divided, for `proven_bound` to recheck."""
        if len(self.parts) > 1:
            return Proof(self.parts, max(self.effort, LEAST_EFFORT_ON_PARTS))
        if self.parts:
            return Proof(self.parts, self.effort)
        joint = self.problem
        whole = Restriction.of_nobody(joint)
        prices = Prices.without_fees(self.theta, self.delta, joint.weights)
        if self.upper_bound is None:
            ray = prices._replace(weights=np.zeros(joint.n_users))
            prices = with_own_weights(joint, geometry_of(joint), ray, whole, self.effort)
        return Proof((Part.of(joint, whole, prices, has_weights=False),), self.effort)

    @property
    def schedule(self) -> Bools:
        """(N, K) Who is served on each subchannel."""
        return frozen(self.solution.problem.beta > 0)

    @property
    def power(self) -> Floats | None:
        """(N, K) Transmit power, in the budget's unit."""
        return self.solution.power if self._is_met else None

    @property
    def rates(self) -> Floats | None:
        """(K,) Bits per channel use."""
        return self.solution.rates if self._is_met else None

    @property
    def message(self) -> str:
        """The verdict in words."""
        return explain_joint(self)

    @property
    def has_best_powers(self) -> bool:
        """Whether no powers that the `power_rule` allows do better on this schedule."""
        return self.solution.status == self.problem.rule.best_status

    @property
    def _is_met(self) -> bool:
        """Whether the certificate vouches for every constraint."""
        return self.solution.status in (Status.OPTIMAL, Status.FEASIBLE)

    def _headlines(self) -> list[str]:
        lines = [f"JointSolution: {self.status}", self.message]
        criterion = self.problem.criterion
        if self.objective is not None:
            lines.append(f"objective   = {self.objective:.10g} {criterion.unit}")
        if self.upper_bound is not None:
            side = "upper" if criterion.more_is_better else "lower"
            lines.append(f"{side} bound = {self.upper_bound:.10g} {criterion.unit}")
        return lines

    def _user_rows(self) -> list[tuple[str, ...]]:
        """A header, then each user's subchannels, rate, minimum and power. Empty if unsolved."""
        if self.power is None or self.rates is None:
            return []
        counts = self.schedule.sum(axis=0)
        powers = self.power.sum(axis=0)
        rows: list[tuple[str, ...]] = [("user", "subchannels", "rate", "minimum", "power")]
        for k in range(self.problem.n_users):
            numbers = (self.rates[k], self.problem.min_rates[k], powers[k])
            rows.append((str(k), str(counts[k]), *(f"{number:.6g}" for number in numbers)))
        return rows

    def __repr__(self) -> str:
        return text_summary(self._headlines(), self._user_rows())

    def _repr_html_(self) -> str:
        return html_summary(self._headlines(), self._user_rows())


def checked_target_gap(target_gap: float | str | None) -> float | None:
    if target_gap is None:
        return None
    gap = checks.nonnegative_number("target_gap", units.share("target_gap", target_gap))
    if gap >= 1:
        raise InputError(f"target_gap is {gap:g}; it is a share of the bound. For 1 %, give 0.01.")
    return gap


def explain_joint(best: JointSolution, labels: Sequence[str] | None = None) -> str:
    """The verdict in words, with these labels for the users."""
    if best.status is JointStatus.INFEASIBLE:
        return f"Proved for every schedule: {_obstacle(best, labels)}"
    rule = best.problem.rule
    if best.status is JointStatus.OPTIMAL:
        scope = f"over all schedules{rule.qualifier}"
        return f"Certified optimal {scope}, at a tolerance of {TOLERANCE:g}."
    if best.gap is None:
        if shortage := shortage_of_places(best.problem):
            return (
                f"No schedule can meet the minimum rates at any power: {shortage}. The status is "
                f"unknown because these prices give no proof of that; {_SOLVE} does."
            )
        verdict = "No schedule was found that meets the minimum rates, and no proof that none does."
        return verdict + _advice(best, "may settle it")
    if best.gap < 0 or not best.has_best_powers:
        return f"For this schedule: {best.solution.message} The gap is {best.gap:.3g}."
    if must_starve_someone(best.problem):
        places = best.problem.n_subchannels * best.problem.places
        return (
            f"The cell has places for only {places} of its users, so every schedule starves one "
            f"and scores 0. These prices give no proof of that; {_SOLVE} does."
        )
    if best.objective == 0:  # the gap is then 100 %, however low the bound
        verdict = f"This schedule scores 0, and no other scores more than {best.upper_bound:.3g}."
    else:
        gap = percent(best.gap, proven=True)
        verdict = f"{rule.gap_opening} no schedule is better by more than {gap} of the bound."
    if best.target_gap is not None and best.gap <= best.target_gap:
        return verdict
    return verdict + _advice(best, "may tighten the bound")


def _advice(best: JointSolution, hope: str) -> str:
    """What can help where the answer falls short. It starts with a space, unless it is empty."""
    out_of_work = f" The search ran out of work; more effort {hope}."
    if not best.is_exhaustive:
        return out_of_work
    if best.target_gap is None:
        return f" Branching {hope}: use {_SOLVE}, or {_WITHOUT_FEES} for a proof without fees."
    advice = out_of_work if best.is_out_of_work else ""
    if best.prices_counts:
        return advice
    return f"{advice} Pricing the users' counts often closes such a gap: use {_SOLVE}."


def shortage_of_places(joint: JointProblem) -> str | None:
    """In words, if the real-time users need more places in groups than the cell has."""
    needed = places_needed(joint).sum()
    available = joint.n_subchannels * min(joint.n_antennas, joint.max_streams or joint.n_antennas)
    if needed <= available:
        return None
    return (
        f"the real-time users need {needed:.0f} places in groups, and the cell has {available} "
        f"(subchannels times {'antennas' if joint.max_streams is None else 'streams'})"
    )


def _obstacle(best: JointSolution, labels: Sequence[str] | None) -> str:
    if shortage := shortage_of_places(best.problem):
        return f"{shortage}."
    prices = sum(part.delta / (part.delta.max() or 1.0) for part in best.parts or [best])
    demand = prices * best.problem.min_rates
    neediest = demand >= 0.5 * demand.max()
    who = name_users(neediest, labels)
    blame = f"rate of {who} weighs" if neediest.sum() == 1 else f"rates of {who} weigh"
    joint = best.problem
    scope = joint.rule.qualifier or f" within the budget{' and the limits' if joint.limits else ''}"
    reason = f"the minimum rates cannot be met{scope}. The {blame} most."
    needed = best.solution.problem.min_power
    if best.solution.has_allocation or not joint.budget < needed < math.inf:
        return reason
    return (
        f"{reason} The nearest schedule found needs a power of {needed:.6g}, and the budget is "
        f"{best.problem.budget:.6g}."
    )
