"""Find the prices that give the least bound, by cutting planes.

Each round prices the groups, and gives the best ones to the master as columns. The master then
names the prices to try next, inside a box around the best so far. The box grows while its promises
come true, and shrinks when they fail. Nothing here needs to be trusted: any prices give a bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..proofs.joint.bound import Bound, proves_empty
from ..proofs.joint.prices import Prices
from ..support.checks import Bools, Floats
from .box import PricedRows
from .columns import Columns, TimeShares, stacked
from .demand import Demand, FixedDemand, MasterValues
from .group_lists import Groups
from .master_lp import MasterLP, MasterSolution
from .pricing import Pricing

_MOST_ROUNDS = 150
_STALE = 1e-2  # the master's units no longer fit once the bound has fallen to this share
_FIRST_RADIUS = 0.2  # of the box
_LEAST_RADIUS = 0.02
_MOST_RADIUS = 3.0
_KEPT_PROMISE = 0.3  # a trial that delivers this share of its promise widens the box


class Slack(NamedTuple):
    """How far above its least a bound may stay, if that least is above the cutoff anyway."""

    of_gap: float = 0.0  # as a share of its distance from the cutoff,
    of_bound: float = 0.0  # and at most this share of itself

    def at(self, bound: float, cutoff: float) -> float:
        if not self.of_gap:
            return 0.0
        return min(self.of_gap * (bound - cutoff), self.of_bound * abs(bound))


NO_SLACK = Slack()


class _Trial(NamedTuple):
    prices: Prices
    promise: float  # the bound is at most this much lower there, or anywhere in the box
    is_held_back: bool  # some price would go further, but for the box


class CuttingPlanes:
    """The dual function g that a `Pricing` gives, and what is known of it so far.

    Attributes
    ----------
    lowest : the least bound met, with its prices.
    favourite : the (N, K) schedule of the groups that are best at those prices.
    shares : the master's last time shares.
    """

    def __init__(
        self, demand: Demand, pricing: Pricing, start: Prices, columns: Columns | None = None
    ) -> None:
        """The pricing must accept the `start`, and its restriction any `columns`."""
        self.demand = demand
        self.pricing = pricing
        self.promise = 0.0  # by about this much, more rounds could still lower the bound
        self._blocks = [] if columns is None else [columns]
        self._radius = _FIRST_RADIUS
        self._failures = 0  # trials in a row that lowered nothing
        self._last_trial = np.zeros(0)
        self._master: MasterLP | None = None
        self._value_at_set_up = 0.0
        fees = np.zeros(start.fees.size)
        fees[pricing.restriction.counted_users] = start.fees[pricing.restriction.counted_users]
        self.lowest, self.favourite = self._evaluate(start._replace(fees=fees))
        # Until the master is solved, the best groups have all the time.
        whole = np.ones(len(self.favourite))
        self.shares = TimeShares(pricing.restriction, self._blocks[-1], whole)

    @property
    def columns(self) -> Columns:
        self._blocks = [stacked(self._blocks)]
        return self._blocks[0]

    def minimise(self, cutoff: float = -math.inf, slack: Slack = NO_SLACK) -> None:
        """Until the least bound is known, or it reaches `cutoff`, or proves the part empty."""
        for _ in range(_MOST_ROUNDS):
            value = self.lowest.value
            if value <= cutoff or proves_empty(self.demand.joint, self.lowest):
                return
            trial = self._next_trial()
            if trial is None:
                return
            negligible = max(self.demand.accuracy * abs(value), slack.at(value, cutoff))
            if trial.is_held_back:  # the box may hide a large fall behind a small one
                negligible = 1e-12 * abs(value)
            self.promise = trial.promise
            if trial.promise <= negligible:
                return
            self._step(trial)

    def visit(self, prices: Prices, cutoff: float = -math.inf) -> Bools:
        """Try these prices, and return the (N, K) schedule of the groups that are best at them."""
        bound, favourite = self._evaluate(prices)
        self._keep_if_lower(bound, favourite, cutoff)
        return favourite

    def visit_own(self, prices: Prices, cutoff: float) -> Bools:
        """`visit` a schedule's own duals. They have no fees, so also try those that suit them."""
        fees = self.lowest.prices.fees
        favourite = self.visit(prices, cutoff)
        is_final = self.lowest.value <= cutoff
        if is_final or not fees.any() or not self.pricing.can_start_from(prices):
            return favourite
        nobody = np.zeros(0, int)
        held = _HeldPrices(self.demand.joint, nobody, prices.of_bits, self.demand.budget, at=prices)
        planes = CuttingPlanes(held, self.pricing, prices._replace(fees=fees))
        planes.minimise(cutoff)
        self._keep_if_lower(planes.lowest, planes.favourite, cutoff)
        return favourite

    def learn(self, groups: Groups) -> None:
        """Take in groups found by other means, which may raise an estimate."""
        self.pricing.learn(groups)
        self._last_trial = np.zeros(0)
        self.lowest, self.favourite = self._evaluate(self.lowest.prices)

    def _evaluate(self, prices: Prices) -> tuple[Bound, Bools]:
        bound, schedule, columns = self.pricing.at(prices)
        if columns is None:
            return bound, schedule
        if self._master is not None:
            # The groups in use get new powers too. Otherwise each would wait to be the best again.
            used = self.shares.columns
            others = used.chosen((used.is_member != schedule[used.subchannel]).any(axis=1))
            renewed = self.pricing.columns_at(
                prices, others.subchannel, others.is_member, others.gains
            )
            columns = stacked([renewed, columns])
            self._master.add_columns(columns)
        self._blocks.append(columns)
        return bound, schedule

    def _keep_if_lower(self, bound: Bound, favourite: Bools, cutoff: float) -> None:
        """No box can be drawn around extreme prices, so they count only if they end the search."""
        is_final = (bound.value <= cutoff > -math.inf) or proves_empty(self.demand.joint, bound)
        is_usable = is_final or self.pricing.can_start_from(bound.prices)
        if is_usable and self._height(bound) < self._height(self.lowest):
            self.lowest = bound
            self.favourite = favourite

    def _height(self, bound: Bound) -> tuple[float, float]:
        """The second number still shows progress where the bound on least power is stuck at 0."""
        return bound.value, bound.earnings - float(bound.prices.delta @ self.demand.joint.min_rates)

    def _step(self, trial: _Trial) -> None:
        before = self._height(self.lowest)
        self.visit(trial.prices)
        after = self._height(self.lowest)
        fall = before[0] - after[0] or before[1] - after[1]
        self._failures = 0 if fall else self._failures + 1
        if fall > _KEPT_PROMISE * trial.promise:
            self._radius = min(2.0 * self._radius, _MOST_RADIUS)
        elif self._failures == 2:  # the columns of a first failure often mend the next trial
            self._radius = max(0.5 * self._radius, _LEAST_RADIUS)
            self._failures = 0

    def _next_trial(self) -> _Trial | None:
        """Solve the master, which also renews `shares` and the demand. None if it has nothing new.

        Its model of g is exact at the box's centre, where it is θ P + earnings − Σ δ × demand, and
        is below g elsewhere. So the promise is that value less the model's least in the box.
        """
        lowest = self.lowest
        self.demand = self.demand.aimed_at(lowest)
        if self._master is None or abs(lowest.value) < _STALE * self._value_at_set_up:
            self._master = self._new_master()
        demand = self.demand
        box = self._rows.box_around(lowest, demand, self.shares, self._radius)
        worth_of_power = lowest.prices.theta * demand.budget
        scale = worth_of_power + abs(lowest.earnings) + float(np.abs(lowest.prices.fees).sum())
        curve = demand.curve(box.low.bits, box.centre.bits, box.high.bits)
        master = self._master.solve(box, curve, scale or 1.0)
        if master is None:
            return None
        self.shares = self._shares_of(master)
        self.pricing.work += master.work

        prices = demand.prices(self._rows.prices_from(master.prices), master.prices.bits)
        delta = box.centre.bits - demand.weights[demand.users]
        owed = float(delta @ demand.rates_at(box.centre.bits))
        values = MasterValues(worth_of_power + lowest.earnings - owed, master.value)
        self.demand, promise = demand.reviewed(lowest, values, self.shares, prices)

        state = np.concatenate([*master.prices, [self.demand.power_cost]])
        if np.array_equal(state, self._last_trial):
            return None  # the last columns made no difference within HiGHS's tolerances
        self._last_trial = state
        # A price that is held on purpose is not held back.
        can_move = np.concatenate(box.low) < np.concatenate(box.high)
        is_held_back = (np.concatenate(master.bought) * can_move).any() or master.sold.places.any()
        return _Trial(prices, promise, bool(is_held_back))

    def _new_master(self) -> MasterLP:
        """In units that suit the present prices."""
        self._value_at_set_up = abs(self.lowest.value)
        self.demand = self.demand.with_budget_for(self.lowest, self.shares)
        self._rows = PricedRows(self.pricing, self.demand.budget)
        bit_prices = self.lowest.prices.of_bits[self.demand.users]
        master = MasterLP(self.demand, self.pricing.restriction, self._rows.limits, bit_prices)
        master.add_columns(self.columns)
        master.start_from_last_columns()
        return master

    def _shares_of(self, master: MasterSolution) -> TimeShares:
        in_use = np.flatnonzero(master.shares > 0)
        return TimeShares(
            restriction=self.pricing.restriction,
            columns=self.columns.chosen(in_use),
            shares=master.shares[in_use],
            charge_for_limits=float(master.prices.power[1:] @ master.bought.power[1:]),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _HeldPrices(FixedDemand):
    """Only the fees may move. Then g is piecewise linear, so its least is found exactly."""

    at: Prices

    accuracy = 1e-12
    holds_limit_prices = True

    @property
    def holds_theta(self) -> bool:
        return True

    def prices(self, others: Prices, bit_prices: Floats) -> Prices:
        return self.at._replace(fees=others.fees)
