"""Say in words what a proof shows."""

import math
from collections.abc import Sequence

import numpy as np

from ..problems.duals import Ray
from ..problems.floors import largest_feasible_scale
from ..problems.limits import ANTENNA_BUDGET
from ..problems.problem import Problem
from ..support.checks import Bools, Floats
from ..support.display import counted, percent, rounded_down
from .certificate import Certificate
from .infeasibility import proof_from, worth_of_power

_USERS_NAMED = 8


def explain_certificate(problem: Problem, proof: Certificate, power: Floats | None = None) -> str:
    """With the (N, K) `power`, it also says whether the schedule holds users to no purpose."""
    scope = " for the schedule chosen" if problem.scheduled_by else ""
    if proof.optimal and scope:
        verdict = f"Certified optimal{scope}, at a tolerance of {proof.tol:g}."
        advice = _advice(problem, "Another schedule may do better")
        return verdict + (_idle_users(problem, power) or advice)
    if proof.optimal:
        return f"Certified optimal at a tolerance of {proof.tol:g}."
    if proof.feasible and math.isnan(proof.gap):
        return "Feasible, not shown optimal."
    if proof.feasible:
        return f"Feasible, not shown optimal; the duality gap{scope} is {proof.gap:.3g}."
    faults = []
    if proof.power_excess > proof.tol:
        faults.append(f"overspends the budget by {percent(proof.power_excess)}")
    if proof.rate_shortfall > proof.tol:
        faults.append(f"misses a minimum rate by {percent(proof.rate_shortfall)}")
    if proof.limit_excess > proof.tol:
        faults.append(f"exceeds a limit by {percent(proof.limit_excess)}")
    if proof.invalid_pairs:
        faults.append(f"has {counted(proof.invalid_pairs, 'invalid power')}")
    return f"The allocation{scope} {' and '.join(faults)}."


def explain_left_out(problem: Problem, labels: Sequence[str] | None = None) -> str:
    """A sentence to add where a fair value ignores users that it could do nothing for."""
    left_out = problem.weights > problem.counted_weights
    if not (problem.criterion.fairness and left_out.any()):
        return ""
    who = name_users(left_out, labels)
    return f" The objective leaves out {who}, for whom no subchannel is scheduled."


def explain_infeasibility(
    problem: Problem, ray: Ray | None = None, labels: Sequence[str] | None = None
) -> str:
    """`ray` is given where the limits, and not the budget alone, are the cause."""
    names = labels or list(map(str, range(problem.n_users)))
    reason = _floors_reason(problem, names) if ray is None else _limits_reason(problem, ray, names)
    if not problem.scheduled_by:
        return reason
    reason += " This holds for the schedule chosen."
    if problem.scheduled_by == "sus":
        reason += " It ignores the minimum rates, which --selection rate-aware heeds."
    return reason + _advice(problem, "Another schedule may be feasible")


def _idle_users(problem: Problem, power: Floats | None) -> str:
    """`sus` fills every place, and each user in a group raises the costs of the others."""
    if power is None or problem.scheduled_by != "sus":
        return ""
    is_idle = (problem.beta > 0) & (power == 0) & power.any(axis=1, keepdims=True)
    if not is_idle.any():
        return ""
    users = counted(int(is_idle.any(axis=0).sum()), "user")
    better = "greedy" if ANTENNA_BUDGET in problem.limits else "greedy or --selection proven"
    return (
        f" But it nulls {users} in places that get no power ({is_idle.sum():,} of "
        f"{problem.n_pairs:,}), at the others' cost. Try --selection {better} "
        '(selection="greedy" in Python).'
    )


def _advice(problem: Problem, hope: str) -> str:
    """Point to the search over all schedules, unless it was used or cannot be."""
    if problem.scheduled_by in ("proven", "best") or ANTENNA_BUDGET in problem.limits:
        return ""
    return f' {hope}: try --selection proven (selection="proven" in Python).'


def _floors_reason(problem: Problem, labels: Sequence[str]) -> str:
    needed = problem.min_power
    digits = 6 if needed > 1.0001 * problem.budget else 12
    largest = rounded_down(largest_feasible_scale(problem.pair_form), digits)
    scale = f"The largest feasible scale of the rates is {largest}"
    scale += ", or less under the limits." if problem.limits else "."

    subchannels = np.bincount(problem.pair_user, minlength=problem.n_users)
    unserved = (problem.min_rates > 0) & (subchannels == 0)
    if unserved.any():
        who = name_users(unserved, labels)
        return f"No power is enough: no subchannel is scheduled for real-time {who}. {scale}"
    if problem.max_rate and needed == math.inf:
        beyond_cap = problem.min_rates > subchannels * problem.max_rate
        if beyond_cap.any():
            who = name_users(beyond_cap, labels)
            return f"No power is enough: at max_rate, too few subchannels serve {who}. {scale}"

    needs = np.bincount(problem.pair_user, problem.floors.pair_power, problem.n_users)
    neediest = [k for k in np.argsort(-needs, kind="stable")[:3].tolist() if needs[k] > 0]
    shares = ", ".join(f"user {labels[k]} ({needs[k]:.4g})" for k in neediest)
    return (
        f"The minimum rates need a power of {needed:.{digits}g}, but the budget is "
        f"{problem.budget:.{digits}g}. Most of it goes to {shares}. {scale}"
    )


def _limits_reason(problem: Problem, ray: Ray, labels: Sequence[str]) -> str:
    proof = proof_from(problem, ray)

    def blame(name: str) -> tuple[float, float]:
        prices = proof.limit_duals[name]
        return np.sum(prices * problem.limits[name].bound), np.sum(prices)

    growth = -proof.dual_bound / (worth_of_power(problem, ray) or math.nan)
    demand = proof.delta * problem.min_rates
    return (
        f"The minimum rates cannot be met within the limits, above all "
        f"{max(problem.limits, key=blame)!r}. The budget and "
        f"the limits would have to grow by at least {percent(growth)}. "
        f"The rates of {name_users(demand >= 0.5 * demand.max(), labels)} weigh most."
    )


def name_users(chosen: Bools, labels: Sequence[str] | None) -> str:
    names = [labels[k] if labels else str(k) for k in np.flatnonzero(chosen).tolist()]
    if len(names) == 1:
        return f"user {names[0]}"
    more = f" and {len(names) - _USERS_NAMED} more" if len(names) > _USERS_NAMED else ""
    return f"users {', '.join(names[:_USERS_NAMED])}{more}"
