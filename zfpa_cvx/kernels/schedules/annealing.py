"""Simulated annealing over a menu of groups for each subchannel.

Solving each schedule exactly would be too slow. Instead the price of power stays fixed, which
makes users independent of each other, and the energy is read from tables::

    E = Σ_n regrets[n, choice[n]] − Σ_k min_q totals[k, q] + budget_penalty × (power − budget)²

`scheduling/annealing.py` says what these terms mean, and fills the tables.
"""

import math
from typing import NamedTuple

from ...support.checks import Floats, Ints
from ..compiling import kernel


class Menu(NamedTuple):
    """L groups for each of N subchannels, for R users with a demand, at Q trial prices each."""

    lengths: Ints  # (N,) how many of the L groups are on offer
    regrets: Floats  # (N, L) what a group earns less than the best, at the central prices
    powers: Floats  # (N, L) spent on its members without a demand
    starts: Ints  # (N * L + 1,) the other members of group l on n begin at entry n * L + l
    users: Ints  # (entries,) their numbers among the R users
    at_trials: Floats  # (entries, 2 Q) earnings above those at the central price, and then powers
    budget: float
    budget_penalty: float  # the loss for each squared unit of power by which the budget is missed


class Walk(NamedTuple):
    """Where the annealing stands."""

    choice: Ints  # (N,) a group of the menu
    best: Ints  # (N,) the best choice so far
    totals: Floats  # (R, 2 Q) each user's sum of entries; it starts as the demand's charge
    losses: Floats  # (R,) from missing the rate that the central price would buy
    powers: Floats  # (R,)


@kernel
def _move(menu: Menu, walk: Walk, group: int, sign: float) -> None:
    """Add the group's entries to its members' totals, or take them away."""
    for entry in range(menu.starts[group], menu.starts[group + 1]):
        user = menu.users[entry]
        for trial in range(walk.totals.shape[1]):
            walk.totals[user, trial] += sign * menu.at_trials[entry, trial]


@kernel
def _settle(walk: Walk, user: int) -> tuple[float, float]:
    """Find the user's price. Returns by how much its loss and its power have grown."""
    n_trials = walk.totals.shape[1] // 2
    least = math.inf
    lowest = 0
    for trial in range(n_trials):
        if walk.totals[user, trial] < least:
            least = walk.totals[user, trial]
            lowest = trial
    more_loss = -least - walk.losses[user]
    more_power = walk.totals[user, n_trials + lowest] - walk.powers[user]
    walk.losses[user] = -least
    walk.powers[user] = walk.totals[user, n_trials + lowest]
    return more_loss, more_power


@kernel
def _exchange(menu: Menu, walk: Walk, n: int, new: int) -> tuple[float, float]:
    """Give subchannel n another group. Returns by how much the loss and the power have grown."""
    old = walk.choice[n]
    first = n * menu.regrets.shape[1]
    walk.choice[n] = new
    _move(menu, walk, first + old, -1.0)
    _move(menu, walk, first + new, 1.0)
    loss = menu.regrets[n, new] - menu.regrets[n, old]
    power = menu.powers[n, new] - menu.powers[n, old]
    for group in (first + old, first + new):
        for entry in range(menu.starts[group], menu.starts[group + 1]):
            more_loss, more_power = _settle(walk, menu.users[entry])
            loss += more_loss
            power += more_power
    return loss, power


@kernel
def _most_to_gain(menu: Menu, walk: Walk, n: int, new: int) -> float:
    """What an exchange would gain if it wiped out the losses of all whom it touches."""
    old = walk.choice[n]
    first = n * menu.regrets.shape[1]
    gain = menu.regrets[n, old] - menu.regrets[n, new]
    for group in (first + old, first + new):
        for entry in range(menu.starts[group], menu.starts[group + 1]):
            gain += walk.losses[menu.users[entry]]
    return gain


@kernel
def _uniform(state: int) -> tuple[int, float]:
    """The next state of a 48-bit linear congruential generator, and a number in (0, 1)."""
    high = ((state >> 24) * 0x5DEECE66D) & 0xFFFFFF  # in halves, so that nothing overflows
    state = ((high << 24) + (state & 0xFFFFFF) * 0x5DEECE66D + 11) & 0xFFFFFFFFFFFF
    return state, (state + 0.5) * 2.0**-48


@kernel
def anneal(menu: Menu, walk: Walk, temperatures: Floats, steps: int, seed: int) -> None:
    """Try `steps` exchanges at each temperature, from `walk.choice`; fill in `walk.best`."""
    n_subchannels = walk.choice.size
    excess = -menu.budget
    for n in range(n_subchannels):
        _move(menu, walk, n * menu.regrets.shape[1] + walk.choice[n], 1.0)
        excess += menu.powers[n, walk.choice[n]]
    for user in range(walk.losses.size):
        excess += _settle(walk, user)[1]
    loss = 0.0  # relative to the start
    least_loss = math.inf
    state = seed
    for temperature in temperatures:
        for _ in range(steps):
            state, draw = _uniform(state)
            n = int(draw * n_subchannels)
            state, draw = _uniform(state)
            new = int(draw * draw * menu.lengths[n])  # the better groups get more tries
            old = walk.choice[n]
            if new == old:
                continue
            state, draw = _uniform(state)
            tolerated = -temperature * math.log(draw)
            charge = menu.budget_penalty * (excess * excess)
            if _most_to_gain(menu, walk, n, new) + charge < -tolerated:
                continue
            more_loss, more_power = _exchange(menu, walk, n, new)
            new_excess = excess + more_power
            more_loss += menu.budget_penalty * (new_excess * new_excess) - charge
            if not more_loss <= tolerated:
                _exchange(menu, walk, n, old)
                continue
            loss += more_loss
            excess = new_excess
            if loss < least_loss:
                least_loss = loss
                for n in range(n_subchannels):
                    walk.best[n] = walk.choice[n]
