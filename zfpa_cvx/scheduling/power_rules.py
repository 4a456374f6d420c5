"""The powers that a joint problem's `power_rule` gives a schedule."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..methods.registry import optimum
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..solutions.certified import certified
from ..solutions.solution import Solution
from ..support.checks import Bools, Floats

EQUAL_POWER_METHOD = "equal-power"


def allocate(joint: JointProblem, schedule: ArrayLike, scheduled_by: str = "best") -> Solution:
    """Optimal or equal powers, certified. Raises InputError if `with_schedule` refuses it."""
    problem = replace(joint.with_schedule(schedule), scheduled_by=scheduled_by)
    return solve_at_equal_power(joint, problem) if joint.is_equal_power else optimum(problem)


def solve_at_equal_power(joint: JointProblem, problem: Problem) -> Solution:
    """The powers of the rule "equal", for a problem that is on some schedule of `joint`."""
    power = equal_powers(joint, problem.beta > 0)
    return certified(problem, EQUAL_POWER_METHOD, power[problem.pairs], None, iterations=0)


def joint_value(joint: JointProblem, solution: Solution) -> float | None:
    """The objective of a schedule's solution, where users that it leaves out count too."""
    criterion = joint.criterion
    if solution.rates is None or not criterion.fairness:
        return solution.objective
    return criterion.value(solution.rates, float(solution.record.pair_power.sum()), joint.weights)


def signed_value(joint: JointProblem, solution: Solution) -> float:
    """For comparing schedules: `joint_value`, negated if less is better; -inf if infeasible."""
    value = joint_value(joint, solution)
    return -math.inf if value is None else joint.criterion.sign * value


def equal_powers(joint: JointProblem, schedule: Bools) -> Floats:
    """(N, K) Each subchannel gets an even share of the budget, and splits it evenly."""
    group_sizes = np.maximum(schedule.sum(axis=1, keepdims=True), 1)
    return schedule * (joint.budget / joint.n_subchannels / group_sizes)
