"""A cell whose schedule is left open."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels.zero_forcing import as_channels, checked_streams, schedule_costs
from ..errors import InputError, unknown_name
from ..kernels.forms import TOLERANCE
from ..objectives.objective import Objective
from ..objectives.registry import objective_from
from ..objectives.sum_rate import SUM_RATE
from ..support import checks
from ..support.checks import Bools, Floats
from ..support.display import counted, encodable
from ..support.lazy import lazy
from .arguments import checked_cap, checked_noise, per_user
from .limits import (
    ANTENNA_BUDGET,
    SUBCHANNEL_BUDGET,
    USER_BUDGET,
    Limit,
    checked_limits,
    on_every_pair,
)
from .power_rules import POWER_RULES, PowerRule, checked_power_rule
from .problem import Problem
from .rate_tables import RateTable, checked_rate_table


@dataclass(frozen=True, eq=False, init=False, repr=False)
class JointProblem:
    """Choose who is served on each subchannel, and with what power. Immutable.

    A *schedule* gives each subchannel a group of at most M users with independent channels. Zero
    forcing within the groups then makes it a `Problem`. `solve` finds the best schedule.

    Parameters
    ----------
    H : (N, K, M) array
        Complex amplitudes: user k receives ``H[n, k] @ x`` when the M antennas send x on
        subchannel n. It keeps its type, whose precision decides which groups count as dependent.
    budget : float
        Total transmit power, in any linear unit.
    noise : float, (K,) array, or 2-D array that broadcasts to (N, K)
        Noise power on one subchannel, in the budget's unit. It is kept as (K,) or (N, K).
    weights : float or (K,) array, default 1
    min_rates : float or (K,) array, default 0
        In bits per channel use, summed over a user's subchannels.
    max_rate : float, optional
        The most bits that one user can get on one subchannel.
    max_streams : int, optional
        The most users on one subchannel, if that is to be fewer than M.
    power_rule : "optimal" or "equal"
        Under "equal", each subchannel gets an even share of the budget, and splits it evenly among
        its users. There can then be no linear limit, and no objective but the sum rate.
    rate_table : "cqi-64qam" or (snr_db, bits), optional
        At equal power, the bits that a pair earns from each SNR on, in place of log2(1 + snr).
    objective : str, default "sum-rate"
        As for `Problem`. Here every user with a weight counts, whether it is served or not.
    limits, subchannel_budget, user_budget
        Linear limits on power, as for `Problem`. All three are kept in `limits`.

    Raises
    ------
    InputError
        If an argument cannot be used, or is an `antenna_budget`.
    """

    H: NDArray[Any]
    budget: float
    noise: Floats
    weights: Floats
    min_rates: Floats
    max_rate: float | None
    max_streams: int | None
    power_rule: str
    objective: str
    limits: Mapping[str, Limit]
    rate_table: RateTable | None

    def __init__(
        self,
        H: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        *,
        max_rate: float | None = None,
        max_streams: int | None = None,
        power_rule: str = "optimal",
        objective: str | None = None,
        limits: Mapping[str, Any] | None = None,
        subchannel_budget: ArrayLike | None = None,
        user_budget: ArrayLike | None = None,
        rate_table: Any = None,
        **others: Any,
    ) -> None:
        _refuse_keywords(others)
        channels = as_channels(H)
        n_users = channels.shape[1]
        assign = partial(object.__setattr__, self)  # a frozen dataclass refuses plain assignment
        assign("H", checks.frozen(channels))
        assign("budget", checks.positive_number("budget", budget))
        assign("noise", checks.frozen(checked_noise(noise, channels.shape[:2])))
        assign("weights", per_user("weights", weights, n_users, default=1.0))
        assign("min_rates", per_user("min_rates", min_rates, n_users, default=0.0))
        assign("max_rate", checked_cap(max_rate))
        assign("max_streams", checked_streams(max_streams))
        assign("power_rule", checked_power_rule("power_rule", power_rule))
        assign("objective", objective_from(objective).text)
        every_pair = np.ones(channels.shape[:2], bool)
        no_limits = isinstance(limits, list | tuple) and not limits
        named = checked_limits(
            None if no_limits else limits, subchannel_budget, user_budget, every_pair
        )
        refuse_antenna_budget(named)
        named = {name: on_every_pair(name, one, every_pair.shape) for name, one in named.items()}
        assign("limits", MappingProxyType(named))
        assign("rate_table", checked_rate_table(rate_table))
        self.rule.check(self.objective, named)
        self.criterion.check(self.min_rates)

    @classmethod
    def from_gains(
        cls,
        gains: ArrayLike,
        budget: float,
        noise: ArrayLike = 1.0,
        weights: ArrayLike | None = None,
        min_rates: ArrayLike | None = None,
        **keywords: Any,
    ) -> JointProblem:
        """Plain OFDMA, from linear power gains (N, K): one antenna, so one user on a subchannel.

        A user is never served where its gain is zero. The rest is as for the constructor.
        """
        gain = checks.with_axes("gains", checks.nonnegative("gains", gains), "subchannels", "users")
        amplitudes = np.sqrt(gain)[:, :, None]
        return cls(amplitudes, budget, noise, weights, min_rates, **keywords)

    def with_schedule(self, schedule: ArrayLike) -> Problem:
        """The power allocation that is left once an (N, K) boolean schedule is fixed.

        That problem's powers are free and its rates have no table, whatever the `power_rule`.
        Raises InputError if a group has more users than M or `max_streams`, or users with
        dependent channels.
        """
        if isinstance(schedule, str):
            raise InputError(
                f"A schedule is a boolean array (subchannels, users), not {schedule!r}. "
                "Problem.from_channels takes a selection by name."
            )
        beta = schedule_costs(self.H, schedule, max_streams=self.max_streams) * self.noise
        return Problem(
            beta,
            self.budget,
            self.weights,
            self.min_rates,
            max_rate=self.max_rate,
            limits=self.limits or None,
            objective=self.objective,
            scheduled_by="given",
        )

    @property
    def n_subchannels(self) -> int:
        return int(self.H.shape[0])

    @property
    def n_users(self) -> int:
        return int(self.H.shape[1])

    @property
    def n_antennas(self) -> int:
        return int(self.H.shape[2])

    @property
    def criterion(self) -> Objective:
        """What the text `objective` stands for."""
        return objective_from(self.objective)

    @lazy
    def rule(self) -> PowerRule:
        """What the text `power_rule` stands for."""
        share = self.budget / self.n_subchannels
        return POWER_RULES[self.power_rule](self.max_rate or math.inf, self.rate_table, share)

    @lazy
    def sinr(self) -> Floats:
        """(N, K) Each user's linear SINR if served alone, with an even share of the budget."""
        energy = np.linalg.norm(self.H.astype(complex), axis=2) ** 2
        return checks.frozen(energy / self.noise * self.rule.subchannel_power)

    @property
    def sinr_db(self) -> Floats:
        """(N, K) The same in dB."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.sinr)

    @property
    def lone_rates(self) -> Floats:
        """(N, K) The bits that each user earns at that SINR, by the `rate_table` if any."""
        return self.rule.bits(self.sinr)

    def snr_at_equal_power(self, schedule: Bools) -> Floats:
        """(N, K) For the package's own use."""
        beta = schedule_costs(self.H, schedule, max_streams=self.max_streams) * self.noise
        sizes = schedule.sum(axis=1, keepdims=True)
        return np.divide(self.rule.subchannel_power, sizes * beta, out=0 * beta, where=beta > 0)

    @property
    def places(self) -> int:
        """The most users in a group."""
        return min(self.n_users, self.n_antennas, self.max_streams or self.n_antennas)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy is as immutable as the original.
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        return partial(type(self), **arguments | {"limits": dict(self.limits)}), ()

    def __repr__(self) -> str:
        parts = [
            counted(self.n_subchannels, "subchannel"),
            counted(self.n_users, "user"),
            counted(self.n_antennas, "antenna"),
            f"budget {self.budget:g}",
            counted(int(np.count_nonzero(self.min_rates)), "real-time user"),
        ]
        if self.max_rate is not None:
            parts.append(f"max_rate {self.max_rate:g}")
        if self.max_streams is not None:
            parts.append(f"max_streams {self.max_streams}")
        parts += [f"limit {name}" for name in self.limits]
        if self.rule.label:
            parts.append(self.rule.label)
        if self.rate_table is not None:
            parts.append(f"rate table {self.rate_table.name}")
        if self.criterion is not SUM_RATE:
            parts.append(self.objective)
        return encodable(f"JointProblem({', '.join(parts)})")


