"""Make any allocation feasible with a small change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.compiling import entry_point, is_on_disk
from ..kernels.forms import EXAMPLE_PROBLEM, VIOLATED, PairForm
from ..kernels.jit_policy import for_job, interpreted_at_first
from ..kernels.packing import pack_problem
from ..kernels.repair import clean, meet_rates, repair_pairs, repair_rows
from ..problems.batch import batch_of_arrays, per_instance
from ..problems.packing import pack_with_kernel_from_now_on
from ..problems.problem import Problem, checked_power, require_problem
from ..proofs.messages import explain_infeasibility
from ..proofs.residuals import judge
from ..reference.method import ReferenceOptions, solve_by_reference
from ..solutions.solution import Solution
from ..support import checks
from ..support.checks import Floats

_Instance = Problem | tuple[Problem, Solution]  # the second, as a data set gives it


def repair(problem: Problem | Sequence[_Instance] | Mapping[str, Any], power: ArrayLike) -> Floats:
    """A feasible allocation near `power`; an equal copy if `power` is feasible already.

    Invalid entries become zero, and powers are cut to `max_rate`. Each user short of its rate is
    raised towards the minimum-power allocation. Then, if the budget or a limit is exceeded, all
    powers move towards that allocation just far enough; rates are concave, so they stay met.
    Unspent power stays unspent.

    Parameters
    ----------
    problem : Problem, or a batch of B
        A batch is a list of problems, a data set or a slice of one, or a dictionary with `beta`
        (B, N, K), `budget`, `min_rates` and perhaps `max_rate`, such as `Dataset.arrays` gives and
        `batched` passes on.
    power : (N, K) array, or (B, N, K) for a batch
        Transmit power, in the budget's unit.

    Raises
    ------
    InputError
        For a wrong shape, or a single problem that is infeasible. In a batch, that gives NaN.
    """
    if not isinstance(problem, Problem):
        if isinstance(problem, Mapping):
            return _repair_arrays(problem, checks.real_array("power", power))
        if isinstance(problem, Sequence) and not isinstance(problem, str):
            return _repair_each(problem, checks.real_array("power", power))
        require_problem(problem)
    pair_power = problem.to_pairs(checked_power(problem, power))
    if problem.limits and not problem.floors.exceed_budget:
        return problem.to_dense(_repair_under_limits(problem, pair_power))
    if not _repair_pairs()(problem.pair_form, pair_power):
        raise InputError(f"No allocation is feasible. {explain_infeasibility(problem)}")
    return problem.to_dense(pair_power)


@cache
def _repair_pairs() -> Callable[[PairForm, Floats], bool]:
    return interpreted_at_first(repair_pairs, _compiled_repair)


def _compiled_repair() -> Callable[[PairForm, Floats], bool]:
    if is_on_disk(pack_problem):  # worth loading, but it saves a repair too little to compile
        pack_with_kernel_from_now_on()
    return entry_point(repair_pairs, EXAMPLE_PROBLEM, np.zeros(0))


def _repair_each(problems: Sequence[_Instance], power: Floats) -> Floats:
    checks.with_axes("power", power, "instances", "subchannels", "users")
    if len(power) != len(problems):
        raise InputError(f"There are {len(problems):,} problems, but {len(power):,} allocations.")
    repaired = np.empty(power.shape)
    for index, item in enumerate(problems):
        problem = item[0] if isinstance(item, tuple) and len(item) == 2 else item
        require_problem(problem)
        checked_power(problem, power[index])
        try:
            repaired[index] = repair(problem, power[index])
        except InputError:  # with all else checked, it is infeasible
            repaired[index] = np.nan
    return repaired


def _repair_arrays(arrays: Mapping[str, Any], power: Floats) -> Floats:
    if missing := [name for name in ("beta", "budget", "min_rates") if name not in arrays]:
        raise InputError(f"The batch lacks the array {missing[0]!r}.")
    if any(name.startswith("limit_") for name in arrays):
        raise InputError("Under linear limits, give repair a list of problems and not arrays.")
    beta = checks.real_array("beta", arrays["beta"])
    checks.with_axes("beta", beta, "instances", "subchannels", "users")
    if power.shape != beta.shape:
        raise InputError(f"power must have the shape of beta, {beta.shape}, not {power.shape}.")
    count, _, n_users = beta.shape
    batch = batch_of_arrays(
        beta,
        budget=per_instance("budget", arrays["budget"], (count,), checks.positive),
        weights=np.zeros((count, n_users)),  # feasibility does not depend on them
        min_rates=per_instance("min_rates", arrays["min_rates"], (count, n_users)),
        max_rate=per_instance(
            "max_rate", arrays.get("max_rate", np.inf), (count,), checks.real_array
        ),
    )
    pairs = (batch.pair_rows(), batch.subchannel, batch.user)
    pair_power = power[pairs]
    is_repaired = np.empty(count, bool)
    for_job(repair_rows, batch.steps(50))(batch.form, pair_power, is_repaired)
    repaired = np.zeros(beta.shape)
    repaired[pairs] = pair_power
    repaired[~is_repaired] = np.nan
    return repaired


def _repair_under_limits(problem: Problem, power: Floats) -> Floats:
    """The steps of `repair_pairs`, with every row of the limits in the place of the budget."""
    if judge(problem, power, None).outcome["status"] != VIOLATED:
        return power
    matrix, bounds = problem.power_rows
    anchor = _feasible_allocation(problem)
    clean(problem.pair_form, power)
    power[matrix.T @ (bounds == 0) > 0] = 0.0  # a bound of zero closes its pairs
    meet_rates(problem.pair_form, power, anchor)
    above = matrix @ power - matrix @ anchor
    room = np.maximum(bounds - matrix @ anchor, 0.0)
    is_over = above > room
    kept = np.min(room[is_over] / above[is_over], initial=1.0)
    return kept * power + (1 - kept) * anchor


def _feasible_allocation(problem: Problem) -> Floats:
    """The minimum-power allocation; or, if that breaks a limit, some feasible one."""
    least = problem.floors.pair_power.copy()
    matrix, bounds = problem.power_rows
    if (matrix @ least <= bounds)[1:].all():
        return least
    nothing_to_gain = replace(problem, weights=np.zeros(problem.n_users), objective="sum-rate")
    found = solve_by_reference(nothing_to_gain, "cvxpy", ReferenceOptions())
    if not found.has_allocation:
        raise InputError(f"No allocation is feasible. {found.message}")
    return found.record.pair_power
