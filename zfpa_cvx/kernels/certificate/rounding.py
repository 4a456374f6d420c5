"""What keeps a dual bound true in doubles, whatever the prices.

Any prices that are not negative give a bound, and so does infinity. So a price that would underflow
is replaced by 0, an overflow proves nothing, and a bound whose terms cancel is rounded up.
A bound's `terms` are θP + Σ δ d, with the limits' share: the size of what may cancel in it.
"""

import math

from ..compiling import kernel

LEAST_PRICE = 1e-305  # a little above the doubles that have lost digits
CANCELLING = 1e-3  # a bound under this share of its terms is worked out again, with more digits

_NEARLY_CAPPED = 1e-13  # solvers meet a rate that is this little above the caps by filling them
_UNDERFLOW = 1e-318  # more than the underflow of all its products takes from a bound
_SUM_ROUNDING = 2e-13  # more than rounding in doubles takes from it, relative to its terms
_POWER_ROUNDING = 1e-14  # how far rounded powers can pass it, relative to its terms
_DUAL_ROUNDING = 1e-29  # what rounded duals add to it; they act only through their square
_LOST_BUDGET = 1e-20  # a share of the budget that is far below its last digit


@kernel
def counted_price(price: float, supply: float) -> float:
    """The price of power, or 0 if it or the worth of the whole `supply` would underflow."""
    return 0.0 if price < LEAST_PRICE or price * supply < LEAST_PRICE else price


@kernel
def just_fills_caps(min_rate: float, capped_rate: float) -> bool:
    """Whether a minimum rate is, up to rounding, all that a user's pairs carry at the cap.

    Beyond the δ that fills those pairs, a higher one then only magnifies that rounding.
    """
    return abs(capped_rate - min_rate) < _NEARLY_CAPPED * min_rate


@kernel
def cancels(bound: float, terms: float) -> bool:
    return abs(bound) < CANCELLING * terms


@kernel
def safe_bound(rough: float, precise: float, terms: float) -> float:
    """From the bound in doubles and, where that `cancels`, the one with more digits."""
    if not abs(rough) < math.inf:
        return math.inf
    bound = rough
    if cancels(rough, terms):
        bound += _SUM_ROUNDING * terms
        if -math.inf < precise < bound:
            bound = precise
    return bound + _UNDERFLOW if terms > 0 and abs(bound) < 1e-300 else bound


@kernel
def relative_gap(
    bound: float, objective: float, terms: float, all_weights: float, budget_worth: float
) -> float:
    """(bound - objective) / |bound|.

    `all_weights` is the sum of c + δ over the pairs, and `budget_worth` is θP.
    """
    if bound == math.inf:
        return 1.0
    difference = bound - objective
    if cancels(bound, terms):
        # Rounded powers may break a constraint by a hair, and pass the bound. That hides no loss.
        if -_POWER_ROUNDING * terms <= difference <= 0:
            return 0.0
        # An optimum of exactly 0 has a bound that is only nearly 0. A vast δ on a rate that just
        # fills its caps could hide any loss in that, so it must also cost next to no budget.
        unresolved = min(_DUAL_ROUNDING * (terms + all_weights), _LOST_BUDGET * budget_worth)
        if 0 <= difference <= unresolved:
            return 0.0
    return difference / abs(bound) if difference else 0.0
