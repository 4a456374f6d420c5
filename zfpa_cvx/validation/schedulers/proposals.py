"""Read what a scheduler returned, and work out what it achieves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...calls.caller import Reply, timed
from ...errors import InputError
from ...methods.registry import optimum
from ...methods.user_functions import as_array, is_single_precision
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...proofs.residuals import judge
from ...scheduling.joint_solution import JointSolution
from ...solutions.solution import Solution
from ...support import checks
from ...support.checks import Bools, Floats

OVERSIZED = "It serves more users on a subchannel than there are antennas."
DEPENDENT = "It groups users whose channels are zero or dependent, so zero forcing fails."
NEGATIVE = "It gives a pair negative power."
READ_AS_POWER = "Its zeros and ones were read as powers. For a schedule, return booleans."


@dataclass(frozen=True, eq=False)
class Proposal:
    """A scheduler's answer."""

    schedule: Bools  # (N, K)
    power: Floats | None = None  # (N, K), unless it leaves the powers to us
    is_single: bool = False  # whether they came in single precision


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a proposal achieves."""

    proposal: Proposal
    optimal_powers: Solution | None = None  # for its schedule, if zero forcing can serve that
    outcome: Any = None  # the certificate's measures, if there are powers to measure
    message: str | None = None

    @property
    def ceiling(self) -> float:
        """The most that any powers reach on its schedule; NaN if none are feasible."""
        if self.optimal_powers is None or self.optimal_powers.objective is None:
            return math.nan
        return self.optimal_powers.objective

    @property
    def power(self) -> Floats | None:
        """Its own, or else the optimal ones."""
        if self.proposal.power is None and self.optimal_powers is not None:
            return self.optimal_powers.power
        return self.proposal.power


def call_on_joint(function: Callable[[JointProblem], Any], joint: JointProblem) -> Reply:
    # Its own copy: whatever it does to that, it is judged on the original.
    returned, seconds = timed(function, replace(joint))
    return Reply(read_proposal(joint, returned), seconds)


def read_proposal(joint: JointProblem, returned: Any) -> Proposal:
    """Booleans, or the integers 0 and 1, are a schedule. Other numbers are powers.

    A `Problem`, `Solution` or `JointSolution` gives what it holds.
    Raises InputError for a wrong shape, or a number that is not finite.
    """
    if isinstance(returned, JointSolution):
        returned = returned.schedule
    if isinstance(returned, Solution):
        returned = returned.problem if returned.power is None else returned.power
    if isinstance(returned, Problem):
        returned = returned.beta > 0
    if returned is None:
        raise InputError("It returned None; return a boolean schedule or powers, shape (N, K).")
    array = as_array("schedule", returned)
    shape = joint.H.shape[:2]
    if array.shape != shape:
        hint = " It looks transposed." if array.shape == shape[::-1] else ""
        raise InputError(
            f"The answer must have shape (subchannels, users) = {shape}, not {array.shape}.{hint}"
        )
    if array.dtype.kind in "biu" and _is_binary(array):
        return Proposal(array != 0)
    power = checks.finite("power", checks.real_array("power", array)).copy()
    return Proposal(power != 0, power, is_single_precision(array))


def assess(joint: JointProblem, proposal: Proposal) -> Assessment:
    power = proposal.power
    if proposal.schedule.sum(axis=1).max() > joint.n_antennas:
        return Assessment(proposal, message=OVERSIZED)
    try:
        problem = joint.with_schedule(proposal.schedule)
    except InputError:
        return Assessment(proposal, message=DEPENDENT)
    best = optimum(problem)
    if power is None:
        return Assessment(proposal, best, best.record.outcome if best.has_allocation else None)
    message = None
    if (power < 0).any():
        message = NEGATIVE
    elif power.any() and _is_binary(power) and power.sum() != joint.budget:
        message = READ_AS_POWER
    return Assessment(proposal, best, judge(problem, power[problem.pairs], None).outcome, message)


def _is_binary(array: np.ndarray) -> bool:
    return bool(((array == 0) | (array == 1)).all())
