"""Schedules from a list of columns whose rates are fixed, as they are at equal power.

No power can then make up for a missed rate, so rounding the time shares seldom meets them all.
"""

import highspy
import numpy as np

from ..problems.joint import JointProblem
from ..support.checks import Bools
from .columns import Columns
from .equal_power_moves import best_of_rates
from .highs_threads import run_highs

_MOST_EXCHANGES = 4  # for each subchannel
_OPTIONS: dict[str, float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-5,
    "mip_feasibility_tolerance": 1e-9,
}


def exchanged(joint: JointProblem, columns: Columns, start: Bools) -> Bools:
    """Keep giving one subchannel another column, for less shortfall or else more weighted rate."""
    schedule = start.copy()
    is_in_use = (columns.is_member == schedule[columns.subchannel]).all(axis=1)
    rates = np.zeros(schedule.shape)
    rates[columns.subchannel[is_in_use]] = columns.rates[is_in_use]
    for _ in range(_MOST_EXCHANGES * len(schedule)):
        totals = rates.sum(axis=0)
        trials = totals + columns.rates - rates[columns.subchannel]
        best = best_of_rates(joint, np.vstack([totals, trials])) - 1
        if best < 0:
            break
        schedule[columns.subchannel[best]] = columns.is_member[best]
        rates[columns.subchannel[best]] = columns.rates[best]
    return schedule


def best_choice(joint: JointProblem, columns: Columns, most_nodes: int) -> Bools | None:
    """By HiGHS's branch and bound: the master with shares of 0 or 1. None if it finds none."""
    n_subchannels = joint.n_subchannels
    count = columns.subchannel.size
    is_realtime = joint.min_rates > 0
    # A column that gives more than the whole minimum rate counts as giving just that.
    of_rates = np.minimum(columns.rates[:, is_realtime] / joint.min_rates[is_realtime], 1.0)
    entries = np.hstack([np.eye(n_subchannels)[columns.subchannel], of_rates])
    is_rate_row = np.arange(entries.shape[1]) >= n_subchannels
    values = columns.rates @ joint.weights

    highs = highspy.Highs()
    for name, value in (_OPTIONS | {"mip_max_nodes": most_nodes}).items():
        highs.setOptionValue(name, value)
    nothing = np.zeros(0, np.int32)
    upper = np.where(is_rate_row, np.inf, 1.0)
    highs.addRows(upper.size, is_rate_row.astype(float), upper, 0, nothing, nothing, np.zeros(0))
    column, row = entries.nonzero()
    starts = column.searchsorted(np.arange(count)).astype(np.int32)
    costs = -values / (values.max() or 1.0)
    limits = (np.zeros(count), np.ones(count))
    highs.addCols(
        count, costs, *limits, row.size, starts, row.astype(np.int32), entries[column, row]
    )
    whole = np.full(count, highspy.HighsVarType.kInteger)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), whole)
    run_highs(highs)
    answer = highs.getSolution()
    if not answer.value_valid:
        return None
    chosen = columns.chosen(np.array(answer.col_value) > 0.5)
    schedule = np.zeros(joint.H.shape[:2], bool)
    schedule[chosen.subchannel] = chosen.is_member
    return schedule
