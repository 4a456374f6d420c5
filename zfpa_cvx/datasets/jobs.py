"""Unsolved instances, cut into one job for each shard."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from ..channels.fading import Channels
from ..errors import InputError
from ..methods.configured import ConfiguredMethod
from ..methods.registry import configure
from ..problems.batch import ProblemBatch, batch_of
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scenarios.recipe import DEFAULT_SELECTION
from ..scenarios.rules import Rules, rules_of
from ..scenarios.scenario import Scenario
from ..scheduling.registry import Search, is_search, selection_named
from ..support.checks import Floats, Ints
from ..version import __version__
from .manifest import Shard
from .storage.digests import batch_digest, joint_digest
from .storage.limit_columns import LIMITS
from .storage.rate_columns import RATES, needs_rates_feature

# A shard is full when it reaches one of these.
_SHARD_NUMBERS = 1_000_000  # about 8 MB
_SHARD_SOLVER_PAIRS = 25_000  # about a second of the reference's time
_SHARD_SEARCH_ENTRIES = 100_000  # of channels; some seconds of searching for schedules


@dataclass(frozen=True)
class UnsolvedInstance:
    """If it has a `failure`, its problem is a stand-in with no scheduled pair."""

    problem: Problem | JointProblem
    channels: np.ndarray | None = None  # (N, K, M)
    noise: Floats | None = None  # (K,) or (N, K), if there are channels
    failure: str | None = None  # why it cannot be solved
    rules: Rules | None = None  # of the joint problem that it came from, if any

    @classmethod
    def of(cls, joint: JointProblem, selection: str | None = None) -> UnsolvedInstance:
        """On the selection's schedule. With none, or a search, it stays open until solved."""
        if selection is None or is_search(selection):
            return cls(joint, joint.H, joint.noise, rules=rules_of(joint))
        problem = joint.with_schedule(selection_named(selection)(joint))
        problem = replace(problem, scheduled_by=selection)
        return cls(problem, joint.H, joint.noise, rules=rules_of(joint))


@dataclass(frozen=True)
class UnsolvedBatch:
    """B instances with their schedules, compact enough to send to a worker."""

    problems: ProblemBatch
    channels: Sequence[Channels] = ()  # for each, if they are kept
    noise: Sequence[Floats] = ()
    failures: dict[int, str] = field(default_factory=dict)  # by row
    scheduled_by: Sequence[str | None] = ()  # for each; empty if `problems.scheduled_by` holds

    @classmethod
    def of(cls, instances: Sequence[UnsolvedInstance], keep_channels: bool) -> UnsolvedBatch:
        """Raises InputError if channels to keep are missing."""
        problems = [one.problem for one in instances if isinstance(one.problem, Problem)]
        failures = {row: one.failure for row, one in enumerate(instances) if one.failure}
        scheduled_by = [problem.scheduled_by for problem in problems]
        batch = cls(batch_of(problems), failures=failures, scheduled_by=scheduled_by)
        if not keep_channels:
            return batch
        if any(one.channels is None for one in instances):
            raise InputError("There are no channels to keep: the source does not hold them.")
        channels = [np.asarray(one.channels, np.complex128) for one in instances]
        noise = [one.noise for one in instances if one.noise is not None]
        return replace(batch, channels=channels, noise=noise if len(noise) == len(channels) else ())


@dataclass(frozen=True)
class SolveSettings:
    """All that decides a row, besides its source."""

    seed: int
    method: str | None  # None for the quickest that honours the problems
    solver: str | None = None
    keep_channels: bool = False
    selection: str | None = None  # None if the instances come with their schedules
    search: Search | None = None  # if the selection names one
    keep_noise: bool = True  # of given channels, if they are kept
    rules: Rules | None = None  # that all instances must share, since they are to be stored
    keep_rules: bool = False  # whether the rows have the columns of format 3
    features: Sequence[str] | None = None  # of the data set, if the rows are to be stored

    def configured_method(self) -> ConfiguredMethod | None:
        if self.method is None:
            return None
        return configure(self.method, {"solver": self.solver} if self.solver else None)


@dataclass(frozen=True)
class Job:
    """One shard's work, as it travels to a worker."""

    settings: SolveSettings
    source: Scenario | UnsolvedBatch | list[UnsolvedInstance]  # a list, of joint problems
    first: int
    count: int
    problems_sha256: str | None = None
    unreadable: int = 0  # given instances that must fail, however often they are tried
    version: str = __version__

    @property
    def index(self) -> Ints:
        return np.arange(self.first, self.first + self.count)


