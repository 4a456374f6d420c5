"""Draw a scenario's instances. Instance i depends only on the scenario, the seed and i.

The minimum rates are always set on the schedule of `sus`, which ignores them. Any other selection
is applied afterwards, so that all selections meet the same instances.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..channels.fading import Channels
from ..channels.streams import Stream
from ..channels.zero_forcing import greedy_selector
from ..errors import SolverError
from ..methods.registry import quickest_optimal
from ..problems.batch import (
    ProblemBatch,
    batch_of,
    batch_of_arrays,
    join_batches,
    largest_scales,
    tightness_of,
)
from ..problems.joint import JointProblem
from ..problems.problem import Problem
from ..scheduling.from_channels import STARTING_FROM_SUS
from ..support import checks
from ..support.checks import Floats, Ints
from .recipe import DEFAULT_SELECTION, Range, Recipe, pick, pick_count
from .rules import problem_under_rules, rates_among

_BLOCK_ENTRIES = 250_000  # dense costs held at a time


class Instances(NamedTuple):
    """B problems, each on its schedule."""

    problems: ProblemBatch
    tightness: Floats  # (B,) 1 / the largest feasible scale of the minimum rates
    channels: Sequence[Channels]  # (N, K, M) for each, if they are kept


class _Dice(NamedTuple):
    """The uniform numbers that open the streams of B instances, in their order there."""

    s: Floats  # (B, 1)
    realtime_count: Floats  # (B, 1)
    realtime_order: Floats  # (B, K)
    weights: Floats  # (B, K)


def draw_instances(
    scenario: Recipe, seed: int, first: int, count: int, keep_channels: bool = False
) -> Instances:
    """`count` instances from index `first` on, on the schedules of the scenario's selection.

    Raises SolverError if minimum rates cannot be set under the scenario's linear limits.
    """
    size = max(1, _BLOCK_ENTRIES // (scenario.subchannels * scenario.users))
    indices = np.arange(first, first + count)
    draw = _draw_block if scenario.selection == DEFAULT_SELECTION else _draw_reselected_block
    blocks = [
        draw(scenario, seed, indices[i : i + size], keep_channels) for i in range(0, count, size)
    ]
    problems = join_batches([block.problems for block in blocks])
    return Instances(
        replace(problems, scheduled_by=scenario.selection, objective=scenario.rules.objective),
        np.concatenate([block.tightness for block in blocks]),
        [channels for block in blocks for channels in block.channels],
    )


def draw_joints(scenario: Recipe, seed: int, first: int, count: int) -> list[JointProblem]:
    """The same instances with their schedules left open. Raises InputError for antenna budgets."""
    drawn = _draw_block(scenario, seed, np.arange(first, first + count), keep_channels=True)
    batch = drawn.problems
    return [
        JointProblem(
            channels,
            scenario.budget,
            scenario.noise,
            batch.weights[batch.users(row)],
            batch.min_rates[batch.users(row)],
            **dict(scenario.limits),
            **scenario.rules.stated,
        )
        for row, channels in enumerate(drawn.channels)
    ]


def draw_slots(scenario: Recipe, seed: int, count: int) -> Iterator[JointProblem]:
    """Instance 0 over time. Its users and their demands stay; slot t fades as instance t does."""
    (first,) = draw_joints(scenario, seed, 0, 1)
    for slot in range(count):
        stream = Stream(seed, slot, users_of=0)
        stream.uniform(_dice_count(scenario))
        yield replace(first, H=scenario.channel.draw(scenario.shape, stream))


def drawn_s(scenario: Recipe, seed: int, indices: Ints) -> Floats:
    """(B,) The `s` of these instances, without drawing the rest of them."""
    uniform = np.zeros(indices.size)
    if isinstance(scenario.s, Range):
        uniform = np.array([Stream(seed, index).uniform(1)[0] for index in indices.tolist()])
    return pick(scenario.s, uniform, indices)


def _dice_count(scenario: Recipe) -> int:
    return 2 + 2 * scenario.users


def _draw_block(scenario: Recipe, seed: int, indices: Ints, keep_channels: bool) -> Instances:
    """On the schedules of `sus`."""
    count = indices.size
    n_users = scenario.users
    costs = np.zeros((count, scenario.subchannels, n_users))
    # Every instance draws all of these, used or not, so scenarios of one size share channels.
    uniform = np.empty((count, _dice_count(scenario)))
    select = greedy_selector(scenario.shape, scenario.sus_threshold, scenario.rules.max_streams)
    has_linear_limits = scenario.has_linear_limits
    kept = []
    limits = {}
    for row, index in enumerate(indices.tolist()):
        stream = Stream(seed, index)
        uniform[row] = stream.uniform(uniform.shape[1])
        channels = scenario.channel.draw(scenario.shape, stream)
        select(channels, costs[row])
        if has_linear_limits:
            limited = Problem.from_channels(
                channels, scenario.budget, selection=costs[row] > 0, **dict(scenario.limits)
            )
            limits[row] = dict(limited.limits)
        if keep_channels or scenario.rules.rule.fixes_powers:
            kept.append(channels)
    dice = _Dice(*np.split(uniform, [1, 2, 2 + n_users], axis=1))

    batch = batch_of_arrays(
        costs,
        budget=np.full(count, scenario.budget),
        weights=pick(scenario.weights, dice.weights, np.arange(n_users)),
        min_rates=np.zeros((count, n_users)),
        max_rate=scenario.max_rate,
    )
    beta = checks.nonnegative("beta", batch.beta * scenario.noise)
    batch = replace(batch, beta=beta, limits=limits)
    rank = _realtime_rank(scenario, batch, dice, indices)
    s = pick(scenario.s, dice.s, indices[:, None])
    batch, tightness = _with_rates(scenario, batch, rank, s, kept)
    return Instances(batch, tightness, kept if keep_channels else [])


def _draw_reselected_block(
    scenario: Recipe, seed: int, indices: Ints, keep_channels: bool
) -> Instances:
    drawn = _draw_block(scenario, seed, indices, keep_channels=True)
    threshold = scenario.sus_threshold if scenario.selection in STARTING_FROM_SUS else None
    problems = []
    for row, channels in enumerate(drawn.channels):
        users = drawn.problems.users(row)
        problem = problem_under_rules(
            scenario.rules,
            channels,
            budget=scenario.budget,
            noise=scenario.noise,
            weights=drawn.problems.weights[users],
            min_rates=drawn.problems.min_rates[users],
            selection=scenario.selection,
            sus_threshold=threshold,
            **dict(scenario.limits),
        )
        problems.append(problem)
    batch = batch_of(problems)
    return Instances(batch, tightness_of(batch), drawn.channels if keep_channels else [])


def _realtime_rank(scenario: Recipe, batch: ProblemBatch, dice: _Dice, indices: Ints) -> Ints:
    """(B, K) ranks 0, 1, ... for users drawn from the scheduled ones, and -1 for the rest."""
    wanted = pick_count(scenario.realtime_users, dice.realtime_count, indices[:, None])
    is_served = np.zeros(dice.realtime_order.shape, bool)
    is_served[batch.pair_rows(), batch.user] = True
    order = np.argsort(np.where(is_served, dice.realtime_order, dice.realtime_order + 1))
    rank = np.empty(order.shape, np.int64)
    np.put_along_axis(rank, order, np.arange(scenario.users)[None], axis=1)
    return np.where(is_served & (rank < wanted), rank, -1)


def _with_rates(
    scenario: Recipe, batch: ProblemBatch, rank: Ints, s: Floats, channels: Sequence[Channels]
) -> tuple[ProblemBatch, Floats]:
    """The batch with its minimum rates, and their tightness. `s` is (B, 1).

    The `channels` are needed only where the power rule fixes the powers.
    """
    is_realtime = rank >= 0
    values = np.array(scenario.rate_values)
    rates = np.where(is_realtime, values[rank % values.size], 0.0)
    if scenario.rate_kind == "fixed":
        batch = replace(batch, min_rates=rates.ravel())
        return batch, tightness_of(batch)
    if scenario.rules.rule.fixes_powers:
        highest = _highest_at_fixed_powers(scenario, channels, rates)
    elif scenario.rate_kind == "scaled":
        alone = replace(batch, weights=is_realtime.astype(float).ravel())
        solved = quickest_optimal(scenario.has_linear_limits).solve_batch(alone)
        if solved.errors:
            reason = next(iter(solved.errors.values()))
            raise SolverError(f"Cannot set the minimum rates under the limits. {reason}")
        highest = np.where(is_realtime, solved.rates.reshape(rank.shape), 0.0)
    else:
        scale = largest_scales(replace(batch, min_rates=rates.ravel()))
        highest = rates * np.where(np.isfinite(scale), scale, 0.0)[:, None]
    tightness = np.where(is_realtime.any(axis=1), s[:, 0], 0.0)
    return replace(batch, min_rates=(s * highest).ravel()), tightness


def _highest_at_fixed_powers(
    scenario: Recipe, channels: Sequence[Channels], classes: Floats
) -> Floats:
    """(B, K) The minimum rates at s = 1. `classes` are their ratios, and 0 for other users."""
    keywords = dict(scenario.limits) | scenario.rules.stated
    highest = np.zeros(classes.shape)
    for row in np.flatnonzero(classes.any(axis=1)).tolist():
        is_realtime = classes[row] > 0
        joint = JointProblem(channels[row], scenario.budget, scenario.noise, **keywords)
        highest[row] = rates_among(joint, is_realtime, scenario.sus_threshold)
        if scenario.rate_kind == "classes":
            scale = (highest[row, is_realtime] / classes[row, is_realtime]).min()
            highest[row] = scale * classes[row]
    return highest
