"""Problems of the kinds that break heuristics, and that random channels almost never give.

Each part of a problem is plain or hard by its own draw, so the hard parts occur alone and together.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ..problems.problem import Problem
from ..support.checks import Bools, Floats
from .mutations import served_users, with_tightness
from .ranges import WIDEST, Span

_SHAPES = {"one user": 0.12, "one subchannel": 0.08, "small": 0.65, "large": 0.15}
_SCHEDULES = {"full": 0.3, "one a subchannel": 0.25, "scattered": 0.45}
_SNRS = {"moderate": 0.4, "any level": 0.3, "lowest": 0.05, "highest": 0.05, "far apart": 0.2}
_TIES = {"none": 0.6, "all": 0.1, "some": 0.2, "nearly": 0.1}
_WEIGHTS = {"ones": 0.35, "equal": 0.05, "whole": 0.15, "far apart": 0.25, "some zero": 0.2}
_REALTIME = {"nobody": 0.25, "one": 0.25, "some": 0.25, "all": 0.25}
_TIGHTNESS = {"any": 0.5, "slight": 0.1, "near 1": 0.3, "1": 0.1}


def hard_problems(rng: Generator) -> Iterator[Problem]:
    """Without end. A few fall outside `WIDEST`, for the caller to skip."""
    while True:
        scheduled = _schedule(rng, *_shape(rng))
        budget = 1.0 if rng.random() < 0.5 else WIDEST.budget.draw(rng)
        snr = WIDEST.snr.clip(_with_ties(rng, _snrs(rng, scheduled.shape)))
        beta = np.where(scheduled, budget / snr, 0.0)
        problem = Problem(beta, budget, _weights(rng, beta.shape[1]))
        problem = replace(problem, min_rates=_rate_ratios(rng, beta, snr))
        yield with_tightness(problem, _tightness(rng))


def _choose(rng: Generator, chances: dict[str, float]) -> str:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]


def _shape(rng: Generator) -> tuple[int, int]:
    match _choose(rng, _SHAPES):
        case "one user":
            return int(rng.integers(1, 9)), 1
        case "one subchannel":
            return 1, int(rng.integers(2, 7))
        case "small":
            return int(rng.integers(2, 5)), int(rng.integers(2, 5))
        case _:
            return round(Span(4, 128).draw(rng)), round(Span(2, 64).draw(rng))


def _schedule(rng: Generator, n_subchannels: int, n_users: int) -> Bools:
    """Only a scattered one leaves subchannels empty."""
    group = min(n_users, 4)
    rank = rng.random((n_subchannels, n_users)).argsort(axis=1)
    match _choose(rng, _SCHEDULES):
        case "full":
            return rank < group
        case "one a subchannel":
            return rank < 1
        case _:
            return rank < rng.integers(0, group + 1, (n_subchannels, 1))


def _snrs(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """What each pair would get from the whole budget."""
    fading = rng.exponential(size=shape)
    match _choose(rng, _SNRS):
        case "moderate":
            return fading * Span(0.3, 300).draw(rng)
        case "any level":
            return fading * WIDEST.snr.draw(rng)
        case "lowest":
            return WIDEST.snr.low * (1 + fading)
        case "highest":
            return WIDEST.snr.high / (1 + fading)
        case _:
            return WIDEST.snr.low * (WIDEST.snr.high / WIDEST.snr.low) ** rng.random(shape)


def _with_ties(rng: Generator, snr: Floats) -> Floats:
    match _choose(rng, _TIES):
        case "none":
            return snr
        case "all":
            return np.full(snr.shape, snr.flat[0])
        case "some":
            return 2.0 ** np.round(np.log2(rng.choice(snr.flat[:3], snr.shape)))
        case _:
            return snr.flat[0] * (1 + Span(1e-12, 1e-3).draw(rng) * rng.random(snr.shape))


def _weights(rng: Generator, n_users: int) -> Floats:
    match _choose(rng, _WEIGHTS):
        case "ones":
            return np.ones(n_users)
        case "equal":
            return np.full(n_users, WIDEST.weights.draw(rng))
        case "whole":
            return rng.integers(1, 5, n_users).astype(float)
        case "far apart":
            return np.array([WIDEST.weights.draw(rng) for _ in range(n_users)])
        case _:
            return rng.integers(0, 3, n_users).astype(float)


def _rate_ratios(rng: Generator, beta: Floats, snr: Floats) -> Floats:
    """The minimum rates, but for a common scale."""
    served = served_users(beta)
    keys = np.where(served, rng.random(served.size), np.inf)
    match _choose(rng, _REALTIME):
        case "nobody":
            return np.zeros(served.size)
        case "one":
            realtime = served & (keys == keys.min())
        case "some":
            realtime = keys < 0.5
        case _:
            realtime = served
    if rng.random() < 0.3:
        return realtime.astype(float)
    # In proportion to what each could reach, so that no one user decides the tightness.
    most_bits = np.log2(1 + snr * (beta > 0)).sum(axis=0)
    return realtime * most_bits * rng.uniform(0.1, 1, served.size)


def _tightness(rng: Generator) -> float:
    match _choose(rng, _TIGHTNESS):
        case "any":
            return rng.random()
        case "slight":
            return Span(1e-5, 0.1).draw(rng)
        case "near 1":
            return 1 - Span(1e-9, 0.1).draw(rng)
        case _:
            return 1.0
