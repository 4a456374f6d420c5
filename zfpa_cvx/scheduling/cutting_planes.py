"""Find the prices that give the least bound, or that prove infeasibility, by cutting planes.

Each round searches for every subchannel's best group at trial prices, and gives its response to the
master problem as a column. The master then names the next trial, inside a box around the best
prices so far. Nothing here needs to be trusted: any prices give a valid bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.forms import LN2
from ..proofs.joint.bound import Bound, bound_from, dual_bound, proves_empty
from ..proofs.joint.groups import Geometry, best_groups, priced
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats
from .demand import Demand
from .master_lp import Box, Columns, MasterLP, stacked
from .responses import Groups, gains_by_user, groups_found, joined, picked, respond

_MOST_ROUNDS = 150
_ACCURACY = 1e-6  # of the least bound, relatively
_FAIR_ACCURACY = 2e-5  # a fair objective has a price for every user, and takes many more rounds
_ROUGH = 3e-3  # the same, at worst, for a part that will be split anyway
_NOTICEABLE_PRICE = 0.01  # of the highest
_LEAST_TYPICAL_RATE = 1e-3  # of the mean
_AMPLE_POWER = 100.0  # times about what is used
_FIRST_RADIUS = 0.1  # of the box, in the logarithm of each price
_LEAST_RADIUS = 0.02
_MOST_RADIUS = 3.0

# What a round costs beside its search, in the search's units: in all, and for each column.
_ROUND_WORK = 3e5
_COLUMN_WORK = 1e3


class _Trial(NamedTuple):
    prices: Prices
    gain: float  # at most this much lower is the bound there, or anywhere in the box
    is_feasible: bool  # the master's shares meet the rates and the budget
    is_held_back: bool  # some price would rise further, but for the box


class CuttingPlanes:
    """The dual function of the schedules that `restriction` allows, and its lowest known point.

    A subchannel whose quick search is cut off is *hard*. It is not searched again, and its best
    known group stands in for the maximum. So `lowest` is a bound only if none is hard.
    """

    def __init__(
        self,
        demand: Demand,
        geometry: Geometry,
        restriction: Restriction,
        start: Prices,
        groups: Groups | None = None,
        columns: Columns | None = None,
    ) -> None:
        """`groups` and `columns` are known already, and must obey the restriction."""
        joint = demand.joint
        self.demand = demand
        self.restriction = restriction
        self.is_hard = np.zeros(joint.n_subchannels, bool)
        self.work = 0.0
        self._joint = joint
        self._geometry = geometry
        self._groups = [] if groups is None else [groups]
        self._columns = [] if columns is None else [columns]
        self._radius = _FIRST_RADIUS
        self._last_trial = np.zeros(0)
        self._master: MasterLP | None = None
        self._shares = np.zeros(0)  # of the columns, in the master's last solution
        self.lowest, self.favourite = self._evaluate(start)

    @property
    def groups(self) -> Groups:
        """Each has been its subchannel's best at some prices."""
        self._groups = [joined(self._groups)]
        return self._groups[0]

    @property
    def columns(self) -> Columns:
        self._columns = [stacked(self._columns)]
        return self._columns[0]

    def visit(self, prices: Prices, cutoff: float = -math.inf) -> Bools:
        """Try these prices, and return the (N, K) schedule of the groups that are best at them.

        No box can be drawn around extreme prices, so they count only if they reach `cutoff`.
        """
        bound, favourite = self._evaluate(prices)
        is_lower = self._height(bound) < self._height(self.lowest)
        if is_lower and (not prices.is_extreme or bound.value <= cutoff):
            self.lowest = bound
            self.favourite = favourite
        return favourite

    def learn(self, groups: Groups) -> None:
        """Take in groups found by other means, which may raise the estimate."""
        self._groups.append(groups)
        self._last_trial = np.zeros(0)
        self.lowest, self.favourite = self._evaluate(self.lowest.prices)

    def proven(self, effort: float) -> Bound:
        """The bound at the lowest point, exactly as anyone who rechecks it would find it."""
        prices = self.lowest.prices
        bound = dual_bound(self._joint, self._geometry, prices, self.restriction, effort)
        self.work += float(bound.groups.work.sum())
        return bound

    def minimise(self, cutoff: float = -math.inf, slack: float = 0.0) -> None:
        """Go on until the least bound is known to `_ACCURACY`, or is negative or under `cutoff`.

        It also ends if what is left to gain is under `slack` times the distance to the cutoff.
        """
        seeks_feasibility = not (self._joint.weights.any() or self.demand.criterion.values_power)
        accuracy = _FAIR_ACCURACY if self.demand.is_fair else _ACCURACY
        for _ in range(_MOST_ROUNDS):
            value = self.lowest.value
            if value <= cutoff or proves_empty(self._joint, self.lowest):
                return
            trial = self._next_trial()
            if trial is None:
                return
            if seeks_feasibility:
                enough = (
                    math.inf
                    if trial.is_feasible
                    else 1e-9 * self.lowest.prices.theta * self._joint.budget
                )
            elif trial.is_held_back:  # the box may hide a large gain behind a small one
                enough = 1e-12 * abs(value)
            else:
                rough = min(slack * (value - cutoff), _ROUGH * abs(value)) if slack else 0.0
                enough = max(rough, accuracy * abs(value))
            if trial.gain <= enough:
                return
            self._step(trial)

    def time_shares(self) -> Floats:
        """(N, K) For how much of the time the master serves each pair."""
        used = self.columns.chosen(np.flatnonzero(self._shares))
        shares = np.zeros(self.favourite.shape)
        np.add.at(shares, used.subchannel, used.is_member * self._shares[self._shares != 0, None])
        return shares

    def relaxed_allocation(self) -> tuple[Floats, float]:
        """The master's (K,) rates and its power; before it is solved, those of the last groups."""
        shares = self._shares
        columns = self.columns
        if not shares.any():
            shares = np.zeros(columns.power.size)
            shares[-len(self.favourite) :] = 1.0
        in_use = np.flatnonzero(shares)
        rates = (shares[in_use, None] * columns.rates[in_use]).sum(axis=0)
        return rates, float((shares[in_use] * columns.power[in_use]).sum())

    def rounded(self) -> Bools:
        """The (N, K) schedule of each subchannel's group with the largest share."""
        schedule = self.favourite.copy()
        in_use = np.flatnonzero(self._shares)
        columns = self.columns
        for column in in_use[np.argsort(self._shares[in_use], kind="stable")].tolist():
            schedule[columns.subchannel[column]] = columns.is_member[column]
        return schedule

    def _evaluate(self, prices: Prices) -> tuple[Bound, Bools]:
        """The dual function at these prices, and the groups that give it. They become columns."""
        geometry = self._geometry
        subproblem = priced(geometry, prices, self.restriction)
        found = best_groups([subproblem], skipped=self.is_hard)
        self.is_hard = found.is_cut_off
        self.work += _ROUND_WORK + float(found.work.sum())
        best = groups_found(geometry, found)
        earnings = found.ceilings
        if prices.is_extreme:
            earnings = np.where(self.is_hard, math.inf, earnings)
        elif self.is_hard.any():
            known = joined([*self._groups, best])
            response = respond(geometry, known.gains, prices.theta, prices.of_bits[known.members])
            totals = response.earnings.sum(axis=2)
            best = picked(known, totals.argmax(axis=1)[:, None])
            earnings = totals.max(axis=1)

        gains = gains_by_user(best, self._joint.n_users)
        schedule = (gains > 0) | self.restriction.served
        if not prices.is_extreme:
            rates, powers, _ = respond(geometry, gains, prices.theta, prices.of_bits)
            columns = Columns(np.arange(len(gains)), schedule, rates, powers.sum(axis=1))
            self._groups.append(best)
            self._columns.append(columns)
            if self._master is not None:
                self._master.add_columns(columns)
        return bound_from(self._joint, prices, self.restriction, earnings, found), schedule

    def _height(self, bound: Bound) -> tuple[float, float]:
        """The second number still shows progress where the bound on least power is stuck at 0."""
        return bound.value, bound.earnings - float(bound.prices.delta @ self._joint.min_rates)

    def _step(self, trial: _Trial) -> None:
        before = self._height(self.lowest)
        self.visit(trial.prices)
        after = self._height(self.lowest)
        progress = (before[0] - after[0] or before[1] - after[1]) / trial.gain
        if progress > 0.5:
            self._radius = min(2.0 * self._radius, _MOST_RADIUS)
        elif progress == 0:
            self._radius = max(0.5 * self._radius, _LEAST_RADIUS)

    def _next_trial(self) -> _Trial | None:
        """None if the master has nothing new to try."""
        prices = self.lowest.prices
        if self.demand.is_fair:
            self.demand = replace(self.demand, level=self.lowest.value)
        box = self._box()
        demanded = self.demand.rates_at(box.centre[1:])
        if self._master is None:
            self._master = self._new_master(demanded)
        demand = self.demand

        income = prices.theta * demand.budget + self.lowest.earnings
        master = self._master.solve(box, demand, income)
        if master is None:
            return None
        self._shares = master.shares
        self.work += _COLUMN_WORK * master.shares.size

        # The master's value at the centre of the box, if it knew every column.
        demand_prices = box.centre[1:] - demand.weights[demand.users]
        at_centre = income - float((demand_prices * demanded).sum())
        gain = at_centre - master.value
        trial_prices = demand.prices(master.prices[0], master.prices[1:])
        if demand.is_fair:  # the prices may also be divided better, now that the bound is lower
            gain += abs(at_centre)
        elif demand.is_ratio:
            self.demand = demand.near(*self.relaxed_allocation(), trial_prices)
            gain = abs(self.lowest.value - self.demand.level)
        state = np.append(master.prices, self.demand.power_cost)
        if np.array_equal(state, self._last_trial):
            return None  # the last columns made no difference within HiGHS's tolerances
        self._last_trial = state
        return _Trial(
            prices=trial_prices,
            gain=gain,
            is_feasible=not (master.buys_power or master.buys_rates),
            is_held_back=master.buys_rates or (master.buys_power and not demand.holds_theta),
        )

    def _new_master(self, demanded: Floats) -> MasterLP:
        if self.demand.is_fair:
            demanded = np.maximum(demanded, _LEAST_TYPICAL_RATE * demanded.mean())
        if self.demand.criterion.values_power:
            # The master's tolerances are shares of its budget, so a vast one would blur the rest.
            _, power = self.relaxed_allocation()
            prices = self.lowest.prices
            stakes = self.lowest.earnings + float(prices.delta @ self._joint.min_rates)
            ample = _AMPLE_POWER * (power + stakes / prices.theta) or math.inf
            self.demand = replace(self.demand, budget=min(self._joint.budget, ample))
        master = MasterLP(self.demand, demanded)
        master.add_columns(self.columns)
        return master

    def _box(self) -> Box:
        demand = self.demand
        theta = self.lowest.prices.theta
        bit_prices = self.lowest.prices.of_bits[demand.users]
        factor = math.exp(self._radius)
        theta_factor = 1.0 if demand.holds_theta else factor
        # A user who is priced out gets room up to the price at which it would begin to be served.
        best_gains = np.where(self.restriction.barred, 0.0, self._geometry.gains).max(axis=0)
        entry = (theta * LN2 / np.where(best_gains > 0, best_gains, np.inf))[demand.users]
        if self._joint.weights.any() and demand.criterion.more_is_better:
            # One without a weight may start at a price that is nothing beside the others'.
            noticeable = _NOTICEABLE_PRICE * self.lowest.prices.of_bits.max()
            entry = np.maximum(entry, noticeable * (self._joint.weights[demand.users] == 0))
        least = np.append(demand.power_cost, demand.weights[demand.users])
        return Box(
            low=np.maximum(np.append(theta / theta_factor, bit_prices / factor), least),
            centre=np.append(theta, bit_prices),
            high=np.maximum(
                np.append(theta * theta_factor, np.maximum(bit_prices, entry) * factor), least
            ),
        )
