"""The master problem: a linear programme in which columns share each subchannel in time.

Column j has the rates r_jk and the power p_j, and gets the share s_j ≥ 0 of its subchannel::

    maximise    Σ_j s_j Σ_k w_k r_jk                                          with the prices
    such that   Σ_{j on subchannel n} s_j ≤ 1
                Σ_j s_j p_j ≤ P                                               θ
                Σ_j s_j (j's load on the linear limit l) ≤ b_l                λ_l
                Σ_j s_j r_jk ≥ demand_k            for a user with a demand    δ_k
                least_k ≤ Σ_{j with k} s_j ≤ most_k    where that restricts    μ_k

Its dual is to minimise the dual function g, with each subchannel's maximum taken over the known
columns only. So its duals are the prices to try next.

With few columns those would leap about, so they are kept in a box. In the programme above, this
means that each priced row may also *buy* room at its highest price, and *sell* it at its lowest.
A demand that falls with its price is a `DemandCurve`: demand_k = base_k + Σ_q y_qk, where step q
sells y_qk ≤ size_qk bits, and adds price_qk × y_qk to the objective.
"""

from typing import NamedTuple

import highspy
import numpy as np

from ..proofs.joint.limit_rows import LimitRows
from ..proofs.joint.restriction import Restriction
from ..support.checks import Floats, Ints
from .columns import Columns
from .demand import Demand, DemandCurve
from .highs_threads import run_highs

_LARGEST_ENTRY = 1e14  # HiGHS refuses columns with much larger ones
_NO_SUBCHANNEL = -1
# Every priced row is eased by this much. Of prices that are equally good, that favours the
# smallest: vast ones would cost the bound its digits.
_SLACK = 1e-8
# What each variable costs a solution: in all, and in each step of the simplex method.
_COLUMN_WORK = 1e3
_PIVOT_WORK = 15
_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,  # primal: new columns keep it feasible
    "dual_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
}


class ByRow(NamedTuple):
    """A number for each of the master's priced rows."""

    power: Floats  # for the budget, and then for the limits that may bind
    bits: Floats  # (U,) for the users with a demand. A price here is the weight plus δ.
    places: Floats  # for the users whose counts are restricted


class Box(NamedTuple):
    """The prices that the master may choose from."""

    low: ByRow
    centre: ByRow
    high: ByRow


class MasterSolution(NamedTuple):
    prices: ByRow  # the best in the box, for the columns known
    value: float  # of g's model there: without the demand's cost at the box's centre
    shares: Floats  # (C,)
    bought: ByRow  # positive where a price would rise further, but for the box
    sold: ByRow  # and where it would fall further
    work: float  # that it took, in the units of the search over groups


