"""Run the heuristic on one problem, and judge its answer by the optimum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..calls.caller import describe_error
from ..errors import InputError, SolverError
from ..methods.certify import certify
from ..methods.registry import optimum
from ..methods.user_functions import read_answer
from ..problems.problem import Problem
from ..proofs.certificate import Certificate
from ..solutions.solution import Solution
from ..support.checks import Floats
from ..validation.answers.candidates import tolerance_for
from .stopwatch import Stopwatch, TookTooLong

STATUSES = ("optimal", "feasible", "violated", "error")  # from best to worst
HANG = "hang"

_ENTRIES_FOR_A_UNIT = 2000  # of beta: about as slow as all the rest of a small trial
_UNITS_FOR_A_SOLVER = 20
_UNITS_FOR_A_HANG = 100
_LEVEL_ERROR = 16 * float(np.finfo(float).eps)  # of a water level that is computed with care
_MOST_ROUNDING = 1e-5


class Fault(NamedTuple):
    """What is wrong with an answer. Shrinking keeps the kind, and enough of the size."""

    kind: str  # "loss", a field of the certificate, HANG, or which error was raised where
    size: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """One problem, and what the heuristic made of it."""

    optimum: Solution
    status: str  # one of STATUSES
    fault: Fault | None = None  # None if the answer is optimal
    power: Floats | None = None  # None after an error, as are the next two
    certificate: Certificate | None = None
    loss: float | None = None
    error: str | None = None

    @property
    def problem(self) -> Problem:
        return self.optimum.problem


def gravity(trial: Trial) -> tuple[int, float]:
    """Errors rank above violations, and those above losses."""
    return STATUSES.index(trial.status), trial.fault.size if trial.fault else 0.0


def violation(trial: Trial) -> float:
    """The largest relative excess or shortfall, even if it is within the tolerance."""
    return _worst_constraint(trial.certificate).size if trial.certificate else 0.0


def feasible_loss(trial: Trial) -> float:
    return trial.fault.size if trial.fault and trial.status == "feasible" else 0.0


@dataclass(eq=False)
class Judge:
    """Runs trials, and counts the work that they take. One small trial is one unit of work."""

    heuristic: Callable[[Problem], Any]
    admit: Callable[[Problem], bool]
    stopwatch: Stopwatch
    tol: float | None = None
    work: float = 0.0

    def trial(self, problem: Problem) -> Trial | None:
        """None if the problem is out of range, or has no proven optimum to judge by."""
        if not self.admit(problem):
            self.work += units_of_work(problem) / 10
            return None
        self.work += units_of_work(problem)
        try:
            best = optimum(problem)
        except SolverError:
            return None
        if best.status != "optimal":
            return None
        return self._run(best)

    def _run(self, best: Solution) -> Trial:
        problem = best.problem
        own_copy = replace(problem)  # whatever it does to that, it is judged on the original
        try:
            returned = self.stopwatch.call(self.heuristic, own_copy)
        except TookTooLong as error:
            self.work += _UNITS_FOR_A_HANG
            return _failed(best, HANG, str(error))
        except (Exception, SystemExit) as error:
            return _failed(best, _kind_of(error), describe_error(error))
        try:
            answer = read_answer(problem, returned)
        except InputError as error:
            return _failed(best, _without_numbers(str(error)), str(error))
        tol = tolerance_for(answer, self.tol)
        if self.tol is None:
            tol = max(tol, _rounding_of_levels(best))
        return _judged(best, answer.power.copy(), tol)


def units_of_work(problem: Problem) -> float:
    units = 1 + problem.beta.size / _ENTRIES_FOR_A_UNIT
    return units * _UNITS_FOR_A_SOLVER if problem.limits else units


def _failed(best: Solution, kind: str, message: str) -> Trial:
    return Trial(optimum=best, status="error", fault=Fault(kind, 1.0), error=message)


def _kind_of(error: BaseException) -> str:
    """Its type and the lines that led to it. Its words may hold numbers that change."""
    lines = []
    step = error.__traceback__
    while step:
        lines.append(step.tb_lineno)
        step = step.tb_next
    return f"{type(error).__name__} {lines}"


def _without_numbers(message: str) -> str:
    return "".join(filter(str.isalpha, message))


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


def _judged(best: Solution, power: Floats, tol: float) -> Trial:
    proof = certify(best.problem, power, best.theta, best.delta, tol, limit_duals=best.limit_duals)
    highest = best.objective or 0.0
    missing = highest - proof.objective
    loss = missing / highest if highest else 0.0
    answered = Trial(optimum=best, status="optimal", power=power, certificate=proof, loss=0.0)
    if not proof.feasible:
        fault = _worst_constraint(proof)
        if fault.size <= tol:
            fault = Fault("invalid_pairs", _invalid_share(best.problem, power))
        return replace(answered, status="violated", fault=fault, loss=loss)
    if highest and missing > tol * max(highest, _worth_of_constraints(best)):
        return replace(answered, status="feasible", fault=Fault("loss", loss), loss=loss)
    return answered


def _worth_of_constraints(best: Solution) -> float:
    """θP + Σδd. Moving each constraint by a share x moves the optimum by x times this.

    Near s = 1 it can dwarf the optimum. A search would go there, and blame a right method for
    the rounding of the problem's own numbers.
    """
    duals = best.duals
    assert duals is not None
    return float(duals.theta * best.problem.budget + duals.delta @ best.problem.min_rates)


def _worst_constraint(proof: Certificate) -> Fault:
    faults = (
        Fault("power_excess", proof.power_excess),
        Fault("rate_shortfall", proof.rate_shortfall),
        Fault("limit_excess", proof.limit_excess),
    )
    return max(faults, key=lambda fault: fault.size)


def _invalid_share(problem: Problem, power: Floats) -> float:
    """The largest negative or unscheduled power, as a share of the budget."""
    invalid = (power < 0) | (problem.beta == 0)
    return float(np.abs(power[invalid]).max(initial=0.0)) / problem.budget
