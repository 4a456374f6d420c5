"""From good prices to good schedules.

Against the bound, a schedule loses what its groups earn less than each subchannel's best (their
*regrets*), and more for each rate or budget that it hits off the mark. So a good schedule uses only
groups of small regret. These make a short menu, over which simulated annealing fits the rates.
"""

import math

import numpy as np

from ..kernels.forms import LN2
from ..kernels.schedules.annealing import Menu, Walk, anneal
from ..proofs.joint.groups import QUICK_WORK, Geometry, best_groups, priced
from ..proofs.joint.prices import Prices
from ..proofs.joint.restriction import Restriction
from ..support.checks import Bools, Floats, Ints
from .demand import Demand
from .responses import Groups, groups_found, joined, picked, respond, schedule_of

_MENU_LENGTH = 24
_MOST_EFFORT_ON_MENU = 100  # more would keep Ctrl-C waiting
_STEPS = 100  # at each temperature, for each group on the menu
_MOST_STEPS = 20_000
# In units of the gap for each coupling constraint. Walks take turns: where users have few
# subchannels each, only warm ones get anywhere, and where they have many, cold ones end better.
_TEMPERATURES = (np.geomspace(4.0, 0.25, 20), np.geomspace(2.0, 0.02, 20))

# The ladder of prices for a rate, as logarithms of their ratio to the central price.
_RISES = np.geomspace(0.01, 4.0, 12)
_LADDER = np.concatenate([[0.0], _RISES, -_RISES[:-1]])


class Annealer:
    """The menu of one cell at given prices, with theta > 0."""

    def __init__(
        self,
        demand: Demand,
        geometry: Geometry,
        prices: Prices,
        known: Groups,
        gap: float,
        effort: float,
    ) -> None:
        """`gap` is what the best schedule so far loses, in the dual function's unit."""
        joint = demand.joint
        self._demand = demand
        self._joint = joint
        self._geometry = geometry
        self._prices = prices
        self._bit_prices = prices.of_bits
        self._users = demand.users
        self._most_steps = math.ceil(_MOST_STEPS * min(effort, 1.0))
        subproblem = priced(geometry, prices, Restriction.of_nobody(joint))
        work = min(effort, _MOST_EFFORT_ON_MENU) * QUICK_WORK
        found = best_groups([subproblem], work, keep=_MENU_LENGTH)
        self._groups, regrets = self._ranked(joined([known, groups_found(geometry, found)]))
        central = self._bit_prices[self._users, None]
        self._rungs = np.maximum(central * np.exp(_LADDER), demand.weights[self._users, None])
        self._menu = self._tabulated(regrets, gap)

    def run(self, gap: float, seed: int) -> Bools:
        """The best schedule on one walk. The same seed gives the same walk."""
        n_subchannels = self._joint.n_subchannels
        charges = -self._demand.charges(self._bit_prices[self._users], self._rungs.T).T
        walk = Walk(
            choice=np.zeros(n_subchannels, np.int64),
            best=np.zeros(n_subchannels, np.int64),
            totals=np.ascontiguousarray(np.hstack([charges, np.zeros(charges.shape)])),
            losses=np.zeros(self._users.size),
            powers=np.zeros(self._users.size),
        )
        steps = min(_STEPS * int(np.sum(self._menu.lengths - 1)), self._most_steps)
        temperatures = _TEMPERATURES[seed % 2] * gap / (self._users.size + 1)
        anneal(self._menu, walk, temperatures, steps, seed)
        return schedule_of(self._groups, walk.best, self._joint.n_users)

    def _ranked(self, groups: Groups) -> tuple[Groups, Floats]:
        """The best distinct groups of each subchannel, and their regrets."""
        bit_prices = self._bit_prices[groups.members]
        response = respond(self._geometry, groups.gains, self._prices.theta, bit_prices)
        earnings = response.earnings.sum(axis=2)
        regrets = earnings.max(axis=1, keepdims=True) - earnings
        regrets[_is_repeat(groups.members)] = np.inf
        ranks = np.argsort(regrets, axis=1, kind="stable")[:, :_MENU_LENGTH]
        return picked(groups, ranks), np.take_along_axis(regrets, ranks, axis=1)

    def _tabulated(self, regrets: Floats, gap: float) -> Menu:
        members, gains = self._groups
        theta = self._prices.theta
        central = respond(self._geometry, gains, theta, self._bit_prices[members])
        is_offered = regrets <= gap
        has_demand = (gains > 0) & np.isin(members, self._users)
        is_entry = has_demand & is_offered[:, :, None]
        users = np.searchsorted(self._users, members[is_entry])
        ladders = respond(self._geometry, gains[is_entry][:, None], theta, self._rungs[users])
        surplus = ladders.earnings - central.earnings[is_entry][:, None]

        # Power spent by the best groups, for a unit rise in the logarithm of the water level.
        # Only pairs that are neither held to a rate nor capped take part.
        favourites = members[:, 0]
        rates = central.rates[:, 0]
        is_free = (rates > 0) & (rates < self._geometry.max_rate * (1 - 1e-9))
        is_free &= self._prices.delta[favourites] == 0
        slope = float(self._bit_prices[favourites][is_free].sum()) / (theta * LN2)
        slope = max(slope, self._joint.budget / self._joint.n_subchannels)
        # Power that the objective itself charges for need not add up to the budget.
        is_spare = self._demand.criterion.values_power and (
            self._demand.holds_theta or theta <= 1.001 * self._demand.power_cost
        )
        return Menu(
            lengths=is_offered.sum(axis=1),
            regrets=regrets,
            powers=np.sum(central.powers * ~has_demand, axis=2),
            starts=np.append(0, np.cumsum(is_entry.sum(axis=2))),
            users=users,
            ladders=np.hstack([surplus, ladders.powers]),
            budget=self._joint.budget,
            stiffness=0.0 if is_spare else theta / (2 * slope),
        )


def _is_repeat(members: Ints) -> Bools:
    """(N, L) Whether an earlier group of that subchannel has the same members."""
    n_subchannels, n_groups, places = members.shape
    subchannel = np.repeat(np.arange(n_subchannels), n_groups)
    keys = np.column_stack([subchannel, np.sort(members, axis=2).reshape(-1, places)])
    order = np.lexsort(keys.T)
    is_repeat = np.zeros(len(keys), bool)
    is_repeat[order[1:]] = np.all(keys[order[1:]] == keys[order[:-1]], axis=1)
    return is_repeat.reshape(n_subchannels, n_groups)
