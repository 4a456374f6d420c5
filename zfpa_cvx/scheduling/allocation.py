"""The powers that a joint problem's `power_rule` gives a schedule."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.forms import TOLERANCE, VIOLATED
from ..methods.registry import optimum
from ..problems.joint import JointProblem
from ..problems.power_rules import EqualPower
from ..problems.problem import Problem
from ..proofs.prices import usable
from ..proofs.residuals import judge
from ..solutions.certified import certified
from ..solutions.record import Record
from ..solutions.solution import Solution, Status
from ..support.checks import Bools, Floats


def allocate(joint: JointProblem, schedule: ArrayLike, scheduled_by: str = "best") -> Solution:
    """The rule's powers, certified. Raises InputError if `with_schedule` refuses the schedule."""
    problem = replace(joint.with_schedule(schedule), scheduled_by=scheduled_by)
    return solve_at_equal_power(joint, problem) if joint.rule.fixes_powers else optimum(problem)


def solve_at_equal_power(joint: JointProblem, problem: Problem) -> Solution:
    """The powers of the rule "equal", for a problem that is on some schedule of `joint`."""
    power = equal_powers(joint, problem.beta > 0)
    return judged_without_duals(joint, problem, power[problem.pairs])


def judged_without_duals(
    joint: JointProblem, problem: Problem, pair_power: Floats, tol: float = TOLERANCE
) -> Solution:
    """These powers at the rates that the joint problem's rule gives them: `feasible` or `violated`.

    Power that would carry more than `max_rate` breaks nothing here. It is only wasted.
    """
    if joint.rate_table is None and joint.max_rate is None:
        return certified(problem, EqualPower.method, pair_power, None, iterations=0, tol=tol)
    powers_only = replace(problem, min_rates=np.zeros(problem.n_users), max_rate=None)
    outcome, _ = judge(powers_only, pair_power, None, tol=tol)
    bits = joint.rule.bits(usable(pair_power) / problem.pair_form.beta)
    rates = np.bincount(problem.pair_user, bits, problem.n_users).astype(float)
    is_realtime = joint.min_rates > 0
    shortfall = (1 - rates[is_realtime] / joint.min_rates[is_realtime]).max(initial=0.0)
    outcome["objective"] = joint.weights @ rates
    outcome["rate_shortfall"] = shortfall
    outcome["status"] = VIOLATED if shortfall > tol else outcome["status"]
    outcome["iterations"] = 0
    outcome["min_power"] = problem.min_power
    outcome["theta"] = math.nan
    record = Record.of(outcome, np.full(problem.n_users, math.nan), rates, pair_power)
    return Solution(problem, EqualPower.method, record, tol=tol)


def joint_value(joint: JointProblem, solution: Solution) -> float | None:
    """The objective of a schedule's solution, where users that it leaves out count too."""
    criterion = joint.criterion
    if solution.rates is None or not criterion.fairness:
        return solution.objective
    return criterion.value(solution.rates, float(solution.record.pair_power.sum()), joint.weights)


def signed_value(joint: JointProblem, solution: Solution) -> float:
    """For comparing schedules: `joint_value`, negated if less is better; -inf if infeasible."""
    value = joint_value(joint, solution)
    if value is None or solution.status is Status.VIOLATED:
        return -math.inf
    return joint.criterion.sign * value


def equal_powers(joint: JointProblem, schedule: Bools) -> Floats:
    """(N, K) Each subchannel gets an even share of the budget, and splits it evenly."""
    return EqualPower(subchannel_power=joint.rule.subchannel_power).fixed_powers(schedule)
