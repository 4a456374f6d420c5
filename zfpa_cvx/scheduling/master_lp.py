"""The master problem: a linear programme in which responses share each subchannel in time.

A *column* is one group on one subchannel, with fixed rates and powers. The programme's duals are
the prices that minimise the dual function as far as these columns describe it. To keep them inside
a box, power and rates can be bought at the box's upper prices and sold at its lower ones.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np

from ..problems.joint import JointProblem
from ..proofs.joint.groups import Prices
from ..support.checks import Bools, Floats, Ints

_LARGEST_ENTRY = 1e14  # HiGHS refuses columns with much larger ones
_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_strategy": 4,  # primal: new columns keep it feasible
    "dual_feasibility_tolerance": 1e-9,
}


class Columns(NamedTuple):
    subchannel: Ints  # (C,)
    is_member: Bools  # (C, K)
    rates: Floats  # (C, K)
    power: Floats  # (C,)

    def chosen(self, which: Bools | Ints) -> "Columns":
        return Columns._make(values[which] for values in self)


def stacked(blocks: Sequence[Columns]) -> Columns:
    return Columns(*map(np.concatenate, zip(*blocks, strict=True)))


class MasterSolution(NamedTuple):
    prices: Prices  # the best in the box, for the columns known
    value: float  # nowhere in the box is the dual function lower
    shares: Floats  # (C,) the part of the time that each column has its subchannel
    is_feasible: bool  # the shares meet the rates and the budget without buying anything


@contextmanager
def own_highs_threads() -> Iterator[None]:
    """HiGHS keeps its first count of threads, and refuses the user's model if that has another."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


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
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.setOptionValue("simplex_iteration_limit", 100 * (joint.n_subchannels + 100))
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

        supply = np.sign(self._units) * joint.n_subchannels
        upper = np.append(np.ones(joint.n_subchannels), supply)
        lower = np.full(upper.size, -np.inf)
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(upper.size, lower, upper, 0, nothing, nothing, np.zeros(0))
        trades = np.vstack([-np.eye(supply.size), np.eye(supply.size)])  # buying, then selling
        self._add(np.full(len(trades), -1), trades)

    def add_columns(self, columns: Columns) -> None:
        amounts = np.column_stack([columns.power, columns.rates[:, self._realtime]])
        with np.errstate(over="ignore"):
            amounts = (amounts / self._units).clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
        self._add(columns.subchannel, amounts)
        self._values = np.concatenate([self._values, (columns.rates * self._weights).sum(axis=1)])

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
        theta = float(min(max(duals[0], low.theta), high.theta))
        amounts = np.array(answer.col_value)
        return MasterSolution(
            prices=Prices(theta, delta.clip(low.delta, high.delta), self._weights),
            value=self._highs.getObjectiveValue() * value_unit,
            shares=amounts[2 * self._units.size :],
            is_feasible=not amounts[: self._units.size].any(),
        )

    def _per_unit(self, prices: Prices) -> Floats:
        both = np.concatenate([[prices.theta], prices.delta[self._realtime]])
        return both * np.abs(self._units)

    def _add(self, subchannels: Ints, amounts: Floats) -> None:
        """Columns with these entries for the budget and the rates. Subchannel -1 is none."""
        count = subchannels.size
        entries = np.column_stack([subchannels >= 0, amounts])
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
