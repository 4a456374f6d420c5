"""Prices for a problem's constraints."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from ..kernels.forms import LN2
from ..support import checks
from ..support.checks import Floats
from .limits import Limit, count_rows
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Duals:
    """One price for each constraint."""

    theta: float  # of the budget, in the objective's unit per unit of power
    delta: Floats  # (K,) of the minimum rates
    limit_prices: Floats  # one for each row of the linear limits, in their order
    # The allocation that they belong to, if it is not the one being judged. An objective other than
    # the sum rate takes its slopes there.
    pair_power: Floats | None = None

    @classmethod
    def of_budget_and_rates(cls, problem: Problem, theta: float, delta: Floats) -> Self:
        """With every linear limit priced at zero."""
        return cls(float(theta), delta, np.zeros(count_rows(problem.limits)))

    @classmethod
    def of_rows(cls, row_prices: Floats, delta: Floats) -> Self:
        return cls(float(row_prices[0]), delta, row_prices[1:])

    @property
    def row_prices(self) -> Floats:
        """One for each of `Problem.power_rows`: θ, and then the limits' prices."""
        return np.append(self.theta, self.limit_prices)

    @np.errstate(all="ignore")
    def sensitivity(self, problem: Problem) -> float:
        """θP + Σδd. Easing P and d by a share x improves the optimum by x times this."""
        return float(self.theta * problem.budget + self.delta @ problem.pair_form.min_rates)


class Ray(Duals):
    """Duals along which the dual function falls without end, so that no allocation is feasible."""


@dataclass(frozen=True, eq=False)
class BatchDuals:
    """Duals for each row of a `ProblemBatch`."""

    theta: Floats  # (B,) NaN where there are none
    delta: Floats  # laid out as the batch's weights
    limit_prices: Mapping[int, Floats]  # by row; zero for a row that is left out
    pair_power: Floats | None = None  # as for `Duals`


def checked_duals(
    problem: Problem, theta: Any, delta: Any, limit_duals: Mapping[str, ArrayLike] | None = None
) -> Duals:
    """From a user's arguments. What is missing is zero, and only δ may be negative."""
    price = checks.finite("theta", checks.real_array("theta", theta))
    checks.refuse_entries("theta", price, price < 0, "it must not be negative")
    prices = checks.finite("delta", checks.real_array("delta", 0.0 if delta is None else delta))
    return Duals(
        checks.scalar("theta", price),
        checks.one_each("delta", prices, problem.n_users).copy(),
        checked_limit_prices(problem.limits, limit_duals),
    )


def checked_limit_prices(limits: Mapping[str, Limit], given: Any) -> Floats:
    """One for each row, from a dictionary by name. What is missing is zero."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError("The limits' prices must be a dictionary, by the limits' names.")
    if unknown := [name for name in given if name not in limits]:
        raise unknown_name("limit", unknown[0], limits)
    parts = [np.empty(0)]
    for name, limit in limits.items():
        prices = checks.finite(name, checks.real_array(name, given.get(name, 0.0)))
        checks.refuse_entries(name, prices, prices < 0, "its dual must not be negative")
        parts.append(checks.one_each(name, prices, limit.bound.size, "row"))
    return np.concatenate(parts)


def water_filled(problem: Problem, theta: float, delta: Floats) -> Floats:
    """Each pair's power at these prices: ``[(weight + delta) / (theta ln 2) - beta]+``, capped."""
    price = problem.weights + delta
    with np.errstate(divide="ignore", over="ignore"):
        level = np.divide(price, theta * LN2, out=np.zeros_like(price), where=price > 0)
    return np.clip(level[problem.pair_user] - problem.pair_form.beta, 0.0, problem.pair_caps)
