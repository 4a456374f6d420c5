"""The incumbent: the best schedule that a search has met so far. And when a search may stop."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SolverError
from ..kernels.forms import TOLERANCE
from ..problems.joint import JointProblem
from ..proofs.infeasibility import ray_of_floors
from ..proofs.joint.bound import Bound, proves_empty
from ..proofs.joint.prices import Prices, Ray
from ..solutions.solution import Solution
from ..support.checks import Bools
from ..support.display import percent
from .allocation import allocate, signed_value
from .demand import demand_of
from .selections import without_dependent_users

_LEAST_GAP = 0.5 * TOLERANCE  # what a target of 0 stands for
_MARGIN = 1e-9  # of a target, so that the gap meets it after rounding too
_CLEARLY_OVER = 1e-6  # of the budget: more than the certificate's tolerance explains


class Incumbent:
    """While none is feasible, it is the schedule that comes nearest to that."""

    def __init__(self, joint: JointProblem, first: Bools) -> None:
        self.joint = joint
        self.solution = allocate(joint, first)
        self.value = signed_value(joint, self.solution)
        self._demand = demand_of(joint)
        self.prices = self._prices_of(self.solution)  # its own duals
        self._prices_by_schedule = {first.tobytes(): self.prices}

    @property
    def schedule(self) -> Bools:
        return self.solution.problem.beta > 0

    @property
    def is_feasible(self) -> bool:
        return self.value > -math.inf

    def offer(self, schedule: Bools) -> Prices:
        """Keep the schedule if it is better, and return its own duals.

        These give that one schedule's value as its bound. If it is infeasible, they are a `Ray`.
        """
        key = schedule.tobytes()
        if key not in self._prices_by_schedule:
            try:
                solution = self._allocated(schedule)
            except SolverError:  # under limits. The schedule's part then stays open.
                return Ray.of_power(0.0, np.zeros(self.joint.n_users))
            self._prices_by_schedule[key] = self._prices_of(solution)
            value = signed_value(self.joint, solution)
            is_nearer = _distance(solution) < _distance(self.solution)
            if value > self.value or (not self.is_feasible and is_nearer):
                self.solution = solution
                self.value = value
                self.prices = self._prices_by_schedule[key]
        return self._prices_by_schedule[key]

    def _allocated(self, schedule: Bools) -> Solution:
        try:
            return allocate(self.joint, schedule)
        except InputError:  # the bound also covers groups of dependent users
            return allocate(self.joint, without_dependent_users(self.joint, schedule))

    def _prices_of(self, solution: Solution) -> Prices:
        if signed_value(self.joint, solution) > -math.inf:
            return self._demand.own_prices(solution)
        nothing = np.zeros(self.joint.n_users)
        if solution.rates is not None:  # its powers are fixed, and some user's rate is too low
            is_short = solution.rates < self.joint.min_rates
            return Ray(0.0, is_short.astype(float), nothing, nothing)
        ray = solution.ray or ray_of_floors(solution.problem)
        return Ray(ray.theta, ray.delta, nothing, nothing, ray.limit_prices)


def _distance(solution: Solution) -> float:
    """From feasibility: the power that it needs, or at fixed powers how short its rates fall."""
    return float(
        solution.record.outcome["rate_shortfall" if solution.has_allocation else "min_power"]
    )


@dataclass(frozen=True)
class Goal:
    """To prove that no schedule beats the incumbent by more than the `gap`."""

    incumbent: Incumbent
    gap: float

    @property
    def cutoff(self) -> float:
        """A part whose bound is at most this needs no more search."""
        gap = max(self.gap * (1 - _MARGIN), _LEAST_GAP)
        return self.incumbent.value / (1 - self.incumbent.joint.criterion.sign * gap)

    def closes(self, bound: Bound) -> bool:
        return bound.value <= self.cutoff or proves_empty(self.incumbent.joint, bound)

    def needs_proof_of(self, estimate: Bound) -> bool:
        """Whether an estimated bound is worth the long search that makes it a proven one."""
        return True

    def state(self, highest_bound: float) -> str:
        """In words, how far the search has come."""
        value = self.incumbent.value
        if not self.incumbent.is_feasible:
            return "no feasible schedule yet"
        gap = self.incumbent.joint.criterion.gap(abs(value), abs(max(value, highest_bound)))
        return f"proven gap {percent(gap, proven=True)}"


@dataclass(frozen=True)
class FeasibilityGoal(Goal):
    """To find any feasible schedule, or prove that there is none. Its bounds are on least power."""

    gap: float = 0.0

    @property
    def cutoff(self) -> float:
        if self.incumbent.is_feasible:
            return math.inf
        return -self.incumbent.joint.budget * (1 + _CLEARLY_OVER)

    def closes(self, bound: Bound) -> bool:
        return self.incumbent.is_feasible or proves_empty(self.incumbent.joint, bound)

    def needs_proof_of(self, estimate: Bound) -> bool:
        return self.closes(estimate) and not self.incumbent.is_feasible
