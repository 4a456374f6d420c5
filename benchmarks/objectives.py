"""`exact` against each objective typed plainly into CVXPY, from arrays to powers."""

import warnings
from functools import partial

import cvxpy as cp
import numpy as np
from scipy import sparse

import zfpa_cvx as zf

from .common import duration, print_table, problems, seconds_each
from .speed import arrays_of

CIRCUIT_POWER = 100.0
EFFICIENCY = 0.4
OBJECTIVES = (
    "sum-rate",
    "proportional-fair",
    "alpha-fair:alpha=2",
    "max-min",
    "least-power",
    f"energy-efficiency:circuit_power={CIRCUIT_POWER:g},efficiency={EFFICIENCY}",
)


def plain(objective, arrays):
    """The usual utilities, and Charnes and Cooper's one convex problem for the efficiency."""
    costs, budget, weights, min_rates = arrays
    user, subchannel = np.nonzero(costs.T)
    beta = costs[subchannel, user]
    served = np.unique(user)
    entries = (np.ones(user.size), (user, np.arange(user.size)))
    by_user = sparse.csr_array(entries, shape=(weights.size, user.size))[served]
    c, needed = weights[served], min_rates[served]
    name = objective.partition(":")[0]

    snr = cp.Variable(user.size, nonneg=True)
    spent = beta @ snr
    if name == "energy-efficiency":
        scale = cp.Variable(nonneg=True)
        rates = by_user @ -cp.rel_entr(scale * np.ones(user.size), scale + snr) / np.log(2)
        constraints = [spent / EFFICIENCY + CIRCUIT_POWER * scale == budget]
    else:
        scale = 1.0
        rates = by_user @ cp.log1p(snr) / np.log(2)
        constraints = []
    constraints += [spent <= budget * scale, rates[needed > 0] >= needed[needed > 0] * scale]
    utilities = {
        "proportional-fair": lambda: c @ cp.log(rates),
        "alpha-fair": lambda: -c @ cp.inv_pos(rates),
        "max-min": lambda: cp.min(rates / c),
        "least-power": lambda: -spent,
    }
    model = cp.Problem(cp.Maximize(utilities.get(name, lambda: c @ rates)()), constraints)
    power = np.zeros(costs.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.solve(solver="CLARABEL")
        except cp.SolverError:
            return power
    if snr.value is not None:
        power[subchannel, user] = beta * snr.value / getattr(scale, "value", scale)
    return power


def exact(objective, arrays):
    return zf.solve(zf.Problem(*arrays, objective=objective), "exact").power


def is_near_optimal(objective, arrays):
    problem = zf.Problem(*arrays, objective=objective)
    return zf.certify(problem, plain(objective, arrays), tol=1e-4).optimal


def main():
    sample = [arrays_of(problem) for problem in problems("lte", 10)]
    rows = []
    for objective in OBJECTIVES:
        slow = seconds_each(partial(plain, objective), sample)
        quick = seconds_each(partial(exact, objective), sample, rounds=15)
        near = sum(is_near_optimal(objective, arrays) for arrays in sample)
        times = (duration(slow), duration(quick), f"{slow / quick:.0f}")
        rows.append((f"`{objective}`", *times, f"{near} of {len(sample)}"))
    print_table(("At `lte`", "Plain CVXPY", "`exact`", "Ratio", "CVXPY within 1e-4"), rows)


if __name__ == "__main__":
    main()
