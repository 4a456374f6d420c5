"""The incumbent: the best schedule that a search has met so far."""

import math

from ..errors import InputError
from ..kernels.forms import TOLERANCE
from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, is_clearly_negative
from ..proofs.joint.groups import Prices
from ..solutions.solution import Solution
from ..support.checks import Bools
from .power_rules import allocate

_LEAST_GAP = 0.5 * TOLERANCE  # what a target of 0 stands for
_MARGIN = 1e-9  # of a target, so that the gap meets it after rounding too


class Incumbent:
    """While none is feasible, it is the schedule that needs the least power."""

    def __init__(self, joint: JointProblem, first: Bools) -> None:
        self._joint = joint
        self.solution = allocate(joint, first)
        self._prices = {first.tobytes(): self._prices_of(self.solution)}

    @property
    def value(self) -> float:
        objective = self.solution.objective
        return -math.inf if objective is None else objective

    @property
    def schedule(self) -> Bools:
        return self.solution.problem.beta > 0

    @property
    def prices(self) -> Prices | None:
        """Its own duals, if it is feasible."""
        return self._prices_of(self.solution)

    def offer(self, schedule: Bools) -> Prices | None:
        """Keep the schedule if it is better. Returns its own duals, if it is feasible."""
        key = schedule.tobytes()
        if key not in self._prices:
            try:
                solution = allocate(self._joint, schedule)
            except InputError:  # the bound also covers groups of dependent users
                return None
            self._prices[key] = self._prices_of(solution)
            if _rank(solution) > _rank(self.solution):
                self.solution = solution
        return self._prices[key]

    def cutoff(self, target_gap: float) -> float:
        """The highest bound that proves this gap."""
        gap = max(target_gap * (1 - _MARGIN), _LEAST_GAP)
        return self.value / (1 - gap)

    def closes(self, bound: Bound, target_gap: float) -> bool:
        """Whether the schedules under this bound need no more search."""
        is_empty = is_clearly_negative(self._joint, bound.value, bound.prices)
        return is_empty or bound.value <= self.cutoff(target_gap)

    def _prices_of(self, solution: Solution) -> Prices | None:
        if solution.theta is None or solution.delta is None:
            return None
        return Prices(solution.theta, solution.delta, self._joint.weights)


def _rank(solution: Solution) -> float:
    objective = solution.objective
    return -float(solution.record.outcome["min_power"]) if objective is None else objective
