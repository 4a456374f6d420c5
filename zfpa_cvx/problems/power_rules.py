"""How the users of a schedule get their powers, and which rates those earn."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from ..kernels.forms import LN2
from ..kernels.schedules.group_forms import GroupSubproblem
from ..objectives.sum_rate import SUM_RATE
from ..support.checks import Bools, Floats, Ints
from .rate_tables import RateTable

_HIGHEST_SNR = 1e200
_BOUND_REACH = 1e-13  # a bound's thresholds are lower by this share, for its own rounding


class Response(NamedTuple):
    """What the members of groups do at given prices. The arrays are shaped like their gains."""

    rates: Floats
    powers: Floats
    earnings: Floats


@dataclass(frozen=True)
class OptimalPower:
    """The powers are free, and a pair with the SNR p earns log2(1 + p) bits."""

    max_rate: float = math.inf
    rate_table: RateTable | None = None
    subchannel_power: float = math.nan  # the budget over the number of subchannels

    name = "optimal"
    method = ""  # the one that a solution with the rule's own powers names; empty if it has none
    qualifier = ""  # it completes "optimal over all schedules"
    label = ""  # for a list of a problem's facts; empty for the default
    gap_opening = "The powers are optimal for this schedule, and"  # "no schedule is better by"
    best_status = "optimal"  # of a schedule's solution, if the rule allows no better one
    loss_note = "The schedule's part is what optimal powers would still lose."  # for reports
    fixes_powers = False  # whether a schedule alone decides them

    def check(self, objective: str, limit_names: Iterable[str]) -> None:
        """Raise InputError if the rule cannot be combined with these, or with its table."""
        if self.rate_table is not None:
            raise InputError(
                "A rate_table cannot be combined with optimal powers, since that problem is not "
                'convex. Give the power_rule "equal" (--power-rule equal).'
            )

    def require_free_powers(self, remedy: str) -> None:
        """Raise InputError if there are no powers to choose. `remedy` follows the word "so"."""

    def fixed_powers(self, is_member: Bools) -> Floats | None:
        """Of groups along the last axis; None if they are to be optimised."""
        return None

    def budget_shares(self, group_sizes: Ints) -> Ints:
        """(N,) If the budget is split evenly, a pair on each subchannel gets one part in this."""
        return np.full_like(group_sizes, group_sizes.sum())

    def pair_caps(self, of_limits: Floats) -> Floats:
        """The most power that each pair can get, given what the linear limits allow."""
        return of_limits

    def effective_prices(
        self, theta: float, delta: Floats, min_rates: Floats
    ) -> tuple[float, Floats]:
        """The θ and δ that a bound uses, of those given."""
        return theta, delta

    def bits(self, snr: Floats) -> Floats:
        """What a pair earns at each of these linear SNRs."""
        bits = np.log1p(snr) / LN2 if self.rate_table is None else self.rate_table.bits_at(snr)
        return np.minimum(bits, self.max_rate)

    def respond(
        self,
        gains: Floats,
        power_prices: Floats | float,
        bit_prices: Floats,
        caps: Floats | float = math.inf,
    ) -> Response:
        """Water-filling, up to the `caps` on power. The last axis of `gains` is one group.

        A gain is a member's SNR for a unit of power, or 0. The rest broadcasts against them.
        """
        with np.errstate(all="ignore"):  # fmax and fmin pass over the NaN of 0 / 0 and of 0 × ∞
            top_snr = min(np.expm1(self.max_rate * LN2), _HIGHEST_SNR)
            snr = np.fmax(bit_prices * gains / (power_prices * LN2) - 1.0, 0.0)
            snr = np.fmin(np.minimum(snr, top_snr), caps * gains)
        rates = np.log1p(snr) / LN2
        powers = snr / np.where(gains > 0, gains, 1.0)
        return Response(rates, powers, bit_prices * rates - power_prices * powers)

    def group_searches(
        self, water_filling: GroupSubproblem, gains: Floats
    ) -> list[GroupSubproblem]:
        """Together they find the best groups. `gains` (N, K) are of those who can earn, alone."""
        return [water_filling]


PowerRule = OptimalPower  # the other refines it


@dataclass(frozen=True)
class EqualPower(OptimalPower):
    """Each subchannel gets an even share of the budget, and splits it evenly among its users.

    A pair's bits follow the `rate_table` if there is one. Those beyond `max_rate` are lost.
    """

    name = "equal"
    method = "equal-power"
    qualifier = " at equal power"
    label = "equal power"
    gap_opening = "At equal power,"
    best_status = "feasible"
    loss_note = "Each subchannel gets an even share of the budget, and splits it evenly."
    fixes_powers = True

    def check(self, objective: str, limit_names: Iterable[str]) -> None:
        other_objective = [] if objective == SUM_RATE.text else [f"the objective {objective}"]
        if names := " or ".join([*limit_names, *other_objective]):
            raise InputError(
                f"Equal power cannot be combined with {names}. Leave that out, or use the "
                'power_rule "optimal".'
            )

    def require_free_powers(self, remedy: str) -> None:
        raise InputError(f"Under equal power there are no powers to choose, so {remedy}")

    def fixed_powers(self, is_member: Bools) -> Floats:
        sizes = np.maximum(is_member.sum(axis=-1, keepdims=True), 1)
        return is_member * (self.subchannel_power / sizes)

    def budget_shares(self, group_sizes: Ints) -> Ints:
        """It is split by subchannel first, and a subchannel that is empty keeps its share."""
        return group_sizes.size * group_sizes

    def pair_caps(self, of_limits: Floats) -> Floats:
        return np.minimum(of_limits, self.subchannel_power)

    def effective_prices(
        self, theta: float, delta: Floats, min_rates: Floats
    ) -> tuple[float, Floats]:
        """Only the minimum rates are worth a price."""
        return 0.0, delta * (min_rates > 0)

    def respond(
        self,
        gains: Floats,
        power_prices: Floats | float,
        bit_prices: Floats,
        caps: Floats | float = math.inf,
    ) -> Response:
        powers = self.fixed_powers(gains > 0)
        rates = self.bits(gains * powers)
        return Response(rates, powers, bit_prices * rates)

    def group_searches(
        self, water_filling: GroupSubproblem, gains: Floats
    ) -> list[GroupSubproblem]:
        """One for each size of group, the largest first."""
        search = water_filling._replace(has_fixed_power=True)
        if (table := self.rate_table) is not None:
            thresholds = table.thresholds * (1 - _BOUND_REACH)
            nats = np.minimum(table.bits, self.max_rate) * LN2
            search = search._replace(thresholds=thresholds, table_nats=nats)
        return [
            search._replace(level_over_cost=gains * self.subchannel_power / size, places=size)
            for size in range(search.places, 0, -1)
        ]


POWER_RULES = {rule.name: rule for rule in (OptimalPower, EqualPower)}


def checked_power_rule(name: str, rule: object) -> str:
    if str(rule) not in POWER_RULES:  # `np.load` gives a text as an array
        raise unknown_name(name, str(rule), POWER_RULES)
    return str(rule)
