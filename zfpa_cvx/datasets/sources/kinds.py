"""The four kinds of source: a scenario, a data set, a user's file and an iterable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice, tee
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...channels.fading import Rician
from ...errors import InputError, ZfpaError
from ...files.instances import make_instance
from ...files.layout.contents import CHANNELS
from ...files.loader import LoadedProblems
from ...files.provenance import link_targets
from ...methods.registry import quickest_optimal
from ...problems.arguments import checked_noise
from ...problems.joint import JointProblem
from ...problems.limits import USER_BUDGET
from ...problems.problem import Problem
from ...scenarios.draws import draw_slots
from ...scenarios.rules import DEFAULT_RULES
from ...scenarios.scenario import Scenario
from ...scheduling.registry import ProvenSearch, Search, is_search
from ...solutions.solution import Solution
from ...support.lazy import lazy
from ..dataset import Dataset
from ..instances import SolvedInstances
from ..jobs import Job, SolveSettings, UnsolvedInstance, scenario_jobs
from ..manifest import Shard
from ..storage.rate_columns import RATES
from .snrs import SAMPLED_INSTANCES, Snrs, sampled_snrs, scenario_snrs
from .source import Source
from .varied import VariedSource

_LONG_RUN = 5000  # instances


@dataclass(frozen=True, eq=False, kw_only=True)
class ScenarioSource(Source):
    """Random draws. Instance i depends only on the scenario, the seed and i."""

    scenario: Scenario
    count: int

    @property
    def description(self) -> str:
        title = "the given scenario" if self.scenario.name == "scenario" else self.name
        return f"{title} with seed {self.seed}"

    @property
    def needs_format_3(self) -> bool:
        """Also for keys that earlier releases could not verify."""
        has_new_keys = self.scenario.snr_db is not None or isinstance(self.scenario.channel, Rician)
        return super().needs_format_3 or has_new_keys

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        scenario = self.with_selection(selection).scenario
        for index in range(self.count):
            if is_search(selection):
                yield UnsolvedInstance.of(scenario.joint(index, self.seed))
            else:
                yield UnsolvedInstance(scenario.problem(index, self.seed))

    def jobs(self, settings: SolveSettings, stored: Mapping[int, Shard]) -> Iterator[Job]:
        return scenario_jobs(settings, self.scenario, self.count, stored)

    def with_selection(
        self, selection: str | None, effort: float | None = None, target_gap: float | None = None
    ) -> Self:
        chosen = super().with_selection(selection, effort, target_gap)
        scenario = replace(self.scenario, selection=chosen.selection or self.scenario.selection)
        return replace(chosen, scenario=scenario)

    def slots(self) -> Iterator[JointProblem]:
        return draw_slots(self.scenario, self.seed, self.count)

    def varied(self, key: str, setting: Any) -> Source:
        return replace(self, scenario=self.scenario.varied(key, setting))

    def snrs(self) -> Snrs | None:
        return scenario_snrs(self.scenario)

    def most_pairs(self) -> int:
        subchannels, users, antennas = self.scenario.shape
        return self.count * subchannels * min(users, antennas)

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        fields = {"scenario": self.scenario.to_table(), "seed": self.seed, "keep_noise": False}
        for file in filter(Path.is_file, map(Path, self.files)):  # a preset has none
            fields["provenance"] = {"file": file.name, **link_targets([file]), "options": {}}
        return fields

    def _needs_limits_feature(self) -> bool:
        """Earlier releases would call a scenario with a `user_budget` damaged."""
        return super()._needs_limits_feature() or USER_BUDGET in self.scenario.linear_limits

    def _has_linear_limits(self) -> bool:
        return self.scenario.has_linear_limits

    def _constrains_rates(self) -> bool:
        """Earlier releases refuse either key at equal power."""
        return self.scenario.realtime_users != (0,) or self.scenario.max_rate is not None

    def _method(self) -> str | None:
        """Naming the method gives larger shards, which are scored more cheaply.

        A short run keeps the small ones, so that Ctrl-C finds all heuristics about equally far.
        """
        if self.count <= _LONG_RUN:
            return None
        return quickest_optimal(self.scenario.has_linear_limits).name


@dataclass(frozen=True, eq=False, kw_only=True)
class DatasetSource(Source):
    """Rows of a data set, whose answers are read where they are stored."""

    dataset: Dataset
    indices: range

    @property
    def searches_for_schedules(self) -> bool:
        return False

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        for rows in self._solved_shards():
            for row in range(rows.size):
                yield _from_row(rows, row, selection)

    def shards(self, joint: bool = False, searches: int = 1) -> Iterator[SolvedInstances]:
        if joint and self.dataset.is_joint:
            return self._solved_shards()
        return super().shards(joint, searches)

    def varied(self, key: str, setting: Any) -> Source:
        return VariedSource.of(self, key, setting)

    def snrs(self) -> Snrs | None:
        table = self.dataset.manifest.scenario
        return scenario_snrs(Scenario.from_table(table)) if table and "snr_db" in table else None

    def most_pairs(self) -> int:
        return sum(rows.problems.beta.size for rows in self._solved_shards())

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        manifest = self.dataset.manifest
        has_noise = manifest.keep_noise or bool(manifest.scenario)
        return super().manifest_fields(keep_channels and has_noise)

    def row_indices(self) -> Iterator[int]:
        return iter(self.indices)

    def _has_linear_limits(self) -> bool:
        return any(rows.problems.limits for rows in self._solved_shards())

    def _constrains_rates(self) -> bool:
        return RATES in self.dataset.manifest.features

    def _solved_shards(self) -> Iterator[SolvedInstances]:
        return self.dataset.shards(self.indices)


@dataclass(frozen=True, eq=False, kw_only=True)
class FileSource(Source):
    """The instances in a user's file or array, as `load_problems` read it."""

    loaded: LoadedProblems

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        """A bad drop is one failure. If none is good, the settings are at fault: that is raised."""
        is_any_good = False
        for index in range(len(self.loaded))[: self.count]:
            try:
                instance = self._read(index, selection)
            except ZfpaError as error:
                later = range(index + 1, len(self.loaded))
                if not is_any_good and not any(self._can_read(i, selection) for i in later):
                    raise
                instance = self._stand_in(index, selection, str(error))
            is_any_good = True
            yield instance

    def varied(self, key: str, setting: Any) -> Source:
        if key in ("subchannels", "users", "antennas"):
            raise InputError("the sizes of given channels are fixed.")
        return replace(self, loaded=self.loaded.varied("tightness" if key == "s" else key, setting))

    def snrs(self) -> Snrs | None:
        contents = self.loaded.contents
        settings = self.loaded.settings
        if settings.snr is None:
            return None
        sample = []
        for index in range(len(self.loaded))[: self.count][:SAMPLED_INSTANCES]:
            with suppress(ZfpaError):  # a bad drop is reported where it is solved
                stored = contents.instance(index)
                sample.append(make_instance(contents.kind, stored, settings, index).values)
        return sampled_snrs(settings.snr, sample)

    def manifest_fields(self, keep_channels: bool) -> dict[str, Any]:
        return super().manifest_fields(keep_channels) | {"provenance": self.loaded.provenance}

    def _has_linear_limits(self) -> bool:
        return self.loaded.settings.has_linear_limits

    def _constrains_rates(self) -> bool:
        settings = self.loaded.settings
        for index in range(len(self.loaded)):
            with suppress(InputError):  # a bad drop is reported where it is solved
                given = settings.arguments(index)
                if given.get("max_rate") is not None or np.any(given.get("min_rates")):
                    return True
        return settings.realtime is not None

    def _read(self, index: int, selection: str | None) -> UnsolvedInstance:
        loaded = self.loaded
        contents = loaded.contents
        instance = make_instance(contents.kind, contents.instance(index), loaded.settings, index)
        if is_search(selection):
            return UnsolvedInstance.of(instance.joint())
        problem = instance.scheduled(selection or loaded.selection)
        if instance.kind != CHANNELS:
            return UnsolvedInstance(problem)
        noise = checked_noise(instance.noise, loaded.shape)
        return UnsolvedInstance(problem, instance.values, noise)

    def _can_read(self, index: int, selection: str | None) -> bool:
        try:
            self._read(index, selection)
        except ZfpaError:
            return False
        return True

    def _stand_in(self, index: int, selection: str | None, reason: str) -> UnsolvedInstance:
        """It goes into `problems_sha256`, so it must never change."""
        loaded = self.loaded
        nobody = np.zeros(loaded.shape)
        objective = self.rules.objective
        min_rates = 0 if objective == DEFAULT_RULES.objective else 1  # least power needs some
        problem = Problem(nobody, budget=1.0, min_rates=min_rates, objective=objective)
        with suppress(InputError):  # the budget itself may be what is wrong
            problem = replace(problem, budget=loaded.settings.arguments(index)["budget"])
        channels = loaded.channels(index)
        if channels is None and is_search(selection):  # a matrix has one antenna
            channels = np.full((*loaded.shape, 1), np.nan)
        return UnsolvedInstance(problem, channels, np.full(problem.n_users, np.nan), reason)


