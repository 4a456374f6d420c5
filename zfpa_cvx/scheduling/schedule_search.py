"""Searches for a good schedule that start from good prices. They prove nothing."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import InputError
from ..kernels.forms import LN2
from ..kernels.schedules.moves import UserMultipliers
from ..objectives.sum_rate import SUM_RATE
from ..problems.joint import JointProblem, places_to_score
from ..proofs.joint.bound import criterion_of
from ..support import checks
from ..support.checks import Bools
from ..support.threads import map_on_threads
from .allocation import allocate, joint_value
from .annealing import Annealer
from .assignment import is_crowded, matched_schedules
from .column_choice import best_choice, exchanged
from .columns import stacked
from .cutting_planes import CuttingPlanes
from .equal_power_moves import locally_best
from .group_lists import groups_scheduled
from .incumbent import Goal, Incumbent
from .rounding import rounded, with_places_for_all
from .selections import best_of, downlink_of, improved, rate_aware, roamed
from .swaps import traded

_SHORT_BUDGET = 0.7  # of the power that a schedule needs
_GUESSED_GAP = 0.02  # of the bound, while no feasible schedule is known
_WAVES = 2  # of annealing
_WALKS = 2  # in each wave, at an effort of 1
_COLUMNS_TO_CHOOSE_FROM = 24  # for each subchannel, beside those that the root has met
_MILP_NODES = 200  # at an effort of 1
_ROAMINGS = 3
_ROAMING_STEPS = 60
_MOST_EFFORT = 100  # beyond it, only the bound gets more


def finder_for(planes: CuttingPlanes) -> "Finder":
    joint = planes.pricing.joint
    if joint.rule.fixes_powers:
        return FixedPowerFinder(planes)
    return LimitedFinder(planes) if joint.limits else Finder(planes)


@dataclass(frozen=True)
class Finder:
    """It turns the prices and columns of these `planes` into schedules, with water-filling."""

    planes: CuttingPlanes

    def mended(self, schedule: Bools) -> Bools:
        """A rounded schedule may miss a minimum rate in a way that no power can make up for."""
        pricing = self.planes.pricing
        return with_places_for_all(schedule, places_to_score(pricing.joint), pricing.geometry)

    def widen(self) -> None:
        """A search that is cut off sees few groups. Let a tabu search bring in better ones."""
        planes = self.planes
        geometry = planes.pricing.geometry
        cell = downlink_of(planes.pricing.joint)
        planes.minimise()
        for _ in range(_ROAMINGS):
            prices = planes.lowest.prices
            rate_multiplier = prices.of_bits / LN2
            power_prices = geometry.limits.power_prices(prices).mean(axis=0)
            level = rate_multiplier / np.maximum(power_prices, checks.SMALLEST)
            multipliers = UserMultipliers(rate_multiplier, level, geometry.top_snr)
            is_hard = planes.pricing.is_hard
            beta = roamed(cell, planes.favourite, is_hard, multipliers, _ROAMING_STEPS)
            planes.learn(groups_scheduled(geometry, beta))
            planes.minimise()

    def search(self, incumbent: Incumbent, effort: float) -> None:
        """Offer what annealing and `rate-aware` find, and in a crowded cell what trades do."""
        planes = self.planes
        effort = min(effort, _MOST_EFFORT)
        searches: list[Callable[[], Bools]] = [
            partial(rate_aware, incumbent.joint),
            partial(_annealed, planes, incumbent, effort),
        ]
        for schedule in map_on_threads(lambda search: search(), searches):
            incumbent.offer(schedule)

        stand_in = _as_sum_rate(planes, incumbent.schedule)
        if is_crowded(stand_in):
            cell = downlink_of(stand_in)
            starts = [improved(cell, incumbent.schedule)]
            if matched := matched_schedules(stand_in, planes.pricing.geometry):
                starts.append(best_of(improved(cell, schedule) for schedule in matched))
            for start in starts:
                incumbent.offer(traded(cell, start, effort).schedule)


class LimitedFinder(Finder):
    """Annealing and the trades know nothing of linear limits, so rounding does most of the work."""

    def search(self, incumbent: Incumbent, effort: float) -> None:
        incumbent.offer(rate_aware(incumbent.joint))


class FixedPowerFinder(Finder):
    """Where a column's rates are fixed, a schedule is just a choice of columns."""

    def mended(self, schedule: Bools) -> Bools:
        return exchanged(self.planes.pricing.joint, self.planes.columns, schedule)

    def widen(self) -> None:
        """The tabu search water-fills, so it is of no use here."""

    def search(self, incumbent: Incumbent, effort: float) -> None:
        """Offer `rate-aware`, and the best of the columns whose regret is less than the gap."""
        joint = incumbent.joint
        pricing = self.planes.pricing
        lowest = self.planes.lowest
        incumbent.offer(rate_aware(joint))
        best = pricing.best_columns(lowest.prices, _COLUMNS_TO_CHOOSE_FROM)
        columns = stacked([self.planes.columns, best])
        earnings = columns.earnings(lowest.prices, pricing.restriction, pricing.geometry.limits)
        regrets = lowest.groups.values[columns.subchannel, 0] - earnings
        near = columns.chosen(regrets <= max(lowest.value - incumbent.value, 0.0)).distinct()
        schedule = best_choice(joint, near, math.ceil(_MILP_NODES * min(effort, _MOST_EFFORT)))
        if schedule is not None:
            incumbent.offer(schedule)
        incumbent.offer(locally_best(joint, incumbent.schedule))


