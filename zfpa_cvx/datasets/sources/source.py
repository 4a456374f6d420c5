"""What every source of instances can do."""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...errors import InputError
from ...files.output.atomic import PathLike
from ...kernels.jit_policy import rounding_may_differ
from ...problems.joint import JointProblem
from ...problems.problem import Problem
from ...scenarios.recipe import JOINT_SELECTION
from ...scheduling.registry import selection_named
from ...support import checks
from ..instances import SolvedInstances
from ..jobs import Job, SolveSettings, UnsolvedInstance, instance_jobs
from ..manifest import Shard
from ..shards import search_rows, solve_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(ABC):
    """Instances in a fixed order. They are read and solved only as they are asked for."""

    name: str  # such as "the scenario lte"
    count: int | None  # how many are taken; None for all of an iterator
    available: int | None = None  # how many the whole data set, file or list has
    seed: int = 0  # it bears on a scenario only
    selection: str | None = None  # what chooses the schedules; None if they come with the instances
    effort: float = 1.0  # of the selection "best"
    files: tuple[PathLike, ...] = ()  # that it reads
    holds_joint_problems: bool = False  # whether it is a list of `JointProblem`s

    @abstractmethod
    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        """Joint problems under the selection "best", and otherwise problems on their schedules.

        Raises InputError if the source cannot give those, as when it has no channels.
        """

    @property
    def description(self) -> str:
        """It completes "50 instances of ..."."""
        return self.name

    @property
    def is_joint(self) -> bool:
        """Whether its schedules are left open, for the search to find."""
        return self.selection == JOINT_SELECTION

    @property
    def searches_for_schedules(self) -> bool:
        """Whether each of `problems` takes a search, and so is slow to come by."""
        return self.selection in (JOINT_SELECTION, "rate-aware")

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
        settings = SolveSettings(
            self.seed, self._method(), selection=self.selection, effort=self.effort
        )
        return map(_solved, self.jobs(settings, {}))

    def jobs(self, settings: SolveSettings, stored: Mapping[int, Shard]) -> Iterator[Job]:
        """One for each shard, in order.

        `stored` holds the shards that exist, by first index. They keep their extent, so that
        extending a data set rewrites nothing. Raises InputError if their problems were others.
        """
        return instance_jobs(settings, self.instances(settings.selection), self.count, stored)

    def with_selection(self, selection: str | None, effort: float | None = None) -> Self:
        """Where an argument is None, the source's own holds.

        Raises InputError for an unknown selection, or an effort that has no effect.
        """
        if selection is not None:
            if not isinstance(selection, str):
                raise InputError(
                    'selection is a name, such as "best". For a schedule, give Problems.'
                )
            selection_named(selection)
        chosen = replace(self, selection=selection or self.selection)
        if effort is None:
            return chosen
        if chosen.selection != JOINT_SELECTION:
            raise InputError("--effort goes with --selection best.")
        return replace(chosen, effort=checks.positive_number("effort", effort))

    def slots(self) -> Iterator[JointProblem]:
        """The instances as one cell over time. Every call gives the same ones, from the first.

        Raises InputError if the source has no channels, or at a slot that cannot be read.
        """
        for slot, one in enumerate(self._repeatable().instances(JOINT_SELECTION)):
            if not isinstance(one.problem, JointProblem):
                raise InputError(f"Slot {slot} cannot be used: {one.failure}")
            yield one.problem

    def varied(self, key: str, setting: Any) -> Source:
        """The source with one setting changed, for a sweep. Raises InputError if it cannot be."""
        raise InputError("the given problems are fixed.")

    def most_pairs(self) -> int | None:
        """How many scheduled pairs there can be in all; None if only reading them would tell."""
        return None

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        """What the manifest of a data set made from this source says of it."""
        return {"scenario": None, "seed": None, "keep_noise": keep_channels}

    def _method(self) -> str | None:
        """For `shards`; None for the quickest that honours the problems."""
        return None

    def _repeatable(self) -> Source:
        """The same source, if need be in a form that can be read any number of times."""
        return self

    def row_indices(self) -> Iterator[int]:
        """The index that each instance is known by."""
        return itertools.count()

    def _searched_shards(self, size: int) -> Iterator[SolvedInstances]:
        remaining = self.instances(JOINT_SELECTION)
        indices = self.row_indices()
        while instances := list(itertools.islice(remaining, size)):
            yield search_rows(instances, list(itertools.islice(indices, len(instances))))


def _solved(job: Job) -> SolvedInstances:
    with rounding_may_differ():  # these are not stored, so a small job need not be compiled
        return solve_rows(job).rows
