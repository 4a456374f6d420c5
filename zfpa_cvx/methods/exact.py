"""The method `exact`: the finite solution, compiled."""

from ..kernels.powers.exact import exact
from ..solutions.method import Method

EXACT = Method(kernel=exact, honours_cap=True, is_optimal=lambda options: True)
