"""How much of the budget is in use, so that a model can count power in units of that size.

Energy efficiency, least power, a cap or a mask may leave nearly all of the budget unspent. Counted
in shares of the budget, the optimum would then be lost in a solver's tolerance.
"""

import math
from typing import Any

import numpy as np

from ..objectives.optimum import optimum_of
from ..problems.problem import Problem
from ..support.checks import Floats


def share_in_use(problem: Problem) -> float:
    """Roughly what part of the budget the optimum uses: the next power of ten, and at most 1."""
    if problem.is_plain and not problem.criterion.values_power:
        return 1.0
    unlimited = optimum_of(problem.criterion, problem.pair_form)
    if unlimited is None:
        return 1.0
    # Each pair shrinks by as much as its fullest row must.
    matrix, bounds = problem.power_rows
    terms = matrix.tocoo()
    loads = matrix @ unlimited.pair_power
    kept_of_row = np.divide(bounds, loads, out=np.ones(bounds.size), where=loads > bounds)
    kept = np.ones(problem.n_pairs)
    np.minimum.at(kept, terms.col, kept_of_row[terms.row])
    share = kept @ unlimited.pair_power / problem.budget
    return min(10.0 ** math.ceil(math.log10(share)), 1.0) if share > 0 else 1.0


def row_units(matrix: Any, bounds: Floats, unit: float, units_in_use: int) -> Floats:
    """What to divide each limit's row by, so that a `unit` of power loads it by at most 1.

    A row that the power in use cannot fill is divided by more, so that its bound is not vast.
    """
    largest = matrix.max(axis=1).toarray().ravel()
    return np.maximum(unit * np.where(largest > 0, largest, 1.0), bounds / units_in_use)
