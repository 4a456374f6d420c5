"""From good prices to good schedules, by simulated annealing.

The *energy* of a schedule is what it loses against the bound, as far as tables can tell::

    E = Σ_n regret_n + Σ_k loss_k + (θ / 2s) (power − P)²

- A subchannel's *regret* is what its group earns less than the best one, at the root's prices.
- A user with a demand may get too few or too many bits at its price π⁰. Its price then has to move:
  loss_k = −min over π of [Σ_{its pairs} (φ(π) − φ(π⁰)) − ∫ demand from π⁰ to π].
  Here φ is what a pair earns, and π runs over a fixed list of *trial prices*.
- Missing the budget P costs the last term, to second order. The power of the pairs that are free to
  adapt grows by s for a unit rise in the logarithm of their water level.

So a good schedule has only groups of small regret, and these make a short *menu*.
"""

import math

import numpy as np

from ..kernels.forms import LN2
from ..kernels.schedules.annealing import Menu, Walk, anneal
from ..proofs.joint.groups import QUICK_WORK, best_groups, priced
from ..proofs.joint.prices import Prices
from ..support.checks import Bools, Floats, Ints
from .demand import Demand
from .group_lists import Groups, groups_found, joined, net_earnings, picked, schedule_of
from .pricing import Pricing

_MENU_LENGTH = 24
_MOST_EFFORT_ON_MENU = 100  # more would keep Ctrl-C waiting
_STEPS = 200  # at each temperature, for each group on the menu
_MOST_STEPS = 20_000
# In units of the gap for each coupling constraint. Walks take turns: where users have few
# subchannels each, only warm ones get anywhere, and where they have many, cold ones end better.
_TEMPERATURES = (np.geomspace(12.0, 0.5, 20), np.geomspace(4.0, 0.1, 20))

# The trial prices of a user's bits, as logarithms of their ratio to the central price.
_RISES = np.geomspace(0.01, 4.0, 12)
_LOG_RATIOS = np.concatenate([[0.0], _RISES, -_RISES[:-1]])


class Annealer:
    """The menu of one cell at given prices, with theta > 0."""

    def __init__(
        self, demand: Demand, pricing: Pricing, prices: Prices, gap: float, effort: float
    ) -> None:
        """`gap` is what the best schedule so far loses, in the dual function's unit."""
        geometry = pricing.geometry
        self._demand = demand
        self._joint = demand.joint
        self._geometry = geometry
        self._prices = prices
        self._bit_prices = prices.of_bits
        self._users = demand.users
        self._most_steps = math.ceil(_MOST_STEPS * min(effort, 1.0))
        subproblems = priced(geometry, prices, pricing.restriction)
        work = min(effort, _MOST_EFFORT_ON_MENU) * QUICK_WORK
        found = best_groups(subproblems, work, keep=_MENU_LENGTH)
        groups = joined([pricing.known, groups_found(geometry, found)])
        self._groups, lengths = self._ranked(groups, subproblems[0].fees, gap)
        central = self._bit_prices[self._users, None]
        weights = demand.weights[self._users, None]
        self._trial_prices = np.maximum(central * np.exp(_LOG_RATIOS), weights)
        self._menu = self._tabulated(lengths)

    def run(self, gap: float, seed: int) -> Bools:
        """The best schedule on one walk. The same seed gives the same walk."""
        n_subchannels = self._joint.n_subchannels
        charges = -self._demand.charges(self._bit_prices[self._users], self._trial_prices.T).T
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

    def _ranked(self, groups: Groups, fees: Floats, gap: float) -> tuple[Groups, Ints]:
        """Each subchannel's best distinct groups, and how many of them may be part of a gain."""
        earnings = net_earnings(self._geometry, groups, self._prices, fees)
        regrets = earnings.max(axis=1, keepdims=True) - earnings
        regrets[_is_repeat(groups.members)] = np.inf
        ranks = np.argsort(regrets, axis=1, kind="stable")[:, :_MENU_LENGTH]
        return picked(groups, ranks), np.minimum((regrets <= gap).sum(axis=1), _MENU_LENGTH)

    def _tabulated(self, lengths: Ints) -> Menu:
        members, gains = self._groups
        theta = self._prices.theta
        central = self._geometry.rule.respond(gains, theta, self._bit_prices[members])
        earnings = central.earnings.sum(axis=2)  # fees only rank the groups: no schedule pays them
        is_offered = np.arange(earnings.shape[1]) < lengths[:, None]
        has_demand = (gains > 0) & np.isin(members, self._users)
        is_entry = has_demand & is_offered[:, :, None]
        users = np.searchsorted(self._users, members[is_entry])
        trials = self._geometry.rule.respond(
            gains[is_entry][:, None], theta, self._trial_prices[users]
        )
        surplus = trials.earnings - central.earnings[is_entry][:, None]

        # Power spent by the best groups, for a unit rise in the logarithm of the water level.
        # Only pairs that are neither held to a rate nor capped take part.
        favourites = members[:, 0]
        rates = central.rates[:, 0]
        is_free = (rates > 0) & (rates < self._geometry.max_rate * (1 - 1e-9))
        is_free &= self._prices.delta[favourites] == 0
        slope = float(self._bit_prices[favourites][is_free].sum()) / (theta * LN2)
        slope = max(slope, self._joint.budget / self._joint.n_subchannels)
        return Menu(
            lengths=lengths,
            regrets=earnings[:, :1] - earnings,
            powers=np.sum(central.powers * ~has_demand, axis=2),
            starts=np.append(0, np.cumsum(is_entry.sum(axis=2))),
            users=users,
            at_trials=np.hstack([surplus, trials.powers]),
            budget=self._joint.budget,
            budget_penalty=theta / (2 * slope) if self._demand.spends_budget(theta) else 0.0,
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