def places_needed(joint: JointProblem) -> Floats:
    """(K,) In how many groups each user must be for its minimum rate, given any power."""
    at_the_cap = joint.min_rates * (1 - TOLERANCE) / (joint.max_rate or math.inf)
    return np.maximum(np.ceil(at_the_cap), joint.min_rates > 0)


def places_to_score(joint: JointProblem) -> Floats:
    """(K,) `places_needed`, and at least one for each user without whom the value is 0."""
    counts = (joint.weights > 0) & (joint.criterion.fairness >= 1)
    return np.maximum(places_needed(joint), counts)


def must_starve_someone(joint: JointProblem) -> bool:
    """Whether every schedule scores 0, because a fair value needs more places than there are."""
    too_many = np.count_nonzero(joint.weights) > joint.n_subchannels * joint.places
    return bool(too_many and joint.criterion.fairness >= 1)


def require_joint(joint: object) -> None:
    if isinstance(joint, Problem):
        raise InputError(
            "A Problem has its schedule fixed already. Build a zfpa_cvx.JointProblem from the "
            "channels, or with JointProblem.from_gains."
        )
    if not isinstance(joint, JointProblem):
        raise InputError(f"joint must be a zfpa_cvx.JointProblem, not {type(joint).__name__}.")


def refuse_antenna_budget(limit_names: Iterable[str]) -> None:
    """Raise InputError if it is among them: an antenna's load depends on the groups' beams."""
    if ANTENNA_BUDGET in limit_names:
        raise InputError(
            "An antenna_budget cannot be used while the schedule is left open, since an antenna's "
            "load depends on the beams of the users who are served. Leave it out; the other limits "
            "are allowed. Or ask only for the powers on one schedule: give the channels to "
            "Problem.from_channels, or to zfpa solve without --selection and --target-gap."
        )


def _refuse_keywords(keywords: dict[str, Any]) -> None:
    """An `antenna_budget` passes only if it is None."""
    if unknown := [name for name in keywords if name != ANTENNA_BUDGET]:
        known = [*(field.name for field in fields(JointProblem)), SUBCHANNEL_BUDGET, USER_BUDGET]
        raise unknown_name("keyword", unknown[0], known)
    refuse_antenna_budget(name for name, value in keywords.items() if value is not None)
