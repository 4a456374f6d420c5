"""Run one conic solver on a model, with bounded work."""

from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np

from ..errors import InputError, SolverError
from .cvxpy_ids import NumberedProblem
from .interrupts import solve_interruptibly
from .model_base import Model

CHAIN = ("ECOS", "CLARABEL", "SCS")

# Iterations, not seconds, bound the work: results must not depend on the machine's load.
_LIMITS: dict[str, dict[str, Any]] = {
    "ECOS": {"max_iters": 200},
    "CLARABEL": {"max_iter": 200, "accept_unknown": True},
    "SCS": {"max_iters": 5000},
}
# The polish needs only a good guess at the active set.
_ROUGH: dict[str, dict[str, Any]] = {
    "ECOS": {"abstol": 1e-3, "reltol": 1e-3, "feastol": 1e-3},
    "CLARABEL": {"tol_gap_abs": 1e-3, "tol_gap_rel": 1e-3, "tol_feas": 1e-3},
    "SCS": {"eps_abs": 1e-3, "eps_rel": 1e-3},
}


_HAS_A_POINT = (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.USER_LIMIT)

_installed = cache(cp.installed_solvers)


@cache
def _takes_exponential_cones(name: str) -> bool:
    x = cp.Variable()
    try:
        NumberedProblem(cp.Maximize(x), [cp.ExpCone(x, 1.0, 2.0)]).get_problem_data(name)
    except (cp.SolverError, ValueError):
        return False
    return True


def installed_solver(given: object) -> str:
    """CVXPY's spelling of a solver that can take this model."""
    name = str(given).upper()
    if name not in _installed() or not _takes_exponential_cones(name):
        raise InputError(
            f"solver {given!r} is not an installed solver for exponential cones. "
            f"Choose from: {', '.join(filter(_takes_exponential_cones, _installed()))}."
        )
    return name


def solver_chain(named: str | None) -> list[str]:
    return [named] if named else [name for name in CHAIN if name in _installed()]


def run_solver(model: Model, name: str, rough: bool) -> int:
    """Leave the solver's primal and duals in `model`; return its iteration count."""
    settings = _LIMITS.get(name, {}) | (_ROUGH.get(name, {}) if rough else {})
    try:
        solve_interruptibly(model.problem, name, settings)
    except (cp.SolverError, ValueError, ArithmeticError) as error:
        raise SolverError(f"stopped without an answer ({str(error).split('. ')[0]})") from None
    # A failed solve leaves old values behind and may fill the duals, so the status comes first.
    if model.problem.status not in _HAS_A_POINT:
        raise SolverError(f"reported {model.problem.status!r}")
    if any(constraint.dual_value is None for constraint in model.constraints.values()):
        raise SolverError("gave no duals")
    if not np.isfinite([*model.variable.value, *model.row_prices(), *model.delta]).all():
        raise SolverError("gave numbers that are not finite")
    return int(model.problem.solver_stats.num_iters or 0)
