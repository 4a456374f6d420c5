"""A ceiling on what any group earns, also where the search for the best one is long.

A search that is simply cut off proves nothing, since its loosest branches come last. So a long one
goes in *passes*: each proves a lower *target* than the one before, and the last finds the maximum.
The targets do not depend on the work allowed, which only says when to stop. So more work never
gives a higher ceiling.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...kernels.schedules.group_forms import (
    BestGroups,
    GroupSubproblem,
    SearchPath,
    new_path,
    no_groups,
    split_off,
)
from ...kernels.schedules.group_search import search_groups
from ...support.threads import map_on_threads
from .groups import QUICK_WORK, best_groups, first_group_work

_QUICK_SHARE = 0.1  # of the work, at most, goes to a first attempt at every maximum
_FIRST_STEP = 0.02  # of the ceiling
_GROWTH = 2.5  # each pass aims at this many times the work of the one before,
_LAST_GROWTH = 12.0  # unless this many seem enough to find the maximum
_BRANCHES = 8  # of one long pass that are searched side by side, whatever the number of cores
_SLICE = 2.5e6  # of work on each, before they share their best group and heed Ctrl-C
_ONLY_SUBCHANNEL = np.zeros(1, np.int64)


def proven_groups(subproblems: Sequence[GroupSubproblem], work: float) -> BestGroups:
    """Each subchannel's best group, and a ceiling that holds even where `is_cut_off`.

    `work` is for the whole cell. The subchannels that a quick search leaves open share it.
    """
    found = best_groups(subproblems, quick_work(work, len(subproblems[0].served)))
    hard = np.flatnonzero(found.is_cut_off).tolist()

    def prove(n: int) -> None:
        search = _LongSearch(subproblems, n, (1 - _QUICK_SHARE) * work / len(hard))
        found.ceilings[n] = search.lowest_ceiling()
        found.is_cut_off[n] = found.ceilings[n] > search.best_value * (1 + 1e-12)
        found.work[n] += search.work
        if search.best_value > found.values[n, 0]:
            _copy_group(search.best, found, n)

    map_on_threads(prove, hard)
    return found


def quick_work(work: float, n_subchannels: int) -> float:
    return min(QUICK_WORK, _QUICK_SHARE * work / n_subchannels)


class _Branch(NamedTuple):
    subproblem: GroupSubproblem
    path: SearchPath


class _LongSearch:
    """The passes on one subchannel."""

    def __init__(self, subproblems: Sequence[GroupSubproblem], n: int, allowance: float) -> None:
        self.best = no_groups(1, 1, subproblems[0].places)
        self.work = 0.0
        self._allowance = allowance
        self._subproblems = [
            subproblem._replace(
                directions=subproblem.directions[n : n + 1],
                level_over_cost=subproblem.level_over_cost[n : n + 1],
                served=subproblem.served[n : n + 1],
                fees=subproblem.fees[n : n + 1],
                capped_snr=subproblem.capped_snr[n : n + 1],
            )
            for subproblem in subproblems
        ]

    @property
    def best_value(self) -> float:
        return float(self.best.values[0, 0])

    def lowest_ceiling(self) -> float:
        # No branch beats an infinite target, so this only adds up the best users served alone.
        ceiling = self._pass(target=math.inf, allowance=0.0)
        # A first full group, against which the later passes prune.
        self._pass(target=0.0, allowance=first_group_work(self._subproblems[0]))
        step = _FIRST_STEP * ceiling
        last_work = expected = 0.0
        while ceiling > self.best_value * (1 + 1e-12):
            work_left = self._allowance - self.work
            if expected > work_left:  # a pass that is cut off proves nothing
                break
            before = self.work
            proved = self._pass(ceiling - step, work_left)
            if proved == math.inf:
                break
            # Work grows about exponentially as the target falls.
            work = self.work - before
            slope = max(math.log((work + 1e3) / (last_work + 1e3)) / step, 1e-300)
            ceiling = proved
            last_work = work
            rest = ceiling - self.best_value
            if rest <= 4 * step and slope * rest <= math.log(_LAST_GROWTH):
                step = ceiling
            else:
                step = min(2 * step, math.log(_GROWTH) / slope)
            expected = _GROWTH * work
        return ceiling

    def _pass(self, target: float, allowance: float) -> float:
        """A ceiling of at most `target` or the maximum; infinite if the work runs out."""
        limit = self.work + allowance
        branches = [_Branch(subproblem, new_path(subproblem)) for subproblem in self._subproblems]
        advance = partial(self._advance, target, min(allowance, _BRANCHES * _SLICE), False)
        ceiling = 0.0
        while True:
            finds = map_on_threads(advance, branches)
            for found in finds:
                self.work += found.work[0]
                ceiling = max(ceiling, float(found.ceilings[0]))
                if found.values[0, 0] > self.best_value:
                    _copy_group(found, self.best, 0)
            branches = list(compress(branches, (found.is_cut_off[0] for found in finds)))
            if not branches:
                return ceiling
            if self.work >= limit:
                return math.inf
            _widen(branches)
            advance = partial(self._advance, target, _SLICE, True)

    def _advance(self, target: float, work: float, resumes: bool, branch: _Branch) -> BestGroups:
        found = no_groups(*self.best.members.shape)
        _copy_group(self.best, found, 0)
        search_groups(
            branch.subproblem, _ONLY_SUBCHANNEL, branch.path, found, target, work, resumes
        )
        return found


def _widen(branches: list[_Branch]) -> None:
    """Split them until there are as many as may run side by side."""
    for subproblem, path in branches:  # the list grows, so that new ones are split too
        while len(branches) < _BRANCHES and (other := split_off(path)):
            branches.append(_Branch(subproblem, other))


def _copy_group(source: BestGroups, target: BestGroups, n: int) -> None:
    """From a search of one subchannel."""
    target.members[n] = source.members[0]
    target.shares[n] = source.shares[0]
    target.values[n] = source.values[0]
