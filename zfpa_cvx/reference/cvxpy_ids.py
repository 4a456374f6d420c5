"""Name the cause when CVXPY has run out of numbers.

It numbers its objects from one counter for the whole process, and its compiler takes only 32 bits.
Beyond that every new model fails, with a TypeError about `IntIntMap`.
"""

from typing import Any

import cvxpy as cp
from cvxpy.lin_ops.lin_utils import ID_COUNTER

from ..errors import SolverError

_MOST_IDS = 2**31


class OutOfIds(SolverError):
    """No other solver would do better."""


class NumberedProblem(cp.Problem):
    """Every solve compiles through `get_problem_data`."""

    def get_problem_data(self, *arguments: Any, **settings: Any) -> Any:
        try:
            return super().get_problem_data(*arguments, **settings)
        except (TypeError, OverflowError):
            if ID_COUNTER.count < _MOST_IDS:
                raise
        raise OutOfIds(
            "CVXPY has made over 2^31 objects in this process, which is more than it can number. "
            "Restart the process, or use the method 'exact', which does not need CVXPY."
        )
