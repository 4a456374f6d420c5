"""Time a built-in heuristic's bare kernel, without the certificate and without Numba's dispatch."""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ...calls.caller import Reply
from ...kernels.compiling import entry_point
from ...kernels.forms import PairForm
from ...kernels.jit_policy import interpreted_at_first
from ...kernels.powers.floors import lay_floors
from ...kernels.workspace import new_workspace
from ...methods.configured import ConfiguredMethod
from ...support.checks import Floats


class KernelAnswers(NamedTuple):
    """To B problems. The arrays for pairs and for users run through them all, as a batch's do."""

    pair_power: Floats
    theta: Floats  # (B,) NaN if the method has no duals
    delta: Floats  # and then this too
    seconds: Floats  # (B,)


def time_kernel(method: ConfiguredMethod, problems: Sequence[PairForm]) -> Reply:
    """The reply holds the `KernelAnswers` to these feasible problems."""
    assert method.method.kernel is not None
    work = new_workspace(problems[0])
    allocate = _bare(method.method.kernel, problems[0], work, 0.0, method.options)
    floors = _bare(lay_floors, problems[0], work)
    return Reply(_time(method, floors, allocate, problems))


def _bare(kernel: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    return interpreted_at_first(kernel, lambda: entry_point(kernel, *example))


def _time(
    method: ConfiguredMethod,
    floors: Callable[..., Any],
    allocate: Callable[..., Any],
    problems: Sequence[PairForm],
) -> KernelAnswers:
    work = new_workspace(problems[0])
    powers = []
    thetas = []
    deltas = []
    seconds = []
    for problem in (problems[0], *problems):  # the first twice, to warm up
        if not method.method.honours_cap and problem.max_rate < math.inf:
            problem = problem._replace(max_rate=math.inf)
        if work.delta.size != problem.weights.size or work.power.size != problem.beta.size:
            work = new_workspace(problem)
        before_floors = perf_counter()
        _, spare = floors(problem, work)
        after_floors = perf_counter()
        theta, _ = allocate(problem, work, spare, method.options)
        end = perf_counter()
        seconds.append(end - (before_floors if method.method.uses_floors else after_floors))
        powers.append(work.power.copy())
        thetas.append(theta)
        deltas.append(work.delta.copy())
    theta_of_users = np.repeat(thetas[1:], [problem.weights.size for problem in problems])
    return KernelAnswers(
        pair_power=np.concatenate(powers[1:]),
        theta=np.array(thetas[1:]),
        delta=np.where(np.isnan(theta_of_users), np.nan, np.concatenate(deltas[1:])),
        seconds=np.array(seconds[1:]),
    )
