"""The numbers that a search may use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..problems.problem import Problem
from ..support.checks import Floats
from .mutations import tightness_of

_ROUNDING = 1e-12  # of a ratio or a tightness, which are computed and not given


@dataclass(frozen=True)
class Span:
    """The positive numbers from `low` to `high`, and perhaps zero."""

    low: float
    high: float
    has_zero: bool = False

    @classmethod
    def around(cls, samples: Sequence[ArrayLike]) -> "Span":
        values = np.concatenate([np.ravel(sample) for sample in samples])
        positive = values[values > 0]
        if not positive.size:
            return cls(0.0, 0.0, has_zero=True)
        return cls(positive.min().item(), positive.max().item(), positive.size < values.size)

    def holds(self, values: ArrayLike, slack: float = 0.0) -> bool:
        array = np.asarray(values)
        inside = (array >= self.low * (1 - slack)) & (array <= self.high * (1 + slack))
        return bool(np.where(array == 0, self.has_zero, inside).all())

    def clip(self, values: ArrayLike) -> Floats:
        """The nearest numbers in the span. Zeros stay."""
        array = np.asarray(values, float)
        return np.where(array == 0, 0.0, array.clip(self.low, self.high))

    def draw(self, rng: np.random.Generator) -> float:
        """A number that is uniform in decibels."""
        if self.low == self.high:
            return self.low
        return self.low * (self.high / self.low) ** rng.random()


@dataclass(frozen=True)
class Ranges:
    """A span for each kind of number in a problem."""

    beta: Span
    budget: Span
    snr: Span  # budget / beta: what a pair would get from the whole budget
    weights: Span
    min_rates: Span
    most_tightness: float
    most_realtime_users: float

    @classmethod
    def around(cls, problems: Sequence[Problem]) -> "Ranges":
        """The narrowest ranges that hold these problems."""
        return cls(
            beta=Span.around([p.pair_form.beta for p in problems]),
            budget=Span.around([p.budget for p in problems]),
            snr=Span.around([p.budget / p.pair_form.beta for p in problems]),
            weights=Span.around([p.weights for p in problems]),
            # Zero is always allowed, because a user who loses every subchannel can have no other.
            min_rates=Span.around([0.0, *(p.min_rates for p in problems)]),
            most_tightness=min(max(map(tightness_of, problems)), 1.0),
            most_realtime_users=max(int(np.count_nonzero(p.min_rates)) for p in problems),
        )

    def costs_at(self, budget: float) -> Span:
        """The span of beta for this budget."""
        low = max(self.beta.low, budget / self.snr.high)
        high = min(self.beta.high, budget / self.snr.low)
        return Span(low, high)

    def admit(self, problem: Problem) -> bool:
        beta = problem.pair_form.beta
        return bool(
            beta.size > 0
            and self.beta.holds(beta)
            and self.budget.holds(problem.budget)
            and self.snr.holds(problem.budget / beta, _ROUNDING)
            and self.weights.holds(problem.weights)
            and self.min_rates.holds(problem.min_rates)
            and np.count_nonzero(problem.min_rates) <= self.most_realtime_users
            and tightness_of(problem) <= self.most_tightness * (1 + _ROUNDING)
        )


# Without a source. Smaller rates or SNRs would show little but the rounding of `level - beta`.
WIDEST = Ranges(
    beta=Span(1e-20, 1e18),
    budget=Span(1e-12, 1e12),
    snr=Span(1e-6, 1e8),
    weights=Span(1e-3, 1e3, has_zero=True),
    min_rates=Span(1e-6, 1e4, has_zero=True),
    most_tightness=1.0,
    most_realtime_users=np.inf,
)
