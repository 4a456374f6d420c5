"""`stress`: try many problems, climb from the worst, and shrink what that finds."""

from collections import Counter
from contextlib import closing
from functools import partial
from typing import Any, Literal

import numpy as np

from ..calls import make_caller
from ..calls.caller import HeuristicCall
from ..calls.stdout_redirect import stdout_to_stderr
from ..calls.time_limit import TIMED_OUT
from ..errors import InputError
from ..methods.configured import ConfiguredMethod
from ..support import checks
from ..validation.answers.candidates import Heuristic, named_function
from ..validation.answers.runners import call_on_problem
from ..validation.questions.powers import POWERS
from .finding import Finding
from .hill_climb import climb
from .search_space import SearchSpace, space_of
from .shrink import Shrinker, shows
from .simpler import complexity
from .trials import Fault, Tester, Trial, feasible_loss, severity, violation

# In units of work: one is a trial on a small problem.
_WORK_TO_START = 1000
_WORK_TO_CLIMB = 500  # for violations, and again for losses
_WORK_TO_SHRINK = 1200

_DEFAULT_TIMEOUT = 5.0  # seconds
_CLIMBS = 4
_SHARE_KEPT = 0.25  # of the worst fault's size, while shrinking
_PLAIN_FAULT = 0.01  # a failure of this size need not be any larger to be seen
_FAINT_SHARE = 0.001
_FEW_PAIRS = 4


def stress(
    heuristic: Heuristic,
    source: Any = None,
    *,
    seed: int = 0,
    max_gap: float | None = None,
    tol: float | None = None,
    timeout: float | Literal["auto"] | None = "auto",
    effort: float = 1.0,
    objective: str | None = None,
) -> Finding:
    """Search for a small problem on which a heuristic raises, violates a constraint or loses most.

    Parameters
    ----------
    heuristic : as for `validate`: a built-in name such as "fast:epsilon=0.5", "file.py:function",
        "module:function", a function from a `Problem` to transmit power (N, K), or a `batched` one.
    source : a data set or its folder, a scenario, or `Problem`s. The search starts from these and
        stays within the ranges of their numbers. By default it starts from hard families: ties,
        zero weights, one user, −60 to +80 dB, any unit, and minimum rates that take all the power.
    seed : the same seed gives the same search.
    max_gap : the loss that is acceptable; 0.01 is 1 %. A larger one is shrunk for as long as it
        stays larger, and makes the result `failed`.
    tol : the relative tolerance; by default 1e-9, or 1e-5 for an answer in single precision.
        The default also allows for the rounding of a water level at a very low SNR.
    timeout : the seconds after which one call counts as an error; None for no limit.
        By default 5. If you give a number, a heuristic that is named by its file or module runs in
        a worker process, where a hang or a crash in compiled code is a finding too.
    effort : scales how many problems are tried in the search, about 2,000 small ones by default.
    objective : as for `Problem`. By default the source's own, or the sum rate.

    Returns
    -------
    A `Finding`, with the `problem`, and the heuristic's `status` and `loss` on it.

    Raises
    ------
    InputError
        For a bad argument, or a source without a feasible problem. What the heuristic raises is a
        finding, not an exception.
    """
    seed = checks.whole_number("seed", seed)
    effort = checks.positive_number("effort", effort)
    if max_gap is not None:
        max_gap = checks.nonnegative_number("max_gap", max_gap)
    if tol is not None:
        tol = checks.nonnegative_number("tol", tol)
    seconds = None if timeout is None else _DEFAULT_TIMEOUT
    if timeout not in (None, "auto"):
        seconds = checks.positive_number("timeout", timeout)
    rng = np.random.default_rng(seed)
    name, function = named_function(POWERS, heuristic)
    call = HeuristicCall(name, function, call_on_problem, partial(_load, name), warms_up=False)
    method = getattr(function, "__self__", None)
    is_built_in = isinstance(method, ConfiguredMethod)
    # A worker is slow for tiny calls, and its copy of a function would store nothing for the user.
    same_process = timeout == "auto" or callable(heuristic) or is_built_in
    caller = make_caller(seconds, same_process=same_process)
    with closing(caller), stdout_to_stderr():  # stdout is for our results
        space = space_of(source, objective, seed, rng, effort * _WORK_TO_START)
        tester = Tester(call, caller, space.ranges, rng, tol, space.objective)
        trials = _search(tester, space, effort)
        acceptable = np.inf if max_gap is None else max_gap
        work = max(effort, 1.0) * _WORK_TO_SHRINK  # a short search deserves a small case too
        smallest = _shrink(tester, trials, acceptable, work)
    return Finding(
        name=name,
        searched=f"{space.description}, with seed {seed}",
        counts=Counter(trial.status for trial in trials),
        largest_loss=max(map(feasible_loss, [*trials, smallest])),
        rounding_loss=max((trial.loss or 0.0 for trial in trials if not trial.fault), default=0.0),
        max_gap=max_gap,
        ignores_objective=is_built_in and POWERS.ignores_objective(method),
        trial=smallest,
    )


def _load(name: str) -> Any:
    _, function = named_function(POWERS, name)
    return function


def _search(tester: Tester, space: SearchSpace, effort: float) -> list[Trial]:
    """Nothing is worse than an error, so the first one ends the search."""
    trials = []
    for problem in space.starts:
        if trial := tester.trial(problem):
            trials.append(trial)
            if trial.status == "error":
                return trials
    if not trials:
        raise InputError(f"No problem in {space.description} has an optimum to judge by.")
    # Apart, because a violation can be growing unseen below the tolerance while losses are large.
    for harm in (violation, feasible_loss):
        starts = sorted(trials, key=harm, reverse=True)[:_CLIMBS]
        for start in starts:
            trials += climb(tester, start, harm, effort * _WORK_TO_CLIMB / len(starts))
            if trials[-1].status == "error":
                return trials
    return trials


def _shrink(tester: Tester, trials: list[Trial], max_gap: float, work: float) -> Trial:
    """First keep the fault plain to see. If that needs many pairs, settle for a faint one."""
    worst = max(trials, key=severity)
    if worst.fault is None:
        return worst
    kind = worst.fault.kind
    plain, faint = _sizes_to_keep(worst, max_gap)

    def shrunk(start: Trial, size: float) -> Trial:
        return Shrinker(tester, Fault(kind, size), start, tester.work + work).shrink()

    failing = [trial for trial in trials if shows(Fault(kind, plain), trial)]
    start = min(failing, key=lambda trial: complexity(trial.problem), default=worst)
    if kind == TIMED_OUT:
        with tester.short_timeout():
            smallest = shrunk(start, plain)
        again = None if smallest is start else tester.trial(smallest.problem)  # with the full one
        return again if again and shows(Fault(kind, plain), again) else start
    smallest = shrunk(start, plain)
    if smallest.problem.n_pairs <= _FEW_PAIRS or faint == plain:
        return smallest
    return min(smallest, shrunk(smallest, faint), key=lambda trial: trial.problem.n_pairs)


def _sizes_to_keep(worst: Trial, max_gap: float) -> tuple[float, float]:
    """The sizes of a plain and of a faint fault. Below both, it might look like rounding."""
    assert worst.fault is not None
    size = worst.fault.size
    if worst.status == "error":
        return 0.0, 0.0
    plain = min(_SHARE_KEPT * size, _PLAIN_FAULT)
    if worst.status == "violated":
        return plain, _FAINT_SHARE * plain
    if size > max_gap:
        return max(plain, max_gap), max(_FAINT_SHARE * plain, max_gap)
    return _SHARE_KEPT * size, _FAINT_SHARE * size