def _annealed(planes: CuttingPlanes, incumbent: Incumbent, effort: float) -> Bools:
    """Each wave of annealing is tuned to the gap that is left."""

    def polished(schedule: Bools) -> Bools:
        return improved(downlink_of(_as_sum_rate(planes, schedule)), schedule).schedule

    def gap() -> float:
        bound = planes.lowest.value
        is_known = incumbent.value not in (0, -math.inf)
        left = max(bound - incumbent.value, 0.0) if is_known else _GUESSED_GAP * abs(bound)
        return left * planes.demand.unit

    def walk(scale: float, seed: int) -> Bools:
        return polished(annealer.run(scale, seed))

    from_shares = rounded(planes.shares, planes.lowest.prices, planes.demand.users)
    for schedule in (incumbent.schedule, planes.favourite, from_shares):
        incumbent.offer(polished(schedule))
    annealer = Annealer(planes.demand, planes.pricing, planes.lowest.prices, gap(), effort)
    walks = math.ceil(_WALKS * effort)
    for wave in range(_WAVES):
        if Goal(incumbent, 0.0).closes(planes.lowest):
            break
        seeds = range(wave * walks, (wave + 1) * walks)
        for schedule in map_on_threads(partial(walk, gap()), seeds):
            incumbent.offer(schedule)
    return incumbent.schedule


def _as_sum_rate(planes: CuttingPlanes, schedule: Bools) -> JointProblem:
    """A problem for the local searches, in which improving on `schedule` improves the objective.

    Where bits have weights, that is more of them for the same power. Otherwise it is less power for
    the same rates, which the searches aim at as long as the budget is too small.
    """
    demand = planes.demand
    joint = demand.joint
    if criterion_of(joint) is SUM_RATE:
        return joint
    rates = planes.shares.rates
    power = planes.shares.power
    with suppress(InputError):
        solution = allocate(joint, schedule)
        if solution.rates is not None and joint_value(joint, solution):
            rates = solution.rates
            power = float(solution.record.pair_power.sum())
    budget = max(power, checks.SMALLEST / _SHORT_BUDGET)
    if demand.weights.any():
        return replace(joint, objective=SUM_RATE.name, budget=min(budget, joint.budget))
    rates = np.maximum(np.where(rates > checks.SMALLEST, rates, 0.0), joint.min_rates)
    return replace(
        joint,
        objective=SUM_RATE.name,
        budget=_SHORT_BUDGET * budget,
        weights=demand.weights,
        min_rates=rates,
    )