@dataclass(frozen=True, eq=False, kw_only=True)
class IterableSource(Source):
    """`Problem`s or `JointProblem`s, bare or each with its solution. It may be read only once."""

    items: Iterable[Any]
    is_replayed: bool = False  # whether `items` is a `tee`, of which each reading takes a copy
    has_limits: bool = False  # of an iterator, whether its first item has any
    constrains_rates: bool = False  # likewise, at equal power

    @property
    def reference(self) -> Search:
        """Its own `search` is only what `generate` falls back on. Nobody has asked for it."""
        return ProvenSearch()

    def instances(self, selection: str | None) -> Iterator[UnsolvedInstance]:
        items = copy(self.items) if self.is_replayed else self.items
        for index, item in enumerate(islice(items, self.count)):
            yield _from_item(index, item, selection)

    def varied(self, key: str, setting: Any) -> Source:
        return VariedSource.of(self._repeatable(), key, setting)

    def _has_linear_limits(self) -> bool:
        return self.has_limits

    def _constrains_rates(self) -> bool:
        return self.constrains_rates

    def _repeatable(self) -> Source:
        return self if isinstance(self.items, Sequence) else self._replayed

    @lazy
    def _replayed(self) -> Source:
        """It keeps in memory all that the iterator has given."""
        return replace(self, items=tee(self.items, 1)[0], is_replayed=True)


