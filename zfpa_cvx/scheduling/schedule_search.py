"""Searches for a good schedule that start from good prices. They prove nothing."""

import math
from collections.abc import Callable
from functools import partial

from ..kernels.forms import LN2
from ..kernels.schedules.moves import UserMultipliers
from ..problems.joint import JointProblem
from ..proofs.joint.groups import Geometry
from ..support.checks import Bools
from ..support.threads import map_on_threads
from .annealing import Annealer
from .assignment import is_crowded, matched_schedules
from .cutting_planes import CuttingPlanes
from .responses import groups_scheduled
from .selections import KICK_WORK, ScoredSchedule, best_of, downlink_of, improved, roamed, sus
from .swaps import traded

_CLOSED = 1e-11  # a gap so small that no search could find anything better
_GUESSED_GAP = 0.02  # of the bound, while no feasible schedule is known
_WAVES = 2  # of annealing
_WALKS = 2  # in each wave, at an effort of 1
_ROAMINGS = 3
_ROAMING_STEPS = 60
_MOST_EFFORT = 100  # beyond it, only the bound gets more


def widen(joint: JointProblem, geometry: Geometry, planes: CuttingPlanes) -> None:
    """A search that is cut off sees few groups. Let a tabu search bring in better ones."""
    cell = downlink_of(joint)
    for _ in range(_ROAMINGS):
        prices = planes.lowest.prices
        rate_multiplier = prices.of_bits / LN2
        level = rate_multiplier / prices.theta
        multipliers = UserMultipliers(rate_multiplier, level, geometry.top_snr)
        beta = roamed(cell, planes.favourite, planes.is_hard, multipliers, _ROAMING_STEPS)
        planes.learn(groups_scheduled(geometry, beta))
        planes.minimise()


def searched_schedule(
    joint: JointProblem, geometry: Geometry, planes: CuttingPlanes, known: Bools, effort: float
) -> Bools:
    """The best of `rate-aware`, of annealing, and in a crowded cell of assignments and trades."""
    effort = min(effort, _MOST_EFFORT)
    cell = downlink_of(joint)
    searches: list[Callable[[], ScoredSchedule]] = [
        lambda: improved(cell, sus(joint), KICK_WORK),
        lambda: _annealed(joint, geometry, planes, known, effort),
    ]
    found = best_of(map_on_threads(lambda search: search(), searches))
    if not is_crowded(joint):
        return found.schedule
    starts = [found]
    if matched := matched_schedules(joint, geometry):
        starts.append(best_of(improved(cell, schedule) for schedule in matched))
    return best_of(traded(cell, start, effort) for start in starts).schedule


def _annealed(
    joint: JointProblem, geometry: Geometry, planes: CuttingPlanes, known: Bools, effort: float
) -> ScoredSchedule:
    """Each wave of annealing is tuned to the gap that is left."""
    cell = downlink_of(joint)
    prices, bound, _ = planes.lowest
    best = best_of(improved(cell, schedule) for schedule in (known, planes.favourite))
    annealer = Annealer(joint, geometry, prices, planes.groups, _gap(bound, best), effort)

    def walk(gap: float, seed: int) -> ScoredSchedule:
        return improved(cell, annealer.run(gap, seed))

    walks = math.ceil(_WALKS * effort)
    for wave in range(_WAVES):
        gap = _gap(bound, best)
        if gap <= _CLOSED * best.score:
            break
        seeds = range(wave * walks, (wave + 1) * walks)
        best = best_of([best, *map_on_threads(partial(walk, gap), seeds)])
    return best


def _gap(bound: float, found: ScoredSchedule) -> float:
    """In bits, and never negative. It sets the scale of the annealing."""
    return _GUESSED_GAP * abs(bound) if found.score < 0 else max(bound - found.score, 0.0)