class MasterLP:
    """Its variables are, in order: purchases, sales, the demand's base and steps, and the shares.

    Every priced row reads `lower ≤ use − bought + sold ≤ upper`, where a rate is a negative use.
    """

    def __init__(
        self, demand: Demand, restriction: Restriction, limits: LimitRows, bit_prices: Floats
    ) -> None:
        """It has a row for each of these `limits`. The (U,) `bit_prices` only set its units."""
        self._limits = limits
        n_subchannels = demand.joint.n_subchannels
        self._n_subchannels = n_subchannels
        self._restriction = restriction
        self._weights = demand.weights
        self._users = demand.users
        self._counted = restriction.counted_users
        self._values = np.zeros(0)  # each column's weighted rate

        # In these units a subchannel's even share of each row is about 1.
        self._units = ByRow(
            power=np.append(demand.budget, limits.bounds) / n_subchannels,
            bits=demand.typical_rates(bit_prices) / n_subchannels,
            places=np.ones(self._counted.size),
        )
        self._all_units = np.concatenate(self._units)
        # The columns' values hold the weights, so the rows' duals are only what comes on top.
        self._paid = np.concatenate(
            [0 * self._units.power, demand.weights[self._users], 0 * self._counted]
        )

        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.setOptionValue("simplex_iteration_limit", 100 * (n_subchannels + 100))
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._add_rows()

        each_row = np.eye(self._all_units.size)
        n_steps = len(demand.curve(bit_prices, bit_prices, bit_prices).sizes)
        demanded = np.tile(self._by_row(each_row).bits, (1 + n_steps, 1))
        trades = np.vstack([-each_row, each_row, demanded])
        self._n_trades = len(trades)
        self._add(np.full(len(trades), _NO_SUBCHANNEL), trades)

    def add_columns(self, columns: Columns) -> None:
        places = columns.is_optional(self._restriction)[:, self._counted]
        loads = self._limits.loads(columns.subchannel, columns.powers)
        power = columns.powers.sum(axis=1)
        use = np.column_stack([power, loads, -columns.rates[:, self._users], places])
        with np.errstate(over="ignore"):
            use = (use / self._all_units).clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
        self._add(columns.subchannel, use)
        self._values = np.concatenate([self._values, columns.rates @ self._weights])

    def start_from_last_columns(self) -> None:
        """They must be one for each subchannel. That spares the simplex method a step for each."""
        status = highspy.HighsBasisStatus
        n_others = self._highs.getNumCol() - self._n_subchannels
        basis = highspy.HighsBasis()
        basis.col_status = [status.kLower] * n_others + [status.kBasic] * self._n_subchannels
        basis.row_status = [status.kUpper] * self._n_subchannels + [status.kBasic] * len(self._paid)
        self._highs.setBasis(basis)

    def solve(self, box: Box, curve: DemandCurve, scale: float) -> MasterSolution | None:
        """None if HiGHS finds no solution.

        `scale` is the size of the dual function's terms, to which the tolerances are relative.
        """
        low = np.concatenate(box.low)
        high = np.concatenate(box.high)
        value_unit = scale / self._n_subchannels
        earned = [
            -(high - self._paid) * self._all_units,
            (low - self._paid) * self._all_units,
            np.zeros(self._users.size),  # the base of the demand is no choice
            (curve.prices * self._units.bits).ravel(),
            self._values,
        ]
        costs = np.concatenate(earned) / value_unit
        self._highs.changeColsCost(costs.size, np.arange(costs.size, dtype=np.int32), costs)
        self._set_demand(curve)
        run_highs(self._highs)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None

        answer = self._highs.getSolution()
        duals = np.array(answer.row_dual[self._n_subchannels :]) * value_unit / self._all_units
        amounts = np.array(answer.col_value)
        pivots = self._highs.getInfoValue("simplex_iteration_count")[1]
        prices = self._by_row((self._paid + duals).clip(low, high))
        # The objective also holds what the steps above the centre, and the slack, have earned.
        unearned = curve.central_worth + _SLACK * float(np.abs(duals) @ self._all_units)
        return MasterSolution(
            prices=prices,
            value=self._highs.getObjectiveValue() * value_unit - unearned,
            shares=amounts[self._n_trades :],
            bought=self._by_row(amounts[: low.size] * self._all_units),
            sold=self._by_row(amounts[low.size : 2 * low.size] * self._all_units),
            work=costs.size * (_COLUMN_WORK + _PIVOT_WORK * pivots),
        )

    def _by_row(self, values: Floats) -> ByRow:
        first_rate = self._units.power.size
        first_count = first_rate + self._users.size
        return ByRow(values[:first_rate], values[first_rate:first_count], values[first_count:])

    def _add_rows(self) -> None:
        counted = self._counted
        served = self._restriction.served.sum(axis=0)[counted]
        most = ByRow(
            power=np.full(self._units.power.size, self._n_subchannels),
            bits=np.zeros(self._users.size),
            places=self._restriction.most[counted] - served,
        )
        least = self._restriction.least[counted] - served
        upper = np.append(np.ones(self._n_subchannels), np.concatenate(most) + _SLACK)
        lower = np.append(np.full(upper.size - least.size, -np.inf), least - _SLACK)
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(upper.size, lower, upper, 0, nothing, nothing, np.zeros(0))

    def _set_demand(self, curve: DemandCurve) -> None:
        upper = (np.vstack([curve.base, curve.sizes]) / self._units.bits).ravel()
        lower = np.where(np.arange(upper.size) < self._users.size, upper, 0.0)
        variables = np.arange(2 * self._all_units.size, self._n_trades, dtype=np.int32)
        self._highs.changeColsBounds(variables.size, variables, lower, upper)

    def _add(self, subchannels: Ints, use: Floats) -> None:
        """Variables with this use of the priced rows."""
        count = subchannels.size
        entries = np.column_stack([subchannels != _NO_SUBCHANNEL, use])
        column, place = entries.nonzero()
        rows = np.where(place == 0, subchannels[column], self._n_subchannels + place - 1)
        starts = column.searchsorted(np.arange(count))
        self._highs.addCols(
            count,
            np.zeros(count),
            np.zeros(count),
            np.full(count, np.inf),
            rows.size,
            starts.astype(np.int32),
            rows.astype(np.int32),
            entries[column, place],
        )
