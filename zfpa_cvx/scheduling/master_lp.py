"""The linear programme in which the responses found so far share each subchannel in time.

A *column* is one group on one subchannel, with fixed rates and powers. The programme's duals are
the prices that minimise the dual function as far as these columns describe it. To keep them inside
a box, power and rates can be bought at the box's upper prices and sold at its lower ones.
"""

from typing import NamedTuple

import highspy
import numpy as np

from ..problems.joint import JointProblem
from ..support.checks import Bools, Floats, Ints
from .responses import Groups, Prices, Response

_LARGEST_ENTRY = 1e14  # HiGHS refuses columns with much larger ones


class MasterSolution(NamedTuple):
    prices: Prices  # the best in the box, for the columns known
    value: float  # nowhere in the box is the dual function lower
    is_feasible: bool  # the time shares meet the rates and the budget without buying anything


class MasterLP:
    """Rows: one for each subchannel, the budget, and one for each real-time user."""

    def __init__(self, joint: JointProblem, weights: Floats) -> None:
        self._weights = weights
        self._realtime = np.flatnonzero(joint.min_rates)
        self._n_subchannels = joint.n_subchannels
        # In these units an even share for each subchannel is 1. Rates count as negative use.
        self._units = np.append(joint.budget, -joint.min_rates[self._realtime])
        self._units /= joint.n_subchannels
        self._values = np.zeros(0)  # each column's weighted rate
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        self._highs.setOptionValue("simplex_iteration_limit", 100 * (joint.n_subchannels + 100))
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        supply = np.sign(self._units) * joint.n_subchannels
        upper = np.append(np.ones(joint.n_subchannels), supply)
        lower = np.full(upper.size, -np.inf)
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(upper.size, lower, upper, 0, nothing, nothing, np.zeros(0))
        trades = np.vstack([-np.eye(supply.size), np.eye(supply.size)])  # buying, then selling
        self._add(np.full(len(trades), -1), trades)

    def add_columns(self, groups: Groups, response: Response, wanted: Bools) -> None:
        """Add the groups marked in `wanted` (N, L)."""
        members = groups.members[wanted]
        rates = response.rates[wanted]
        is_user = members[:, :, None] == self._realtime
        realtime_rates = np.sum(rates[:, :, None] * is_user, axis=1)
        amounts = np.column_stack([response.powers[wanted].sum(axis=1), realtime_rates])
        with np.errstate(over="ignore"):
            amounts = np.clip(amounts / self._units, -_LARGEST_ENTRY, _LARGEST_ENTRY)
        self._add(np.nonzero(wanted)[0], amounts)
        self._values = np.append(self._values, np.sum(self._weights[members] * rates, axis=1))

    def solve(self, low: Prices, high: Prices, scale: float) -> MasterSolution | None:
        """The solution for prices between `low` and `high`; None if HiGHS finds none.

        `scale` is the size of the dual function's terms, to which the tolerances are relative.
        """
        value_unit = scale / self._n_subchannels
        costs = np.concatenate([-self._per_unit(high), self._per_unit(low), self._values])
        costs /= value_unit
        self._highs.changeColsCost(costs.size, np.arange(costs.size, dtype=np.int32), costs)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        answer = self._highs.getSolution()
        duals = np.array(answer.row_dual[self._n_subchannels :])
        duals *= value_unit / np.abs(self._units)
        delta = np.zeros(self._weights.size)
        delta[self._realtime] = duals[1:]
        prices = Prices(
            float(np.clip(duals[0], low.theta, high.theta)), np.clip(delta, low.delta, high.delta)
        )
        bought = answer.col_value[: self._units.size]
        value = self._highs.getObjectiveValue() * value_unit
        return MasterSolution(prices, value, not any(bought))

    def _per_unit(self, prices: Prices) -> Floats:
        both = np.append(prices.theta, prices.delta[self._realtime])
        return both * np.abs(self._units)

    def _add(self, subchannels: Ints, amounts: Floats) -> None:
        """Columns with these entries for the budget and the rates. Subchannel -1 is none."""
        count = subchannels.size
        entries = np.column_stack([subchannels >= 0, amounts])
        column, place = np.nonzero(entries)
        rows = np.where(place == 0, subchannels[column], self._n_subchannels + place - 1)
        starts = np.searchsorted(column, np.arange(count))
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
