"""The best schedule that can be found, and a bound on all the others.

1. A local search gives a first schedule. If its own duals close the gap, that is all.
2. If it misses the minimum rates, cutting planes look for a proof that every schedule does.
3. Cutting planes find the prices of the least bound.
4. Annealing at those prices competes with the selection "rate-aware" for the schedule. So do
   assignments and trades of places in a crowded cell, and all other schedules in a tiny one.
5. The bound is worked out afresh, exactly as anyone who rechecks it would.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.forms import LN2
from ..kernels.schedules.moves import UserMultipliers
from ..methods.registry import optimum
from ..problems.joint import JointProblem, require_joint
from ..proofs.joint.bound import PROOF_WORK, dual_bound, proves_joint_infeasible
from ..proofs.joint.groups import geometry_of
from ..solutions.solution import Solution
from ..support import checks
from ..support.checks import Floats
from ..support.threads import map_on_threads
from .annealing import Annealer
from .assignment import is_crowded, matched_schedules
from .cutting_planes import ROUND_WORK, CuttingPlanes, lone_levels, typical_theta
from .exhaustive import best_of_all, is_listable
from .joint_solution import JointSolution
from .responses import Groups, Prices, groups_scheduled
from .selections import KICK_WORK, ScoredSchedule, best_of, downlink_of, improved, roamed, sus
from .swaps import traded

_CLOSED = 1e-11  # a gap so small that no search could find anything better
_GUESSED_GAP = 0.02  # of the bound, while no feasible schedule is known
_WAVES = 2  # of annealing
_WALKS = 2  # in each wave, at an effort of 1
_ROAMINGS = 3
_ROAMING_STEPS = 60  # at an effort of 1
_MOST_EFFORT_ON_SCHEDULE = 100  # beyond it, only the search over groups gets more


def solve_joint(joint: JointProblem, effort: float = 1.0) -> JointSolution:
    """Find a schedule with certified powers, and prove how much better any other could be.

    The schedule is never worse than that of the selection "rate-aware". The same arguments give
    the same answer, on any number of cores.

    Parameters
    ----------
    effort : float
        Scales the work spent on the bound and on the schedule. It is a count, never a time.

    Returns
    -------
    JointSolution
        Its status is `optimal`, `feasible` (with a proven `gap`), `infeasible` (proved for every
        schedule) or `unknown`.

    Raises
    ------
    InputError
        If `joint` is not a `JointProblem`, or `effort` is not a positive number.
    """
    require_joint(joint)
    return _Search(joint, checks.positive_number("effort", effort)).run()


def joint_solution(
    joint: JointProblem,
    schedule: ArrayLike,
    upper_bound: float | None,
    theta: float,
    delta: ArrayLike,
    effort: float = 1.0,
    is_exhaustive: bool = True,
) -> JointSolution:
    """A `JointSolution` from its stored fields. The powers are solved again; the bound is trusted.

    Raises InputError if `joint.with_schedule` refuses the schedule.
    """
    solution = _allocate(joint, schedule)
    prices = np.asarray(delta, float)
    return JointSolution(joint, solution, upper_bound, theta, prices, effort, is_exhaustive)


def _allocate(joint: JointProblem, schedule: ArrayLike) -> Solution:
    return optimum(replace(joint.with_schedule(schedule), scheduled_by="best"))


def _duals_of(solution: Solution) -> Prices | None:
    if solution.theta is None or solution.delta is None:
        return None
    return Prices(solution.theta, solution.delta)


def _gap(planes: CuttingPlanes, found: ScoredSchedule) -> float:
    """In bits, and never negative. It sets the scale of the annealing."""
    if found.score < 0:
        return _GUESSED_GAP * abs(planes.value)
    return max(planes.value - found.score, 0.0)


class _Search:
    """The steps of `solve_joint`, for one problem."""

    def __init__(self, joint: JointProblem, effort: float) -> None:
        self.joint = joint
        self.effort = effort
        self.schedule_effort = min(effort, _MOST_EFFORT_ON_SCHEDULE)
        self.geometry = geometry_of(joint)
        self.cell = downlink_of(joint)

    def run(self) -> JointSolution:
        joint = self.joint
        first = improved(self.cell, sus(joint))
        solution = _allocate(joint, first.schedule)
        groups = groups_scheduled(self.geometry, solution.problem.beta)
        duals = _duals_of(solution)
        if duals is None:
            floors = Prices(1.0, lone_levels(joint, self.geometry) * LN2)
            needs = self._cutting_planes(np.zeros(joint.n_users), groups, floors)
            if needs.seek_negative() and self._proves_infeasible(needs.prices):
                return self._infeasible(needs.prices)
            groups = needs.groups
            theta = typical_theta(joint, self.geometry)
            start = Prices(theta, np.maximum(theta * needs.prices.delta - joint.weights, 0.0))
        elif self._quick_bound(duals) <= first.score * (1 + _CLOSED):
            return self._bounded(solution, duals)
        else:
            start = Prices(duals.theta or typical_theta(joint, self.geometry), duals.delta)

        planes = self._cutting_planes(joint.weights, groups, start)
        planes.minimise()
        if planes.is_hard.any():
            self._widen(planes)
        if planes.value < 0 and self._proves_infeasible(planes.prices):
            return self._infeasible(planes.prices)

        searches: list[Callable[[], ScoredSchedule]] = [
            self._rate_aware,
            partial(self._rounded, planes, first),
        ]
        found = best_of(map_on_threads(lambda search: search(), searches))
        if is_crowded(joint):
            found = self._reseated(found)
        if is_listable(joint, self.schedule_effort):
            found = best_of_all(joint, self.geometry, planes.prices, found)
        solution = _allocate(joint, found.schedule)
        duals = _duals_of(solution)
        if duals is None or planes.is_hard.any():
            return self._bounded(solution, planes.prices)
        # Where no gap is left, the schedule's own duals show that to many more digits.
        return self._bounded(solution, min(planes.prices, duals, key=self._quick_bound))

    def _cutting_planes(self, weights: Floats, groups: Groups, start: Prices) -> CuttingPlanes:
        return CuttingPlanes(self.joint, self.geometry, weights, groups, start, self.effort)

    def _widen(self, planes: CuttingPlanes) -> None:
        """A search that is cut off sees few groups. Let a tabu search bring in better ones."""
        steps = math.ceil(_ROAMING_STEPS * self.schedule_effort)
        for _ in range(_ROAMINGS):
            rate_multiplier = (self.joint.weights + planes.prices.delta) / LN2
            multipliers = UserMultipliers(
                rate_multiplier, rate_multiplier / planes.prices.theta, self.geometry.top_snr
            )
            beta = roamed(self.cell, planes.favourite(), planes.is_hard, multipliers, steps)
            planes.learn(groups_scheduled(self.geometry, beta))
            planes.minimise()

    def _rate_aware(self) -> ScoredSchedule:
        return improved(self.cell, sus(self.joint), KICK_WORK)

    def _rounded(self, planes: CuttingPlanes, first: ScoredSchedule) -> ScoredSchedule:
        """Each wave of annealing is tuned to the gap that is left."""
        best = best_of([first, improved(self.cell, planes.favourite())])
        annealer = Annealer(
            self.joint, self.geometry, planes.prices, planes.groups, _gap(planes, best), self.effort
        )

        def walk(gap: float, seed: int) -> ScoredSchedule:
            return improved(self.cell, annealer.run(gap, seed))

        walks = math.ceil(_WALKS * self.schedule_effort)
        for wave in range(_WAVES):
            gap = _gap(planes, best)
            if gap <= _CLOSED * best.score:
                break
            seeds = range(wave * walks, (wave + 1) * walks)
            best = best_of([best, *map_on_threads(partial(walk, gap), seeds)])
        return best

    def _reseated(self, found: ScoredSchedule) -> ScoredSchedule:
        """For a crowded cell: trade places, from this schedule and from the best assignment."""
        starts = [found]
        if matched := matched_schedules(self.joint, self.geometry):
            starts.append(best_of(improved(self.cell, schedule) for schedule in matched))
        return best_of(traded(self.cell, start, self.schedule_effort) for start in starts)

    def _quick_bound(self, prices: Prices) -> float:
        effort = self.effort * ROUND_WORK / PROOF_WORK
        return dual_bound(self.joint, self.geometry, self.joint.weights, *prices, effort).value

    def _proves_infeasible(self, prices: Prices) -> bool:
        return proves_joint_infeasible(self.joint, *prices, effort=self.effort)

    def _infeasible(self, prices: Prices) -> JointSolution:
        return joint_solution(self.joint, self._rate_aware().schedule, None, *prices, self.effort)

    def _bounded(self, solution: Solution, prices: Prices) -> JointSolution:
        joint = self.joint
        bound = dual_bound(joint, self.geometry, joint.weights, *prices, self.effort)
        return JointSolution(
            joint, solution, bound.value, *prices, self.effort, bound.is_exhaustive
        )
