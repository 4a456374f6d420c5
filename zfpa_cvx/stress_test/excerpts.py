"""A few pairs out of a large problem.

Dropping pairs step by step often gets stuck, because the power that they leave floods the others.
Starting again from a handful, and climbing, does not.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..problems.problem import Problem
from .mutations import part_of, served_users, used_subchannels, with_tightness, without_pairs
from .ranges import Ranges


def excerpt(
    rng: Generator, ranges: Ranges, problem: Problem, n_pairs: int, keep_shape: bool
) -> Problem:
    """Random pairs, half of them real-time on average, at a tightness that leans to high."""
    realtime = problem.min_rates[problem.pair_user] > 0
    chances = 1 / np.bincount(problem.pair_user)[problem.pair_user]  # equal for every user
    chances /= np.where(realtime, chances[realtime].sum(), chances[~realtime].sum())
    chosen = rng.choice(problem.n_pairs, n_pairs, replace=False, p=chances / chances.sum())
    dropped = np.ones(problem.n_pairs)
    dropped[chosen] = 0
    few = without_pairs(problem, problem.to_dense(dropped) > 0)
    if not keep_shape:
        few = part_of(few, used_subchannels(few.beta), served_users(few.beta))
    few = with_tightness(few, ranges.most_tightness * rng.random() ** 0.25)
    return replace(few, min_rates=ranges.min_rates.clip(few.min_rates))