def _from_row(rows: SolvedInstances, row: int, selection: str | None) -> UnsolvedInstance:
    problem, _ = rows.pair(row)
    channels = rows.channels[row] if rows.channels else None
    noise = rows.noise[row] if rows.noise else None
    is_stand_in = rows.has_failed(row) and problem.n_pairs == 0
    if is_stand_in and (selection is None or rows.noise):
        return UnsolvedInstance(problem, channels, noise, rows.record.errors.get(row))
    if selection is None:
        return UnsolvedInstance(problem, channels, noise)
    return UnsolvedInstance.of(rows.joint_problem(row), selection)


def _from_item(index: int, item: Any, selection: str | None) -> UnsolvedInstance:
    is_pair = isinstance(item, tuple) and len(item) == 2
    if is_pair and (isinstance(item[0], JointProblem) or isinstance(item[1], Solution)):
        item = item[0]  # as a data set gives them
    if not isinstance(item, Problem | JointProblem):
        raise InputError(f"Item {index} is a {type(item).__name__}, not a zfpa_cvx.Problem.")
    if isinstance(item, JointProblem) and selection is not None:
        return UnsolvedInstance.of(item, selection)
    if isinstance(item, Problem) and selection is None:
        return UnsolvedInstance(item)
    if selection is None:
        raise InputError(f"Item {index} is a JointProblem among Problems. Give one kind only.")
    raise InputError(
        f"Item {index} is a Problem, whose schedule is fixed. Choosing one needs a JointProblem, "
        "a scenario, or a data set with its channels."
    )
