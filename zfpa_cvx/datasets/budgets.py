"""The budgets for each subchannel and each user, as a stored row holds them.

A `Problem` gives them terms only for its scheduled pairs, and a `JointProblem` for every pair.
"""

import numpy as np

from ..problems.limits import SUBCHANNEL_BUDGET, TERMS, USER_BUDGET, Limit, checked_limits
from ..support.checks import Bools, Floats

AXIS_OF_BUDGET = {SUBCHANNEL_BUDGET: 0, USER_BUDGET: 1}


def is_budget_on(pairs: Bools, name: str, limit: Limit) -> bool:
    """Whether the limit is what the keyword `name` makes for these (N, K) pairs."""
    if name not in AXIS_OF_BUDGET or limit.bound.shape != (pairs.shape[AXIS_OF_BUDGET[name]],):
        return False
    expected = _budget_on(pairs, name, limit.bound)
    return all(np.array_equal(getattr(limit, term), getattr(expected, term)) for term in TERMS)


def _budget_on(pairs: Bools, name: str, bound: Floats) -> Limit:
    budgets = {other: bound if other == name else None for other in AXIS_OF_BUDGET}
    return checked_limits(None, budgets[SUBCHANNEL_BUDGET], budgets[USER_BUDGET], pairs)[name]
