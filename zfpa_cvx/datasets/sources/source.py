"""What every source of instances can do."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...errors import InputError
from ...files.output.atomic import PathLike
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios.recipe import DEFAULT_SELECTION
from ...scenarios.rules import DEFAULT_RULES, Rules
from ...scheduling.registry import (
    BestSearch,
    ProvenSearch,
    Search,
    is_search,
    search_for,
    selection_named,
)
from ..instances import SolvedInstances
from ..jobs import Job, SolveSettings, UnsolvedInstance, instance_jobs
from ..manifest import Shard
from ..shards import search_rows, solve_rows
from ..storage.joint_columns import COUNTS
from ..storage.limit_columns import LIMITS
from ..storage.rate_columns import RATES, has_new_rates
from .snrs import Snrs


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    """Instances in a fixed order. They are read and solved only as they are asked for."""

    name: str  # such as "the scenario lte"
    count: int | None  # how many are taken; None for all of an iterator
    available: int | None = None  # how many the whole data set, file or list has
    seed: int = 0  # it bears on a scenario only
    selection: str | None = None  # what chooses the schedules; None if they come with the instances
    search: Search | None = None  # if the selection names one
    rules: Rules = DEFAULT_RULES  # those of its first instance
    files: tuple[PathLike, ...] = ()  # that it reads
    subchannel_bandwidth: float | None = None  # in hertz, if the user gave it
    holds_joint_problems: bool = False  # whether it is a list of `JointProblem`s

    @abstractmethod
    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        """Joint problems if the selection is a search, and otherwise problems on their schedules.

        Raises InputError if the source cannot give those, as when it has no channels.
        """

    @property
    def description(self) -> str:
        """It completes "50 instances of ..."."""
        return self.name

    @property
    def reference(self) -> Search:
        """What finds the best schedules for a validation, unless they are stored."""
        return self.search or ProvenSearch()

    @property
    def needs_format_3(self) -> bool:
        """Whether a data set of it holds something that earlier formats cannot."""
        has_parts = self.search is not None and self.search.target_gap is not None
        return has_parts or self.rules != DEFAULT_RULES

    @property
    def searches_for_schedules(self) -> bool:
        """Whether each of `problems` takes a search, and so is slow to come by."""
        return self.search is not None or self.selection == "rate-aware"

    def features(self) -> list[str]:
        """What a reader of its data set must know beyond format 3."""
        is_needed = {
            COUNTS: self.search and self.search.prices_counts,
            LIMITS: self._needs_limits_feature(),
            RATES: has_new_rates(self.rules.rule, self._constrains_rates),
        }
        return [feature for feature in is_needed if is_needed[feature]]

    def problems(self) -> Iterator[Problem]:
        """Each on its own schedule, unsolved. One that cannot be read has no scheduled pair."""
        return (one.problem for one in self.instances(None) if isinstance(one.problem, Problem))

    def shards(self, joint: bool = False, searches: int = 1) -> Iterator[SolvedInstances]:
        """The instances with their optimal powers, a shard at a time.

        With `joint`, each row has the best schedule found and the bound on all schedules: see
        `SolvedInstances.joint`. Unless they are stored, a shard then holds `searches` rows.
        """
        if joint:
            return self._searched_shards(searches)
        self.rules.rule.require_free_powers(
            "judge schedulers, with --selection, or leave the power rule out."
        )
        return self._solved_shards()

    def jobs(self, settings: SolveSettings, stored: Mapping[int, Shard]) -> Iterator[Job]:
        """One for each shard, in order.

        `stored` holds the shards that exist, by first index. They keep their extent, so that
        extending a data set rewrites nothing. Raises InputError if their problems were others.
        """
        return instance_jobs(settings, self.instances(settings.selection), self.count, stored)

    def with_selection(
        self, selection: str | None, effort: float | None = None, target_gap: float | None = None
    ) -> Self:
        """Where an argument is None, the source's own holds.

        Raises InputError for an unknown selection, or an effort or gap that has no effect.
        """
        if selection is not None:
            if not isinstance(selection, str):
                raise InputError(
                    'selection is a name, such as "proven". For a schedule, give Problems.'
                )
            selection_named(selection)
        elif target_gap is not None and self.selection in (None, DEFAULT_SELECTION):
            selection = BestSearch.name
        selection = selection or self.selection
        if self.search and is_search(selection):
            effort = self.search.effort if effort is None else effort
            if target_gap is None and selection == self.search.name:
                target_gap = self.search.target_gap
        return replace(self, selection=selection, search=search_for(selection, effort, target_gap))

    def slots(self) -> Iterator[JointProblem]:
        """The instances as one cell over time. Every call gives the same ones, from the first.

        Raises InputError if the source has no channels, or at a slot that cannot be read.
        """
        for slot, one in enumerate(self._repeatable().instances(self.reference.name)):
            if not isinstance(one.problem, JointProblem):
                raise InputError(f"Slot {slot} cannot be used: {one.failure}")
            yield one.problem

    def varied(self, key: str, setting: Any) -> Source:
        """The source with one setting changed, for a sweep. Raises InputError if it cannot be."""
        raise InputError("the given problems are fixed.")

    def snrs(self) -> Snrs | None:
        """None unless `snr_db` sets the noise."""
        return None

    def most_pairs(self) -> int | None:
        """How many scheduled pairs there can be in all; None if only reading them would tell."""
        return None

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        """What the manifest of a data set made from this source says of it."""
        return {"scenario": None, "seed": None, "keep_noise": keep_channels}

    def _needs_limits_feature(self) -> bool:
        return self.search is not None and self._has_linear_limits()

    def _has_linear_limits(self) -> bool:
        """As far as that shows before any instance is solved."""
        return False

    def _constrains_rates(self) -> bool:
        """Whether there are minimum rates or a `max_rate`, likewise."""
        return False

    def _method(self) -> str | None:
        """For `shards`; None for the quickest that honours the problems."""
        return None

    def _repeatable(self) -> Source:
        """The same source, if need be in a form that can be read any number of times."""
        return self

    def row_indices(self) -> Iterator[int]:
        """The index that each instance is known by."""
        return itertools.count()

    def _solved_shards(self) -> Iterator[SolvedInstances]:
        settings = SolveSettings(
            self.seed, self._method(), selection=self.selection, search=self.search
        )
        return map(_solved, self.jobs(settings, {}))

    def _searched_shards(self, size: int) -> Iterator[SolvedInstances]:
        remaining = self.instances(self.reference.name)
        indices = self.row_indices()
        while instances := list(itertools.islice(remaining, size)):
            index = list(itertools.islice(indices, len(instances)))
            yield search_rows(instances, index, self.reference)


def _solved(job: Job) -> SolvedInstances:
    return solve_rows(job).rows
