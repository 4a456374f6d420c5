"""The master problem: a linear programme in which responses share each subchannel in time.

A *column* is one group on one subchannel, with fixed rates and powers. The programme's duals are
the prices that minimise the dual function as far as these columns describe it. To keep them inside
a box, power and rates can be bought at the box's upper prices and sold at its lower ones. A fair
objective's demand comes in steps between the two, as more bits are sold at falling prices.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import highspy
import numpy as np

from ..support.checks import Bools, Floats, Ints
from .demand import Demand

_LARGEST_ENTRY = 1e14  # HiGHS refuses columns with much larger ones
# The ends of those steps, from the top of the box to its bottom. They are fine near its centre.
_RUNGS = np.array([1, 1 / 3, 1 / 9, 1 / 27, 0, -1 / 27, -1 / 9, -1 / 3, -1])[:, None]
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


class Box(NamedTuple):
    """Each array holds the price of power, and then of a bit for each user with a demand."""

    low: Floats
    centre: Floats
    high: Floats


class MasterSolution(NamedTuple):
    prices: Floats  # the best in the box, for the columns known
    value: float  # theta times the budget, plus the earnings, less the demand's cost; at the least
    shares: Floats  # (C,) the part of the time that each column has its subchannel
    buys_power: bool
    buys_rates: bool


@contextmanager
def own_highs_threads() -> Iterator[None]:
    """HiGHS keeps its first count of threads, and refuses the user's model if that has another."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class MasterLP:
    """Rows: one for each subchannel, the budget, and one for each user with a demand."""

    def __init__(self, demand: Demand, typical_rates: Floats) -> None:
        """`typical_rates` (U,) are the minimum rates, or else about what the users demand."""
        joint = demand.joint
        self._weights = demand.weights
        self._users = demand.users
        self._n_subchannels = joint.n_subchannels
        self._typical_rates = typical_rates
        # In these units an even share for each subchannel is 1. Rates count as negative use.
        self._units = np.append(demand.budget, -typical_rates) / joint.n_subchannels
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
        if demand.is_fair:
            trades = np.vstack([trades, np.tile(np.eye(supply.size)[1:], (len(_RUNGS), 1))])
        self._n_trades = len(trades)
        self._add(np.full(len(trades), -1), trades)

    def add_columns(self, columns: Columns) -> None:
        amounts = np.column_stack([columns.power, columns.rates[:, self._users]])
        with np.errstate(over="ignore"):
            amounts = (amounts / self._units).clip(-_LARGEST_ENTRY, _LARGEST_ENTRY)
        self._add(columns.subchannel, amounts)
        self._values = np.concatenate([self._values, (columns.rates * self._weights).sum(axis=1)])

    def solve(self, box: Box, demand: Demand, scale: float) -> MasterSolution | None:
        """None if HiGHS finds no solution.

        `scale` is the size of the dual function's terms, to which the tolerances are relative.
        """
        units = np.abs(self._units)
        least = np.append(0.0, self._weights[self._users])  # the columns' values hold that much
        costs = [-(box.high - least) * units, (box.low - least) * units]
        offset = 0.0
        if demand.is_fair:
            step_costs, offset = self._set_steps(box, demand)
            costs.append(step_costs)
        value_unit = scale / self._n_subchannels
        all_costs = np.concatenate([*costs, self._values]) / value_unit
        self._highs.changeColsCost(
            all_costs.size, np.arange(all_costs.size, dtype=np.int32), all_costs
        )
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None

        answer = self._highs.getSolution()
        duals = np.array(answer.row_dual[self._n_subchannels :]) * value_unit / units
        amounts = np.array(answer.col_value)
        return MasterSolution(
            prices=(least + duals).clip(box.low, box.high),
            value=self._highs.getObjectiveValue() * value_unit - offset,
            shares=amounts[self._n_trades :],
            buys_power=bool(amounts[0]),
            buys_rates=bool(amounts[1 : units.size].any()),
        )

    def _set_steps(self, box: Box, demand: Demand) -> tuple[Floats, float]:
        """Size the steps of the demand. Returns their prices, and what those to the centre earn.

        The first is fixed: it takes the typical rate to the demand at the top of the box.
        """
        low, centre, high = (prices[1:] for prices in box)
        ends = np.where(_RUNGS > 0, high, low)
        rungs = centre ** (1 - abs(_RUNGS)) * ends ** abs(_RUNGS)
        rates = demand.rates_at(rungs)
        sizes = np.diff(rates, axis=0, prepend=self._typical_rates[None])
        prices = np.vstack([0 * centre, np.sqrt(rungs[1:]) * np.sqrt(rungs[:-1])])
        units = np.abs(self._units[1:])
        upper = (sizes / units).ravel()
        upper[units.size :] = upper[units.size :].clip(0.0)  # against rounding
        lower = np.where(np.arange(upper.size) < units.size, upper, 0.0)
        steps = np.arange(2 * self._units.size, self._n_trades, dtype=np.int32)
        self._highs.changeColsBounds(steps.size, steps, lower, upper)
        return (prices * units).ravel(), float((prices * sizes)[_RUNGS[:, 0] >= 0].sum())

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
