"""A method's path through the duals."""

from dataclasses import dataclass

import numpy as np

from ..problems.duals import Duals, water_filled
from ..problems.problem import Problem
from ..proofs.residuals import judge
from ..support.checks import Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """The S points (theta, delta) that a method visited, and what the pairs do at each.

    Attributes
    ----------
    theta : (S,)
        In bits per unit of power.
    delta : (S, K)
    power : (S,)
        Total transmit power, in the budget's unit.
    rates : (S, K)
        Bits per channel use.
    objective : (S,)
        Of an allocation that need not be feasible.
    dual_bound : (S,)
    """

    theta: Floats
    delta: Floats
    power: Floats
    rates: Floats
    objective: Floats
    dual_bound: Floats

    def __len__(self) -> int:
        return self.theta.size


def trace_from(problem: Problem, theta: Floats, delta: Floats, answer: Floats) -> Trace:
    """From the duals visited, the last of which is where the pair powers `answer` were found."""
    steps = theta.size
    trace = Trace(
        theta=theta,
        delta=delta,
        power=np.empty(steps),
        rates=np.empty((steps, problem.n_users)),
        objective=np.empty(steps),
        dual_bound=np.empty(steps),
    )
    for step in range(steps):
        duals = Duals.of_budget_and_rates(problem, theta[step], delta[step])
        is_last = step == steps - 1
        pair_power = answer if is_last else water_filled(problem, duals.theta, duals.delta)
        outcome, trace.rates[step] = judge(problem, pair_power, duals)
        trace.power[step] = pair_power.sum()
        trace.objective[step] = outcome["objective"]
        trace.dual_bound[step] = outcome["dual_bound"]
    return trace
