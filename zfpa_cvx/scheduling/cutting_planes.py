"""Find the prices that give the least bound, or that prove infeasibility, by cutting planes.

Each round searches for every subchannel's best group at trial prices, and gives its response to the
master problem as a column. The master then names the next trial, inside a box around the best
prices so far. Nothing here needs to be trusted: any prices give a valid bound.
"""

import math

import numpy as np

from ..kernels.forms import LN2
from ..problems.joint import JointProblem
from ..proofs.joint.bound import Bound, dual_bound, dual_value, is_clearly_negative
from ..proofs.joint.groups import Geometry, Prices, Restriction, best_groups, priced
from ..support.checks import Bools, Floats
from .master_lp import Columns, MasterLP, MasterSolution, stacked
from .responses import Groups, gains_by_user, groups_found, joined, picked, respond

_MOST_ROUNDS = 100
_ACCURACY = 1e-6  # of the least bound, relatively
_ROUGH = 3e-3  # the same, at worst, for a part that will be split anyway
_FIRST_RADIUS = 0.1  # of the box, in the logarithm of each price
_LEAST_RADIUS = 0.02
_MOST_RADIUS = 3.0

# What a round costs beside its search, in the search's units: in all, and for each column.
_ROUND_WORK = 3e5
_COLUMN_WORK = 1e3


class CuttingPlanes:
    """The dual function of the schedules that `restriction` allows, and its lowest known point.

    A subchannel whose quick search is cut off is *hard*. It is not searched again, and its best
    known group stands in for the maximum. So `lowest` is a bound only if none is hard.
    """

    def __init__(
        self,
        joint: JointProblem,
        geometry: Geometry,
        restriction: Restriction,
        start: Prices,
        groups: Groups | None = None,
        columns: Columns | None = None,
    ) -> None:
        """`groups` and `columns` are known already, and must obey the restriction."""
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

        No box can be drawn around a theta of 0, so that counts only if it reaches `cutoff`.
        """
        bound, favourite = self._evaluate(prices)
        if bound.value < self.lowest.value and (prices.theta > 0 or bound.value <= cutoff):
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
        has_weights = bool(self.lowest.prices.weights.any())
        for _ in range(_MOST_ROUNDS):
            prices, value, _ = self.lowest
            if value <= cutoff or is_clearly_negative(self._joint, value, prices):
                return
            # Without weights the prices have no scale, so theta is held.
            master = self._solve_master(moves_theta=has_weights)
            if master is None:
                return
            to_gain = value - master.value
            if not has_weights:
                is_done = master.is_feasible or to_gain <= 1e-9 * prices.theta * self._joint.budget
            elif master.is_feasible:
                good_enough = min(slack * (value - cutoff), _ROUGH * value) if slack else 0.0
                is_done = to_gain <= max(good_enough, _ACCURACY * value)
            else:  # the box holds some price back, however little that seems to cost
                is_done = to_gain <= 1e-12 * value
            if is_done:
                return
            self._step(master)

    def time_shares(self) -> Floats:
        """(N, K) For how much of the time the master serves each pair."""
        used = self.columns.chosen(np.flatnonzero(self._shares))
        shares = np.zeros(self.favourite.shape)
        np.add.at(shares, used.subchannel, used.is_member * self._shares[self._shares != 0, None])
        return shares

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
        if prices.theta == 0:
            earnings = np.where(self.is_hard, math.inf, earnings)
        elif self.is_hard.any():
            known = joined([*self._groups, best])
            response = respond(geometry, known.gains, prices.theta, prices.of_bits[known.members])
            totals = response.earnings.sum(axis=2)
            best = picked(known, totals.argmax(axis=1)[:, None])
            earnings = totals.max(axis=1)

        gains = gains_by_user(best, self._joint.n_users)
        schedule = (gains > 0) | self.restriction.served
        if prices.theta > 0:
            rates, powers, _ = respond(geometry, gains, prices.theta, prices.of_bits)
            columns = Columns(np.arange(len(gains)), schedule, rates, powers.sum(axis=1))
            self._groups.append(best)
            self._columns.append(columns)
            if self._master is not None:
                self._master.add_columns(columns)
        return Bound(prices, dual_value(self._joint, prices, earnings), found), schedule

    def _step(self, master: MasterSolution) -> None:
        before = self.lowest.value
        self.visit(master.prices)
        progress = (before - self.lowest.value) / (before - master.value)
        if progress > 0.5:
            self._radius = min(2.0 * self._radius, _MOST_RADIUS)
        elif progress == 0:
            self._radius = max(0.5 * self._radius, _LEAST_RADIUS)

    def _solve_master(self, moves_theta: bool) -> MasterSolution | None:
        prices = self.lowest.prices
        theta, _, weights = prices
        if self._master is None:
            self._master = MasterLP(self._joint, weights)
            self._master.add_columns(self.columns)

        factor = math.exp(self._radius)
        theta_factor = factor if moves_theta else 1.0
        # A user who is priced out gets room up to the price at which it would begin to be served.
        best_gains = np.where(self.restriction.barred, 0.0, self._geometry.gains).max(axis=0)
        entry = theta * LN2 / np.where(best_gains > 0, best_gains, np.inf)
        is_realtime = self._joint.min_rates > 0
        lowest = np.maximum(prices.of_bits / factor - weights, 0.0)
        highest = np.maximum(prices.of_bits, entry) * factor - weights
        low = Prices(theta / theta_factor, np.where(is_realtime, lowest, 0.0), weights)
        high = Prices(theta * theta_factor, np.where(is_realtime, highest, 0.0), weights)

        income = self.lowest.value + float((prices.delta * self._joint.min_rates).sum())
        master = self._master.solve(low, high, income)
        if master is None:
            return None
        self._shares = master.shares
        self.work += _COLUMN_WORK * master.shares.size
        trial = np.append(master.prices.delta, master.prices.theta)
        if np.array_equal(trial, self._last_trial):
            return None  # the last columns made no difference within HiGHS's tolerances
        self._last_trial = trial
        return master