def _share_of_shard(settings: SolveSettings, pairs: int, users: int, channel_entries: int) -> float:
    """How much of a shard an instance of this size fills. The constants are its overheads."""
    numbers = 3 * pairs + 4 * users + 20
    if settings.keep_channels:
        numbers += 2 * channel_entries
    shares = [numbers / _SHARD_NUMBERS]
    method = settings.configured_method()
    if method is None or not method.is_kernel:
        shares.append((pairs + 50) / _SHARD_SOLVER_PAIRS)
    if settings.selection not in (None, DEFAULT_SELECTION):
        shares.append((channel_entries + 2000) / _SHARD_SEARCH_ENTRIES)
    return max(shares)


def scenario_jobs(
    settings: SolveSettings, scenario: Scenario, count: int, stored: Mapping[int, Shard]
) -> Iterator[Job]:
    pairs = scenario.subchannels * min(scenario.users, scenario.antennas)
    if scenario.has_linear_limits:
        pairs += pairs * scenario.antennas  # a term for each pair and antenna
    share = _share_of_shard(settings, pairs, scenario.users, math.prod(scenario.shape))
    size = max(1, int(1 / share))
    first = 0
    while first < count:
        rows = stored[first].rows if first in stored else min(size, count - first)
        yield Job(settings, scenario, first, rows)
        first += rows


def instance_jobs(
    settings: SolveSettings,
    remaining: Iterator[UnsolvedInstance],
    count: int | None,
    stored: Mapping[int, Shard],
) -> Iterator[Job]:
    """Instances that are already stored must come again, unchanged and in the same order."""
    first = 0
    while instances := _next_shard(settings, remaining, stored.get(first)):
        job = _instance_job(settings, instances, first)
        if first in stored and stored[first].problems_sha256 != job.problems_sha256:
            raise InputError(
                f"The problems from index {first} on differ from those already stored. "
                "Use the same problems and settings, or another folder."
            )
        yield job
        first += job.count
    needed = max([count or 1, *(shard.stop for shard in stored.values())])
    if first < needed:
        raise InputError(f"There are only {first:,} problems, but {needed:,} are needed.")


def _instance_job(settings: SolveSettings, instances: list[UnsolvedInstance], first: int) -> Job:
    if settings.rules:
        _require_rules(settings.rules, instances, first)
    if settings.search and settings.features is not None:
        _require_features(settings.features, instances, first)
    unreadable = sum(one.failure is not None for one in instances)
    if settings.search:
        problems = [one.problem for one in instances]
        digest = joint_digest(one if isinstance(one, JointProblem) else None for one in problems)
        return Job(settings, instances, first, len(instances), digest, unreadable)
    batch = UnsolvedBatch.of(instances, settings.keep_channels)
    return Job(settings, batch, first, len(instances), batch_digest(batch.problems), unreadable)


def _require_rules(shared: Rules, instances: list[UnsolvedInstance], first: int) -> None:
    for index, one in enumerate(instances, first):
        own = one.rules or shared._replace(objective=one.problem.objective)
        if own != shared:
            name = next(key for key in Rules._fields if getattr(own, key) != getattr(shared, key))
            ours, theirs = (rules.stated.get(name, getattr(rules, name)) for rules in (shared, own))
            raise InputError(
                "A data set has one max_streams, power_rule, objective and rate_table. The first "
                f"problem has {name} = {ours}, but problem {index} has {theirs}."
            )


def _require_features(
    features: Sequence[str], instances: list[UnsolvedInstance], first: int
) -> None:
    for index, one in enumerate(instances, first):
        if LIMITS not in features and one.problem.limits:
            what = "limits"
        elif RATES not in features and needs_rates_feature(one.problem):
            what = "minimum rates or a max_rate at equal power"
        else:
            continue
        raise InputError(
            f"Problem {index} has {what}, but the data set was begun without any, in a format "
            "that cannot hold them. Give all the problems as one list, and use a new folder."
        )


def _next_shard(
    settings: SolveSettings, remaining: Iterator[UnsolvedInstance], stored: Shard | None
) -> list[UnsolvedInstance]:
    if stored:
        return list(islice(remaining, stored.rows))
    instances = []
    filled = 0.0
    for one in remaining:
        instances.append(one)
        filled += _share_of_instance(settings, one)
        if filled >= 1:
            break
    return instances


def _share_of_instance(settings: SolveSettings, instance: UnsolvedInstance) -> float:
    problem = instance.problem
    entries = 0 if instance.channels is None else instance.channels.size
    if isinstance(problem, JointProblem):
        pairs = problem.n_subchannels * min(problem.n_users, problem.n_antennas)
    else:
        terms = sum(limit.row.size for limit in problem.limits.values())
        # Dense costs and channels count a little too, because they wait in memory.
        pairs = problem.n_pairs + terms + (problem.beta.size + entries) // 20
    return _share_of_shard(settings, pairs, problem.n_users, entries)
