"""One power-allocation problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .checks import Floats, Ints
from .errors import InputError
from .packed import Packed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Maximise a weighted sum rate under a power budget and minimum rates. Immutable.

    With ``snr = power / beta`` on each scheduled pair (n, k)::

        maximise   sum of weights[k] * log2(1 + snr[n, k])
        such that  sum of power <= budget                                  (dual theta)
                   sum over n of log2(1 + snr[n, k]) >= min_rates[k]       (duals delta)

    Parameters
    ----------
    beta : (N, K) array
        The transmit power that buys one unit of SNR for user k on subchannel n: noise *divided
        by* gain, in the budget's unit. Zero means that the pair is not scheduled.
    budget : float
        Total transmit power, in any linear unit.
    weights : float or (K,) array, default 1
    min_rates : float or (K,) array, default 0
        In bits per channel use, summed over a user's subchannels.
    """

    beta: Floats
    budget: float
    weights: Floats
    min_rates: Floats

    def __init__(
        self,
        beta: ArrayLike,
        budget: float,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
    ) -> None:
        costs = checks.with_axes("beta", checks.nonnegative("beta", beta), "subchannels", "users")
        n_users = costs.shape[1]
        vars(self).update(
            beta=checks.frozen(costs),
            budget=checks.positive_number("budget", budget),
            weights=_per_user("weights", 1.0 if weights is None else weights, n_users),
            min_rates=_per_user("min_rates", 0.0 if min_rates is None else min_rates, n_users),
        )
        self._packed  # noqa: B018  (packed here, so that no method's time includes it)

    @classmethod
    def from_gains(
        cls,
        gains: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
    ) -> Problem:
        """From linear power gains (N, K): ``beta = noise / gain``; a zero gain is not scheduled.

        `noise` is the noise power on one subchannel, in the budget's unit: one number or (K,).
        """
        gain = checks.with_axes("gains", checks.nonnegative("gains", gains), "subchannels", "users")
        noises = _noise(noise, gain.shape[1])
        beta = np.divide(noises, gain, out=np.zeros(gain.shape), where=gain > 0)
        return cls(beta, budget, weights, min_rates)

    @classmethod
    def from_channels(
        cls,
        H: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        selection: str | ArrayLike = "sus",
        *,
        sus_threshold: float | None = None,
    ) -> Problem:
        """From complex channel amplitudes, by user selection and zero forcing.

        Parameters
        ----------
        H : (N, K, M) array
            User k receives ``H[n, k] @ x`` when the M antennas send x on subchannel n.
        noise : float or (K,) array
            Noise power on one subchannel, in the budget's unit.
        selection : "sus" or (N, K) boolean array
            Semiorthogonal user selection, or your own schedule.
        sus_threshold : float in (0, 1], optional
            Drop users whose correlation with a chosen direction reaches this.
        """
        from .channels.zero_forcing import as_channels, schedule_costs

        channels = as_channels(H)
        costs = schedule_costs(channels, selection, sus_threshold)
        return cls(costs * _noise(noise, channels.shape[1]), budget, weights, min_rates)

    @property
    def n_subchannels(self) -> int:
        return int(self.beta.shape[0])

    @property
    def n_users(self) -> int:
        return int(self.beta.shape[1])

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The scheduled (subchannels, users), ordered by user: ``power[problem.pairs]``."""
        user, subchannel = np.nonzero(self.beta.T)
        return checks.frozen(subchannel), checks.frozen(user)

    @cached_property
    def min_power(self) -> float:
        """The least total power that meets the minimum rates; infinite if none does."""
        from .floors import min_power

        return min_power(self)

    @cached_property
    def _packed(self) -> Packed:
        start = np.searchsorted(self.pairs[1], np.arange(self.n_users + 1)).astype(np.uint32)
        return Packed(
            start, self.beta[self.pairs], self.budget, self.weights.copy(), self.min_rates.copy()
        )

    def _dense(self, pair_values: Floats) -> Floats:
        dense = np.zeros(self.beta.shape)
        dense[self.pairs] = pair_values
        return dense

    def _allocation(self, power: ArrayLike) -> Floats:
        array = checks.real_array("power", power)
        if array.shape != self.beta.shape:
            hint = " It looks transposed." if array.shape == self.beta.shape[::-1] else ""
            raise InputError(
                f"power must have shape (subchannels, users) = {self.beta.shape}, "
                f"not {array.shape}.{hint}"
            )
        return array

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is as immutable as the original.
        return type(self), (self.beta, self.budget, self.weights, self.min_rates)

    def __repr__(self) -> str:
        return (
            f"Problem({self.n_subchannels} subchannels, {self.n_users} users, "
            f"{self.pairs[0].size} scheduled pairs, budget {self.budget:g}, "
            f"{np.count_nonzero(self.min_rates)} real-time users)"
        )


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a zfpa_cvx.Problem, not {type(problem).__name__}.")


def _per_user(name: str, value: ArrayLike, n_users: int) -> Floats:
    return checks.frozen(checks.one_each(name, checks.nonnegative(name, value), n_users))


def _noise(noise: ArrayLike, n_users: int) -> Floats:
    return checks.one_each("noise", checks.positive("noise", noise), n_users)
