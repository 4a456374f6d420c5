"""What every objective knows about itself."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.forms import LN2, PairForm
from ..kernels.workspace import Workspace
from ..support.checks import Floats

_ROUNDING = 8 * float(np.finfo(float).eps)  # of a term that may cancel nearly all of a bound

# Gives, for each user, the least and the most that its last bit costs in power at the duals given.
BitCosts = Callable[[], tuple[Floats, Floats]]


class Slopes(NamedTuple):
    """Near an allocation, an objective improves as `rate_weights @ rates - power_cost * power`."""

    rate_weights: Floats  # (K,)
    power_cost: float = 0.0


class SumRateBound(NamedTuple):
    """The dual bound g at θ on `rate_weights @ rates`, worked out for a budget of `priced`.

    That need not be the real budget. A smaller one keeps the digits where little of it is used.
    """

    g: float
    theta: float
    rate_weights: Floats  # (K,)
    priced: float
    promised: float = 0.0  # the Σ δ d within g, whose rounding counts too; 0 if g allows for it

    def at(self, power: float) -> float:
        """No feasible allocation that uses this much power has a higher sum. It is rounded up."""
        change = float(self.theta) * float(power - self.priced)
        allowance = _ROUNDING * (abs(change) + self.promised) if change else 0.0
        bound = float(self.g) + change + allowance
        return math.inf if math.isnan(bound) else bound

    def over(self, divisor: float, power: float) -> float:
        """`at(power) / divisor`, which stays a bound if the divisor has left the doubles' range."""
        if not divisor >= sys.float_info.min:
            return math.inf
        return self.at(power) / min(divisor, sys.float_info.max)


@dataclass(frozen=True)
class Objective(ABC):
    """A function of the users' rates and of the power used. A subclass's fields are its options.

    The users with a positive weight *count*. The caller gives the others a weight of zero.
    """

    name = ""
    label = ""  # for a heading or an axis
    unit = "bits"
    more_is_better = True
    values_power = False  # whether it matters how much of the budget is used
    needs_min_rates = False  # whether the optimum without any is to send nothing
    models_logarithm = False  # whether `expression` is the logarithm of the value

    @property
    def text(self) -> str:
        """The one spelling that `objective_from` reads back."""
        options = ",".join(
            f"{field.name}={getattr(self, field.name)!r}".removesuffix(".0")
            for field in fields(self)
            if getattr(self, field.name) != field.default
        )
        return f"{self.name}:{options}" if options else self.name

    @property
    def sign(self) -> int:
        """A value times this is one of which more is better."""
        return 1 if self.more_is_better else -1

    @property
    def fairness(self) -> float:
        """The α of `level * rate**α = weight * ν`, which holds above the floors at the optimum.

        Infinity stands for `rate = weight * ν`.
        """
        return 0.0

    def check(self, min_rates: Floats) -> None:
        """Raise InputError if it makes no sense with these minimum rates."""
        if self.needs_min_rates and not min_rates.any():
            raise InputError(
                f"The objective {self.name} needs minimum rates: without any, the answer is to "
                "send nothing. Give min_rates."
            )

    @abstractmethod
    def value(self, rates: Floats, power_used: float, weights: Floats) -> float: ...

    @abstractmethod
    def slopes(
        self, rates: Floats, power_used: float, weights: Floats, costs: BitCosts | None = None
    ) -> Slopes:
        """The value's derivatives. Where it has a kink, `costs` picks among them.

        Without `costs`, a bit costs every user the same.
        """

    @abstractmethod
    def bound(self, proved: SumRateBound, weights: Floats, budget: float) -> float:
        """No feasible allocation is better than this.

        That holds for any g, if θ and each rate weight are 0 or between 1e-200 and 1e200.
        """

    @abstractmethod
    def expression(self, cp: Any, rates: Any, power_used: Any, weights: Floats) -> Any:
        """The value or its logarithm, for CVXPY to optimise. `cp` is that module.

        It is concave, or convex if less is better, or a concave function over an affine one.
        """

    @abstractmethod
    def fill(self, problem: PairForm, work: Workspace, spare: float) -> Floats:
        """Write the optimum into `work.power`, given the floors in `work` and the power they spare.

        Returns the water level of each user who would share in more budget, and 0 for the others.
        """

    def demand(self, bit_prices: Floats, value: float, weights: Floats) -> Floats:
        """The rates that reach a fair `value` most cheaply at these (..., K) prices.

        The prices are scaled so that `bound` is g itself. Only a fair objective has a demand.
        """
        return np.zeros(bit_prices.shape)

    def gap(self, value: float, bound: float) -> float:
        """How far `value` falls short of the bound, relative to the bound."""
        if bound == math.inf:
            return 1.0
        shortfall = self.sign * (bound - value)
        if bound == 0:
            return shortfall * math.inf if shortfall else 0.0
        return shortfall / abs(bound)

    def duals(
        self, rates: Floats, power_used: float, weights: Floats, levels: Floats, floors: Floats
    ) -> tuple[float, Floats]:
        """θ and δ at an optimum, from the `levels` that `fill` returns and the users' floors."""
        rate_weights, power_cost = self.slopes(rates, power_used, weights, lambda: (levels, levels))
        sharing = levels > 0
        price = max((rate_weights[sharing] / levels[sharing]).max(initial=0.0) / LN2, power_cost)
        delta = np.maximum(floors * (price * LN2) - rate_weights, 0.0)
        return price - power_cost, delta
