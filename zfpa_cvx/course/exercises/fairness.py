"""Lesson 9: fairness.

`bits` (N, K) holds what each subchannel would carry to each user in one slot, and `slots`
(S, N, K) holds that for S slots.
"""

from collections.abc import Callable

import numpy as np

from ..marker import Arguments, Exercise

_SHAPES = ((6, 1, 2), (8, 2, 3), (12, 4, 3))


def _runs() -> list[np.ndarray]:
    """Each user is weaker than the one before it, and no two offers tie."""
    random = np.random.default_rng(9)
    return [random.uniform(0.5, 6, shape) / np.arange(1, shape[2] + 1) for shape in _SHAPES]


def _priced_runs() -> list[Arguments]:
    weights = ([0.2, 3.0], [1.0, 2.0, 4.0], [0.1, 0.3, 0.4])
    return list(zip(_runs(), map(np.array, weights), strict=True))


def _serve(bits: np.ndarray, weights: np.ndarray) -> np.ndarray:
    owners = np.argmax(weights * bits, axis=1)
    return np.sum(bits * np.eye(weights.size)[owners], axis=0)


def _schedule(
    slots: np.ndarray, step_for: Callable[[np.ndarray], np.ndarray | float]
) -> tuple[np.ndarray, np.ndarray]:
    """The throughputs and the last T. `step_for(rates)` is the step that T takes after a slot."""
    average = np.ones(slots.shape[2])
    rates = []
    for bits in slots:
        rates.append(_serve(bits, 1 / average))
        average += step_for(rates[-1]) * (rates[-1] - average)
    return np.mean(rates, axis=0), average


def _throughput(slots: np.ndarray, step: float) -> np.ndarray:
    throughput, _ = _schedule(slots, lambda rates: step)
    return throughput


def _last_average(slots: np.ndarray, step: float) -> np.ndarray:
    _, average = _schedule(slots, lambda rates: step)
    return average


def _updating_only_the_served(slots: np.ndarray, step: float) -> np.ndarray:
    throughput, _ = _schedule(slots, lambda rates: step * (rates > 0))
    return throughput


def _revenue(slots: np.ndarray, weights: np.ndarray) -> float:
    return np.max(weights * slots, axis=2).sum(axis=1).mean()


def _fair_bound(slots: np.ndarray, weights: np.ndarray) -> float:
    return _revenue(slots, weights) / (weights.size * np.exp(np.log(weights).mean()))


EXERCISES = {
    "9.1": Exercise(
        cases=lambda: [(slots[0], weights) for slots, weights in _priced_runs()],
        solution=_serve,
        hint="Give each subchannel to the largest weight × bits. Add up each user's own bits.",
        mistakes={
            "You choose by bits alone. Choose by weight × bits.": (
                lambda bits, weights: _serve(bits, np.ones(weights.size))
            ),
            "The weights choose the owners, but a rate is plain bits.": (
                lambda bits, weights: weights * _serve(bits, weights)
            ),
        },
    ),
    "9.2": Exercise(
        cases=_priced_runs,
        solution=_fair_bound,
        hint="h(w) is the mean, over the slots, of what each slot's subchannels earn at most.",
        mistakes={
            "That is h(w). Divide it by K times the geometric mean of the weights.": _revenue,
            "You divide by the arithmetic mean of the weights. Take the geometric one.": (
                lambda slots, weights: _revenue(slots, weights) / weights.sum()
            ),
            "You average the channels first. Choose the owners in each slot, and then average.": (
                lambda slots, weights: _fair_bound(slots.mean(axis=0, keepdims=True), weights)
            ),
        },
    ),
    "9.3": Exercise(
        cases=lambda: list(zip(_runs(), (0.6, 0.1, 0.3), strict=True)),
        solution=_throughput,
        hint="Start from T = 1. After each slot update every T, served or not. Average the rates.",
        mistakes={
            "Your weights never change. Use 1/T, with the latest T.": (
                lambda slots, step: _throughput(slots, 0)
            ),
            "The step is the share of the new rate. The old T keeps 1 − step.": (
                lambda slots, step: _throughput(slots, 1 - step)
            ),
            "You return T, which forgets the early slots. Return the mean rate over all slots.": (
                _last_average
            ),
            "You update only the served users. The others got 0 bits, so their T must fall.": (
                _updating_only_the_served
            ),
        },
    ),
}
