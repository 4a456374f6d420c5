"""A cell's linear limits, as the bound over all schedules prices them.

Row l says Σ a_lnk × power_nk ≤ b_l, and gets a price λ_l. A pair then pays θ + Σ_l λ_l a_lnk for a
unit of power. No row lets a pair have more than b_l / a_lnk, and the least of these is its *cap*.
Without caps, time sharing could average a limit away.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...problems.joint import JointProblem
from ...problems.limits import most_pair_power, power_rows
from ...support.checks import Bools, Floats, Ints
from .prices import Prices


class LimitRows(NamedTuple):
    matrix: Any  # sparse (L, N K) of the coefficients a; None if there is no limit
    bounds: Floats  # (L,)
    caps: Floats  # (N, K) infinite for a pair in no row
    largest: Floats  # (L,) each row's largest coefficient
    follows_from_caps: Bools  # (L,) as a subchannel's budget does, with one user on it

    def chosen(self, rows: Ints) -> "LimitRows":
        matrix = self.matrix[rows] if rows.size else None
        per_row = (self.largest[rows], self.follows_from_caps[rows])
        return LimitRows(matrix, self.bounds[rows], self.caps, *per_row)

    def that_may_bind(self, budget: float) -> Ints:
        """The rows that neither the caps nor the budget imply."""
        return np.flatnonzero(~self.follows_from_caps & (self.largest * budget > self.bounds))

    def power_prices(self, prices: Prices) -> Floats:
        """(N, K) What each pair pays for a unit of power."""
        if not prices.limit_prices.any():
            return np.full(self.caps.shape, prices.theta)
        return prices.theta + (prices.limit_prices @ self.matrix).reshape(self.caps.shape)

    def loads(self, subchannel: Ints, powers: Floats) -> Floats:
        """(C, L) What each row gets from these (C, K) powers, each on its subchannel."""
        n_columns, n_users = powers.shape
        if not self.bounds.size:
            return np.zeros((n_columns, 0))
        from scipy import sparse  # late, because it is slow to import

        pairs = (subchannel[:, None] * n_users + np.arange(n_users)).ravel()
        starts = n_users * np.arange(n_columns + 1)
        spread = sparse.csc_array((powers.ravel(), pairs, starts), (self.caps.size, n_columns))
        return (self.matrix @ spread).toarray().T


def limit_rows_of(joint: JointProblem) -> LimitRows:
    grid = joint.H.shape[:2]
    if not joint.limits:
        return LimitRows(None, np.zeros(0), np.full(grid, np.inf), np.zeros(0), np.zeros(0, bool))
    every_pair = np.divmod(np.arange(math.prod(grid)), joint.n_users)
    rows = power_rows(joint.budget, joint.limits, every_pair, grid)
    matrix = rows.matrix[1:]  # the first is the budget
    bounds = rows.bounds[1:]
    caps = most_pair_power(matrix, bounds).reshape(grid)
    terms = matrix.tocoo()
    largest = np.zeros(bounds.size)
    np.maximum.at(largest, terms.row, terms.data)
    on_subchannel = np.zeros((bounds.size, grid[0]))  # how many of a row's pairs
    np.add.at(on_subchannel, (terms.row, terms.col // grid[1]), 1)
    most_served = np.minimum(on_subchannel, joint.places).sum(axis=1)
    follows_from_caps = (most_served <= 1) | (bounds == 0)
    return LimitRows(matrix, bounds, caps, largest, follows_from_caps)
