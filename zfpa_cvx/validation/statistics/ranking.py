"""Rank heuristics fairly: each pair on the instances where both are feasible.

A mean loss over a heuristic's own feasible answers flatters one that fails on the hard instances.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
import pyarrow as pa

from ...kernels.forms import TOLERANCE
from ...support.checks import Floats, Ints
from ..rows import MET, column, having
from .intervals import Interval, mean_interval


@dataclass(frozen=True)
class Comparison:
    """Two heuristics on the instances where both are feasible."""

    better: str
    worse: str
    instances: int
    lead: float | None  # the mean difference in loss; None without any instance
    lead_interval: Interval | None
    within_noise: bool  # whether the interval, or the tolerance, allows for no difference


@dataclass(frozen=True)
class OrderChange:
    """Two heuristics of which each beats the other, beyond noise, somewhere in a sweep."""

    better: str  # over all values
    worse: str
    better_wins_at: tuple[float, ...]  # it may be empty, if only all values together show the lead
    worse_wins_at: tuple[float, ...]


class Ranking:
    """`order` names all who have a feasible answer, the best first.

    Those with more feasible answers come first, but one moves ahead of any that it beats beyond
    noise.
    """

    def __init__(self, tables: Iterable[tuple[str, pa.Table]]) -> None:
        """From each name and its rows: index, status, loss, tolerance and any sweep_value."""
        met = {name: table.filter(having(table, *MET)) for name, table in tables}
        self._met = {name: table for name, table in met.items() if len(table)}
        self._keys = _keys_of(self._met)
        names = sorted(self._met, key=self._standing)
        self._pairs = {frozenset(pair): self._compare(*pair) for pair in combinations(names, 2)}
        self.order: list[str] = []
        for name in names:
            self.order.insert(self._place_for(name), name)

    def between(self, one: str, other: str) -> Comparison:
        return self._pairs[frozenset((one, other))]

    def neighbours(self) -> list[Comparison]:
        """Each against the next in the order."""
        return [self.between(*pair) for pair in pairwise(self.order)]

    def beats(self, one: str, other: str) -> bool:
        """Beyond noise. One that is never feasible cannot be compared."""
        comparison = self._pairs.get(frozenset((one, other)))
        return comparison is not None and not comparison.within_noise and comparison.better == one

    def _standing(self, name: str) -> tuple[int, float]:
        losses = column(self._met[name], "loss")
        return -losses.size, losses.mean()

    def _place_for(self, name: str) -> int:
        """Before the first that it beats, but behind all that beat it."""
        place = len(self.order)
        for position, other in reversed(list(enumerate(self.order))):
            comparison = self.between(name, other)
            if comparison.within_noise:
                continue
            if comparison.worse == name:
                break
            place = position
        return place

    def _compare(self, one: str, other: str) -> Comparison:
        _, our_rows, their_rows = np.intersect1d(
            self._keys[one], self._keys[other], assume_unique=True, return_indices=True
        )
        if our_rows.size == 0:
            return Comparison(one, other, 0, None, None, within_noise=True)
        ours = self._met[one]
        theirs = self._met[other]
        leads = column(theirs, "loss")[their_rows] - column(ours, "loss")[our_rows]
        # A sweep uses each draw at every value, so only the draws are independent.
        leads = _mean_by_draw(column(ours, "index")[our_rows], leads)
        names = (one, other)
        if leads.mean() < -TOLERANCE:
            leads = -leads
            names = (other, one)
        ends = mean_interval(leads)
        resolution = max(column(table, "tolerance").max() for table in (ours, theirs))
        within_noise = ends is None or ends[0] <= 0 or leads.mean() <= max(resolution, TOLERANCE)
        return Comparison(
            *names, our_rows.size, max(float(leads.mean()), 0.0), ends, bool(within_noise)
        )


def order_changes(pooled: Ranking, by_value: Mapping[float, Ranking]) -> list[OrderChange]:
    """Every pair whose pooled comparison hides that the winner depends on the value."""

    def wins(one: str, other: str) -> tuple[float, ...]:
        return tuple(value for value, ranking in by_value.items() if ranking.beats(one, other))

    changes = []
    for pair in combinations(pooled.order, 2):
        overall = pooled.between(*pair)
        better_wins_at = wins(overall.better, overall.worse)
        worse_wins_at = wins(overall.worse, overall.better)
        if worse_wins_at and (better_wins_at or not overall.within_noise):
            changes.append(
                OrderChange(overall.better, overall.worse, better_wins_at, worse_wins_at)
            )
    return changes


def _keys_of(tables: Mapping[str, pa.Table]) -> dict[str, Ints]:
    """For each row a number that tells its problem: its index, and under a sweep its value too."""
    keys = {name: column(table, "index") for name, table in tables.items()}
    swept = {
        name: column(table, "sweep_value")
        for name, table in tables.items()
        if "sweep_value" in table.column_names
    }
    if not swept:
        return keys
    values = np.unique(np.concatenate(list(swept.values())))
    return {name: keys[name] * values.size + values.searchsorted(swept[name]) for name in keys}


def _mean_by_draw(index: Ints, values: Floats) -> Floats:
    _, draw = np.unique(index, return_inverse=True)
    return np.bincount(draw, values) / np.bincount(draw)
