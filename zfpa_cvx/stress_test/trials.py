"""Run the heuristic on one problem, and grade its answer by the optimum."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from ..calls.caller import Caller, HeuristicCall, call_once
from ..calls.time_limit import TIMED_OUT
from ..errors import InputError, SolverError
from ..methods.registry import optimum
from ..methods.user_functions import Answer
from ..objectives.sum_rate import SUM_RATE
from ..problems.problem import Problem
from ..solutions.solution import Solution
from ..support.checks import Floats
from ..validation.grader import CONSTRAINTS, Grade, grade_power, tolerance_of
from .ranges import Ranges

STATUSES = ("optimal", "feasible", "violated", "error")  # from best to worst

_ENTRIES_FOR_A_UNIT = 2000  # of beta: about as slow as all the rest of a small trial
_UNITS_FOR_A_SOLVER = 20
_UNITS_FOR_A_HANG = 100
_LEVEL_ERROR = 16 * float(np.finfo(float).eps)  # of a water level that is computed with care
_MOST_ROUNDING = 1e-5
_LEAST_TIMEOUT = 0.1  # seconds, while a hang is shrunk
_TIMES_THE_USUAL = 20


class Fault(NamedTuple):
    """What is wrong with an answer. Shrinking keeps the kind, and enough of the size."""

    kind: str  # "loss", a field of the certificate, or a reply's `error_kind`
    size: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """One problem, and what the heuristic made of it."""

    optimum: Solution
    status: str  # one of STATUSES
    fault: Fault | None = None  # None if the answer is optimal
    power: Floats | None = None  # None after an error, as are the next two
    grade: Grade | None = None
    loss: float | None = None
    error: str | None = None

    @property
    def problem(self) -> Problem:
        return self.optimum.problem

    @property
    def to_vary(self) -> Solution:
        """The optimum, its problem made a sum rate. Least power would refuse some variations."""
        return replace(self.optimum, problem=replace(self.problem, objective=SUM_RATE.text))


def severity(trial: Trial) -> tuple[int, float]:
    """Errors rank above violations, and those above losses."""
    return STATUSES.index(trial.status), trial.fault.size if trial.fault else 0.0


def violation(trial: Trial) -> float:
    """The largest relative excess or shortfall, even if it is within the tolerance."""
    return _worst_constraint(trial.grade).size if trial.grade else 0.0


def feasible_loss(trial: Trial) -> float:
    return trial.fault.size if trial.fault and trial.status == "feasible" else 0.0


@dataclass(eq=False)
class Tester:
    """Runs trials, and counts the work that they take. One small trial is one unit of work."""

    heuristic: HeuristicCall
    caller: Caller
    ranges: Ranges
    rng: np.random.Generator  # for all that chooses the next problem
    tol: float | None
    objective: str  # that every problem is given for its trial
    work: float = 0.0
    durations: list[float] = field(default_factory=list)  # of the calls that answered

    def trial(self, problem: Problem) -> Trial | None:
        """None if the problem is out of range, or has no proven optimum to judge by."""
        if not self.ranges.admit(problem):
            self.work += units_of_work(problem) / 10
            return None
        self.work += units_of_work(problem)
        try:
            if problem.objective != self.objective:
                problem = replace(problem, objective=self.objective)
            best = optimum(problem)
        except (InputError, SolverError):  # the first for least power without minimum rates
            return None
        if best.status != "optimal":
            return None
        reply = call_once(self.caller, self.heuristic, "a problem of the search", problem)
        if reply.error is None:
            self.durations.append(reply.seconds)
            return _graded(best, reply.value, self.tol)
        error = reply.error
        if reply.error_kind == TIMED_OUT:
            self.work += _UNITS_FOR_A_HANG
            error = f"It gave no answer within {self.caller.timeout:g} s."
        return Trial(optimum=best, status="error", fault=Fault(reply.error_kind, 1.0), error=error)

    @contextmanager
    def short_timeout(self) -> Iterator[None]:
        """For shrinking a hang, where each step must wait for the timeout in full."""
        full = self.caller.timeout
        assert full is not None
        usual = median(self.durations[1:] or [0.0])  # the first call is slow
        self.caller.timeout = min(full, max(_LEAST_TIMEOUT, _TIMES_THE_USUAL * usual))
        yield
        self.caller.timeout = full


def units_of_work(problem: Problem) -> float:
    units = 1 + problem.beta.size / _ENTRIES_FOR_A_UNIT
    return units * _UNITS_FOR_A_SOLVER if problem.limits else units


def _graded(best: Solution, answer: Answer, tol: float | None) -> Trial:
    usual = float(tolerance_of(answer.is_single, tol))
    tolerance = max(usual, _rounding_of_levels(best)) if tol is None else usual
    power = answer.power.copy()
    assert best.duals is not None
    # Near s = 1 this can dwarf the optimum. Without it a search would go there, and blame a right
    # method for the rounding of the problem's own numbers.
    allowance = tolerance * best.duals.sensitivity(best.problem)
    grade = grade_power(best, power, tolerance, allowance=allowance)
    loss = float(grade.loss)
    trial = Trial(optimum=best, status=str(grade.status), power=power, grade=grade, loss=loss)
    # A gain with the constraints kept to the tolerance is always within the allowance.
    if trial.status == "optimal" or grade.is_impossible:
        return replace(trial, status="optimal", loss=loss if loss > usual else 0.0)
    if trial.status == "feasible":
        return replace(trial, fault=Fault("loss", loss))
    fault = _worst_constraint(grade)
    if fault.size <= tolerance:
        fault = Fault("invalid_pairs", _invalid_share(best.problem, power))
    return replace(trial, fault=fault)


def _rounding_of_levels(best: Solution) -> float:
    """How far `power = level - beta` misses a constraint, relatively, by the level's last bits.

    At a very low SNR, or for a tiny minimum rate, that exceeds the usual tolerance. Textbook
    water-filling is not to be blamed for it.
    """
    problem = best.problem
    assert best.power is not None
    has_power = best.power > 0
    realtime = problem.min_rates > 0
    on_budget = problem.beta[has_power].sum() / problem.budget
    on_rates = has_power.sum(axis=0)[realtime] / problem.min_rates[realtime]
    return min(_LEVEL_ERROR * float(on_rates.max(initial=on_budget)), _MOST_ROUNDING)


def _worst_constraint(grade: Grade) -> Fault:
    faults = (Fault(name, float(grade.outcome[name])) for name in CONSTRAINTS)
    return max(faults, key=lambda fault: fault.size)


def _invalid_share(problem: Problem, power: Floats) -> float:
    """The largest negative or unscheduled power, as a share of the budget."""
    invalid = (power < 0) | (problem.beta == 0)
    return float(np.abs(power[invalid]).max(initial=0.0)) / problem.budget
