"""What the textbook model and the scaled model have in common."""

from dataclasses import dataclass
from typing import Any, cast

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..errors import SolverError
from ..problems.limits import by_name
from ..problems.problem import Problem
from ..support.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Model:
    """The CVXPY objects of one problem. All but the first three are always in the user's units.

    Attributes
    ----------
    problem : cvxpy.Problem
    variable : cvxpy.Variable, (pairs,)
    constraints : dict
        By name: "budget", "nonnegative" and, where the problem has them, "min_rates", "max_rate",
        and "limits" (the rows of all linear limits). The scaled model adds "capacity", which
        defines its rates.
    source : the `zfpa_cvx.Problem` that it models.
    power, rates, objective : cvxpy.Expression
        Transmit power (N, K), each user's bits (K,), and the objective: by default the weighted sum
        of those bits. For an α-fair mean it is the mean's logarithm.
    """

    problem: cp.Problem
    variable: cp.Variable
    constraints: dict[str, cp.Constraint]
    source: Problem

    @property
    def theta(self) -> float:
        """The budget's dual, once solved."""
        return float(self.row_prices()[0])

    @property
    def limit_duals(self) -> dict[str, Any]:
        """The linear limits' duals by name, once solved."""
        return by_name(self.source.limits, self.row_prices()[1:])

    @property
    def delta(self) -> Floats:
        """(K,) The minimum rates' duals, once solved."""
        delta = np.zeros(self.source.n_users)
        realtime = np.flatnonzero(self.source.min_rates)
        if realtime.size:
            delta[realtime] = self._prices("min_rates")[: realtime.size]  # a cached model pads them
        return delta

    def row_prices(self) -> Floats:
        """θ, and then a price for each row of the linear limits."""
        names = ["budget", "limits"] if self.source.limits else ["budget"]
        return np.concatenate([self._prices(name) for name in names])

    def _prices(self, name: str) -> Floats:
        """One constraint's duals, in the user's units."""
        duals = self.constraints[name].dual_value
        if duals is None:
            raise SolverError(f"The constraint {name!r} has no dual yet. Solve the model first.")
        objective = self.source.criterion
        if objective.models_logarithm:
            rates = cast(Any, self).rates.value.clip(0)
            duals = duals * objective.value(rates, 0.0, self.source.counted_weights)
        return np.atleast_1d(duals)


def on_grid(problem: Problem, pair_values: cp.Expression) -> cp.Expression:
    """(N, K), with zeros where no pair is scheduled."""
    place = np.ravel_multi_index(problem.pairs, problem.grid)
    spread = summing_matrix(place, problem.beta.size)
    return cp.reshape(spread @ pair_values, problem.grid, order="C")


def summing_matrix(group: Ints, n_groups: int) -> sparse.csc_array:
    """Row g adds up the entries in group g; those in group -1 are left out."""
    kept = group >= 0
    entries = (np.ones(np.count_nonzero(kept)), group[kept], np.append(0, np.cumsum(kept)))
    return sparse.csc_array(entries, shape=(n_groups, group.size))
