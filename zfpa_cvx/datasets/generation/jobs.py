"""Cut a scenario, or the caller's own instances, into one job for each shard."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from ...errors import InputError
from ...problems.joint import JointProblem
from ...scenarios.recipe import DEFAULT_SELECTION
from ...scenarios.scenario import Scenario
from ..manifest import Shard
from ..sources import Source, selected
from ..storage.digests import batch_digest, joint_digest
from ..user_instances import Given, given_instances, packed
from .shards import Job, SolveSettings

# A shard is full when it reaches one of these.
_SHARD_NUMBERS = 1_000_000  # about 8 MB
_SHARD_SOLVER_PAIRS = 25_000  # about a second of the reference's time
_SHARD_SEARCH_ENTRIES = 100_000  # of channels; some seconds of searching for schedules


def plan_jobs(
    settings: SolveSettings, source: Source, count: int | None, stored: Mapping[int, Shard]
) -> Iterator[Job]:
    """Jobs for the first `count` instances, or for all, in order.

    `stored` holds the shards that exist, by first index. They keep their extent, so that extending
    a data set rewrites nothing. Raises InputError if given problems differ from the stored ones.
    """
    # Without a search an effort means nothing, and a source may have its own.
    effort = settings.effort if settings.is_joint else None
    chosen = selected(source, settings.selection, effort)
    settings = replace(settings, selection=chosen.selection, effort=chosen.effort)
    if isinstance(chosen.source, Scenario):
        return _scenario_jobs(settings, chosen.source, count or 0, stored)
    return _given_jobs(settings, chosen.source, count, stored)


def _share_of_shard(settings: SolveSettings, pairs: int, users: int, channel_entries: int) -> float:
    """How much of a shard an instance of this size fills. The constants are its overheads."""
    numbers = 3 * pairs + 4 * users + 20
    if settings.stores_channels:
        numbers += 2 * channel_entries
    shares = [numbers / _SHARD_NUMBERS]
    method = settings.bound_method()
    if method is None or not method.is_kernel:
        shares.append((pairs + 50) / _SHARD_SOLVER_PAIRS)
    if settings.selection not in (None, DEFAULT_SELECTION):
        shares.append((channel_entries + 2000) / _SHARD_SEARCH_ENTRIES)
    return max(shares)


def _scenario_jobs(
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


def _given_jobs(
    settings: SolveSettings, source: Iterable[Any], count: int | None, stored: Mapping[int, Shard]
) -> Iterator[Job]:
    """Instances that are already stored must come again, unchanged and in the same order."""
    remaining = islice(given_instances(source, settings.selection), count)
    first = 0
    while instances := _next_shard(settings, remaining, stored.get(first)):
        job = _given_job(settings, instances, first)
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


def _given_job(settings: SolveSettings, instances: list[Given], first: int) -> Job:
    unreadable = sum(one.failure is not None for one in instances)
    if settings.is_joint:
        problems = [one.problem for one in instances]
        digest = joint_digest(one if isinstance(one, JointProblem) else None for one in problems)
        return Job(settings, instances, first, len(instances), digest, unreadable)
    batch = packed(instances, settings.keep_channels)
    return Job(settings, batch, first, len(instances), batch_digest(batch.problems), unreadable)


def _next_shard(
    settings: SolveSettings, remaining: Iterator[Given], stored: Shard | None
) -> list[Given]:
    if stored:
        return list(islice(remaining, stored.rows))
    instances = []
    filled = 0.0
    for one in remaining:
        instances.append(one)
        filled += _share_of_given(settings, one)
        if filled >= 1:
            break
    return instances


def _share_of_given(settings: SolveSettings, instance: Given) -> float:
    problem = instance.problem
    entries = 0 if instance.channels is None else instance.channels.size
    if isinstance(problem, JointProblem):
        pairs = problem.n_subchannels * min(problem.n_users, problem.n_antennas)
    else:
        terms = sum(limit.row.size for limit in problem.limits.values())
        # Dense costs and channels count a little too, because they wait in memory.
        pairs = problem.n_pairs + terms + (problem.beta.size + entries) // 20
    return _share_of_shard(settings, pairs, problem.n_users, entries)
